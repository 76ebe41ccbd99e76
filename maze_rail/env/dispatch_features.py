"""What MADS sees. docs/environments.md describes each feature."""

from enum import auto

from maze_rail.env.demand import (
    Harm,
    chance,
    company,
    count_waiting,
    find_open,
    first_bit,
    harm,
    open_departures,
    still_hopes,
)
from maze_rail.env.episode import Dispatching, Episode
from maze_rail.env.features import Feature, squash
from maze_rail.env.fit import Fit, fit
from maze_rail.env.paths import (
    closeness,
    conflict,
    head_on_risk,
    mark,
    project,
    second_path,
    unmark,
)
from maze_rail.jit import Array, inline, kernel, subroutine, uint64
from maze_rail.rail.state import Status, earliest_entry
from maze_rail.slots.bits import count_bits
from maze_rail.slots.planning import journey
from maze_rail.slots.table import arrival, copy_slot, exists, length

TOP_K = 2


class Overview(Feature):
    TRAINS = auto()
    ACTIVE = auto()
    OCCUPANCY = auto()
    HORIZON = auto()
    TIME_LEFT = auto()


class Clash(Feature):
    CLOSENESS = auto()
    CELLS = auto()
    HEAD_ON = auto()


class Offer(Feature):
    JOURNEY = auto()
    SPEED = auto()
    DELAY = auto()
    STANDING = auto()
    STANDING_IN_THE_WAY = auto()
    SLACK = auto()
    LAST_CHANCE = auto()
    LATENESS = auto()
    AGAINST_LANES = auto()
    FOLLOWS = auto()
    LEADS = auto()
    UNUSED_TRACK = auto()
    LATER_SLOTS = auto()
    NEXT_SLOT = auto()
    WAITING = auto()
    READY = auto()
    QUEUE = auto()
    RIVAL = auto()
    BACKLOG = auto()
    SLOTS_TAKEN = auto()
    SHARE_TAKEN = auto()
    SHUT_OUT = auto()
    HOPE_TAKEN = auto()
    HOPE_TAKEN_LATER = auto()
    SHARE_TAKEN_LATER = auto()
    EXCESS_HOPE = auto()
    EXCESS_SHARE = auto()
    READY_WITH = auto()
    READY_AGAINST = auto()
    LATER_WITH = auto()
    LATER_AGAINST = auto()
    BOTTLENECK = auto()


@subroutine
def refresh(episode: Episode, dispatching: bool) -> None:
    """Bring up to date what the observations of one moment share. MAPF needs the lesser part."""
    if not episode.turn[0].counted:
        count_waiting(episode.scenario, episode.state, episode.slots, episode.demand)
        episode.turn[0].counted = True
    if dispatching and not episode.turn[0].surveyed:
        find_open(episode.scenario, episode.slots, episode.demand)
        for train in range(len(episode.order)):
            second_path(
                episode.scenario, train, episode.slots.visits[train], episode.seconds[train]
            )
        episode.turn[0].surveyed = True


@subroutine
def observe_conflicts(episode: Episode, train: int, conflicts: Array, active: Array) -> int:
    """Compare the train's top-k paths with each active train's. Returns how many those are.

    `conflicts` is [k, trains, k, 3], with the active trains in its first rows and zeros after.
    """
    network, visits = episode.scenario.network, episode.slots.visits
    offer = episode.offers[train, Dispatching.DISPATCH.value]
    second_path(episode.scenario, train, offer, episode.spare[0])
    count = 0
    for mine in range(TOP_K):
        path = episode.spare[0] if mine else offer
        mark(network, path, episode.marks)
        count = 0
        for other in range(len(visits)):
            if exists(visits[other]):
                for theirs in range(TOP_K):
                    found = conflict(
                        network,
                        path,
                        episode.marks,
                        episode.seconds[other] if theirs else visits[other],
                    )
                    out = conflicts[mine, count, theirs]
                    out[Clash.CLOSENESS] = closeness(found.distance)
                    out[Clash.CELLS] = squash(found.cells, 16)
                    out[Clash.HEAD_ON] = head_on_risk(found.gap)
                active[count] = True
                count += 1
        unmark(network, path, episode.marks)
    return count


@inline
def observe_overview(episode: Episode, active: int, out: Array) -> None:
    scenario = episode.scenario
    out[Overview.TRAINS] = squash(len(scenario.trains), 40)
    out[Overview.ACTIVE] = squash(active, 16)
    out[Overview.OCCUPANCY] = squash(active / scenario.network.blocks, 0.1)
    out[Overview.HORIZON] = squash(scenario.horizon, 128)
    out[Overview.TIME_LEFT] = 1 - episode.state.clock[0] / scenario.horizon


@subroutine
def observe_offer(episode: Episode, train: int, out: Array) -> None:
    scenario, offer = episode.scenario, episode.offers[train, Dispatching.DISPATCH.value]
    spec, alone = scenario.trains[train], episode.spare[0]
    project(scenario, episode.state, train, episode.slots.legs[train], alone)
    arrives = arrival(offer)
    out[Offer.JOURNEY] = squash(journey(scenario, train), 32)
    out[Offer.SPEED] = spec.top_speed / spec.cell_length
    out[Offer.DELAY] = squash(arrives - arrival(alone), 8)
    out[Offer.SLACK] = squash(scenario.horizon - arrives, 32)
    out[Offer.LAST_CHANCE] = closeness(scenario.horizon - arrival(alone))
    out[Offer.LATENESS] = squash(arrives - spec.latest_arrival, 16)
    _observe_fit(fit(episode, train, offer), out)
    _observe_queue(episode, train, out)

    loss = harm(scenario, episode.demand, train, offer, False)
    out[Offer.SLOTS_TAKEN] = squash(loss.departures, 128)
    out[Offer.SHARE_TAKEN] = squash(loss.share, 4)
    out[Offer.SHUT_OUT] = squash(loss.shut_out, 2)
    out[Offer.HOPE_TAKEN] = squash(loss.hope, 1)
    _observe_later(episode, train, loss, out)

    others = company(scenario.network, episode.demand, offer)
    out[Offer.READY_WITH] = squash(others.ready_with, 4)
    out[Offer.READY_AGAINST] = squash(others.ready_against, 4)
    out[Offer.LATER_WITH] = squash(others.later_with, 4)
    out[Offer.LATER_AGAINST] = squash(others.later_against, 4)
    out[Offer.BOTTLENECK] = squash(others.most_against, 8)


@inline
def _observe_fit(snug: Fit, out: Array) -> None:
    out[Offer.STANDING] = squash(snug.standing, 4)
    out[Offer.STANDING_IN_THE_WAY] = squash(snug.in_the_way, 1)
    out[Offer.AGAINST_LANES] = squash(snug.toll, 16)
    out[Offer.FOLLOWS], out[Offer.LEADS] = snug.follows, snug.leads
    out[Offer.UNUSED_TRACK] = squash(snug.unused, 16)


@inline
def _observe_queue(episode: Episode, train: int, out: Array) -> None:
    """The other trains that still hope to leave."""
    scenario, state, demand = episode.scenario, episode.state, episode.demand
    nodes, origin = scenario.network.nodes, scenario.trains[train].origin
    waiting = ready = queue = backlog = rival = 0
    for other in range(len(scenario.trains)):
        if other != train and still_hopes(demand, other):
            first = earliest_entry(scenario, state, other)
            waiting, ready = waiting + 1, ready + (first == state.clock[0] + 1)
            backlog += journey(scenario, other)
            if nodes[scenario.trains[other].origin].block == nodes[origin].block:
                queue += 1
                rival += first == state.clock[0] + 1 and scenario.trains[other].origin == origin
    out[Offer.WAITING] = squash(waiting, 32)
    out[Offer.READY] = squash(ready, 16)
    out[Offer.QUEUE] = squash(queue, 4)
    out[Offer.RIVAL] = squash(rival, 2)
    room = scenario.network.blocks * (scenario.horizon - state.clock[0])
    out[Offer.BACKLOG] = squash(backlog / room, 0.1)


@inline
def _observe_later(episode: Episode, train: int, now: Harm, out: Array) -> None:
    """What the train could have in place of the offer."""
    later = open_departures(episode.demand, train) >> uint64(1)
    out[Offer.LATER_SLOTS] = squash(count_bits(later), 8)
    out[Offer.NEXT_SLOT] = closeness(first_bit(later))
    if not later:
        return
    # The next open departure stands for them all.
    shift, route = first_bit(later) + 1, episode.spare[0]
    side = 0 if episode.demand.windows[train, 0].open >> uint64(shift) & uint64(1) else 1
    copy_slot(episode.demand.routes[train, side], route)
    shift += episode.state.clock[0] + 1 - route[0].enter
    for visit in route[: length(route)]:
        visit.enter += shift
        visit.leave += shift
    then = harm(episode.scenario, episode.demand, train, route, False)
    out[Offer.HOPE_TAKEN_LATER] = squash(then.hope, 1)
    out[Offer.SHARE_TAKEN_LATER] = squash(then.share, 4)
    out[Offer.EXCESS_HOPE] = squash(now.hope - then.hope, 0.5)
    out[Offer.EXCESS_SHARE] = squash(now.share - then.share, 1)


@kernel
def outlook(episode: Episode) -> float:
    """A rough count of the trains that will arrive. A search that is cut short ends in it."""
    refresh(episode, True)
    total = 0.0
    for train, now in enumerate(episode.state.trains):
        if (
            now.status == Status.DONE
            or arrival(episode.slots.visits[train]) <= episode.scenario.horizon
        ):
            total += 1
        else:
            total += chance(count_bits(open_departures(episode.demand, train)))
    return total
