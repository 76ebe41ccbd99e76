"""Planning one train after another, each around the slots of those before it."""

import numpy as np

from maze_rail.jit import Array, allocating_kernel, inline, int64, kernel, subroutine
from maze_rail.rail.network import FAR, NOWHERE, Network
from maze_rail.rail.scenario import Scenario, cells_to_go, journeys, steps_for
from maze_rail.rail.state import State, Status, earliest_entry, off_map
from maze_rail.slots.charges import charge, least_charge
from maze_rail.slots.search import STEP, Workspace, continuation, departure, find_slot
from maze_rail.slots.table import (
    Slots,
    arrival,
    book,
    copy_slot,
    exists,
    first_gap,
    length,
    release,
)


def longest_first(scenario: Scenario) -> Array:
    """The trains by falling journey time: those with the least time to spare come first."""
    return np.argsort(-journeys(scenario), kind="stable")


def first_orders(scenario: Scenario) -> list[Array]:
    """Orders in which to plan. The first is by slack: the last step to depart and be on time."""
    trains, steps = scenario.trains, journeys(scenario)
    slowness = trains["cell_length"] / trains["top_speed"]
    keys = trains["latest_arrival"] - steps, -steps, steps, trains["earliest_departure"], slowness
    return [np.argsort(key, kind="stable") for key in keys]


@inline
def journey(scenario: Scenario, train: int) -> int:
    """Steps from entering the map to arriving, alone and past all stops; FAR if there is no way."""
    spec = scenario.trains[train]
    cells = cells_to_go(scenario, spec.last_leg, spec.origin)
    return steps_for(scenario, train, cells, 0) if cells < FAR else FAR


@inline
def soonest_arrival(scenario: Scenario, state: State, train: int) -> int:
    """When a train that has not arrived would, alone and past all stops."""
    now = state.trains[train]
    if off_map(now):
        return earliest_entry(scenario, state, train) + journey(scenario, train)
    cells = cells_to_go(scenario, scenario.trains[train].last_leg, now.node)
    return state.clock[0] + now.broken + steps_for(scenario, train, cells, now.progress)


@kernel
def most_arrivals(scenario: Scenario, state: State) -> int:
    """The trains that have arrived, or alone still could."""
    count = 0
    for train, now in enumerate(state.trains):
        done = now.status == Status.DONE
        count += done or soonest_arrival(scenario, state, train) <= scenario.horizon
    return count


@subroutine
def timely_trains(scenario: Scenario, state: State, slots: Slots) -> int:
    """Those that have arrived, or by the plan will."""
    count = 0
    for train, slot in enumerate(slots.visits):
        count += state.trains[train].status == Status.DONE or arrival(slot) <= scenario.horizon
    return count


@kernel
def lost_trains(scenario: Scenario, state: State, slots: Slots) -> int:
    """Those that alone could arrive, and by the plan do not."""
    return most_arrivals(scenario, state) - timely_trains(scenario, state, slots)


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
            plan_train(scenario, state, slots, space, train, space.tariff.prices.limit, stay)


@kernel
def plan_soon(
    scenario: Scenario,
    state: State,
    slots: Slots,
    space: Workspace,
    order: Array,
    due: Array,
    notice: int,
) -> None:
    """Let only the trains hold a slot whose best one departs within `notice` steps.

    Where delays are frequent, a later slot would not hold, and would hold up those on the map.
    `due` is the step from which each of the others is planned again.
    """
    now, limit = state.clock[0], space.tariff.prices.limit
    for train, slot in enumerate(slots.visits):
        missed = arrival(slot) > scenario.horizon
        if off_map(state.trains[train]) and (slot[0].enter > now + notice or missed):
            release(scenario.network, slots, train)
    for train in order:
        slot, waits = slots.visits[train], off_map(state.trains[train]) and due[train] <= now
        if waits and not exists(slot) and earliest_entry(scenario, state, train) <= now + notice:
            if not plan_train(scenario, state, slots, space, train, limit, int64(STEP)):
                due[train] = now + notice // 2
            elif slot[0].enter > now + notice:
                due[train] = min(slot[0].enter - notice, now + notice // 2)
                release(scenario.network, slots, train)


@kernel
def release_waiting(scenario: Scenario, state: State, slots: Slots) -> None:
    for train, now in enumerate(state.trains):
        if off_map(now):
            release(scenario.network, slots, train)


@kernel
def plan_stragglers(
    scenario: Scenario, state: State, slots: Slots, space: Workspace, order: Array
) -> None:
    """Give cancelled trains a slot beyond the horizon, which a change of orders may bring forward.

    `plan_departures` cancels again those that it did not.
    """
    for train in order:
        waits = off_map(state.trains[train]) and not exists(slots.visits[train])
        if waits and soonest_arrival(scenario, state, train) <= scenario.horizon:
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


@allocating_kernel
def seek_detours(
    scenario: Scenario, state: State, slots: Slots, space: Workspace, spare: Array
) -> None:
    """Let each train on the map swap its slot for one that is charged less, until none can.

    On a large map a train tries again only if one that was right ahead of it has swapped.
    """
    hopeful = np.ones(len(slots.visits), np.bool_)
    train = tried = 0  # since the last swap
    while tried < len(hopeful):
        tries = hopeful[train] and state.trains[train].node != NOWHERE
        tried += 1
        if tries and seek_detour(scenario, state, slots, space, train, spare):
            _mark_followers(scenario.network, slots, spare, hopeful)
            tried = 0
        hopeful[train] = not space.blur
        train = (train + 1) % len(hopeful)


@inline
def _mark_followers(network: Network, slots: Slots, released: Array, marks: Array) -> None:
    for visit in released[: length(released)]:
        block = network.nodes[visit.node].block
        index = first_gap(slots, block, visit.enter)
        if index < slots.counts[block]:
            marks[slots.bookings[block, index].train] = True


@subroutine
def seek_detour(
    scenario: Scenario, state: State, slots: Slots, space: Workspace, train: int, spare: Array
) -> bool:
    slot, tariff = slots.visits[train], space.tariff
    held = charge(scenario, state, slots, tariff, train, slot)
    if not least_charge(scenario, state, slots, tariff, train, int64(0)) < held < FAR:
        return False
    copy_slot(slot, spare)
    release(scenario.network, slots, train)
    plan_train(scenario, state, slots, space, train, held - 1, int64(0))
    if charge(scenario, state, slots, tariff, train, slot) < held:
        return True
    release(scenario.network, slots, train)
    book(scenario.network, slots, train, spare)
    return False
