"""The reservations, seen by train and by block.

A *slot* is an array of visits that ends before the first whose node is NOWHERE. It starts at the
train's present cell, or at its origin. A visit holds its block from step `enter` up to but not
including step `leave`, so the next train may follow nose to tail.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from maze_rail.jit import (
    Array,
    allocating_kernel,
    by_reference,
    copy_items,
    inline,
    kernel,
    record,
    subroutine,
    zero,
)
from maze_rail.rail.network import FAR, NOWHERE, Network
from maze_rail.rail.scenario import Scenario

VISIT = record(
    node="i4",
    enter="i4",
    leave="i4",
    dwell="i4",  # the fewest steps that the cell takes, a halt included
    leg="i4",  # the leg on which the train leaves; it halts where this goes up
)
BOOKING = record(enter="i4", leave="i4", train="i4")

HEADROOM = 16  # bookings of each block kept free for a slot that passes it several times
_BEARABLE = 0.1  # the fine to expect for a step right behind a train, which may break down


@by_reference
class Slots(NamedTuple):
    visits: Array  # [trains, longest slot + 1] of VISIT
    legs: Array  # [trains] the leg that each train is on
    bookings: Array  # [blocks, capacity] of BOOKING, in time order
    counts: Array  # [blocks] bookings in use
    headway: int  # steps for which a new slot leaves a block empty between two trains


def new_slots(scenario: Scenario) -> Slots:
    trains, blocks = scenario.trains, scenario.network.blocks
    # A block passes one train a step at most, so in a large fleet the horizon is the tighter bound.
    passes = min(2 * len(trains) + len(scenario.legs) // 4, max(2 * scenario.horizon, 512))
    return Slots(
        blank_slots(scenario, len(trains)),
        trains["first_leg"].copy(),
        np.zeros((blocks, passes + HEADROOM), BOOKING),
        np.zeros(blocks, np.int32),
        int(scenario.hazard.chance * scenario.penalties.collision_factor > _BEARABLE),
    )


def blank_slots(scenario: Scenario, *shape: int) -> Array:
    """Empty slots, with room for any train's journey from anywhere and a long detour."""
    longest = scenario.togo.max(where=scenario.togo < FAR, initial=0)
    visits = np.zeros((*shape, longest * 3 // 2 + 32), VISIT)
    visits["node"] = NOWHERE
    return visits


@inline
def exists(slot: Array) -> bool:
    return slot[0].node != NOWHERE


@inline
def length(slot: Array) -> int:
    count = 0
    while slot[count].node != NOWHERE:
        count += 1
    return count


@inline
def arrival(slot: Array) -> int:
    """The step in which a slot reaches its target, or FAR if it does not."""
    if not exists(slot) or slot[0].leave == FAR:
        return FAR
    return slot[length(slot) - 1].enter


@allocating_kernel
def arrivals(slots: Slots) -> Array:
    return np.array([arrival(slot) for slot in slots.visits])


@inline
def copy_slot(source: Array, target: Array) -> None:
    copy_items(source, target, length(source) + 1)


@kernel
def copy_slots(source: Slots, target: Slots) -> None:
    for train in range(len(source.visits)):
        copy_slot(source.visits[train], target.visits[train])
        target.legs[train] = source.legs[train]
    for block in range(len(source.counts)):
        copy_items(source.bookings[block], target.bookings[block], source.counts[block])
        target.counts[block] = source.counts[block]


@subroutine
def book(network: Network, slots: Slots, train: int, slot: Array) -> None:
    """Give a slot to a train that holds none."""
    copy_slot(slot, slots.visits[train])
    for index in range(length(slot)):
        visit = slot[index]
        block = network.nodes[visit.node].block
        row, place = slots.bookings[block], slots.counts[block]
        if place == len(row):
            raise OverflowError("A block has more bookings than there is room for.")
        while place and row[place - 1].enter > visit.enter:
            row[place] = row[place - 1]
            place -= 1
        row[place].enter, row[place].leave, row[place].train = visit.enter, visit.leave, train
        slots.counts[block] += 1


@kernel
def book_all(network: Network, slots: Slots, plan: Array) -> None:
    """Replace every train's slot by its row of `plan`."""
    zero(slots.counts)
    for train in range(len(plan)):
        book(network, slots, train, plan[train])


@subroutine
def release(network: Network, slots: Slots, train: int) -> None:
    """Take away a train's slot, if it holds one."""
    slot = slots.visits[train]
    for index in range(length(slot)):
        _unbook(slots, network.nodes[slot[index].node].block, train)
    slot[0].node = NOWHERE


@inline
def drop_first_visit(network: Network, slots: Slots, train: int) -> None:
    slot = slots.visits[train]
    _unbook(slots, network.nodes[slot[0].node].block, train)
    for index in range(length(slot)):
        slot[index] = slot[index + 1]


@inline
def _unbook(slots: Slots, block: int, train: int) -> None:
    """Remove a train's first booking of a block."""
    row, place = slots.bookings[block], 0
    while row[place].train != train:
        place += 1
    slots.counts[block] -= 1
    for index in range(place, slots.counts[block]):
        row[index] = row[index + 1]


@inline
def gap_of(slots: Slots, block: int, gap: int) -> tuple[int, int]:
    """The first step in which a block may be entered, and the last in which it must be left."""
    row, count = slots.bookings[block], slots.counts[block]
    opens = row[gap - 1].leave + slots.headway if gap else 0
    return opens, row[gap].enter - slots.headway if gap < count else FAR


@inline
def first_gap(slots: Slots, block: int, step: int) -> int:
    """The first gap of a block that is still open after a step, by bisection."""
    first, span = 0, slots.counts[block]
    while span:
        half = span >> 1
        passed = slots.bookings[block, first + half].enter <= step
        first += passed * (span - half)
        span = half
    return first


@subroutine
def clash(network: Network, one: Array, other: Array) -> bool:
    """Whether two slots hold a block at the same time, or swap two."""
    nodes = network.nodes
    i = j = 0
    while one[i].node != NOWHERE and other[j].node != NOWHERE:
        mine, theirs = one[i], other[j]
        overlap = mine.enter < theirs.leave and theirs.enter < mine.leave
        if overlap and nodes[mine.node].block == nodes[theirs.node].block:
            return True
        if (
            mine.leave == theirs.leave
            and one[i + 1].node != NOWHERE
            and other[j + 1].node != NOWHERE
            and nodes[one[i + 1].node].block == nodes[theirs.node].block
            and nodes[other[j + 1].node].block == nodes[mine.node].block
        ):
            return True
        i += mine.leave <= theirs.leave
        j += theirs.leave <= mine.leave
    return False


def visits_of(slot: Array) -> Array:
    """A slot without its padding."""
    return slot[: np.argmax(slot["node"] == NOWHERE)]


def replace_slots(network: Network, slots: Slots, paths: Mapping[int, Array]) -> None:
    """Book some trains on other visits, given without padding. None at all cancels the train."""
    for train, path in paths.items():
        slots.visits[train, : len(path)] = path
        slots.visits["node"][train, len(path)] = NOWHERE
    book_all(network, slots, slots.visits)


def plan_of(slots: Slots) -> dict[int, list[tuple[int, int]]]:
    """Each booked train's nodes with their steps of entry, as the plan checker takes them."""
    return {
        train: visits_of(slot)[["node", "enter"]].tolist()
        for train, slot in enumerate(slots.visits)
        if slot[0].node != NOWHERE
    }
