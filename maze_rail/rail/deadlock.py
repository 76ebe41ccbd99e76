"""Which trains can never get through."""

import numpy as np

from maze_rail.jit import Array, allocating_kernel, inline
from maze_rail.rail.network import NOWHERE
from maze_rail.rail.scenario import Scenario, ends_leg
from maze_rail.rail.state import NOBODY, State


@allocating_kernel
def deadlocked(scenario: Scenario, state: State) -> Array:
    """For each train, whether every exit ends in a head-on meeting or in a jam behind one.

    Trains that face each other on plain track count, however far apart they stand. A ring of
    trains does not, because Flatland lets it rotate.
    """
    trains, network = state.trains, scenario.network
    sides = network.exits.shape[1]
    exits = np.full((len(trains), sides), NOWHERE)
    met, met_from = np.full(exits.shape, NOBODY), np.full(exits.shape, NOWHERE)
    for handle in range(len(trains)):
        for side in range(sides if trains[handle].node != NOWHERE else 0):
            way = exits[handle, side] = network.exits[trains[handle].node, side]
            if way != NOWHERE:
                met[handle, side], met_from[handle, side] = _meeting(scenario, state, handle, way)

    closed = exits == NOWHERE
    changed = True
    while changed:
        changed = False
        for handle, side in np.ndindex(closed.shape):
            other = met[handle, side]
            if closed[handle, side] or other == NOBODY:
                continue
            stuck = True
            for way in range(sides):
                if exits[other, way] != NOWHERE:
                    block = network.nodes[exits[other, way]].block
                    jammed = closed[other, way] and state.blocks[block].occupant != NOBODY
                    stuck &= jammed or (
                        met[other, way] == handle and block == met_from[handle, side]
                    )
            closed[handle, side] = stuck
            changed |= stuck

    result = np.zeros(len(trains), np.bool_)
    for handle in range(len(trains)):
        result[handle] = trains[handle].node != NOWHERE and closed[handle].all()
    return result


@inline
def _meeting(scenario: Scenario, state: State, handle: int, node: int) -> tuple[int, int]:
    """The train met from `node` on before any choice or the target, and the block before it."""
    network, behind = scenario.network, state.trains[handle].node
    for _ in range(len(network.nodes)):  # the bound ends a walk round an empty loop
        other = state.blocks[network.nodes[node].block].occupant
        if other != NOBODY:
            return NOBODY if other == handle else other, network.nodes[behind].block
        plain = network.exits[node, 0] != NOWHERE and network.exits[node, 1] == NOWHERE
        if not plain or ends_leg(scenario, scenario.trains[handle].last_leg, node):
            break
        behind, node = node, network.exits[node, 0]
    return NOBODY, NOWHERE
