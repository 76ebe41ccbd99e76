"""The cheapest conflict-free slot for one train: A* over the gaps between bookings.

This is safe-interval path planning (Phillips and Likhachev, "SIPP: Safe Interval Path Planning for
Dynamic Environments") with two additions. Waiting off the map is free and waiting on it costs
others, so each label knows how much later its train could have departed and spends that first.
And each label makes for the stop that the tariff says is best, which may skip some.
"""

from typing import NamedTuple

import numpy as np

from maze_rail.jit import Array, Record, by_reference, inline, int64, record, subroutine
from maze_rail.rail.network import FAR, NOWHERE
from maze_rail.rail.scenario import Scenario, ends_leg, journey_cells, steps_for
from maze_rail.rail.state import State, Status, off_map
from maze_rail.slots.charges import (
    best_aim,
    comes_to,
    halt_at,
    has_halted,
    jolt_fine,
    waiting_fine,
)
from maze_rail.slots.heap import pop, push
from maze_rail.slots.table import HEADROOM, Slots, first_gap, gap_of
from maze_rail.slots.tariff import Tariff, early_fine, new_tariff, outlook
from maze_rail.slots.timing import earliest_leave, steps_to_leave

STEP = 16  # the cost of a step of charge; other costs are in the same whole units

_DAWDLING = STEP // 2  # for coming to a stop a step later, which wastes a buffer and is not charged
_LARGE = 6000  # cells of all journeys, beyond which exact tolls are not worth the search's time
_BLUR = 4 * STEP
_NONE = -1
_INDEX_BITS = 22

# One way of getting into one gap of one node.
_LABEL = record(
    node="i4",
    leg="i4",  # on which the train leaves
    aim="i4",  # the leg whose end it makes for
    comes="i4",  # the soonest step at that end
    gap="i4",  # bookings of the block that come before it
    enter="i4",
    dwell="i4",
    unfined="i4",  # the last step to leave in, with any wait made in an earlier cell
    depart="i4",  # when the train entered the map
    slack="i4",  # by how much the whole run so far could be later
    toll="i4",
    depth="i4",
    parent="i4",
    rival="i4",  # the label made before it for the same aim and node
    halted="i8",  # whether it serves a stop here
    fines="i8",
    progress="i8",  # ticks into the cell on entering
)
_TALLY = record(labels="i8", work="i8")


class Request(NamedTuple):
    """What kind of slot is wanted. Kernels make one with `departure` or `continuation`."""

    train: int
    start: int  # the earliest step for entering the map or, once on it, the next cell
    latest_start: int  # for entering the map
    deadline: int  # the most that the slot may be charged: without fines, a step for arriving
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
    tariff: Tariff
    blur: int  # on a large map: a label is dropped for an earlier one that costs so much more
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
        new_tariff(scenario),
        _BLUR if journey_cells(scenario).sum() > _LARGE else 0,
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
        if ends_leg(scenario, spec.last_leg, label.node):
            _trace(space.labels, index, slot)
            break
        if label.depth + 2 < len(slot):
            _expand(scenario, slots, space, request, index)

    for index in range(tally.labels):
        space.newest[space.labels[index].aim - spec.first_leg, space.labels[index].node] = _NONE
    tally.work += tally.labels
    return slot[0].node != NOWHERE


@inline
def _begin(
    scenario: Scenario, state: State, slots: Slots, space: Workspace, request: Request
) -> None:
    """Make the labels of the train's present cell, or of each gap at its origin."""
    train, leg = state.trains[request.train], slots.legs[request.train]
    node = scenario.trains[request.train].origin if off_map(train) else train.node
    block = scenario.network.nodes[node].block
    for gap in range(slots.counts[block] + 1 if off_map(train) else 1):
        opens, closes = gap_of(slots, block, gap)
        enter = max(request.start, opens) if off_map(train) else state.clock[0]
        slack = min(request.latest_start, FAR // 2) - enter if off_map(train) else 0
        stops = halt_at(scenario, space.tariff, request.train, leg, node, enter)[0] > leg
        for halts in range(1 + stops if slack >= 0 and enter < closes else 0):
            label = space.labels[space.tally[0].labels]
            label.node, label.leg, label.gap, label.progress = node, leg, gap, train.progress
            label.toll, label.depth, label.parent, label.fines = 0, 0, _NONE, 0
            label.enter, label.depart, label.slack, label.unfined = enter, enter, slack, FAR
            label.halted = has_halted(scenario, request.train, leg, node)
            if off_map(train):
                label.dwell = steps_to_leave(scenario, state, request.train, halts > 0)
            else:
                leave = earliest_leave(scenario, state, request.train, halts > 0)
                label.dwell = max(leave, request.start) - enter
            if halts:
                _halt(scenario, space.tariff, request.train, label)
            elif off_map(train) or (train.status == Status.MOVING and not train.broken):
                _pass(scenario, space.tariff, request.train, label, enter + slack)
            _keep(scenario, space, request, label)


@inline
def _expand(
    scenario: Scenario, slots: Slots, space: Workspace, request: Request, index: int
) -> None:
    """Make the labels of each gap that the train can move into next."""
    network, train, here = scenario.network, request.train, space.labels[index]
    spec, block = scenario.trains[train], network.nodes[here.node].block
    _, must_leave = gap_of(slots, block, here.gap)
    unhindered, wanted = here.enter + here.dwell, _leaves(space.tariff, here)
    steps = steps_for(scenario, train, 1, here.progress)
    progress = here.progress + steps * spec.top_speed - spec.cell_length
    dwell = steps_for(scenario, train, 1, progress)

    for side in range(2):
        node = network.exits[here.node, side]
        if node == NOWHERE or (here.depth == 0 and NOWHERE != request.via != node):
            continue
        ahead = network.nodes[node].block
        if slots.counts[ahead] + HEADROOM >= slots.bookings.shape[1]:
            continue
        for gap in range(first_gap(slots, ahead, unhindered), slots.counts[ahead] + 1):
            opens, closes = gap_of(slots, ahead, gap)
            enter = max(unhindered, opens, min(wanted, must_leave, closes - dwell))
            if enter > must_leave or enter >= FAR - 1:
                break
            swaps = (
                enter == opens == must_leave
                and slots.bookings[ahead, gap - 1].train == slots.bookings[block, here.gap].train
            )
            if enter >= closes or swaps:
                continue
            later = min(enter - unhindered, here.slack)
            fine = _fine(scenario, space, train, here, enter)
            stops = halt_at(scenario, space.tariff, train, here.leg, node, enter)[0] > here.leg
            for halts in range(1 + stops):
                label = space.labels[space.tally[0].labels]
                label.node, label.leg, label.gap, label.enter = node, here.leg, gap, enter
                label.dwell, label.progress, label.unfined = dwell + halts, progress, FAR
                label.depart, label.halted = here.depart + later, False
                label.slack = min(here.slack - later, must_leave - enter)
                label.toll, label.fines = here.toll + space.tolls[node], here.fines + fine
                label.depth, label.parent = here.depth + 1, index
                if halts:
                    _halt(scenario, space.tariff, train, label)
                else:
                    _pass(scenario, space.tariff, train, label, min(must_leave, here.unfined))
                _keep(scenario, space, request, label)


@inline
def _leaves(tariff: Tariff, label: Record) -> int:
    """When the train would leave the cell, were the way free."""
    return max(label.enter + label.dwell, tariff.stops[label.leg - 1].hold if label.halted else 0)


@inline
def _fine(scenario: Scenario, space: Workspace, train: int, label: Record, leaves: int) -> int:
    if label.halted:
        return early_fine(scenario, space.tariff.prices, label.leg - 1, leaves)
    if leaves > label.unfined:
        return waiting_fine(scenario, space.tariff, train, label.leg, label.node, label.enter)
    return 0


@inline
def _halt(scenario: Scenario, tariff: Tariff, train: int, label: Record) -> None:
    label.leg, fines = halt_at(scenario, tariff, train, label.leg, label.node, label.enter)
    label.halted, label.fines = (
        True,
        label.fines + fines + jolt_fine(scenario, tariff, train, label.node),
    )
    # Departing later must not make it late for the stop.
    label.slack = min(
        label.slack, max(scenario.legs[label.leg - 1].latest_arrival - label.enter, 0)
    )


@inline
def _pass(scenario: Scenario, tariff: Tariff, train: int, label: Record, latest_entry: int) -> None:
    if waiting_fine(scenario, tariff, train, label.leg, label.node, label.enter):
        label.unfined = min(latest_entry + label.dwell, FAR - 1)


@inline
def _aim(scenario: Scenario, space: Workspace, train: int, label: Record, leaves: int) -> None:
    """Only a label that has lost time on its way can have a better aim than its parent."""
    tariff, node, before = space.tariff, label.node, space.labels[label.parent]
    runs_on = label.parent != _NONE and before.leg == label.leg
    label.aim = before.aim if runs_on else label.leg
    label.comes = comes_to(scenario, tariff, train, label.aim, node, leaves, label.progress)
    last = scenario.trains[train].last_leg
    if label.leg < last and not (runs_on and label.comes <= before.comes):
        aim, _ = best_aim(scenario, tariff, train, label.leg, node, leaves, label.progress)
        if aim != label.aim:
            label.aim = aim
            label.comes = comes_to(scenario, tariff, train, aim, node, leaves, label.progress)
        elif runs_on and aim < last and label.comes < FAR:
            label.toll += _DAWDLING * (label.comes - before.comes)


@inline
def _estimate(scenario: Scenario, space: Workspace, train: int, label: Record) -> int:
    """The least charge of any slot that goes on from a label."""
    tariff, leaves = space.tariff, _leaves(space.tariff, label)
    _aim(scenario, space, train, label, leaves)
    if label.comes >= FAR:
        return FAR
    fines = label.fines + (label.aim - label.leg) * tariff.prices.skip
    fines += _fine(scenario, space, train, label, leaves) if label.halted else 0
    return fines + outlook(scenario, tariff, train, label.aim, label.comes)


@inline
def _keep(scenario: Scenario, space: Workspace, request: Request, label: Record) -> None:
    """Queue the label just written, unless it is charged too much or an earlier one is as good."""
    charge, index = _estimate(scenario, space, request.train, label), space.tally[0].labels
    if charge >= FAR or charge > request.deadline or index + 1 == len(space.labels):
        return
    newest = space.newest[label.aim - scenario.trains[request.train].first_leg]
    other = label.rival = newest[label.node]
    while other != _NONE:
        rival = space.labels[other]
        as_free = rival.halted <= label.halted and rival.unfined >= label.unfined
        if rival.gap == label.gap and rival.enter <= label.enter and as_free:
            head_start = label.depart + label.slack - rival.depart - rival.slack
            fines = rival.fines - label.fines + (label.leg - rival.leg) * space.tariff.prices.skip
            costs = rival.toll + request.stay * (head_start + fines) + STEP * fines
            if costs <= label.toll + space.blur:
                return
        other = rival.rival
    newest[label.node] = index
    space.tally[0].labels += 1
    cost = STEP * charge + request.stay * (charge - label.depart) + label.toll
    push(space.heap, cost << _INDEX_BITS | ~index & (1 << _INDEX_BITS) - 1)  # newest first on ties


@inline
def _trace(labels: Array, end: int, slot: Array) -> None:
    last, index = labels[end].depth, end
    slot[last + 1].node = NOWHERE
    while index != _NONE:
        label = labels[index]
        visit, index = slot[label.depth], label.parent
        visit.node, visit.leg = label.node, label.leg
        visit.enter, visit.dwell = label.enter, label.dwell
    slot[0].enter, slot[last].dwell = labels[end].depart, 1
    for depth in range(last):
        visit, following = slot[depth], slot[depth + 1]
        visit.leave = following.enter = max(following.enter, visit.enter + visit.dwell)
    slot[last].leave = slot[last].enter + 1

    index = labels[end].parent
    while index != _NONE:  # a wait that would be fined moves to the cell before
        label = labels[index]
        visit, index = slot[label.depth], label.parent
        if visit.leave <= label.unfined < FAR:
            visit.enter = visit.leave - visit.dwell
            if label.depth:
                slot[label.depth - 1].leave = visit.enter
