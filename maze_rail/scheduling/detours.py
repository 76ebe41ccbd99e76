"""Other ways round part of a slot, and how soon each train can get going."""

import numpy as np

from maze_rail.jit import Array, allocating_kernel, inline, kernel
from maze_rail.rail.network import FAR, NOWHERE, other_exit
from maze_rail.rail.scenario import Scenario, cells_to_go, ends_leg, nearer_exit, steps_for
from maze_rail.rail.state import State
from maze_rail.slots.retime import next_move
from maze_rail.slots.table import Slots, exists, length


@allocating_kernel
def first_moves(scenario: Scenario, state: State, slots: Slots) -> Array:
    """The first step in which each booked train can enter the map, or else its next cell."""
    steps = np.zeros(len(slots.visits), np.int64)
    for train in range(len(steps)):
        if exists(slots.visits[train]):
            steps[train] = next_move(scenario, state, slots, train)[1]
    return steps


@kernel
def find_detour(
    scenario: Scenario, state: State, train: int, slot: Array, fork: int, detour: Array
) -> int:
    """Write the untimed visits of the shortest way that leaves a slot after visit `fork`.

    Returns the visit at which it rejoins with the rest of the slot as it was, or else 0.
    """
    spec, leg, end = scenario.trains[train], slot[fork].leg, length(slot)
    node = other_exit(scenario.network, slot[fork].node, slot[fork + 1].node)
    aim = _aim(slot, leg, spec.last_leg)
    for count in range(len(detour) - 1):
        if node == NOWHERE or cells_to_go(scenario, aim, node) >= FAR:
            break
        # A slot that loops may come back by this very exit, but a detour has a cell at least.
        for join in range(fork + 2, end if count else 0):
            # At some speeds the steps for a cell follow a cycle, which must be at the same point.
            in_step = (count - (join - fork - 1)) * spec.cell_length % spec.top_speed == 0
            if slot[join].node == node and slot[join - 1].leg == leg and in_step:
                detour[count].node = NOWHERE
                return join
        if ends_leg(scenario, spec.last_leg, node):
            break
        ticks = state.trains[train].progress - (fork + 1 + count) * spec.cell_length
        visit = detour[count]
        visit.node, visit.leg = node, leg
        if aim < spec.last_leg and ends_leg(scenario, aim, node):
            visit.leg, aim = aim + 1, _aim(slot, aim + 1, spec.last_leg)
        visit.dwell = steps_for(scenario, train, 1, ticks % spec.top_speed) + (visit.leg > leg)
        leg, node = visit.leg, nearer_exit(scenario, aim, node)
    return 0


@inline
def _aim(slot: Array, leg: int, last: int) -> int:
    """The first leg, from one on, at whose end a slot halts or arrives."""
    for visit in slot[: length(slot)]:
        if visit.leg > leg:
            return visit.leg - 1
    return last
