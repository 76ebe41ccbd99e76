"""What a slot takes from its *rivals*: the trains that have yet to book, and still can."""

from enum import auto
from typing import NamedTuple

import numpy as np

from maze_rail.env.features import Feature
from maze_rail.jit import Array, by_reference, float32, inline, record, subroutine, uint64
from maze_rail.rail.network import FAR
from maze_rail.rail.scenario import Scenario
from maze_rail.rail.state import State, earliest_entry, off_map
from maze_rail.slots.catalogue import ROUTES, WINDOW, Catalogue
from maze_rail.slots.departures import (
    between,
    both,
    count,
    either,
    of_route,
    soonest,
    spared,
)
from maze_rail.slots.planning import journey
from maze_rail.slots.table import Slots, exists


class Loss(Feature):
    """Summed over the rivals. A *hope* grows from 0 to 1 with the departures that are left."""

    SHARE_TAKEN = auto()
    HOPE_TAKEN = auto()
    COMFORT_TAKEN = auto()
    SHUT_OUT = auto()
    DELAY_CAUSED = auto()
    LANE_SHARE_TAKEN = auto()
    LANE_HOPE_TAKEN = auto()
    ROUTES_TAKEN = auto()


_RIVAL = record(
    group="i8",
    low="u8",  # these two are the departures that it could take, were they open
    high="u8",
    open="f4",  # how many of them are, on any route
    punctual="i4",  # the last departure from which its shortest route is on time
    late="i4",  # steps from then to its first open departure
)
# The rivals of one journey.
_GROUP = record(
    journey="i8",
    trains="f4",
    low="u8",
    high="u8",
    open="f4",  # summed over its routes
    lane="f4",  # the same, with the first route counting as much as all the others
    kept_low="u8",  # scratch: what one slot leaves open, on any route
    kept_high="u8",
)
_CENSUS = record(trains="i8", groups="i8", want="f4")


@by_reference
class Rivals(NamedTuple):
    census: Array  # [1] of _CENSUS; `want` is the hope that the rivals lack
    trains: Array  # [trains] of _RIVAL
    groups: Array  # [journeys] of _GROUP
    group_of: Array  # [journeys] or -1
    usable: Array  # [journeys, 2, ROUTES] the open departures that some rival could take
    losses: Array  # [slots, len(Loss)]


def new_rivals(catalogue: Catalogue, slots: int) -> Rivals:
    journeys = len(catalogue.routes) // ROUTES
    return Rivals(
        np.zeros(1, _CENSUS),
        np.zeros(len(catalogue.journeys), _RIVAL),
        np.zeros(journeys, _GROUP),
        np.zeros(journeys, np.int64),
        np.zeros((journeys, 2, ROUTES), np.uint64),
        np.zeros((slots, len(Loss)), np.float32),
    )


@inline
def open_to(departures: Array, journey: int) -> tuple[int, int]:
    """The departures that are open on any route of a journey."""
    found = of_route(departures, journey * ROUTES)
    for rank in range(1, ROUTES):
        found = either(found, of_route(departures, journey * ROUTES + rank))
    return found


@subroutine
def find_rivals(
    scenario: Scenario,
    state: State,
    slots: Slots,
    catalogue: Catalogue,
    departures: Array,
    deciding: int,
    rivals: Rivals,
) -> None:
    census, upcoming = rivals.census[0], state.clock[0] + 1
    census.trains = census.groups = census.want = 0
    for index in range(len(rivals.group_of)):
        rivals.group_of[index] = -1
    for train, own in enumerate(catalogue.journeys):
        if train == deciding or not off_map(state.trains[train]) or exists(slots.visits[train]):
            continue
        first = earliest_entry(scenario, state, train) - upcoming
        allowed = between(first, WINDOW)
        usable = both(allowed, open_to(departures, own))
        if not count(usable):
            continue
        if rivals.group_of[own] < 0:
            group, rivals.group_of[own] = rivals.groups[census.groups], census.groups
            group.journey, group.trains, group.low, group.high = own, 0, 0, 0
            census.groups += 1
        group, rival = rivals.groups[rivals.group_of[own]], rivals.trains[census.trains]
        group.trains += 1
        group.low, group.high = either((group.low, group.high), allowed)
        rival.group, rival.open = rivals.group_of[own], count(usable)
        rival.low, rival.high = allowed
        punctual = scenario.trains[train].latest_arrival - journey(scenario, train) - upcoming
        rival.punctual = min(max(punctual, -WINDOW), FAR)
        rival.late = max(soonest(usable) - rival.punctual, 0)
        census.trains += 1
        census.want += 8 / (8 + rival.open)

    for group in rivals.groups[: census.groups]:
        own, group.open = rivals.usable[group.journey], 0
        for rank in range(ROUTES):
            own[0, rank] = departures[group.journey, 0, rank] & group.low
            own[1, rank] = departures[group.journey, 1, rank] & group.high
            group.open += count((own[0, rank], own[1, rank]))
        group.lane = _by_lane(count((own[0, 0], own[1, 0])), group.open)


@inline
def _by_lane(on_first: int, on_all: float) -> float:
    return float32(0.4) * float32(on_first) + float32(0.1) * float32(on_all)


@inline
def _hope_lost(before: float, after: float, half: float) -> float:
    return half * (before - after) / ((before + half) * (after + half))


@subroutine
def find_losses(rivals: Rivals, row: Array, offset: int, out: Array) -> None:
    """Write each `Loss` to the slot of `row`, departing at `offset`."""
    census, one = rivals.census[0], float32(1)
    lane_share = lane_hope = routes = share = hope = comfort = float32(0)
    for group in rivals.groups[: census.groups]:
        group.kept_low, group.kept_high, on_first, on_all = spared(
            rivals.usable, row, offset, group.journey
        )
        lane = _by_lane(on_first, on_all)
        lane_share += group.trains * (one - lane / group.lane)
        lane_hope += group.trains * _hope_lost(group.lane, lane, group.trains + one)
        routes += group.trains * _hope_lost(group.open, float32(on_all), float32(32))

    shut_out = delay = 0
    for rival in rivals.trains[: census.trains]:
        group = rivals.groups[uint64(rival.group)]
        kept = both((group.kept_low, group.kept_high), (rival.low, rival.high))
        after = float32(count(kept))
        share += one - after / rival.open
        hope += _hope_lost(rival.open, after, float32(2) * (group.trains + one))
        comfort += _hope_lost(rival.open, after, float32(16))
        shut_out += after == 0
        delay += (after > 0) * (max(soonest(kept) - rival.punctual, 0) - rival.late)

    # Each on a scale where a few is a lot.
    out[Loss.SHARE_TAKEN], out[Loss.HOPE_TAKEN] = share, 3 * hope
    out[Loss.COMFORT_TAKEN], out[Loss.SHUT_OUT] = 4 * comfort, shut_out
    out[Loss.DELAY_CAUSED], out[Loss.LANE_SHARE_TAKEN] = delay / 16, lane_share
    out[Loss.LANE_HOPE_TAKEN], out[Loss.ROUTES_TAKEN] = 3 * lane_hope, 3 * routes
