"""The paths that trains share with each other, and where two of them conflict."""

from typing import NamedTuple

from maze_rail.jit import Array, inline, subroutine, uint64
from maze_rail.rail.network import FAR, NOWHERE, Network, other_exit
from maze_rail.rail.scenario import Scenario, cells_to_go, nearer_exit, steps_for
from maze_rail.rail.state import State, earliest_entry, off_map
from maze_rail.slots.table import copy_slot, exists, length
from maze_rail.slots.timing import held_until, leg_after, steps_to_leave

UNMARKED = -1


@subroutine
def project(scenario: Scenario, state: State, train: int, leg: int, path: Array) -> None:
    """Write a train's shortest path, timed as if it were alone. Without one it stays put."""
    now, visit = state.trains[train], path[0]
    visit.node = scenario.trains[train].origin if off_map(now) else now.node
    visit.enter = earliest_entry(scenario, state, train) if off_map(now) else state.clock[0]
    visit.leg = leg_after(scenario, train, leg, visit.node)
    visit.dwell = steps_to_leave(scenario, state, train, visit.leg > leg)
    visit.dwell += 0 if off_map(now) else now.broken
    visit.leave = max(visit.enter + visit.dwell, held_until(scenario, train, visit.leg))
    path[1].node = NOWHERE
    cells = cells_to_go(scenario, visit.leg, visit.node)
    if cells >= FAR:
        visit.leave = FAR
    elif cells:
        _continue(scenario, train, path, 1, nearer_exit(scenario, visit.leg, visit.node))


@subroutine
def _continue(scenario: Scenario, train: int, path: Array, start: int, node: int) -> None:
    """Replace a path from one visit on by the shortest through `node`."""
    for index in range(start, len(path) - 1):
        before, visit, cells = path[index - 1], path[index], index - start
        visit.node, visit.enter = node, before.leave
        visit.leg = leg_after(scenario, train, before.leg, node)
        visit.dwell = steps_for(scenario, train, cells + 1, 0) - steps_for(
            scenario, train, cells, 0
        )
        visit.dwell += visit.leg > before.leg
        visit.leave = max(visit.enter + visit.dwell, held_until(scenario, train, visit.leg))
        path[index + 1].node = NOWHERE
        if cells_to_go(scenario, visit.leg, node) == 0:
            return
        node = nearer_exit(scenario, visit.leg, node)


@inline
def _detour(scenario: Scenario, path: Array, index: int) -> int:
    """The extra cells of leaving a path after one visit; about FAR if it cannot be done."""
    visit = path[index]
    other = other_exit(scenario.network, visit.node, path[index + 1].node)
    if other == NOWHERE or cells_to_go(scenario, visit.leg, other) >= FAR:
        return FAR
    return (
        cells_to_go(scenario, visit.leg, other) + 1 - cells_to_go(scenario, visit.leg, visit.node)
    )


@subroutine
def branch_off(scenario: Scenario, train: int, path: Array, index: int, branch: Array) -> None:
    """Write the path that takes the other exit after one visit, or none if that leads nowhere."""
    branch[0].node = NOWHERE
    if exists(path) and path[index + 1].node != NOWHERE and _detour(scenario, path, index) < FAR:
        copy_slot(path, branch)
        other = other_exit(scenario.network, path[index].node, path[index + 1].node)
        _continue(scenario, train, branch, index + 1, other)


@subroutine
def second_path(scenario: Scenario, train: int, path: Array, second: Array) -> None:
    """Write the shortest path that leaves `path`: the second of a train's top-k paths."""
    fork, least = 0, FAR
    for index in range(length(path) - 1):
        detour = _detour(scenario, path, index)
        if detour < least:
            fork, least = index, detour
    branch_off(scenario, train, path, fork, second)


@inline
def hurry(slot: Array, start: int, hurried: Array) -> int:
    """Write a slot without its waits from a step on, and return the steps that this saves."""
    cells, step = length(slot), min(start + 1, slot[0].leave)
    hurried[0] = slot[0]
    hurried[0].leave, hurried[cells].node = step, NOWHERE
    for index in range(1, cells):
        hurried[index] = slot[index]
        hurried[index].enter, step = step, step + slot[index].dwell
        hurried[index].leave = step
    return slot[cells - 1].leave - step


class Conflict(NamedTuple):
    cells: int  # that the two paths share
    distance: int  # along the first path to the first shared cell, or FAR
    gap: int  # the fewest steps between their opposing uses of a track; below 0 if they meet
    meeting: int  # cells along the first path to that place


@inline
def mark(network: Network, path: Array, marks: Array) -> None:
    """Note in `marks`, by block, where a path first passes."""
    for index in range(length(path) - 1, -1, -1):
        marks[network.nodes[path[index].node].block] = index


@inline
def unmark(network: Network, path: Array, marks: Array) -> None:
    for index in range(length(path)):
        marks[network.nodes[path[index].node].block] = UNMARKED


@inline
def conflict(network: Network, path: Array, marks: Array, other: Array) -> Conflict:
    """How a marked path lies to another."""
    cells, distance, gap, meeting = 0, FAR, FAR, FAR
    index, before = 0, UNMARKED
    while other[uint64(index)].node != NOWHERE:  # unsigned indices need no check for wrapping
        mine = marks[uint64(network.nodes[uint64(other[uint64(index)].node)].block)]
        if mine != UNMARKED:
            cells, distance = cells + 1, min(distance, mine)
            if before == mine + 1:  # the other train comes from where this one goes
                apart = max(
                    other[index - 1].enter - path[before].leave,
                    path[mine].enter - other[index].leave,
                )
                if apart < gap:
                    gap, meeting = apart, mine
        index, before = index + 1, mine
    return Conflict(cells, distance, gap, meeting)


@inline
def closeness(distance: int) -> float:
    """A distance or time as a feature: 1 at none, a half at 8, and 0 for what is never reached."""
    return 8 / (8 + max(distance, 0)) if distance < FAR else 0.0


@inline
def head_on_risk(gap: int) -> float:
    """1 if two trains would meet head-on; else at most a half, and less the wider the gap."""
    return 1.0 if gap < 0 else closeness(gap) / 2
