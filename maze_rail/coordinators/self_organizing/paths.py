"""Comparing timed paths, compiled."""

import numpy as np

from maze_rail.jit import Array, allocating_kernel, inline, int64
from maze_rail.rail.network import FAR, NOWHERE, Network
from maze_rail.rail.scenario import Scenario
from maze_rail.rail.state import State, Status, off_map
from maze_rail.slots.anneal import Search, slot_cost
from maze_rail.slots.planning import plan_train
from maze_rail.slots.search import STEP, Workspace
from maze_rail.slots.table import Slots, book, clash, length, release, visits_of


@allocating_kernel
def compatibility(network: Network, paths: Array, owners: Array, neighbours: Array) -> Array:
    """[paths, paths] whether two neighbours' paths can both be run."""
    fits = np.ones((len(paths), len(paths)), np.bool_)
    for one in range(len(paths)):
        for other in range(one):
            if neighbours[owners[one], owners[other]] and clash(network, paths[one], paths[other]):
                fits[one, other] = fits[other, one] = False
    return fits


@allocating_kernel
def clashing(network: Network, plan: Array) -> Array:
    """[trains] whether its path clashes with any other."""
    result = np.zeros(len(plan), np.bool_)
    for one in range(len(plan)):
        for other in range(one):
            if clash(network, plan[one], plan[other]):
                result[one] = result[other] = True
    return result


@allocating_kernel
def changes(
    scenario: Scenario, state: State, search: Search, slots: Slots, new: Array
) -> tuple[Array, Array, int]:
    """The trains whose paths differ, how much more each costs, and the new weighted cost of all."""
    old = slots.visits
    moved, losses, total = np.zeros(len(old), np.bool_), np.zeros(len(old)), 0
    for train in range(len(old)):
        if search.weights[train] and state.trains[train].status != Status.DONE:
            cost = slot_cost(scenario, state, slots, search, train, new[train])
            moved[train], total = (
                not _same(old[train], new[train]),
                total + search.weights[train] * cost,
            )
            losses[train] = cost - slot_cost(scenario, state, slots, search, train, old[train])
    return np.flatnonzero(moved), losses[moved], total


def differing(old: Slots, new: Slots) -> dict[int, Array]:
    """The new visits of each train whose slot differs."""
    trains = np.flatnonzero(_differs(old.visits, new.visits)).tolist()
    return {train: visits_of(new.visits[train]).copy() for train in trains}


@allocating_kernel
def _differs(old: Array, new: Array) -> Array:
    return np.array([not _same(old[train], new[train]) for train in range(len(old))])


@inline
def _same(one: Array, other: Array) -> bool:
    for index in range(length(one) + 1):
        if one[index].node != other[index].node:
            return False
        if one[index].node != NOWHERE and one[index].leave != other[index].leave:
            return False
    return True


@allocating_kernel
def replan(scenario: Scenario, state: State, slots: Slots, space: Workspace, train: int) -> None:
    """Give a train a new slot. If there is none, it is cancelled or, on the map, left as it was."""
    before, waiting = slots.visits[train].copy(), off_map(state.trains[train])
    release(scenario.network, slots, train)
    deadline = space.tariff.prices.limit if waiting else FAR
    if not plan_train(scenario, state, slots, space, train, deadline, int64(STEP)) and not waiting:
        book(scenario.network, slots, train, before)
