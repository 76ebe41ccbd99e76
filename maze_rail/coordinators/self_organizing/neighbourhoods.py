"""Step 1: who may meet whom."""

import numpy as np

from maze_rail.jit import Array, allocating_kernel
from maze_rail.rail import Scenario, State, Status
from maze_rail.rail.network import FAR, spread
from maze_rail.rail.scenario import steps_for
from maze_rail.rail.state import earliest_entry, off_map
from maze_rail.slots.planning import soonest_arrival
from maze_rail.slots.table import Slots


def neighbourhoods(scenario: Scenario, state: State, slots: Slots, horizon: int) -> Array:
    """[trains, trains] who may use the same track within a horizon, by any route to its target.

    The diagonal marks the trains that take part. Those that share rolling stock count as one.
    """
    reach = _reach(scenario, state, slots, horizon).astype(np.float32)
    stock = same_stock(scenario) & (state.trains["status"] != Status.DONE)
    reach = stock.astype(np.float32) @ reach * stock.diagonal()[:, None]
    return reach @ reach.T > 0


def same_stock(scenario: Scenario) -> Array:
    stock = scenario.trains["stock"]
    return (stock[:, None] == stock) & (stock > 0) | np.eye(len(stock), dtype=bool)


@allocating_kernel
def _reach(scenario: Scenario, state: State, slots: Slots, horizon: int) -> Array:
    """[trains, blocks] where each train that may yet arrive, or is on the map, can get in time."""
    network, until = scenario.network, state.clock[0] + horizon
    reach = np.zeros((len(state.trains), network.blocks), np.bool_)
    for train, now in enumerate(state.trains):
        spec, node, start = scenario.trains[train], now.node, state.clock[0] + now.broken
        if off_map(now):
            node, start = spec.origin, earliest_entry(scenario, state, train)
            if start > until or soonest_arrival(scenario, state, train) > scenario.horizon:
                continue
        elif now.status == Status.DONE:
            continue
        seeds = np.full(len(network.nodes), FAR, np.int32)
        seeds[node] = 0
        togo = scenario.togo[scenario.legs[spec.last_leg].chart]
        cells = spread(network.exits, seeds, togo >= FAR)
        for there in range(len(cells)):
            soon = start + steps_for(scenario, train, cells[there], now.progress) <= until
            if there == node or (cells[there] < FAR and soon):
                reach[train, network.nodes[there].block] = True
    return reach
