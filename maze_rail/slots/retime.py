"""Passing a delay on to the trains behind it.

If the order of trains through every block is kept, no delay can cause a deadlock (Ma, Kumar and
Koenig, "Multi-Agent Path Finding with Delay Probabilities").
"""

import numpy as np

from maze_rail.jit import Array, Record, allocating_kernel, inline, record, zero
from maze_rail.rail.network import FAR, NOWHERE, cannot_halt
from maze_rail.rail.scenario import Scenario
from maze_rail.rail.state import State, earliest_entry, off_map
from maze_rail.slots.table import Slots, exists
from maze_rail.slots.timing import earliest_leave

_PASSES = 12  # each moves the waits that would be fined a cell back

_CURSOR = record(
    ahead="i8",  # a train's first visit that has not been moved
    able="i8",  # when it can enter that
)


@inline
def next_move(scenario: Scenario, state: State, slots: Slots, train: int) -> tuple[int, int]:
    """The visit that a train enters next, and the first step in which it is able to."""
    if off_map(state.trains[train]):
        return 0, earliest_entry(scenario, state, train)
    halts = slots.visits[train, 0].leg > slots.legs[train]
    return 1, earliest_leave(scenario, state, train, halts)


@allocating_kernel
def retime(scenario: Scenario, state: State, slots: Slots) -> None:
    """Move every visit later by just as much as its train and the trains before it need."""
    for _ in range(_PASSES):
        if not _sweep(scenario, state, slots):
            break


@allocating_kernel
def _sweep(scenario: Scenario, state: State, slots: Slots) -> bool:
    """Book all moves again in their old order, and tell whether a train is left to be fined."""
    visits, trains, fined = slots.visits, len(slots.visits), False
    free = np.zeros(scenario.network.blocks, np.int64)  # when each can be entered next
    cursors, movers = np.zeros(trains, _CURSOR), np.empty(trains, np.int64)
    due = np.full(trains, FAR, np.int32)  # when each was to move next
    zero(slots.counts)
    for train, cursor in enumerate(cursors):
        if exists(visits[train]) and state.trains[train].node != NOWHERE:
            _append(scenario, slots, train, visits[train, 0])
        if exists(visits[train]) and visits[train, 0].leave != FAR:
            cursor.ahead, cursor.able = next_move(scenario, state, slots, train)
            due[train] = visits[train, cursor.ahead].enter

    count = _earliest(due, movers)
    while count:
        _move_together(scenario, slots, cursors, movers[:count], free)
        for train in movers[:count]:
            if cursors[train].ahead:
                fined |= _leave(scenario, state, slots, train, cursors[train].ahead - 1, free)
        for train in movers[:count]:
            cursor = cursors[train]
            visit, following = visits[train, cursor.ahead], visits[train, cursor.ahead + 1]
            cursor.ahead, cursor.able = cursor.ahead + 1, visit.enter + visit.dwell
            due[train] = FAR if following.node == NOWHERE else following.enter
            _append(scenario, slots, train, visit)
            if following.node == NOWHERE:
                visit.leave = visit.enter + 1
                _leave(scenario, state, slots, train, cursor.ahead - 1, free)
        count = _earliest(due, movers)
    return fined


@inline
def _earliest(due: Array, movers: Array) -> int:
    """List the trains that are due first, and count them."""
    step, count = FAR, 0
    for train in range(len(due)):
        step = min(step, due[train])
    for train in range(len(due) if step < FAR else 0):
        movers[count] = train
        count += due[train] == step
    return count


@inline
def _move_together(
    scenario: Scenario, slots: Slots, cursors: Array, movers: Array, free: Array
) -> None:
    """The moves of one step may wait for each other, even in a ring."""
    nodes, changed = scenario.network.nodes, True
    while changed:
        changed = False
        for train in movers:
            ahead, able = cursors[train].ahead, cursors[train].able
            visit = slots.visits[train, ahead]
            if _must_run_on(scenario, visit):
                able = max(able, visit.leave - visit.dwell)
            visit.enter = max(visit.enter, able, free[nodes[visit.node].block])
            if ahead:
                before = slots.visits[train, ahead - 1]
                block = nodes[before.node].block
                changed |= free[block] != visit.enter
                before.leave = free[block] = visit.enter


@inline
def _must_run_on(scenario: Scenario, visit: Record) -> bool:
    return scenario.penalties.collision_factor > 0 and cannot_halt(scenario.network, visit.node)


@inline
def _append(scenario: Scenario, slots: Slots, train: int, visit: Record) -> None:
    block = scenario.network.nodes[visit.node].block
    booking = slots.bookings[block, slots.counts[block]]
    booking.enter, booking.leave, booking.train = visit.enter, visit.leave, train
    slots.counts[block] += 1


@inline
def _leave(
    scenario: Scenario, state: State, slots: Slots, train: int, index: int, free: Array
) -> bool:
    """Close a visit's booking, and tell whether it has a fined wait that can still be moved."""
    visit = slots.visits[train, index]
    block = scenario.network.nodes[visit.node].block
    slots.bookings[block, slots.counts[block] - 1].leave = visit.leave
    free[block] = visit.leave + slots.headway
    waits = visit.leave - visit.enter > visit.dwell
    return waits and _must_run_on(scenario, visit) and (index > 0 or off_map(state.trains[train]))
