"""Planning one train after another, each around the slots of those before it."""

import numpy as np

from maze_rail.jit import Array, inline, int64, kernel, subroutine
from maze_rail.rail.network import FAR, NOWHERE
from maze_rail.rail.scenario import Scenario, cells_to_go, steps_for
from maze_rail.rail.state import State, Status, earliest_entry, off_map
from maze_rail.slots.search import Workspace, continuation, departure, find_slot
from maze_rail.slots.table import Slots, arrival, book, copy_slot, exists, release


def longest_first(scenario: Scenario) -> Array:
    """The trains by falling journey time: those with the least time to spare come first."""
    return np.argsort(-journeys(scenario), kind="stable")


def journeys(scenario: Scenario) -> Array:
    """Each train's steps to its target when alone; 0 if it has no way there."""
    trains = scenario.trains
    cells = scenario.togo[scenario.legs["chart"][trains["first_leg"]], trains["origin"]]
    return np.where(cells < FAR, cells, 0) * trains["cell_length"] / trains["top_speed"]


@inline
def journey(scenario: Scenario, train: int) -> int:
    """Steps from entering the map to arriving, alone and with no halt; FAR if there is no way."""
    spec = scenario.trains[train]
    cells = cells_to_go(scenario, spec.first_leg, spec.origin)
    return steps_for(scenario, train, cells, 0) if cells < FAR else FAR


@inline
def soonest_arrival(scenario: Scenario, state: State, slots: Slots, train: int) -> int:
    """When a train that has not arrived would, alone and with no halt."""
    now = state.trains[train]
    if off_map(now):
        return earliest_entry(scenario, state, train) + journey(scenario, train)
    cells = cells_to_go(scenario, slots.legs[train], now.node)
    return state.clock[0] + now.broken + steps_for(scenario, train, cells, now.progress)


@subroutine
def plan_train(
    scenario: Scenario,
    state: State,
    slots: Slots,
    space: Workspace,
    train: int,
    deadline: int,
    stay: int,
) -> bool:
    """Book the cheapest slot for a train that holds none, and tell whether there was one."""
    if off_map(state.trains[train]):
        request = departure(train, earliest_entry(scenario, state, train), FAR, deadline, stay)
    else:
        request = continuation(train, 0, deadline, NOWHERE)
    found = find_slot(scenario, state, slots, space, request, slots.visits[train])
    book(scenario.network, slots, train, slots.visits[train])
    return found


@kernel
def plan_departures(
    scenario: Scenario, state: State, slots: Slots, space: Workspace, order: Array, stay: int
) -> None:
    """Cancel the departures that would miss the horizon, then plan all who lack a slot."""
    for train in order:
        if off_map(state.trains[train]) and arrival(slots.visits[train]) > scenario.horizon:
            release(scenario.network, slots, train)
    for train in order:
        if off_map(state.trains[train]) and not exists(slots.visits[train]):
            plan_train(scenario, state, slots, space, train, scenario.horizon, stay)


@kernel
def plan_stragglers(
    scenario: Scenario, state: State, slots: Slots, space: Workspace, order: Array
) -> None:
    """Give cancelled trains a slot beyond the horizon, which a change of orders may bring forward.

    `plan_departures` cancels again those that it did not.
    """
    for train in order:
        waits = off_map(state.trains[train]) and not exists(slots.visits[train])
        if waits and soonest_arrival(scenario, state, slots, train) <= scenario.horizon:
            plan_train(scenario, state, slots, space, train, int64(FAR), int64(0))


@kernel
def withdraw_broken(scenario: Scenario, state: State, slots: Slots) -> bool:
    """Release the slots that trains broken off the map would miss, so that none waits for them."""
    withdrawn = False
    for train in range(len(slots.visits)):
        slot = slots.visits[train]
        broken = state.trains[train].status == Status.BROKEN_OFF_MAP
        if broken and exists(slot) and slot[0].enter < earliest_entry(scenario, state, train):
            release(scenario.network, slots, train)
            withdrawn = True
    return withdrawn


@subroutine
def seek_detours(
    scenario: Scenario, state: State, slots: Slots, space: Workspace, spare: Array
) -> None:
    """Let each train on the map swap its slot for one that arrives sooner, until none can."""
    improved = True
    while improved:
        improved = False
        for train in range(len(slots.visits)):
            arrives = arrival(slots.visits[train])
            if state.trains[train].node != NOWHERE and arrives != FAR:
                copy_slot(slots.visits[train], spare)
                release(scenario.network, slots, train)
                if plan_train(scenario, state, slots, space, train, arrives - 1, int64(0)):
                    improved = True
                else:
                    book(scenario.network, slots, train, spare)
