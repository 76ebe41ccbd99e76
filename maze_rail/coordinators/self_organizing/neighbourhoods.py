"""Step 1: who may meet whom."""

import numpy as np

from maze_rail.coordinators.channel import Channel
from maze_rail.jit import Array, allocating_kernel
from maze_rail.jit.rng import new_rng, uniform
from maze_rail.rail import Scenario, State, Status
from maze_rail.rail.network import FAR, spread
from maze_rail.rail.scenario import steps_for
from maze_rail.rail.state import NOBODY, earliest_entry, off_map
from maze_rail.slots.neighbourhoods import in_the_way
from maze_rail.slots.planning import soonest_arrival
from maze_rail.slots.table import Slots, arrival, exists

_RUNS = 3  # that a host imagines, to find who is in its way


def neighbourhoods(scenario: Scenario, state: State, slots: Slots, horizon: int) -> Array:
    """[trains, trains] who may use the same track within a horizon, by any route to its target.

    The diagonal marks the trains that take part. Those that share rolling stock count as one.
    """
    reach = _reach(scenario, state, slots, horizon).astype(np.float32)
    stock = same_stock(scenario) & (state.trains["status"] != Status.DONE)
    reach = stock.astype(np.float32) @ reach * stock.diagonal()[:, None]
    return reach @ reach.T > 0


def circles(
    scenario: Scenario, state: State, slots: Slots, known: Array, most: int, *seeds: int
) -> Array:
    """[trains] the host whose circle each is invited to, or NOBODY.

    A delayed train invites up to `most` that are in the way of a faster run of its own. The most
    delayed tend to ask first, and a train is in one circle at a time.
    """
    return _invite(scenario, state, slots, known, most, int(new_rng(*seeds)[0]) >> 2)


def meet(hosts: Array, channel: Channel) -> Array:
    """[trains, trains] the neighbours: both were invited, and one has heard from the other.

    An invitation names the whole circle, and each guest that it reaches greets all the others.
    """
    trains = np.arange(len(hosts))
    circle = (hosts[:, None] == hosts) & (hosts != NOBODY)
    present, guests = hosts == trains, np.flatnonzero((hosts != trains) & (hosts != NOBODY))
    present[guests] = channel.greet(guests, hosts[guests])
    heard = circle & (present & (hosts != trains)) & (trains[:, None] != trains)
    heard[heard.nonzero()] = channel.greet(*heard.nonzero())
    heard[guests, hosts[guests]] = True
    return (heard | heard.T | np.diag(present)) & present & present[:, None]


@allocating_kernel
def _invite(
    scenario: Scenario, state: State, slots: Slots, known: Array, most: int, seed: int
) -> Array:
    trains = len(state.trains)
    hosts, delays, free = np.full(trains, NOBODY), np.zeros(trains), np.zeros(trains, np.bool_)
    rng, met = np.zeros((trains, 1), np.uint64), np.zeros(most + 1, np.int64)
    for train in known:
        slot, rng[train] = slots.visits[train], seed + train
        if state.trains[train].status != Status.DONE:
            free[train] = not (exists(slot) and slot[0].leave == FAR)
            soonest = soonest_arrival(scenario, state, train)
            if free[train] and soonest <= scenario.horizon:
                delay = min(arrival(slot), 2 * scenario.horizon) - soonest
                delays[train] = delay * (1 + uniform(rng[train]))
    for train in np.argsort(-delays, kind="mergesort"):
        if delays[train] > 0 and free[train]:
            hosts[train], room = train, most
            for _ in range(_RUNS):
                count = in_the_way(scenario, state, slots, free, rng[train], train, met[: room + 1])
                for other in met[1:count]:
                    hosts[other], free[other], room = train, False, room - 1
            free[train] = False
    return hosts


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
