"""Tolls that sort the traffic into one-way lanes wherever there is a choice of track.

A train that follows another costs one step of headway; one that opposes it costs the whole length
of the track. So each train in turn is routed alone, paying for the traffic that the others send
against it, until the flows settle. The tolls follow from the network and the timetable alone.
"""

import numpy as np

from maze_rail.jit import Array, allocating_kernel, inline, subroutine
from maze_rail.rail.network import FAR, NOWHERE, Network, opposite
from maze_rail.rail.scenario import Scenario, journeys
from maze_rail.rail.state import State, initial_state
from maze_rail.slots.search import STEP, Workspace, departure, find_slot
from maze_rail.slots.table import Slots, blank_slots, length, new_slots

_SWEEPS = 4
_ENOUGH = 400  # turns, after which the flows of a large fleet need no further sweep
_PRICE = 8 * STEP  # of one cell, if all the other trains came the opposite way
_JOURNEY = 64  # steps; on a large map the price grows with longer ones, as the wait for a gap does
_CONTRAST = STEP  # what a train's second route pays for each cell that it shares with the first


def lay_lanes(scenario: Scenario, space: Workspace, contrast: bool = True) -> Array:
    """Set the tolls. Returns two routes for each train: its lane, and a contrasting one."""
    routes = blank_slots(scenario, len(scenario.trains), 2)
    state, empty = initial_state(scenario), new_slots(scenario)
    trains = len(scenario.trains)
    turns = min(_SWEEPS * trains, max(trains, _ENOUGH))
    scale = max(journeys(scenario).mean() / _JOURNEY, 1.0) if space.blur else 1.0
    _settle(scenario, state, empty, space, routes, turns, _PRICE * scale)
    if contrast:
        _contrast(scenario, state, empty, space, routes)
    return routes


@allocating_kernel
def _settle(
    scenario: Scenario,
    state: State,
    empty: Slots,
    space: Workspace,
    routes: Array,
    turns: int,
    price: float,
) -> None:
    opposing = np.zeros(len(space.tolls))
    for turn in range(turns):
        train = turn % len(routes)
        lane = routes[train, 0]
        _add_flow(scenario.network, lane, -1 / len(routes), price, opposing, space.tolls)
        route_alone(scenario, state, empty, space, train, lane)
        _add_flow(scenario.network, lane, 1 / len(routes), price, opposing, space.tolls)


@allocating_kernel
def _contrast(
    scenario: Scenario, state: State, empty: Slots, space: Workspace, routes: Array
) -> None:
    for train in range(len(routes)):
        lane = routes[train, 0, : length(routes[train, 0])]
        for visit in lane:
            space.tolls[visit.node] += _CONTRAST
        route_alone(scenario, state, empty, space, train, routes[train, 1])
        for visit in lane:
            space.tolls[visit.node] -= _CONTRAST


@inline
def route_alone(
    scenario: Scenario, state: State, empty: Slots, space: Workspace, train: int, route: Array
) -> None:
    start = scenario.trains[train].earliest_departure + 1
    find_slot(scenario, state, empty, space, departure(train, start, start, FAR, 0), route)


@subroutine
def _add_flow(
    network: Network, route: Array, share: float, price: float, opposing: Array, tolls: Array
) -> None:
    for index in range(1, length(route)):
        back = opposite(network, route[index - 1].node, route[index].node)
        if back != NOWHERE:
            opposing[back] += share
            tolls[back] = int(price * opposing[back] + 0.5)
