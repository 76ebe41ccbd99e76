"""What a train sees along the track ahead, up to its next choice of way."""

from typing import NamedTuple

from maze_rail.jit import inline, subroutine
from maze_rail.rail.network import FAR, NOWHERE
from maze_rail.rail.scenario import Scenario, ends_leg
from maze_rail.rail.state import NOBODY, State


class Segment(NamedTuple):
    """Distances are in cells from where the segment starts, and FAR for what is not there."""

    cells: int
    end: int  # the node at which it ends: a facing switch, a stop or the target
    first_train: int
    leader: int  # distance to the first train going the same way
    opponent: int  # distance to the first train coming this way
    opponents: int
    head_on: bool  # an opponent has no way to turn off before they meet
    broken: int  # the most steps of malfunction left on it
    merge: int  # distance to the first cell where other track joins


@subroutine
def look_along(
    scenario: Scenario, state: State, train: int, leg: int, behind: int, node: int
) -> Segment:
    """The segment that starts at `node`, an exit of `behind` from which the target is in reach."""
    nodes, exits = scenario.network.nodes, scenario.network.exits
    first_train, leader, opponent, merge = NOBODY, FAR, FAR, FAR
    cells = opponents = broken = 0
    head_on = escape = False
    while True:
        if nodes[node].merges:
            merge = min(merge, cells)
            escape |= cells > 0  # standing on the first cell would block the way out
        other = state.blocks[nodes[node].block].occupant
        if other != NOBODY and other != train:
            there = state.trains[other]
            first_train = other if first_train == NOBODY else first_train
            broken = max(broken, there.broken)
            one, two = exits[there.node, 0], exits[there.node, 1]
            if _leads_to(scenario, one, behind) or _leads_to(scenario, two, behind):
                head_on |= not escape and two == NOWHERE
                opponent, opponents = min(opponent, cells), opponents + 1
            else:
                leader = min(leader, cells)
        cells += 1
        if exits[node, 1] != NOWHERE or ends_leg(scenario, leg, node):
            break
        behind, node = node, exits[node, 0]
    return Segment(cells, node, first_train, leader, opponent, opponents, head_on, broken, merge)


@inline
def _leads_to(scenario: Scenario, way: int, node: int) -> bool:
    nodes = scenario.network.nodes
    return way != NOWHERE and nodes[way].block == nodes[node].block
