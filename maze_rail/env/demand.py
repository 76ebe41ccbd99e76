"""What a slot would cost the trains that are still waiting.

Each waiting train has two routes. One 64-bit word for each holds which of its next 64 departure
steps are *open*: it could then run the route without a halt and arrive in time.
"""

from typing import NamedTuple

import numpy as np

from maze_rail.jit import Array, Record, by_reference, inline, record, subroutine, uint64, zero
from maze_rail.rail.network import FAR, NOWHERE, Network
from maze_rail.rail.scenario import Scenario
from maze_rail.rail.state import State, earliest_entry, off_map
from maze_rail.slots.bits import WORD, bits_below, bits_between, count_bits, funnel, trailing_zeros
from maze_rail.slots.table import Slots, exists, length

_WINDOWS = record(
    cells="i4",  # of the route; 0 if there is none
    first="i4",  # the departure step of bit 0
    timely="u8",  # departures that arrive in time; none once the train has a slot
    open="u8",  # those of them that no booked slot is in the way of
    lost="u8",  # scratch: the departures that one slot is in the way of
)
# A route's visit to a node, in steps after its departure.
_USE = record(train="i4", side="i4", enter="i4", leave="i4")


@by_reference
class Demand(NamedTuple):
    routes: Array  # [trains, 2, visits]
    uses: Array  # of _USE, node by node
    first_use: Array  # [nodes + 1]
    traffic: Array  # [nodes] the share of all routes that use the node's block
    windows: Array  # [trains, 2] of _WINDOWS
    flows: Array  # [nodes, 2] waiting trains whose lane passes: those ready now, and the rest
    timeline: Array  # [nodes, words] scratch: a bit for each step in which the node is taken


class Harm(NamedTuple):
    """What the other waiting trains lose to one slot."""

    departures: int  # open departures, in all
    share: float  # each train's share of its open departures, summed
    shut_out: int  # trains that lose their last one
    hope: float  # their chances of leaving, as `chance` puts them


class Company(NamedTuple):
    """Waiting trains on the plain track of a path: the mean over its cells, unless said."""

    ready_with: float
    ready_against: float
    later_with: float
    later_against: float
    most_against: int


def new_demand(scenario: Scenario, routes: Array) -> Demand:
    blocks = scenario.network.nodes["block"]
    train, side, index = np.logical_and.accumulate(routes["node"] != NOWHERE, axis=-1).nonzero()
    used, enter, leave = (routes[field][train, side, index] for field in ("node", "enter", "leave"))
    start, by_node = routes["enter"][train, side, 0], np.argsort(used, kind="stable")
    uses = np.stack([train, side, enter - start, leave - start], 1).astype(np.int32)[by_node]
    first_use = np.searchsorted(used[by_node], np.arange(len(blocks) + 1))
    passes = np.bincount(blocks[used], minlength=scenario.network.blocks)
    traffic = passes / max(routes[..., 0].size, 1)
    timeline = np.zeros((len(blocks), scenario.horizon // WORD + 2), np.uint64)
    windows, flows = np.zeros(routes.shape[:2], _WINDOWS), np.zeros((len(blocks), 2), np.int32)
    np.add.at(windows["cells"], (train, side), 1)
    return Demand(
        routes, uses.view(_USE).ravel(), first_use, traffic[blocks], windows, flows, timeline
    )


@inline
def first_bit(bits: int) -> int:
    return trailing_zeros(bits) if bits else FAR


@inline
def open_departures(demand: Demand, train: int) -> int:
    return demand.windows[train, 0].open | demand.windows[train, 1].open


@inline
def chance(departures: int) -> float:
    """A rough chance that a train gets away, from the number of its open departures."""
    return departures / (departures + 4)


@inline
def still_hopes(demand: Demand, train: int) -> bool:
    """Whether a train is waiting and could still arrive, were it alone."""
    return demand.windows[train, 0].timely | demand.windows[train, 1].timely != 0


@subroutine
def count_waiting(scenario: Scenario, state: State, slots: Slots, demand: Demand) -> None:
    """Find the timely departures of all waiting trains, and their flows."""
    zero(demand.flows)
    for train, slot in enumerate(slots.visits):
        waits = off_map(state.trains[train]) and not exists(slot)
        for side in range(2):
            route, window = demand.routes[train, side], demand.windows[train, side]
            window.timely = 0
            if waits and window.cells:
                window.first = earliest_entry(scenario, state, train)
                last = scenario.horizon - (route[window.cells - 1].enter - route[0].enter)
                window.timely = bits_below(last + 1 - window.first)
        lane, window = demand.routes[train, 0], demand.windows[train, 0]
        later = uint64(window.first > state.clock[0] + 1)
        for visit in lane[: window.cells if window.timely else 0]:
            demand.flows[uint64(visit.node), later] += 1


@subroutine
def find_open(scenario: Scenario, slots: Slots, demand: Demand) -> None:
    """Find which of the timely departures are open."""
    for slot in slots.visits:
        _paint(scenario, demand.timeline, slot)
    for train in range(len(demand.windows)):
        for side in range(2):
            route, window = demand.routes[train, side], demand.windows[train, side]
            window.open = _spared(demand.timeline, route, window.first, window.timely)
    zero(demand.timeline)


@subroutine
def harm(scenario: Scenario, demand: Demand, train: int, slot: Array, booked: bool) -> Harm:
    """What a slot for `train` takes from the others.

    If the train has `booked` already, its old slot hides part of the loss, so that is then counted
    over all timely departures, open or not.
    """
    _mark_lost(scenario, demand, slot)
    departures, share, shut_out, hope = 0, 0.0, 0, 0.0
    for other in range(len(demand.windows)):
        had = keeps = uint64(0)
        for window in demand.windows[other]:
            bits = window.timely if booked else window.open
            had, keeps, window.lost = had | bits, keeps | bits & ~window.lost, 0
        if had != keeps and other != train:
            before, after = count_bits(had), count_bits(keeps)
            departures += before - after
            share += 1 - after / before
            shut_out += after == 0
            hope += chance(before) - chance(after)
    return Harm(departures, share, shut_out, hope)


@inline
def _mark_lost(scenario: Scenario, demand: Demand, slot: Array) -> None:
    for visit in slot[: length(slot)]:
        here = scenario.network.nodes[visit.node]
        for node in scenario.network.node_at[here.row, here.column]:
            end = _taken_until(scenario, visit, node)
            if end == 0:
                continue
            for use in demand.uses[demand.first_use[node] : demand.first_use[node + 1]]:
                window = demand.windows[uint64(use.train), uint64(use.side)]
                if window.timely:
                    soonest = visit.enter - use.leave + 1 - window.first
                    window.lost |= bits_between(soonest, end - use.enter - window.first)


@subroutine
def company(network: Network, demand: Demand, path: Array) -> Company:
    ready_with = ready_against = later_with = later_against = most = cells = 0
    for visit in path[: length(path)]:
        here = network.nodes[visit.node]
        for node in network.node_at[here.row, here.column]:
            if node != NOWHERE and not here.merges and network.nodes[node].block == here.block:
                ready, later = demand.flows[node, 0], demand.flows[node, 1]
                if node == visit.node:
                    ready_with, later_with, cells = (
                        ready_with + ready,
                        later_with + later,
                        cells + 1,
                    )
                else:
                    ready_against, later_against = ready_against + ready, later_against + later
                    most = max(most, ready + later)
    share = 1 / max(cells, 1)
    return Company(
        share * ready_with, share * ready_against, share * later_with, share * later_against, most
    )


@inline
def _taken_until(scenario: Scenario, visit: Record, node: int) -> int:
    """The step until which a visit keeps others off a node of its cell; 0 if it does not."""
    here = scenario.network.nodes[visit.node]
    if node == NOWHERE or scenario.network.nodes[node].block != here.block:
        return 0
    # Trains that oppose each other on plain track cannot follow nose to tail.
    end = min(visit.leave + (node != visit.node and not here.merges), scenario.horizon + 1)
    return end if end > visit.enter else 0


@inline
def _paint(scenario: Scenario, timeline: Array, slot: Array) -> None:
    for visit in slot[: length(slot)]:
        here = scenario.network.nodes[visit.node]
        for node in scenario.network.node_at[here.row, here.column]:
            end = _taken_until(scenario, visit, node)
            for word in range(visit.enter // WORD, (end - 1) // WORD + 1):
                start = word * WORD
                timeline[node, word] |= bits_between(visit.enter - start, end - start)


@inline
def _spared(timeline: Array, route: Array, first: int, departures: int) -> int:
    """Those of some departures, counted from step `first`, that meet nothing on the timeline."""
    index, shift = 0, first - route[0].enter
    while departures and route[index].node != NOWHERE:
        visit = route[index]
        for step in range(visit.enter + shift, visit.leave + shift):
            node, word, bit = uint64(visit.node), uint64(step) >> uint64(6), step & 63
            departures &= ~funnel(timeline[node, word], timeline[node, word + uint64(1)], bit)
        index += 1
    return departures
