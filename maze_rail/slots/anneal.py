"""The search: take a few trains out, plan them again, and keep the result by annealing."""

import math
from typing import NamedTuple

import numpy as np

from maze_rail.jit import Array, by_reference, inline, int64, kernel, subroutine, zero
from maze_rail.jit.rng import below, uniform
from maze_rail.rail.network import FAR
from maze_rail.rail.scenario import Scenario
from maze_rail.rail.state import State, Status, off_map
from maze_rail.slots.charges import charge, least_charge
from maze_rail.slots.follow import park
from maze_rail.slots.neighbourhoods import Kind, choose, missed_train
from maze_rail.slots.planning import journey, plan_train, soonest_arrival
from maze_rail.slots.search import STEP, Workspace
from maze_rail.slots.table import (
    Slots,
    arrival,
    blank_slots,
    book,
    copy_slot,
    exists,
    release,
)
from maze_rail.slots.tariff import Tariff, as_arrival
from maze_rail.slots.timing import earliest_leave

_LARGEST = 8  # trains in a neighbourhood
_REFILL = 0.5  # how often a cancelled train tries for the room that a neighbourhood leaves
_MEMORY = 0.99  # how much of a neighbourhood's merit survives one more use


class Costs(NamedTuple):
    """What a plan pays for, where arriving one step later costs `STEP`."""

    miss: int  # for each train that does not arrive
    stay: int  # for each step on the map
    late: int  # for each step after the latest arrival
    risk: int = 0  # for arriving at the horizon, where any malfunction makes it a miss
    margin: int = 1  # steps before the horizon from which that cost grows, as their square


@by_reference
class Search(NamedTuple):
    costs: Costs
    tariff: Tariff
    weights: Array  # [trains] of each one's costs; a train of weight 0 keeps its slot
    rng: Array
    merits: Array  # [kinds] the recent gain of each neighbourhood
    group: Array  # [neighbourhood + 1] the trains taken out
    before: Array  # [neighbourhood + 1, visits] the slots that they had
    strayed: Array  # [trains] whether its slot differs from that in the best plan so far
    best: Array  # [trains, visits] if so, that slot
    totals: Array  # [2] the cost of the present plan, and of the best


def new_search(scenario: Scenario, tariff: Tariff, rng: Array, costs: Costs) -> Search:
    return Search(
        costs,
        tariff,
        np.ones(len(scenario.trains), np.int64),
        rng,
        np.ones(len(Kind)),
        np.zeros(_LARGEST + 1, np.int64),
        blank_slots(scenario, _LARGEST + 1),
        np.zeros(len(scenario.trains), bool),
        blank_slots(scenario, len(scenario.trains)),
        np.zeros(2, np.int64),
    )


@inline
def _price(scenario: Scenario, search: Search, train: int, charged: int, aboard: int) -> int:
    costs, prices = search.costs, search.tariff.prices
    arrives = as_arrival(scenario, search.tariff, train, charged)
    late, missed = max(arrives - scenario.trains[train].latest_arrival, 0), charged > prices.limit
    exposed = min(max(arrives + costs.margin - scenario.horizon, 0), costs.margin)
    fate = costs.miss * missed + costs.risk * exposed * exposed // (costs.margin * costs.margin)
    return STEP * charged + costs.stay * aboard + costs.late * late + fate


@kernel
def slot_cost(
    scenario: Scenario, state: State, slots: Slots, search: Search, train: int, slot: Array
) -> int:
    """The cost of a train's slot. Not departing costs what just missing the horizon would."""
    if arrival(slot) == FAR:
        return _price(scenario, search, train, search.tariff.prices.limit + 1, 0)
    charged = charge(scenario, state, slots, search.tariff, train, slot)
    return _price(
        scenario, search, train, charged, arrival(slot) - max(slot[0].enter, state.clock[0])
    )


@subroutine
def _excess(scenario: Scenario, state: State, slots: Slots, search: Search, train: int) -> int:
    """By how much a train's slot costs more than the least that any could, times its weight."""
    cost = slot_cost(scenario, state, slots, search, train, slots.visits[train])
    return search.weights[train] * (cost - _least_cost(scenario, state, slots, search, train))


@inline
def _least_cost(scenario: Scenario, state: State, slots: Slots, search: Search, train: int) -> int:
    least = least_charge(scenario, state, slots, search.tariff, train, int64(0))
    if not off_map(state.trains[train]):
        aboard = soonest_arrival(scenario, state, train) - state.clock[0]
        return _price(scenario, search, train, least, aboard)
    if least > search.tariff.prices.limit:
        return _price(scenario, search, train, search.tariff.prices.limit + 1, 0)
    return _price(scenario, search, train, least, journey(scenario, train))


@kernel
def begin(scenario: Scenario, state: State, slots: Slots, search: Search) -> int:
    """Take the present plan as the best. Returns by how much at most it can be improved."""
    room = 0
    for train in range(len(slots.visits)):
        parked = exists(slots.visits[train]) and slots.visits[train, 0].leave == FAR
        if search.weights[train] and state.trains[train].status != Status.DONE and not parked:
            room += _excess(scenario, state, slots, search, train)
    search.totals[0] = search.totals[1] = room
    return room


@kernel
def anneal(
    scenario: Scenario,
    state: State,
    slots: Slots,
    space: Workspace,
    search: Search,
    iterations: int,
    temperature: float,
) -> None:
    rng, merits, totals = search.rng, search.merits, search.totals
    for _ in range(iterations):
        kind = _spin(merits, rng)
        size = 2 + below(rng, len(search.group) - 2)
        count = choose(scenario, state, slots, search.weights, rng, kind, search.group[:size])
        _shuffle(search.group[int(kind <= Kind.DELAYED) : count], rng)
        if uniform(rng) < _REFILL:
            count = _add_missed(scenario, state, slots, search, count)
        tolerance = int(-temperature * math.log(1 - uniform(rng)))
        change = _replan(scenario, state, slots, space, search, count, tolerance)
        merits[kind] = _MEMORY * merits[kind] + (1 - _MEMORY) * (change < 0)
        totals[0] += change
        if totals[0] < totals[1]:
            totals[1] = totals[0]
            zero(search.strayed)


@kernel
def finish(scenario: Scenario, slots: Slots, search: Search) -> None:
    """Go back to the best plan."""
    for train, strayed in enumerate(search.strayed):
        if strayed:
            release(scenario.network, slots, train)
    for train, strayed in enumerate(search.strayed):
        if strayed:
            book(scenario.network, slots, train, search.best[train])
    zero(search.strayed)


@inline
def _spin(merits: Array, rng: Array) -> int:
    """A neighbourhood, drawn by merit. None is ever ruled out."""
    floor = 0.1 * merits.sum() / len(merits) + 1e-9
    quantile = uniform(rng) * (merits.sum() + floor * len(merits))
    for kind in range(len(merits) - 1):
        quantile -= merits[kind] + floor
        if quantile < 0:
            return kind
    return len(merits) - 1


@inline
def _shuffle(items: Array, rng: Array) -> None:
    for index in range(1, len(items)):
        other = below(rng, index + 1)
        items[index], items[other] = items[other], items[index]


@inline
def _add_missed(scenario: Scenario, state: State, slots: Slots, search: Search, count: int) -> int:
    """Let a cancelled train try for whatever room is left at the end."""
    train = missed_train(scenario, state, slots, search.weights, search.rng)
    if train < 0 or exists(slots.visits[train]) or (count and search.group[0] == train):
        return count
    search.group[count] = train
    return count + 1


@inline
def _replan(
    scenario: Scenario,
    state: State,
    slots: Slots,
    space: Workspace,
    search: Search,
    count: int,
    tolerance: int,
) -> int:
    """Plan the group again in order. Returns the change in cost, or undoes it and returns 0."""
    network, costs, group = scenario.network, search.costs, search.group[:count]
    change = 0  # a lower bound until the last train is planned
    for index, train in enumerate(group):
        change -= _excess(scenario, state, slots, search, train)
        copy_slot(slots.visits[train], search.before[index])
        release(network, slots, train)
        if not off_map(state.trains[train]):
            park(scenario, state, slots, train, earliest_leave(scenario, state, train, False))

    for train in group:
        release(network, slots, train)
        least = least_charge(scenario, state, slots, search.tariff, train, int64(0))
        room, limit = (tolerance - change) // search.weights[train], search.tariff.prices.limit
        deadline = least + room // STEP
        if off_map(state.trains[train]) or (least <= limit and room < costs.miss):
            deadline = min(deadline, limit)
        found = plan_train(scenario, state, slots, space, train, deadline, costs.stay)
        change += _excess(scenario, state, slots, search, train)
        if change > tolerance or not (found or off_map(state.trains[train])):
            break
    else:
        for index, train in enumerate(group):
            if not search.strayed[train]:
                search.strayed[train] = True
                copy_slot(search.before[index], search.best[train])
        return change

    for train in group:
        release(network, slots, train)
    for index, train in enumerate(group):
        book(network, slots, train, search.before[index])
    return 0
