"""Passing: a train takes a faster slot, and those in its way take the best that are then left.

It is on offer only if every one of them finds a slot, and none misses the horizon by it.
"""

from maze_rail.env.agenda import DECLINE, Way
from maze_rail.env.episode import Episode
from maze_rail.env.paths import hurry, project
from maze_rail.env.reckoning import charged, deadline_of, reckoned
from maze_rail.jit import Record, inline, int64, subroutine
from maze_rail.rail.network import FAR, NOWHERE
from maze_rail.rail.state import Status
from maze_rail.slots.follow import park
from maze_rail.slots.planning import plan_train
from maze_rail.slots.search import STEP
from maze_rail.slots.table import book, clash, copy_slot, release


@subroutine
def try_passing(episode: Episode, train: int, offer: Record) -> bool:
    """Fill in an offer and its slot, if it can be done. The bookings stay as they are."""
    scenario, slots, moved = episode.scenario, episode.slots, episode.near
    possible = pass_others(episode, train, offer)
    copy_slot(slots.visits[train], episode.offers[train, offer.place])
    offer.arrival, offer.slack = reckoned(episode, train, slots.visits[train]), scenario.horizon
    for other in range(len(moved)):
        if moved[other] and other != train and possible:
            before = reckoned(episode, other, episode.offers[other, DECLINE])
            after = reckoned(episode, other, slots.visits[other])
            due = scenario.trains[other].latest_arrival
            offer.passed += 1
            offer.delay += after - before
            offer.lateness += max(after, due) - max(before, due)
            offer.slack = min(offer.slack, scenario.horizon - after)
        if moved[other]:
            release(scenario.network, slots, other)
    for other in range(len(moved)):
        if moved[other]:
            book(scenario.network, slots, other, episode.offers[other, DECLINE])
    return possible and offer.passed > 0


@subroutine
def pass_others(episode: Episode, train: int, offer: Record) -> bool:
    """Book the new slots, and tell whether all were found. `episode.near` marks whose changed."""
    scenario, state, slots, space = episode.scenario, episode.state, episode.slots, episode.space
    deadline = deadline_of(episode, train, reckoned(episode, train, slots.visits[train]) - 1)
    if not _clear_way(episode, train, offer.way):
        return False
    if not plan_train(scenario, state, slots, space, train, deadline, int64(0)):
        return False
    for on_map in True, False:
        for other, moved in enumerate(episode.near):
            its_turn = moved and other != train and (state.trains[other].node != NOWHERE) == on_map
            if its_turn and not _plan_anew(episode, other, STEP * (not on_map)):
                return False
    return True


@inline
def _plan_anew(episode: Episode, train: int, stay: int) -> bool:
    scenario, slots = episode.scenario, episode.slots
    held = charged(episode, train, episode.offers[train, DECLINE])
    deadline = max(episode.space.tariff.prices.limit, held)
    release(scenario.network, slots, train)
    return plan_train(scenario, episode.state, slots, episode.space, train, deadline, stay)


@inline
def _clear_way(episode: Episode, train: int, way: int) -> bool:
    """Put aside a train's slot and those in its way, if any. Trains on the map keep their cells."""
    scenario, state, slots = episode.scenario, episode.state, episode.slots
    wanted, count = episode.spare[0], 0
    if way == Way.SHORTEST:
        project(scenario, state, train, slots.legs[train], wanted)
    else:
        hurry(slots.visits[train], state.clock[0] + state.trains[train].broken, wanted)
    for other, slot in enumerate(slots.visits):
        fixed = slot[0].leave == FAR or state.trains[other].status == Status.DONE
        movable = other != train and not fixed
        in_the_way = movable and clash(scenario.network, wanted, slot)
        episode.near[other] = in_the_way or other == train
        if episode.near[other]:
            held, count = episode.offers[other, DECLINE], count + in_the_way
            copy_slot(slot, held)
            release(scenario.network, slots, other)
            if in_the_way and state.trains[other].node != NOWHERE:
                park(scenario, state, slots, other, int64(held[0].leave))
    return count > 0
