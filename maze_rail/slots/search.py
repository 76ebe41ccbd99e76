"""The cheapest conflict-free slot for one train: A* over the gaps between bookings.

This is safe-interval path planning (Phillips and Likhachev, "SIPP: Safe Interval Path Planning for
Dynamic Environments") with one addition. Waiting off the map is free and waiting on it costs
others, so each label knows how much later its train could have departed and spends that first.
"""

from typing import NamedTuple

import numpy as np

from maze_rail.jit import Array, Record, by_reference, inline, int64, record, subroutine
from maze_rail.rail.network import FAR, NOWHERE
from maze_rail.rail.scenario import Scenario, cells_to_go, ends_leg, steps_for
from maze_rail.rail.state import State, off_map
from maze_rail.slots.heap import pop, push
from maze_rail.slots.table import HEADROOM, Slots
from maze_rail.slots.timing import earliest_leave, held_until, leg_after, steps_to_leave

STEP = 16  # the cost of arriving one step later; other costs are in the same whole units

_NONE = -1
_INDEX_BITS = 22

# One way of getting into one gap of one node.
_LABEL = record(
    node="i4",
    leg="i4",
    gap="i4",  # bookings of the block that come before it
    enter="i4",
    dwell="i4",
    depart="i4",  # when the train entered the map
    slack="i4",  # by how much the whole run so far could be later
    toll="i4",
    depth="i4",
    parent="i4",
    rival="i4",  # the label made before it for the same leg and node
    progress="i8",  # ticks into the cell on entering
)
_TALLY = record(labels="i8", work="i8")


class Request(NamedTuple):
    """What kind of slot is wanted. Kernels make one with `departure` or `continuation`."""

    train: int
    start: int  # the earliest step for entering the map or, once on it, the next cell
    latest_start: int  # for entering the map
    deadline: int  # for arriving
    via: int  # the exit to take out of the first cell, or NOWHERE for either
    stay: int  # the cost of each step on the map


# The casts give every request one type, so that the search is compiled once.
@inline
def departure(train: int, start: int, latest_start: int, deadline: int, stay: int) -> Request:
    return Request(
        int64(train), int64(start), int64(latest_start), int64(deadline), NOWHERE, int64(stay)
    )


@inline
def continuation(train: int, start: int, deadline: int, via: int) -> Request:
    return Request(int64(train), int64(start), 0, int64(deadline), int64(via), 0)


@by_reference
class Workspace(NamedTuple):
    labels: Array  # [capacity] of _LABEL
    newest: Array  # [legs of a train, nodes] the last label made there
    heap: Array  # [capacity + 2]
    tolls: Array  # [nodes] the cost of entering each node, which steers the choice of route
    tally: Array  # [1] of _TALLY; `work` counts the labels of all searches so far


def new_workspace(scenario: Scenario) -> Workspace:
    nodes = len(scenario.network.nodes)
    legs = int((scenario.trains["last_leg"] - scenario.trains["first_leg"]).max()) + 1
    capacity = min(max(32 * nodes, 4096), 1 << _INDEX_BITS)
    return Workspace(
        np.empty(capacity, _LABEL),
        np.full((legs, nodes), _NONE, np.int32),
        np.zeros(capacity + 2, np.int64),
        np.zeros(nodes, np.int32),
        np.zeros(1, _TALLY),
    )


@subroutine
def find_slot(
    scenario: Scenario, state: State, slots: Slots, space: Workspace, request: Request, slot: Array
) -> bool:
    """Write the cheapest slot for a train that holds none, and tell whether there is one."""
    tally, spec = space.tally[0], scenario.trains[request.train]
    tally.labels = space.heap[0] = 0
    slot[0].node = NOWHERE
    _begin(scenario, state, slots, space, request)
    while space.heap[0]:
        index = ~pop(space.heap) & (1 << _INDEX_BITS) - 1
        label = space.labels[index]
        if label.leg == spec.last_leg and ends_leg(scenario, label.leg, label.node):
            _trace(space.labels, index, slot)
            break
        if label.depth + 2 < len(slot):
            _expand(scenario, slots, space, request, index)

    for index in range(tally.labels):
        space.newest[space.labels[index].leg - spec.first_leg, space.labels[index].node] = _NONE
    tally.work += tally.labels
    return slot[0].node != NOWHERE


@inline
def _gap(slots: Slots, block: int, gap: int) -> tuple[int, int]:
    """The first step in which a block may be entered, and the last in which it must be left."""
    opens = slots.bookings[block, gap - 1].leave if gap else 0
    return opens, slots.bookings[block, gap].enter if gap < slots.counts[block] else FAR


@inline
def _first_gap(slots: Slots, block: int, step: int) -> int:
    """The first gap of a block that is still open after a step, by bisection."""
    first, span = 0, slots.counts[block]
    while span:
        half = span >> 1
        passed = slots.bookings[block, first + half].enter <= step
        first += passed * (span - half)
        span = half
    return first


@inline
def _begin(
    scenario: Scenario, state: State, slots: Slots, space: Workspace, request: Request
) -> None:
    """Make a label for the train's present cell, or one for each gap at its origin."""
    train = state.trains[request.train]
    node = scenario.trains[request.train].origin if off_map(train) else train.node
    block = scenario.network.nodes[node].block
    leg = leg_after(scenario, request.train, slots.legs[request.train], node)
    halts = leg > slots.legs[request.train]
    for gap in range(slots.counts[block] + 1 if off_map(train) else 1):
        opens, closes = _gap(slots, block, gap)
        label = space.labels[space.tally[0].labels]
        label.node, label.leg, label.gap, label.progress = node, leg, gap, train.progress
        label.toll, label.depth, label.parent = 0, 0, _NONE
        if off_map(train):
            label.enter = label.depart = max(request.start, opens)
            label.slack = min(request.latest_start, FAR // 2) - label.enter
            label.dwell = steps_to_leave(scenario, state, request.train, halts)
        else:
            label.enter, label.depart, label.slack = state.clock[0], state.clock[0], 0
            leave = earliest_leave(scenario, state, request.train, halts)
            label.dwell = max(leave, request.start) - label.enter
        if label.slack >= 0 and label.enter < closes:
            _keep(scenario, space, request, label)


@inline
def _expand(
    scenario: Scenario, slots: Slots, space: Workspace, request: Request, index: int
) -> None:
    """Make a label for each gap that the train can move into next."""
    network, train, here = scenario.network, request.train, space.labels[index]
    spec, block = scenario.trains[train], network.nodes[here.node].block
    _, must_leave = _gap(slots, block, here.gap)
    unhindered = here.enter + here.dwell
    ready = max(unhindered, held_until(scenario, train, here.leg))
    steps = steps_for(scenario, train, 1, here.progress)
    progress = here.progress + steps * spec.top_speed - spec.cell_length

    for side in range(2):
        node = network.exits[here.node, side]
        if node == NOWHERE or (here.depth == 0 and NOWHERE != request.via != node):
            continue
        ahead = network.nodes[node].block
        if slots.counts[ahead] + HEADROOM >= slots.bookings.shape[1]:
            continue
        leg = leg_after(scenario, train, here.leg, node)
        for gap in range(_first_gap(slots, ahead, ready), slots.counts[ahead] + 1):
            opens, closes = _gap(slots, ahead, gap)
            enter = max(ready, opens)
            if enter > must_leave or enter == FAR:
                break
            swaps = (
                enter == opens == must_leave
                and slots.bookings[ahead, gap - 1].train == slots.bookings[block, here.gap].train
            )
            if enter >= closes or swaps:
                continue
            later = min(enter - unhindered, here.slack)
            label = space.labels[space.tally[0].labels]
            label.node, label.leg, label.gap, label.enter = node, leg, gap, enter
            label.dwell = steps_for(scenario, train, 1, progress) + (leg > here.leg)
            label.depart, label.slack = (
                here.depart + later,
                min(here.slack - later, must_leave - enter),
            )
            if leg > here.leg:  # departing later must not make it late for the stop
                label.slack = min(
                    label.slack, max(scenario.legs[here.leg].latest_arrival - enter, 0)
                )
            label.toll, label.progress = here.toll + space.tolls[node], progress
            label.depth, label.parent = here.depth + 1, index
            _keep(scenario, space, request, label)


@inline
def _keep(scenario: Scenario, space: Workspace, request: Request, label: Record) -> None:
    """Queue the label just written, unless it cannot arrive or an earlier one is as good."""
    cells, index = cells_to_go(scenario, label.leg, label.node), space.tally[0].labels
    arrives = label.enter
    if cells:
        arrives += label.dwell + steps_for(scenario, request.train, cells, label.progress)
        arrives -= steps_for(scenario, request.train, 1, label.progress)
    if cells >= FAR or arrives > request.deadline or index + 1 == len(space.labels):
        return
    newest = space.newest[label.leg - scenario.trains[request.train].first_leg]
    other = label.rival = newest[label.node]
    while other != _NONE:
        rival = space.labels[other]
        if rival.gap == label.gap and rival.enter <= label.enter:
            head_start = label.depart + label.slack - rival.depart - rival.slack
            if rival.toll + request.stay * head_start <= label.toll:
                return
        other = rival.rival
    newest[label.node] = index
    space.tally[0].labels += 1
    cost = STEP * arrives + request.stay * (arrives - label.depart) + label.toll
    push(space.heap, cost << _INDEX_BITS | ~index & (1 << _INDEX_BITS) - 1)  # newest first on ties


@inline
def _trace(labels: Array, index: int, slot: Array) -> None:
    last, depart = labels[index].depth, labels[index].depart
    slot[last + 1].node = NOWHERE
    while index != _NONE:
        label = labels[index]
        visit = slot[label.depth]
        visit.node, visit.enter, visit.dwell, visit.leg = (
            label.node,
            label.enter,
            label.dwell,
            label.leg,
        )
        index = label.parent
    slot[0].enter, slot[last].dwell = depart, 1
    for depth in range(last):
        visit, following = slot[depth], slot[depth + 1]
        visit.leave = following.enter = max(following.enter, visit.enter + visit.dwell)
    slot[last].leave = slot[last].enter + 1
