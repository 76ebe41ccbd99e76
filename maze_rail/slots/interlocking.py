"""The interlocking: it books what is safe, refuses the rest, and optimises nothing."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse.csgraph import connected_components

from maze_rail.jit import Array, allocating_kernel, inline, subroutine
from maze_rail.rail.network import NOWHERE, Network
from maze_rail.rail.scenario import Scenario
from maze_rail.rail.state import State, Status, earliest_entry, off_map
from maze_rail.slots.table import (
    HEADROOM,
    Slots,
    book,
    clash,
    exists,
    first_gap,
    length,
    release,
    visits_of,
)
from maze_rail.slots.timing import earliest_leave


def request(scenario: Scenario, state: State, slots: Slots, paths: Mapping[int, Array]) -> int:
    """Book some trains on other visits, and return how many were refused and keep their slots.

    Trains that need each other's track ask together, and get all or nothing.
    """
    if not paths:
        return 0
    trains, wanted = _padded(slots, paths)
    needs = _needs(scenario.network, slots, trains, wanted)
    groups = (
        connected_components(needs, directed=False)[1] if needs.any() else np.arange(len(paths))
    )
    return _grant(scenario, state, slots, trains, wanted, groups.astype(np.int64))


def runnable(
    scenario: Scenario, state: State, slots: Slots, paths: Mapping[int, Array]
) -> dict[int, Array]:
    """What is left of paths from an earlier step, for the trains that can still keep to them."""
    trains, wanted = _padded(slots, paths)
    able = _able(scenario, state, slots, trains, wanted)
    return {int(t): visits_of(slot) for t, slot in zip(trains[able], wanted[able], strict=True)}


def _padded(slots: Slots, paths: Mapping[int, Array]) -> tuple[Array, Array]:
    trains = np.array(list(paths), np.int64)
    wanted = np.full((len(paths), slots.visits.shape[1], 5), NOWHERE, np.int32)
    wanted = wanted.view(slots.visits.dtype)[..., 0]
    for slot, path in zip(wanted, paths.values(), strict=True):
        slot[: len(path)] = path
    return trains, wanted


@allocating_kernel
def _needs(network: Network, slots: Slots, trains: Array, wanted: Array) -> Array:
    needs = np.zeros((len(trains), len(trains)), np.bool_)
    for one in range(len(trains)):
        for other, train in enumerate(trains):
            needs[one, other] = one != other and clash(network, wanted[one], slots.visits[train])
    return needs


@allocating_kernel
def _able(scenario: Scenario, state: State, slots: Slots, trains: Array, wanted: Array) -> Array:
    able = np.zeros(len(trains), np.bool_)
    for index, train in enumerate(trains):
        able[index] = _catch_up(scenario, state, slots, train, wanted[index])
    return able


@allocating_kernel
def _grant(
    scenario: Scenario, state: State, slots: Slots, trains: Array, wanted: Array, groups: Array
) -> int:
    network, refused = scenario.network, 0
    able, held = _able(scenario, state, slots, trains, wanted), slots.visits[trains]
    for group in range(groups.max() + 1):
        members, safe = np.flatnonzero(groups == group), True
        for index in members:
            release(network, slots, trains[index])
        for index in members:
            safe = safe and able[index] and is_free(network, slots, wanted[index])
            if safe:
                book(network, slots, trains[index], wanted[index])
        if not safe:
            refused += len(members)
            for index in members:
                release(network, slots, trains[index])
            for index in members:
                book(network, slots, trains[index], held[index])
    return refused


@inline
def _catch_up(scenario: Scenario, state: State, slots: Slots, train: int, slot: Array) -> bool:
    """Drop the visits that are over, and tell whether the train can keep to the rest."""
    now, held = state.trains[train], slots.visits[train, 0]
    if off_map(now):
        return not exists(slot) or slot[0].enter >= earliest_entry(scenario, state, train)
    drop_past(slot, state.clock[0])
    if now.status == Status.DONE or slot[0].node != now.node:
        return False
    slot[0].enter = held.enter
    halts = slot[0].leg > slots.legs[train]
    in_step = slot[0].leg >= slots.legs[train]
    return in_step and slot[0].leave >= earliest_leave(scenario, state, train, halts)


@inline
def drop_past(slot: Array, now: int) -> None:
    past = 0
    while slot[past].node != NOWHERE and slot[past].leave <= now:
        past += 1
    for index in range(length(slot) + 1 - past):
        slot[index] = slot[index + past]


@subroutine
def is_free(network: Network, slots: Slots, slot: Array) -> bool:
    """Whether a slot takes no track that is booked, and swaps cells with no other train."""
    follower = -1  # the train that enters the last cell as this one leaves it
    for visit in slot[: length(slot)]:
        block = network.nodes[visit.node].block
        row, gap = slots.bookings[block], first_gap(slots, block, visit.enter)
        if slots.counts[block] + HEADROOM > len(row):
            return False
        if gap and row[gap - 1].leave + (row[gap - 1].train == follower) > visit.enter:
            return False
        follower = -1
        if gap < slots.counts[block] and row[gap].enter <= visit.leave:
            if row[gap].enter < visit.leave:
                return False
            follower = row[gap].train
    return True
