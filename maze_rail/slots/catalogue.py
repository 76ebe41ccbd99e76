"""A few routes for each journey, and a table of the offsets at which two routes clash.

Trains with one origin, target and speed share a *journey*. A *route* is a slot timed from step 0
that waits for nobody, so it can be booked at any departure. What a slot rules out is a *row*: for
every route, one bit for each departure from 127 steps before the slot's own to 128 after.
"""

from typing import NamedTuple

import numpy as np

from maze_rail.jit import (
    Array,
    allocating_kernel,
    by_reference,
    inline,
    record,
    subroutine,
    uint64,
    zero,
)
from maze_rail.rail.network import FAR, NOWHERE, Network
from maze_rail.rail.scenario import Scenario
from maze_rail.rail.state import State, initial_state
from maze_rail.slots.bits import WORD, bits_between
from maze_rail.slots.lanes import route_alone
from maze_rail.slots.search import STEP, Workspace
from maze_rail.slots.table import HEADROOM, Slots, arrival, blank_slots, exists, length, new_slots
from maze_rail.slots.timing import must_restart

ROUTES = 6  # of each journey, for the policy
WINDOW = 2 * WORD  # departures that are looked at together

_ROW_WORDS = 2 * WINDOW // WORD
_TABLE_BYTES = 64 << 20  # beyond this, routes share the rows of the table
_ATTEMPTS = 2  # for each route
_WORN = STEP // 2  # what a cell costs for each earlier attempt that used it

# A route's visit to a block, and the block that it comes from. `place` is its first word in a row.
_USE = record(place="i4", enter="i4", leave="i4", behind="i4")


@by_reference
class Catalogue(NamedTuple):
    """Route `k` of journey `j` has the number `j * choice + k`. Its first keeps to the lanes."""

    choice: int  # routes of each journey
    journeys: Array  # [trains] each train's journey
    routes: Array  # [routes, visits]
    durations: Array  # [routes] steps from entering the map to arriving; FAR if there is no route
    uses: Array  # of _USE, block by block
    first_use: Array  # [blocks + 1]
    table: Array  # [rows, journeys, 4, choice] made when first asked for; the last is scratch
    tabled: Array  # [rows - 1] the route of each row
    headway: int  # as of the slots
    # Scratch, with a bit for each step from the next on.
    held: Array  # [blocks, words]
    entered: Array  # [nodes, words] from another node


def new_catalogue(
    scenario: Scenario, space: Workspace, wanted: bool = True, choice: int = ROUTES
) -> Catalogue:
    """The workspace's tolls steer the routes. One that is not `wanted` is empty."""
    examples, journeys = (each[: None if wanted else 0] for each in _journeys(scenario))
    routes = blank_slots(scenario, len(examples) * choice)
    durations, empty = np.full(len(routes), FAR), new_slots(scenario)
    if wanted:
        _draw(scenario, initial_state(scenario), empty, space, examples, routes, durations)
    rows = min(len(routes), _TABLE_BYTES // (8 * _ROW_WORDS * len(routes) + 1) + 1)
    table = np.zeros((rows + 1, len(examples), _ROW_WORDS, choice), np.uint64)
    uses = _index(scenario.network, routes, choice)
    words = wanted * ((WINDOW + durations.max(where=durations < FAR, initial=0)) // WORD + 2)
    places = scenario.network.blocks, len(scenario.network.nodes)
    steps = (np.zeros((count, words), np.uint64) for count in places)
    return Catalogue(
        choice, journeys, routes, durations, *uses, table, np.full(rows, -1), empty.headway, *steps
    )


def fits_table(scenario: Scenario, choice: int) -> bool:
    """Whether every route would have a row of its own."""
    return 8 * _ROW_WORDS * (len(_journeys(scenario)[0]) * choice + 1) ** 2 <= _TABLE_BYTES


def _journeys(scenario: Scenario) -> tuple[Array, Array]:
    """A train of each journey, and each train's journey."""
    trains = scenario.trains
    # Stops have a timetable of their own, and so make a journey of their own.
    own = np.where(trains["first_leg"] == trains["last_leg"], -1, trains["first_leg"])
    chart = scenario.legs["chart"][trains["first_leg"]]
    keys = np.stack([trains["origin"], chart, trains["top_speed"], trains["cell_length"], own], 1)
    return np.unique(keys, return_index=True, return_inverse=True, axis=0)[1:]


@allocating_kernel
def _draw(
    scenario: Scenario,
    state: State,
    empty: Slots,
    space: Workspace,
    examples: Array,
    routes: Array,
    durations: Array,
) -> None:
    """The lane, the shortest route, and then routes that shun the track of those before them."""
    lanes, worn = space.tolls.copy(), np.zeros_like(space.tolls)
    choice = len(routes) // len(examples)
    for journey, train in enumerate(examples):
        first = count = journey * choice
        zero(worn)
        for attempt in range(_ATTEMPTS * choice):
            if count == first + choice:
                break
            for node in range(len(lanes)):
                space.tolls[node] = (
                    lanes[node] // STEP if attempt == 1 else lanes[node] + worn[node]
                )
            route = routes[count]
            route_alone(scenario, state, empty, space, train, route)
            start = route[0].enter
            for visit in route[: length(route)]:
                worn[visit.node] += _WORN
                visit.enter, visit.leave = visit.enter - start, visit.leave - start
            if exists(route) and not _among(route, routes[first:count]):
                durations[count], count = arrival(route), count + 1
            else:
                route[0].node = NOWHERE
    for node in range(len(lanes)):
        space.tolls[node] = lanes[node]


@inline
def _among(route: Array, others: Array) -> bool:
    for other in others:
        index = 0
        while route[index].node == other[index].node != NOWHERE:
            index += 1
        if route[index].node == other[index].node:
            return True
    return False


def _index(network: Network, routes: Array, choice: int) -> tuple[Array, Array]:
    route, place = np.logical_and.accumulate(routes["node"] != NOWHERE, axis=-1).nonzero()
    enter, leave = routes["enter"][route, place], routes["leave"][route, place]
    blocks = network.nodes["block"][routes["node"][route, place]]
    behind, by_block = np.where(place, np.roll(blocks, 1), NOWHERE), blocks.argsort(kind="stable")
    uses = np.stack(
        [route + route // choice * choice * (_ROW_WORDS - 1), enter, leave, behind], 1
    ).astype(np.int32)[by_block]
    return uses.view(_USE).ravel(), np.searchsorted(blocks[by_block], np.arange(network.blocks + 1))


@subroutine
def find_row(network: Network, catalogue: Catalogue, slot: Array, step: int, row: Array) -> None:
    """Write the departures that any slot rules out, with `step` in place of its own departure."""
    zero(row)
    uses, first_use = catalogue.uses, catalogue.first_use
    for index in range(length(slot)):
        visit, following = slot[index], slot[index + 1].node
        block = network.nodes[visit.node].block
        ahead = network.blocks if following == NOWHERE else network.nodes[following].block
        enter, leave = visit.enter - step + WINDOW - 1, visit.leave - step + WINDOW - 1
        for each in range(first_use[block], first_use[block + 1]):
            use = uses[uint64(each)]
            first = max(enter - use.leave + 1 - catalogue.headway, 0)
            end = min(leave - use.enter + max(use.behind == ahead, catalogue.headway), 2 * WINDOW)
            while first < end:
                word = first >> 6
                row.flat[use.place + word * catalogue.choice] |= bits_between(
                    first & 63, end - word * WORD
                )
                first = (word + 1) * WORD


@inline
def tabulate(network: Network, catalogue: Catalogue, route: int) -> int:
    """Where the table holds a route's row, at least until it is asked for another."""
    place = route % len(catalogue.tabled)
    if catalogue.tabled[place] != route:
        find_row(network, catalogue, catalogue.routes[route], 0, catalogue.table[place])
        catalogue.tabled[place] = route
    return place


@inline
def keeps_time(scenario: Scenario, state: State, slots: Slots, train: int) -> bool:
    """Whether a train would keep to a route's timing, and every block has room for a booking."""
    busiest = 0
    for block in range(len(slots.counts)):
        busiest = max(busiest, slots.counts[block])
    usual = state.trains[train].progress == 0 and not must_restart(scenario, state, train)
    return usual and busiest + HEADROOM < slots.bookings.shape[1]


@inline
def time_route(route: Array, departure: int, slot: Array) -> None:
    """Write the slot of a route that departs in a given step."""
    count = length(route)
    for index in range(count):
        slot[index] = route[index]
        slot[index].enter += departure
        slot[index].leave += departure
    slot[count].node = NOWHERE
