"""Finding room for the most trains, by a walk over the catalogue.

A train without a slot takes the departure that ejects the least weight of others. Its own weight
grows for as long as it is left out, so the walk does not run in circles.
"""

from functools import cached_property
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from maze_rail.jit import Array, Record, allocating_kernel, inline, intrinsic, record, uint64, zero
from maze_rail.jit.rng import below
from maze_rail.rail.scenario import Scenario
from maze_rail.rail.state import NOBODY, State, earliest_entry, off_map
from maze_rail.slots.bits import WORD, funnel, trailing_zeros
from maze_rail.slots.catalogue import (
    WINDOW,
    Catalogue,
    fits_table,
    keeps_time,
    new_catalogue,
    tabulate,
    time_route,
)
from maze_rail.slots.departures import between, both, latest, note_bookings, survey
from maze_rail.slots.planning import longest_first, lost_trains, plan_departures, release_waiting
from maze_rail.slots.search import STEP, Workspace
from maze_rail.slots.table import Slots, book, copy_slots, exists, new_slots

_ROUTES = 12  # of each journey; more are worse, since long ones crowd the others out
_OUT = -1
_HEAVIEST = 600  # at this all weights are halved, so that their sums fit 16 bits
_NOISE = 24  # steps of arrival that may be given up among departures that eject as much

_WALKER = record(
    train="i4",
    journey="i4",
    first="i4",  # these two bound its departures, counted from the next step
    last="i4",
    weight="i4",
    route="i4",  # or _OUT
    offset="i4",
    best_route="i4",
    best_offset="i4",
)


class Walk:
    """For one scenario. It draws its catalogue when that is first needed."""

    def __init__(self, scenario: Scenario, space: Workspace) -> None:
        self.scenario, self.space = scenario, space
        # It counts arrivals alone, and so would not heed the fines of stops.
        self.suits = not space.tariff.prices.overdue and fits_table(scenario, _ROUTES)

    @cached_property
    def catalogue(self) -> Catalogue:
        return new_catalogue(self.scenario, self.space, choice=_ROUTES)

    def refill(self, state: State, slots: Slots, rng: Array, moves: int) -> None:
        """Plan all departures anew, if the plan loses trains and that loses fewer."""
        scenario, lost = self.scenario, lost_trains(self.scenario, state, slots)
        if not (lost and moves and self.suits and scenario.horizon - state.now <= 2 * WINDOW):
            return
        trial = new_slots(scenario)
        copy_slots(slots, trial)
        release_waiting(scenario, state, trial)
        walk(scenario, state, trial, self.catalogue, rng, moves)
        plan_departures(scenario, state, trial, self.space, longest_first(scenario), STEP)
        if lost_trains(scenario, state, trial) < lost:
            copy_slots(trial, slots)


@allocating_kernel
def walk(
    scenario: Scenario, state: State, slots: Slots, catalogue: Catalogue, rng: Array, moves: int
) -> None:
    """Book as many as it can of the trains that lack a slot, within the catalogue's window."""
    upcoming, choice = state.clock[0] + 1, catalogue.choice
    departures = np.zeros((len(catalogue.routes) // choice, 2, choice), np.uint64)
    note_bookings(scenario.network, catalogue, slots, NOBODY, upcoming)
    for journey in range(len(departures)):
        survey(scenario, catalogue, journey, upcoming, departures[journey])
    walkers = np.zeros(len(slots.visits), _WALKER)
    walkers = walkers[: _enrol(scenario, state, slots, catalogue, departures, walkers)]
    out, costs = np.arange(len(walkers)), np.empty((choice, WORD), np.uint16)
    left = fewest = len(walkers)
    for _ in range(moves):
        if not left:
            break
        place = below(rng, left)
        walker = walkers[out[place]]
        walker.weight += 1
        if walker.weight > _HEAVIEST:
            for other in walkers:
                other.weight = (other.weight + 1) // 2
        route, offset = _cheapest(catalogue, departures, walkers, walker, rng, costs)
        if route == _OUT:
            continue
        out[place] = out[left - 1]
        row = catalogue.table[tabulate(scenario.network, catalogue, route)]
        left = _eject(row, offset, walkers, out, left - 1)
        walker.route, walker.offset = route, offset
        if left < fewest:
            fewest = left
            for other in walkers:
                other.best_route, other.best_offset = other.route, other.offset

    for walker in walkers:
        if walker.best_route != _OUT and keeps_time(scenario, state, slots, walker.train):
            slot = slots.visits[walker.train]
            time_route(catalogue.routes[walker.best_route], upcoming + walker.best_offset, slot)
            book(scenario.network, slots, walker.train, slot)


@inline
def _enrol(
    scenario: Scenario,
    state: State,
    slots: Slots,
    catalogue: Catalogue,
    departures: Array,
    walkers: Array,
) -> int:
    """List the trains that lack a slot and have an open departure, and count them."""
    count = 0
    for train, journey in enumerate(catalogue.journeys):
        walker = walkers[count]
        walker.train, walker.journey, walker.weight = train, journey, 1
        walker.route = walker.best_route = _OUT
        walker.first = earliest_entry(scenario, state, train) - state.clock[0] - 1
        walker.last = -1
        for rank in range(catalogue.choice):
            own = departures[journey, 0, rank], departures[journey, 1, rank]
            walker.last = max(walker.last, latest(both(own, between(walker.first, WINDOW))))
        waits = off_map(state.trains[train]) and not exists(slots.visits[train])
        count += waits and walker.last >= 0
    return count


@inline
def _eject(row: Array, offset: int, walkers: Array, out: Array, left: int) -> int:
    """Add to the first `left` of `out` those that the slot of a row rules out, and count all."""
    for index, other in enumerate(walkers):
        if other.route != _OUT:
            words = row[other.journey, :, other.route - other.journey * row.shape[2]]
            bit = other.offset - offset + WINDOW - 1
            if words[bit >> 6] >> uint64(bit & 63) & uint64(1):
                other.route, out[left], left = _OUT, index, left + 1
    return left


@inline
def _cheapest(
    catalogue: Catalogue,
    departures: Array,
    walkers: Array,
    walker: Record,
    rng: Array,
    costs: Array,
) -> tuple[int, int]:
    """The route and departure that eject the least, among 64 steps, unless that outweighs it."""
    start = walker.first + below(rng, max(walker.last - walker.first + 2 - WORD, 1))
    journey, choice = walker.journey, catalogue.choice
    zero(costs)
    for other in walkers:
        if other.route != _OUT:
            row, bit = catalogue.table[other.route, journey], start - other.offset + WINDOW - 1
            low, high = row[bit >> 6], row[min((bit >> 6) + 1, len(row) - 1)]
            for rank in range(choice):
                _add_where(costs[rank], funnel(low[rank], high[rank], bit & 63), other.weight)
    least, route, offset = (walker.weight + 1) << 16, _OUT, 0
    for rank in range(choice):
        low, high = departures[journey, 0, rank], departures[journey, 1, rank]
        allowed = funnel(low, high, start) if start < WORD else high >> uint64(start - WORD)
        while allowed:
            index = trailing_zeros(allowed)
            allowed &= allowed - uint64(1)
            cost = (costs[rank, index] << 16) + index + catalogue.durations[journey * choice + rank]
            if cost < least:
                cost += below(rng, _NOISE)
                if cost < least:
                    least, route, offset = cost, journey * choice + rank, start + index
    return route, offset


@intrinsic
def _add_where(typing: Any, sums: Any, bits: Any, weight: Any) -> Any:
    """`sums[i] += weight` for each set bit of a word, in vector registers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.IntType(16), WORD)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        place = builder.bitcast(data, vector.as_pointer())
        amount = builder.trunc(arguments[2], vector.element)
        first = builder.insert_element(vector(None), amount, ir.IntType(32)(0))
        amounts = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WORD)(None))
        mask = builder.bitcast(arguments[1], ir.VectorType(ir.IntType(1), WORD))
        before = builder.load(place, align=2)
        builder.store(builder.select(mask, builder.add(before, amounts), before), place, 2)

    return types.void(sums, types.uint64, types.int64), emit
