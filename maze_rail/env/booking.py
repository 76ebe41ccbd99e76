"""The controller's offers to trains that book ahead.

MADS is asked once for a train, up to 128 steps before it departs, and picks among the open
departures of its routes. A malfunction returns every booking that has not begun, so that it holds
up nobody, and those trains are asked again. `rerouting` has the offers to MAPF.
"""

from maze_rail.env.agenda import DECLINE, DEPARTURES, UNLISTED, Round, add_offer
from maze_rail.env.episode import Episode
from maze_rail.env.passing import pass_others
from maze_rail.env.reckoning import charged, charged_alone, reckoned
from maze_rail.env.rerouting import may_reroute, offer_routes
from maze_rail.jit import Record, allocating_kernel, inline, subroutine, zero
from maze_rail.rail.network import FAR
from maze_rail.rail.state import NOBODY, earliest_entry, off_map
from maze_rail.slots.catalogue import ROUTES, WINDOW, find_row, keeps_time, tabulate, time_route
from maze_rail.slots.departures import (
    between,
    both,
    close,
    count,
    edges,
    latest,
    note_bookings,
    of_route,
    soonest,
    survey,
    without,
)
from maze_rail.slots.follow import mend, take_stock
from maze_rail.slots.planning import journey, withdraw_broken
from maze_rail.slots.search import STEP, departure, find_slot
from maze_rail.slots.table import book, exists, release
from maze_rail.slots.tariff import as_arrival

_PERIOD = 32  # steps between the rounds in which trains book
_NOTICE = WINDOW - _PERIOD  # a train is asked once it may depart within so many steps


@allocating_kernel
def take_in(episode: Episode) -> bool:
    """Bring the slots up to the present state, and tell whether those on the map had to change."""
    scenario, state, slots, agenda = episode.scenario, episode.state, episode.slots, episode.agenda
    withdrawn = withdraw_broken(scenario, state, slots)
    stock = take_stock(scenario, state, slots, episode.space)
    if withdrawn or stock.late or stock.lost:
        for train in range(len(agenda.due)):
            agenda.due[train] = 0
            if off_map(state.trains[train]) and stock.late:
                release(scenario.network, slots, train)
    progress = agenda.progress[0]
    progress.disturbed = mend(scenario, state, slots, episode.space, stock)
    progress.round = Round.REROUTING if episode.rules.routing else Round.BOOKING
    progress.improved = progress.surveyed = False
    return progress.disturbed


@subroutine
def next_offer(episode: Episode) -> int:
    """The next train that has anything on offer, or NOBODY."""
    turn, progress = episode.turn[0], episode.agenda.progress[0]
    while progress.round != Round.DONE:
        while turn.place < len(episode.order):
            train, progress.offers = episode.order[turn.place], 1
            turn.place += 1
            if progress.round == Round.BOOKING:
                if _is_due(episode, train):
                    _offer_departures(episode, train)
            elif may_reroute(episode, train):
                offer_routes(episode, train)
            if progress.offers > 1:
                for choice in range(episode.masks.shape[1]):
                    episode.masks[train, choice] = choice < progress.offers
                return train
        progress.round = _next_round(progress)
        turn.place, progress.improved = 0, False
    return NOBODY


@inline
def _next_round(progress: Record) -> int:
    if progress.round == Round.BOOKING:
        return Round.DONE.value
    if progress.disturbed and progress.improved:
        return progress.round + (progress.round == Round.REORDERING)
    if progress.disturbed and progress.round == Round.REROUTING:
        return Round.REORDERING.value
    return Round.BOOKING.value


@subroutine
def accept(episode: Episode, train: int, choice: int) -> None:
    """Book a train on one of its offers."""
    agenda, network, slots = episode.agenda, episode.scenario.network, episode.slots
    offer, progress, catalogue = agenda.offers[choice], agenda.progress[0], agenda.catalogue
    if choice == DECLINE:
        return
    slot = episode.offers[train, offer.place]
    episode.turn[0].counted = episode.turn[0].surveyed = False
    progress.improved = True
    if offer.way:
        pass_others(episode, train, offer)
        progress.surveyed = False
        return
    if offer.route != UNLISTED:
        time_route(catalogue.routes[offer.route], offer.departure, slot)
    release(network, slots, train)
    book(network, slots, train, slot)
    if progress.round == Round.BOOKING:
        close(
            agenda.open,
            catalogue.table[row_of(episode, train, offer)],
            offer.departure - _upcoming(episode),
        )
    else:
        progress.surveyed = False


@inline
def row_of(episode: Episode, train: int, offer: Record) -> int:
    """Where the catalogue's table holds what an offer rules out."""
    network, catalogue = episode.scenario.network, episode.agenda.catalogue
    if offer.route != UNLISTED:
        return tabulate(network, catalogue, offer.route)
    slot = episode.offers[train, offer.place]
    find_row(network, catalogue, slot, offer.departure, catalogue.table[-1])
    return -1


@inline
def survey_without(episode: Episode, train: int) -> None:
    """Find the open departures as they would be if one train, or NOBODY, held no slot."""
    scenario, agenda = episode.scenario, episode.agenda
    catalogue, upcoming = agenda.catalogue, _upcoming(episode)
    zero(agenda.open)
    note_bookings(scenario.network, catalogue, episode.slots, train, upcoming)
    zero(agenda.hopeless)  # so it stays for the journeys that nobody is about to book
    for other, own in enumerate(catalogue.journeys):
        due = earliest_entry(scenario, episode.state, other) < upcoming + WINDOW
        if due and not agenda.hopeless[own] and (other == train or _waits(episode, other)):
            survey(scenario, catalogue, own, upcoming, agenda.open[own])
            agenda.hopeless[own] = FAR
    agenda.progress[0].surveyed = train == NOBODY


@inline
def all_asked(episode: Episode) -> bool:
    """Whether no train will book any more, unless there is a malfunction."""
    for train, due in enumerate(episode.agenda.due):
        if due < FAR and _waits(episode, train):
            return False
    return True


@inline
def _upcoming(episode: Episode) -> int:
    return episode.state.clock[0] + 1


@inline
def _waits(episode: Episode, train: int) -> bool:
    return off_map(episode.state.trains[train]) and not exists(episode.slots.visits[train])


@inline
def _is_due(episode: Episode, train: int) -> bool:
    """Whether a train is to book now. If it has no slot afterwards, it is due in the next round."""
    scenario, now, due = episode.scenario, episode.state.clock[0], episode.agenda.due
    if due[train] > now or not _waits(episode, train):
        return False
    first = earliest_entry(scenario, episode.state, train)
    last = scenario.horizon - journey(scenario, train)
    sees_all = last <= now + WINDOW
    due[train] = FAR if sees_all else now + _PERIOD - now % _PERIOD
    return first <= last and (sees_all or first <= now + _NOTICE)


@subroutine
def _offer_departures(episode: Episode, train: int) -> None:
    """The catalogue's departures, and the space-time search's if those are poor or lacking."""
    scenario, state, agenda = episode.scenario, episode.state, episode.agenda
    if not agenda.progress[0].surveyed:
        survey_without(episode, NOBODY)
    usual = keeps_time(scenario, state, episode.slots, train)
    best = _offer_listed(episode, train) if usual else FAR
    first, spec = earliest_entry(scenario, state, train), scenario.trains[train]
    poor = best > charged_alone(episode, train, episode.rules.patience)
    own = agenda.catalogue.journeys[train]
    if (poor or spec.first_leg != spec.last_leg) and first < agenda.hopeless[own]:
        slot = episode.offers[train, 0]
        deadline = min(best - 1, episode.space.tariff.prices.limit)
        request = departure(train, first, state.clock[0] + WINDOW, deadline, STEP)
        if find_slot(scenario, state, episode.slots, episode.space, request, slot):
            add_offer(agenda, UNLISTED, slot[0].enter, reckoned(episode, train, slot))
        elif usual and best == FAR:
            agenda.hopeless[own] = first


@inline
def _offer_listed(episode: Episode, train: int) -> int:
    """On each route, the first and last departure and some snug ones. Returns the least charge."""
    agenda, upcoming, best = episode.agenda, _upcoming(episode), FAR
    allowed = between(earliest_entry(episode.scenario, episode.state, train) - upcoming, WINDOW)
    first, prices = agenda.catalogue.journeys[train] * ROUTES, episode.space.tariff.prices
    for route in range(first, first + ROUTES):
        left = edges(both(allowed, of_route(agenda.open, route)))
        for index in range(min(count(left), DEPARTURES)):
            offset = latest(left) if index == 1 else soonest(left)
            left = without(left, between(offset, offset + 1))
            charge = upcoming + offset + agenda.catalogue.durations[route]
            if prices.overdue:
                time_route(agenda.catalogue.routes[route], upcoming + offset, episode.spare[0])
                charge = charged(episode, train, episode.spare[0])
            arrives = as_arrival(episode.scenario, episode.space.tariff, train, charge)
            add_offer(agenda, route, upcoming + offset, arrives)
            best = min(best, charge)
    return best
