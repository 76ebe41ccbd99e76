"""The track as curves. A point is (column, row), and a cell's centre has whole coordinates."""

import numpy as np

from maze_rail.jit import Array
from maze_rail.rail.network import NOWHERE, Network

STRIDES = np.array([(0, -1), (1, 0), (0, 1), (-1, 0)])  # north, east, south, west


def track_curves(network: Network) -> list[tuple[int, Array]]:
    """Each way through a cell, once: its block, and the three points of a quadratic curve."""
    curves = {}
    for source, side in np.argwhere(network.exits != NOWHERE):
        here, ahead = network.nodes[source], network.nodes[network.exits[source, side]]
        centre, sides = (
            np.array([here.column, here.row]),
            sorted([(here.heading + 2) % 4, ahead.heading]),
        )
        ends = centre + STRIDES[sides] / 2
        curves[(here.block, *sides)] = int(here.block), np.array([ends[0], centre, ends[1]])
    return list(curves.values())


def track_lines(network: Network) -> list[tuple[int, Array]]:
    """The same, each as seven points."""
    along = np.linspace(0, 1, 7)[:, None]
    weights = np.hstack([(1 - along) ** 2, 2 * along * (1 - along), along**2])
    return [(block, weights @ points) for block, points in track_curves(network)]


def bounds(network: Network) -> tuple[Array, Array]:
    """The upper left corner and the size of a box around the track, with a margin."""
    cells = np.array([network.nodes["column"], network.nodes["row"]])
    return cells.min(1) - 1.5, np.ptp(cells, axis=1) + 3
