"""A route's departures in a window of 128 steps, as a pair of words. Bit 0 is the next step."""

from maze_rail.jit import Array, inline, subroutine, uint64, zero
from maze_rail.rail.network import NOWHERE, Network, opposite
from maze_rail.rail.scenario import Scenario
from maze_rail.slots.bits import (
    WORD,
    bits_between,
    count_bits,
    funnel,
    leading_zeros,
    set_bits,
    trailing_zeros,
)
from maze_rail.slots.catalogue import ROUTES, WINDOW, Catalogue
from maze_rail.slots.sifting import sift
from maze_rail.slots.table import Slots, length

Departures = tuple[int, int]


@inline
def between(first: int, end: int) -> Departures:
    return bits_between(first, end), bits_between(first - WORD, end - WORD)


@inline
def both(one: Departures, other: Departures) -> Departures:
    return one[0] & other[0], one[1] & other[1]


@inline
def either(one: Departures, other: Departures) -> Departures:
    return one[0] | other[0], one[1] | other[1]


@inline
def without(one: Departures, other: Departures) -> Departures:
    return one[0] & ~other[0], one[1] & ~other[1]


@inline
def count(departures: Departures) -> int:
    return count_bits(departures[0]) + count_bits(departures[1])


@inline
def soonest(departures: Departures) -> int:
    """128 if there is none."""
    low, high = departures
    return trailing_zeros(low) + (low == 0) * trailing_zeros(high)


@inline
def latest(departures: Departures) -> int:
    """-1 if there is none."""
    low, high = departures
    return WINDOW - 1 - leading_zeros(high) - (high == 0) * leading_zeros(low)


@inline
def edges(departures: Departures) -> Departures:
    """The first and last of each unbroken run: those that lie snug against another slot."""
    low, high = departures
    before = low << uint64(1), funnel(low, high, WORD - 1)
    after = funnel(low, high, 1), high >> uint64(1)
    return without(departures, both(before, after))


@inline
def of_route(departures: Array, route: int) -> Departures:
    """`departures` is [journeys, 2, ROUTES]."""
    journey, rank = divmod(uint64(route), uint64(ROUTES))
    return departures[journey, 0, rank], departures[journey, 1, rank]


@inline
def _from(words: Array, first: int) -> Departures:
    """128 bits. The word after the first two has to exist, even if none is from there."""
    word, shift = uint64(first) >> uint64(6), uint64(first) & uint64(63)
    low, middle, high = words[word], words[word + uint64(1)], words[word + uint64(2)]
    return funnel(low, middle, shift), funnel(middle, high, shift)


@inline
def _place(offset: int) -> tuple[int, int]:
    """The word and bit of a row at which the window starts, if its slot departs at `offset`."""
    return divmod(uint64(WINDOW - 1 - offset), uint64(WORD))


@inline
def spared(departures: Array, row: Array, offset: int, journey: int) -> tuple[int, int, int, int]:
    """What the slot of `row` leaves a journey: two words for any route, and two counts.

    They count the departures of its first route and of all.
    """
    word, shift = _place(offset)
    return sift(departures[uint64(journey)], row[uint64(journey), word:], shift)


@subroutine
def close(departures: Array, row: Array, offset: int) -> None:
    """Take from every route's departures those that a slot rules out."""
    word, shift = _place(offset)
    for journey in range(len(departures)):
        words = row[journey, word:]
        for half in range(2):
            for rank in range(ROUTES):
                departures[journey, half, rank] &= ~funnel(
                    words[half, rank], words[half + 1, rank], shift
                )


@subroutine
def note_bookings(
    network: Network, catalogue: Catalogue, slots: Slots, ignored: int, upcoming: int
) -> None:
    """Lay out the slots of all trains but one for `survey`."""
    held, entered, headway = catalogue.held, catalogue.entered, slots.headway
    zero(held)
    zero(entered)
    for train, slot in enumerate(slots.visits):
        for index in range(length(slot) * (train != ignored)):
            node, enter = slot[index].node, slot[index].enter - upcoming
            leave = slot[index].leave - upcoming
            set_bits(held[network.nodes[node].block], enter - headway, leave + headway)
            set_bits(entered[node], enter, enter + (index > 0))


@subroutine
def survey(
    scenario: Scenario, catalogue: Catalogue, journey: int, upcoming: int, departures: Array
) -> None:
    """Write a journey's *open* departures: they arrive in time, and clash with no booking."""
    network, held, entered = scenario.network, catalogue.held, catalogue.entered
    for rank in range(catalogue.choice):
        route, index = journey * catalogue.choice + rank, 0
        left = between(0, scenario.horizon - catalogue.durations[route] + 1 - upcoming)
        visits = catalogue.routes[route]
        while count(left) and visits[index].node != NOWHERE:
            visit = visits[index]
            for step in range(visit.enter, visit.leave):
                left = without(left, _from(held[network.nodes[visit.node].block], step))
            back = opposite(network, visits[index - 1].node, visit.node) if index else NOWHERE
            if back != NOWHERE:
                left = without(left, _from(entered[back], visit.enter))
            index += 1
        departures[0, rank], departures[1, rank] = left
