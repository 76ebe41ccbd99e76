"""A corridor's track, as a Flatland grid.

The line runs west to east. Of two main tracks the upper is eastbound, and nothing links them.
Loops lie outside the main tracks, each around the one before:

      ╭─────╮
      │╭───╮│
    ╶─┴┴─P─┴┴─╴
"""

from itertools import pairwise

import numpy as np

from maze_rail.jit import Array
from maze_rail.scenarios.corridors.description import Corridor, Station

NORTH, EAST, SOUTH, WEST = range(4)


def lay_track(corridor: Corridor) -> Array:
    last, margin = corridor.stations[-1], _margin(corridor)
    grid = np.zeros((2 * margin + corridor.tracks, last.column + last.reach + 3), np.uint16)
    for eastbound in (True, False)[: corridor.tracks]:
        row, outward = _main_track(corridor, eastbound)
        _join(grid, row, 0, EAST, EAST)
        _join(grid, row, -1, WEST, WEST)
        for column in range(1, grid.shape[1] - 1):
            _join(grid, row, column, WEST, EAST)
        for station in corridor.stations:
            for loop in range(1, station.loops + 1):
                ends = station.column - loop - 1, station.column + loop + 1
                _lay_loop(grid, row, row + outward * loop, *ends)
        for before, station in pairwise(corridor.stations):
            if station.parallel:
                ends = before.column + before.reach + 1, station.column - station.reach - 1
                _lay_loop(grid, row, row + outward, *ends)
    return grid


def platforms(corridor: Corridor, station: Station, eastbound: bool) -> list[tuple[int, int]]:
    """The cells where a train may halt, the one on the main track first."""
    row, outward = _main_track(corridor, eastbound)
    return [(row + outward * loop, station.column) for loop in range(station.loops + 1)]


def _margin(corridor: Corridor) -> int:
    return max(1, *(station.loops for station in corridor.stations))


def _main_track(corridor: Corridor, eastbound: bool) -> tuple[int, int]:
    """Its row, and the step from there towards its loops."""
    upper = eastbound or corridor.tracks == 1
    return (_margin(corridor), -1) if upper else (_margin(corridor) + 1, 1)


def _lay_loop(grid: Array, main: int, row: int, west: int, east: int) -> None:
    outward, inward = (NORTH, SOUTH) if row < main else (SOUTH, NORTH)
    for column, outer, inner in (west, WEST, EAST), (east, EAST, WEST):
        _join(grid, main, column, outer, outward)
        _join(grid, row, column, inward, inner)
        for between in range(min(main, row) + 1, max(main, row)):
            _join(grid, between, column, NORTH, SOUTH)
    for column in range(west + 1, east):
        _join(grid, row, column, WEST, EAST)


def _join(grid: Array, row: int, column: int, one: int, other: int) -> None:
    """Link two sides of a cell, both ways. A side linked to itself is a dead end."""
    for entered, left in (one, other), (other, one):
        heading = (entered + 2) % 4
        grid[row, column] |= 1 << (15 - 4 * heading - left)
