"""The track as a directed graph.

A *node* is a cell with a heading. A *block* is what one train holds at a time: a cell, or one
level of a level-free crossing.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from maze_rail.inputs.errors import NotModelled
from maze_rail.jit import Array, allocating_kernel, by_reference, inline, record
from maze_rail.rail.actions import Action

NOWHERE = -1
FAR = 1 << 28  # the distance to what cannot be reached; sums of a few still fit 32 bits

NODE = record(row="i2", column="i2", heading="i2", merges="?", block="i4")

_STRIDES = np.array([(-1, 0), (0, 1), (1, 0), (0, -1)])  # north, east, south, west


@by_reference
class Network(NamedTuple):
    nodes: Array  # [nodes] of NODE; `merges` marks a cell that has a switch or a crossing
    moves: Array  # [nodes, 5] where each action leads, or NOWHERE if it is invalid
    exits: Array  # [nodes, 2] the next nodes, padded with NOWHERE; 3 with a three-way switch
    node_at: Array  # [height, width, 4] the node of a cell and heading, or NOWHERE
    blocks: int


def build_network(grid: Array, level_free: Collection[tuple[int, int]] = ()) -> Network:
    """The graph of a Flatland grid, whose cells hold a bit for each heading in and heading out."""
    bits = np.asarray(grid).astype(np.int64)[..., None] >> np.arange(15, -1, -1) & 1
    passes = bits.reshape(*bits.shape[:2], 4, 4).astype(bool)
    row, column, heading = np.nonzero(passes.any(axis=-1))
    node_at = np.full(passes.shape[:3], NOWHERE, np.int32)
    node_at[row, column, heading] = np.arange(len(row))

    raised = np.zeros(passes.shape[:2], bool)
    for cell in level_free:
        raised[cell] = True
    level = raised[row, column] * (heading % 2)
    blocks, block = np.unique((row * raised.shape[1] + column) * 2 + level, return_inverse=True)

    nodes = np.zeros(len(row), NODE)
    nodes["row"], nodes["column"], nodes["heading"], nodes["block"] = row, column, heading, block
    nodes["merges"] = np.bincount(block)[block] > 2
    moves = _moves(nodes, passes[row, column, heading], node_at)
    return Network(nodes, moves, _exits(moves), node_at, len(blocks))


def with_island(network: Network, position: tuple[int, int], heading: int) -> Network:
    """With one more node, the last, that no track leads to or from."""
    island = np.array([(*position, heading, False, network.blocks)], NODE)
    moves, exits = (
        np.pad(links, ((0, 1), (0, 0)), constant_values=NOWHERE)
        for links in (network.moves, network.exits)
    )
    nodes = np.concatenate([network.nodes, island], dtype=NODE)
    return Network(nodes, moves, exits, network.node_at, network.blocks + 1)


def _moves(nodes: Array, ways: Array, node_at: Array) -> Array:
    """An action takes the only way, else the way it asks for, else straight on."""
    each = np.arange(len(nodes))
    fenced = np.pad(node_at, ((1, 1), (1, 1), (0, 0)), constant_values=NOWHERE)
    moves = np.empty((len(nodes), len(Action)), np.int32)
    for action in Action:
        asked = (nodes["heading"] + {Action.LEFT: -1, Action.RIGHT: 1}.get(action, 0)) % 4
        way = np.where(ways[each, asked], asked, nodes["heading"])
        way = np.where(ways.sum(axis=1) == 1, ways.argmax(axis=1), way)
        ahead = fenced[
            nodes["row"] + _STRIDES[way, 0] + 1, nodes["column"] + _STRIDES[way, 1] + 1, way
        ]
        moves[:, action] = np.where(ways[each, way], ahead, NOWHERE)
    return moves


def _exits(moves: Array) -> Array:
    exits = np.full((len(moves), 3), NOWHERE, np.int32)
    for node, ahead in enumerate(moves[:, [Action.FORWARD, Action.LEFT, Action.RIGHT]].tolist()):
        found = [way for way in dict.fromkeys(ahead) if way != NOWHERE]
        exits[node, : len(found)] = found
    return exits if (exits[:, 2] != NOWHERE).any() else exits[:, :2].copy()


def refuse_three_way_switches(network: Network) -> None:
    """Scoring and drawing take any number of exits. Every coordinator's kernels take two."""
    for node in network.nodes[(network.exits[:, 2:] != NOWHERE).any(axis=1)]:
        raise NotModelled(
            f"Three-way switches are not modelled, and cell ({node['row']}, {node['column']}) "
            "is one. Build it from two plain switches."
        )


@allocating_kernel
def spread(links: Array, seeds: Array, closed: Array) -> Array:
    """The least of `seeds[node] + links followed` at every node, never passing a closed one."""
    distance = seeds.copy()
    queued = seeds < FAR
    queue = [np.int32(node) for node in np.flatnonzero(queued)]
    for node in queue:
        queued[node] = False
        for other in links[node]:
            if other != NOWHERE and not closed[other] and distance[node] + 1 < distance[other]:
                distance[other] = distance[node] + 1
                if not queued[other]:
                    queued[other] = True
                    queue.append(other)
    return distance


def entrances(network: Network) -> Array:
    """[nodes, 4] the nodes that lead to each node, padded with NOWHERE."""
    result = np.full((len(network.nodes), 4), NOWHERE, np.int32)
    source, side = np.nonzero(network.exits != NOWHERE)
    result[network.exits[source, side], network.nodes["heading"][source]] = source
    return result


@inline
def other_exit(network: Network, node: int, taken: int) -> int:
    return network.exits[node, 1] if network.exits[node, 0] == taken else network.exits[node, 0]


@inline
def cannot_halt(network: Network, node: int) -> bool:
    """Facing a symmetric switch, STOP is invalid: the train halts, but as if forced to."""
    return network.moves[node, Action.STOP.value] == NOWHERE


@inline
def opposite(network: Network, node: int, ahead: int) -> int:
    """The node at which a train would be that had just made a move the other way, or NOWHERE."""
    left, entered = network.nodes[node], network.nodes[ahead]
    return network.node_at[left.row, left.column, (entered.heading + 2) % 4]


@inline
def action_towards(network: Network, node: int, ahead: int) -> int:
    """The action that leads from a node to one of its exits."""
    if network.moves[node, Action.FORWARD.value] == ahead:
        return Action.FORWARD.value
    if network.moves[node, Action.LEFT.value] == ahead:
        return Action.LEFT.value
    return Action.RIGHT.value
