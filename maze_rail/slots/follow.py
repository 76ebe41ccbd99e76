"""Keeping the slots in step with the trains, and the trains on their slots."""

from typing import NamedTuple

import numpy as np

from maze_rail.jit import Array, allocating_kernel, inline, kernel, subroutine
from maze_rail.rail.actions import Action
from maze_rail.rail.network import FAR, NOWHERE, action_towards
from maze_rail.rail.scenario import Scenario, cells_to_go
from maze_rail.rail.state import State, Status, off_map
from maze_rail.slots.retime import next_move, retime
from maze_rail.slots.search import Workspace, continuation, find_slot
from maze_rail.slots.table import Slots, book, drop_first_visit, exists, release
from maze_rail.slots.timing import earliest_leave, leg_after, must_restart


@allocating_kernel
def catch_up(scenario: Scenario, state: State, slots: Slots, space: Workspace) -> bool:
    """Bring the slots up to the present state, and tell whether any had to change.

    Call it once for each step. If a train is not where its slot has it, as when an episode is
    taken over halfway, all slots are made anew.
    """
    return mend(scenario, state, slots, space, take_stock(scenario, state, slots, space))


class Stock(NamedTuple):
    lost: bool  # a train was not where its slot had it
    late: bool  # one cannot keep to its slot
    parked: bool  # one has no way to its target


@allocating_kernel
def take_stock(scenario: Scenario, state: State, slots: Slots, space: Workspace) -> Stock:
    """The first half of `catch_up`. Slots released between the two hold up nobody."""
    late = lost = parked = False
    for train in range(len(slots.visits)):
        lost |= not _track(scenario, state, slots, train)
    if lost:
        _start_afresh(scenario, state, slots, space)
    for train in range(len(slots.visits)):
        slot = slots.visits[train]
        if exists(slot) and slot[0].leave == FAR:
            parked = True
        elif exists(slot):
            index, able = next_move(scenario, state, slots, train)
            late |= able > slot[index].enter
    return Stock(lost, late, parked)


@allocating_kernel
def mend(scenario: Scenario, state: State, slots: Slots, space: Workspace, stock: Stock) -> bool:
    if stock.late:
        retime(scenario, state, slots)
    return (stock.parked and _unpark(scenario, state, slots, space)) or stock.late or stock.lost


@inline
def _track(scenario: Scenario, state: State, slots: Slots, train: int) -> bool:
    """Drop what a train has left behind, and tell whether it is where its slot has it."""
    now, slot = state.trains[train], slots.visits[train]
    if now.status == Status.DONE:
        release(scenario.network, slots, train)
    if now.node == NOWHERE:
        return True
    if exists(slot) and slot[1].node == now.node:
        drop_first_visit(scenario.network, slots, train)
    if now.status == Status.STOPPED and slot[0].node == now.node:  # it may have skipped stops
        slots.legs[train] = max(slots.legs[train], slot[0].leg)
    note_halt(scenario, state, slots.legs, train)
    return slot[0].node == now.node and slot[0].enter <= state.clock[0]


@inline
def note_halt(scenario: Scenario, state: State, legs: Array, train: int) -> None:
    """Move a train on the map to its next leg if it has served its stop, or no longer can."""
    now, spec = state.trains[train], scenario.trains[train]
    if now.status == Status.STOPPED:
        legs[train] = leg_after(scenario, train, legs[train], now.node)
    while legs[train] < spec.last_leg and cells_to_go(scenario, legs[train], now.node) >= FAR:
        legs[train] += 1


@subroutine
def recall_halts(scenario: Scenario, state: State, legs: Array, train: int) -> None:
    """Skip the legs up to the last stop at which the state has the train halted."""
    spec = scenario.trains[train]
    for index in range(spec.first_platform, spec.end_platform):
        if state.calls[index].halted:
            while scenario.legs[legs[train]].stop <= scenario.platforms[index].stop:
                legs[train] += 1


@allocating_kernel
def _start_afresh(scenario: Scenario, state: State, slots: Slots, space: Workspace) -> None:
    """Plan the trains on the map in turn. One that fails goes first, and then is left parked."""
    failures = np.zeros(len(slots.visits), np.int64)
    failed = True
    while failed:
        for train in range(len(failures)):
            release(scenario.network, slots, train)
        for train in range(len(failures)):
            if state.trains[train].node != NOWHERE:
                recall_halts(scenario, state, slots.legs, train)
                leaves = earliest_leave(scenario, state, train, False)
                park(scenario, state, slots, train, FAR if failures[train] > 1 else leaves)
        failed = False
        for turn in range(2 * len(failures)):
            train, first = turn % len(failures), turn < len(failures)
            its_turn = state.trains[train].node != NOWHERE and failures[train] == first
            if its_turn and not _find_way(scenario, state, slots, space, train):
                failures[train], failed = failures[train] + 1, True
                break


@subroutine
def _find_way(scenario: Scenario, state: State, slots: Slots, space: Workspace, train: int) -> bool:
    """Book any slot for a parked train, or else park it for good."""
    slot = slots.visits[train]
    release(scenario.network, slots, train)
    if find_slot(scenario, state, slots, space, continuation(train, 0, FAR, NOWHERE), slot):
        book(scenario.network, slots, train, slot)
        return True
    park(scenario, state, slots, train, FAR)
    return False


@subroutine
def park(scenario: Scenario, state: State, slots: Slots, train: int, until: int) -> None:
    """Book the cell on which a train without a slot stands."""
    slot = slots.visits[train]
    visit, slot[1].node = slot[0], NOWHERE
    visit.node, visit.leg, visit.dwell = state.trains[train].node, slots.legs[train], 1
    visit.enter, visit.leave = state.clock[0], until
    book(scenario.network, slots, train, slot)


@subroutine
def _unpark(scenario: Scenario, state: State, slots: Slots, space: Workspace) -> bool:
    """Find slots for as many parked trains as possible, and tell whether there were any."""
    freed, progress = False, True
    while progress:  # a queue clears from its front
        progress = False
        for train in range(len(slots.visits)):
            slot = slots.visits[train]
            if exists(slot) and slot[0].leave == FAR:
                progress |= _find_way(scenario, state, slots, space, train)
        freed |= progress
    return freed


@kernel
def drive(scenario: Scenario, state: State, slots: Slots, actions: Array) -> None:
    """Write the Flatland actions that keep every train on its slot."""
    for train in range(len(slots.visits)):
        actions[train] = action_on_slot(
            scenario, state, train, slots.visits[train], slots.legs[train]
        )


@inline
def action_on_slot(scenario: Scenario, state: State, train: int, slot: Array, leg: int) -> int:
    now, network, upcoming = state.trains[train], scenario.network, state.clock[0] + 1
    if not exists(slot):
        return Action.NOTHING.value
    ahead = network.exits[slot[0].node, 0] if slot[1].node == NOWHERE else slot[1].node
    if off_map(now):
        if upcoming < slot[0].enter:
            return Action.NOTHING.value  # STOP could put it on the map
    elif (
        slot[0].leg > leg
        or must_restart(scenario, state, train)
        or (at_exit(scenario, state, train) and upcoming < slot[0].leave)
    ):
        return Action.STOP.value
    return action_towards(network, slot[0].node, ahead)


@inline
def at_exit(scenario: Scenario, state: State, train: int) -> bool:
    """Whether one more step at top speed takes a train out of its cell."""
    spec = scenario.trains[train]
    return state.trains[train].progress + spec.top_speed >= spec.cell_length
