"""What a train that books ahead sees of each offer. docs/environments.md describes each feature.

A row is the `Situation`, which all offers share, then the offer's own features, then each `Loss`
of the rivals, and by how much that exceeds the least of any offer.
"""

from enum import auto

from maze_rail.env.agenda import DECLINE, UNLISTED, Round
from maze_rail.env.booking import all_asked, row_of, survey_without
from maze_rail.env.episode import Episode
from maze_rail.env.features import Feature, squash
from maze_rail.env.fit import fit
from maze_rail.env.paths import hurry
from maze_rail.env.reckoning import reckoned_alone
from maze_rail.env.rivals import Loss, find_losses, find_rivals, open_to
from maze_rail.jit import Array, Record, inline, subroutine, zero
from maze_rail.rail.network import FAR, NOWHERE
from maze_rail.rail.state import earliest_entry
from maze_rail.slots.catalogue import ROUTES, WINDOW
from maze_rail.slots.departures import between, both, count, of_route
from maze_rail.slots.table import arrival, clash, length


class Situation(Feature):
    TIME_LEFT = auto()
    SPARE_TIME = auto()
    TO_GO = auto()
    SPEED = auto()
    RIVALS = auto()
    WANT = auto()
    TWINS = auto()
    DISTURBED = auto()
    RISK = auto()


class Arrival(Feature):
    """Of any offer."""

    DECLINES = auto()
    SLACK = auto()
    LATENESS = auto()
    EXCESS_LATENESS = auto()
    BEHIND_BEST = auto()
    STANDING = auto()
    STANDING_IN_THE_WAY = auto()


class Departure(Feature):
    """Of an offer to MADS."""

    LANE = auto()
    SHORTEST = auto()
    UNLISTED = auto()
    DETOUR = auto()
    POSTPONED = auto()
    PROMPT = auto()
    FOLLOWS = auto()
    LEADS = auto()
    ROOM = auto()
    ROUTE_OPEN = auto()
    JOURNEY_OPEN = auto()
    LAST_CALL = auto()


class Detour(Feature):
    """Of an offer to MAPF."""

    REORDERING = auto()
    IN_TIME = auto()
    GAIN = auto()
    DELAY = auto()
    CELLS = auto()
    WAITS_HERE = auto()
    AGAINST_LANES = auto()
    FOLLOWS = auto()
    LEADS = auto()
    PASSES = auto()
    PASSED_DELAY = auto()
    PASSED_SLACK = auto()
    NET_GAIN = auto()
    NET_PUNCTUALITY = auto()
    HINDERS = auto()
    HINDERS_DELAY = auto()
    HINDERS_LOST = auto()


_SHARED = Situation.names() + Arrival.names() + Loss.names() + Loss.names("excess_")
DEPARTURE_FEATURES, DETOUR_FEATURES = _SHARED + Departure.names(), _SHARED + Detour.names()
_ARRIVAL, _LOSSES, _OWN = len(Situation), len(Loss), len(_SHARED)
_LOSS = _ARRIVAL + len(Arrival)


@subroutine
def observe_offers(episode: Episode, train: int, out: Array) -> None:
    """Write the first rows of `out` [offers, features], one for each offer."""
    agenda, progress = episode.agenda, episode.agenda.progress[0]
    booking, out = progress.round == Round.BOOKING, out[: progress.offers]
    zero(out)
    _observe_losses(episode, train, booking, out)
    _observe_situation(episode, train, out[DECLINE])
    best = FAR
    for offer in agenda.offers[booking : len(out)]:
        best = min(best, offer.arrival)
    out[DECLINE, _ARRIVAL + Arrival.DECLINES] = 1
    for choice in range(booking, len(out)):
        for column in range(_ARRIVAL):
            out[choice, column] = out[DECLINE, column]
        _observe_arrival(
            episode, train, agenda.offers[choice].arrival, best, out[choice, _ARRIVAL:]
        )
    if booking:
        _observe_departures(episode, train, out)
    else:
        _observe_detours(episode, train, out)


@inline
def _observe_losses(episode: Episode, train: int, booking: bool, out: Array) -> None:
    """A train that would wait sees the least that any offer takes."""
    scenario, state, agenda = episode.scenario, episode.state, episode.agenda
    rivals, losses = agenda.rivals, agenda.rivals.losses
    untabled = len(agenda.catalogue.tabled) < len(agenda.catalogue.routes)
    if not booking and (untabled or all_asked(episode)):  # a vast catalogue takes too long
        rivals.census[0].trains = rivals.census[0].want = 0
        return
    if not booking:
        survey_without(episode, train)
    find_rivals(scenario, state, episode.slots, agenda.catalogue, agenda.open, train, rivals)
    for choice in range(booking, len(out)):
        offer = agenda.offers[choice]
        row = agenda.catalogue.table[row_of(episode, train, offer)]
        find_losses(rivals, row, offer.departure - state.clock[0] - 1, losses[choice])
    for column in range(_LOSSES):
        least = losses[1, column]
        for choice in range(booking, len(out)):
            least = min(least, losses[choice, column])
        if booking:
            losses[DECLINE, column] = least
        for choice in range(len(out)):
            out[choice, _LOSS + column] = squash(losses[choice, column], 2)
            out[choice, _LOSS + _LOSSES + column] = squash(losses[choice, column] - least, 0.5)


@inline
def _observe_situation(episode: Episode, train: int, out: Array) -> None:
    scenario, state, rivals = episode.scenario, episode.state, episode.agenda.rivals
    spec, census, horizon = scenario.trains[train], rivals.census[0], scenario.horizon
    alone, on_map = reckoned_alone(episode, train), state.trains[train].node
    to_go = alone - (
        earliest_entry(scenario, state, train) if on_map == NOWHERE else state.clock[0]
    )
    group = rivals.group_of[episode.agenda.catalogue.journeys[train]] if census.trains else -1
    out[Situation.TIME_LEFT] = 1 - state.clock[0] / horizon
    out[Situation.SPARE_TIME] = squash((horizon - alone) / horizon, 0.3)
    out[Situation.TO_GO] = squash(to_go / horizon, 0.3)
    out[Situation.SPEED] = spec.top_speed / spec.cell_length
    out[Situation.RIVALS] = squash(census.trains, 30)
    out[Situation.WANT] = squash(census.want, 8)
    out[Situation.TWINS] = squash(rivals.groups[group].trains, 2) if group >= 0 else 0
    out[Situation.DISTURBED] = episode.agenda.progress[0].disturbed
    out[Situation.RISK] = squash(episode.risk * (horizon - state.clock[0]), 2)


@inline
def _observe_arrival(episode: Episode, train: int, arrives: int, best: int, out: Array) -> None:
    horizon, due = episode.scenario.horizon, episode.scenario.trains[train].latest_arrival
    out[Arrival.SLACK] = squash((horizon - arrives) / horizon, 0.12)
    out[Arrival.LATENESS] = squash((arrives - due) / horizon, 0.12)
    out[Arrival.EXCESS_LATENESS] = squash((max(arrives, due) - max(best, due)) / horizon, 0.15)
    out[Arrival.BEHIND_BEST] = squash(arrives - best, 6)


@inline
def _observe_standing(steps: int, in_the_way: float, out: Array) -> None:
    out[_ARRIVAL + Arrival.STANDING] = squash(steps, 8)
    out[_ARRIVAL + Arrival.STANDING_IN_THE_WAY] = squash(in_the_way, 1)


@inline
def _observe_departures(episode: Episode, train: int, out: Array) -> None:
    scenario, state, agenda = episode.scenario, episode.state, episode.agenda
    first, upcoming = earliest_entry(scenario, state, train), state.clock[0] + 1
    allowed = between(first - upcoming, WINDOW)
    alone = reckoned_alone(episode, train) - first
    usable = count(both(allowed, open_to(agenda.open, agenda.catalogue.journeys[train])))
    for choice in range(len(out)):
        offer, own = agenda.offers[choice], out[choice, _OWN:]
        own[Departure.JOURNEY_OPEN] = squash(usable, 10)
        own[Departure.LAST_CALL] = agenda.due[train] == FAR
        if choice == DECLINE:
            continue
        own[Departure.DETOUR] = squash(
            (offer.arrival - offer.departure - alone) / (alone + 1), 0.15
        )
        own[Departure.POSTPONED] = squash((offer.departure - first) / scenario.horizon, 0.1)
        own[Departure.PROMPT] = offer.departure == first
        if offer.route == UNLISTED:
            snug = fit(episode, train, episode.offers[train, offer.place])
            _observe_standing(snug.standing, snug.in_the_way, out[choice])
            own[Departure.UNLISTED] = 1
            continue
        departures, offset = of_route(agenda.open, offer.route), offer.departure - upcoming
        own[Departure.LANE] = offer.route % ROUTES == 0
        own[Departure.SHORTEST] = offer.arrival - offer.departure == alone
        own[Departure.FOLLOWS] = not count(both(departures, between(offset - 1, offset)))
        own[Departure.LEADS] = not count(both(departures, between(offset + 1, offset + 2)))
        own[Departure.ROOM] = squash(count(both(departures, between(offset - 8, offset + 8))), 6)
        own[Departure.ROUTE_OPEN] = squash(count(both(departures, allowed)), 10)


@inline
def _observe_detours(episode: Episode, train: int, out: Array) -> None:
    scenario, state, agenda = episode.scenario, episode.state, episode.agenda
    alone = reckoned_alone(episode, train)
    held = episode.slots.visits[train]
    for choice in range(len(out)):
        slot, own = episode.offers[train, choice], out[choice, _OWN:]
        snug, arrives = fit(episode, train, slot), agenda.offers[choice].arrival
        _observe_standing(snug.standing, snug.in_the_way, out[choice])
        own[Detour.REORDERING] = agenda.progress[0].round == Round.REORDERING
        own[Detour.IN_TIME] = arrives <= scenario.horizon
        own[Detour.GAIN] = squash(agenda.offers[DECLINE].arrival - arrives, 8)
        own[Detour.DELAY] = squash(arrives - alone, 16)
        own[Detour.CELLS] = squash(length(slot) - length(held), 8)
        own[Detour.WAITS_HERE] = squash(slot[0].leave - state.clock[0] - 1, 8)
        own[Detour.AGAINST_LANES] = squash(snug.toll, 16)
        own[Detour.FOLLOWS], own[Detour.LEADS] = snug.follows, snug.leads
        _observe_passing(episode, train, agenda.offers[choice], own)
    if agenda.progress[0].disturbed:
        _observe_hindrance(episode, train, out)


@inline
def _observe_passing(episode: Episode, train: int, offer: Record, out: Array) -> None:
    scenario, held = episode.scenario, episode.agenda.offers[DECLINE].arrival
    due = scenario.trains[train].latest_arrival
    punctuality = max(held, due) - max(offer.arrival, due) - offer.lateness
    out[Detour.PASSES] = squash(offer.passed, 2)
    out[Detour.PASSED_DELAY] = squash(offer.delay, 8)
    out[Detour.PASSED_SLACK] = squash(offer.slack / scenario.horizon, 0.12)
    out[Detour.NET_GAIN] = squash(held - offer.arrival - offer.delay, 8)
    out[Detour.NET_PUNCTUALITY] = squash(punctuality, 4)


@inline
def _observe_hindrance(episode: Episode, train: int, out: Array) -> None:
    """The trains on the map that an offer would be in the way of, if they never had to wait."""
    scenario, unhindered = episode.scenario, episode.spare[1]
    for other, slot in enumerate(episode.slots.visits):
        if other == train or episode.state.trains[other].node == NOWHERE or slot[0].leave == FAR:
            continue
        fit_again = episode.state.clock[0] + episode.state.trains[other].broken
        delay = hurry(slot, fit_again, unhindered)
        lost = arrival(slot) > scenario.horizon >= arrival(slot) - delay
        for choice in range(len(out) if delay else 0):
            if clash(scenario.network, episode.offers[train, choice], unhindered):
                out[choice, _OWN + Detour.HINDERS] += 1
                out[choice, _OWN + Detour.HINDERS_DELAY] += delay / 16
                out[choice, _OWN + Detour.HINDERS_LOST] += lost
    for choice in range(len(out)):
        for column in range(_OWN + Detour.HINDERS, _OWN + Detour.HINDERS_LOST + 1):
            out[choice, column] = squash(out[choice, column], 3)
