"""The prices of Flatland's fines, and the least that a train has to pay from each stop on.

A slot's *charge* is the step of its arrival, plus its fines. These are priced in steps, and so high
that no time saved makes up for one. Where no train has a stop, being early is all that counts.
"""

from typing import NamedTuple

import numpy as np

from maze_rail.jit import Array, by_reference, inline, kernel, record
from maze_rail.rail.network import FAR, entrances, spread
from maze_rail.rail.scenario import Scenario, steps_for

_SPAN = 256  # steps of lateness that are tabled for a stop; its outlook runs on in a line
_LEAST_SKIP = 0.5  # so that a stop is served where nothing is fined and nothing lost
_CAUTION = 1.5  # a train is delayed by its own malfunctions, and by those of the trains ahead
_RATES = 16, 1024  # the least and most steps for a unit of Flatland's reward


class Prices(NamedTuple):
    rate: int = 0  # of a unit of the reward
    overdue: int = 0  # a step late at the target
    skip: int = 0
    late: int = 0  # a step late at a stop
    early: int = 0  # a step early from one
    jolt: int = 0  # a forced halt from top speed
    limit: int = 0  # any slot that arrives after the horizon is charged more


_STOP = record(
    way="i4",  # its row of `Tariff.ways`
    hold="i4",  # the best step to leave it
    start="i4",  # the step of its first outlook; coming sooner gains nothing
)


@by_reference
class Tariff(NamedTuple):
    prices: Prices
    dues: Array  # [trains] the latest arrival, less the delay that malfunctions are likely to add
    stops: Array  # [legs] of _STOP
    ways: Array  # [ways, nodes] cells to the nearest platform of a stop, or to the target
    outlooks: Array  # [legs, _SPAN] the least charge of a train that comes to the stop in a step
    stations: Array  # [nodes] whether any train has a platform there


def new_tariff(scenario: Scenario) -> Tariff:
    legs, trains = len(scenario.legs), len(scenario.trains)
    stops, stations = np.zeros(legs, _STOP), np.zeros(len(scenario.network.nodes), bool)
    stops["way"], ways, outlooks = scenario.legs["chart"], scenario.togo, np.zeros((0, 0), np.int32)
    if legs > trains:
        (stops["way"], ways), outlooks = _ways(scenario), np.zeros((legs, _SPAN), np.int32)
        stations = (ways[np.delete(stops["way"], scenario.trains["last_leg"])] == 0).any(axis=0)
    tariff = Tariff(_prices(scenario), _dues(scenario), stops, ways, outlooks, stations)
    for train, spec in enumerate(scenario.trains if legs > trains else []):
        for leg in range(spec.last_leg - 1, spec.first_leg - 1, -1):
            platforms = np.flatnonzero(ways[stops["way"][leg]] == 0)
            onward = ways[np.ix_(stops["way"][leg + 1 : spec.last_leg + 1], platforms)]
            _tabulate(scenario, tariff, train, leg, onward.min(axis=1, initial=FAR))
    return tariff


def _prices(scenario: Scenario) -> Prices:
    trains, fines, horizon = scenario.trains, scenario.penalties, scenario.horizon
    stops, rate = trains["last_leg"] - trains["first_leg"], _RATES[0]
    if not stops.any() or trains["keeps_stops"].any():
        jolt = round(rate * fines.collision_factor)
        return Prices(rate, skip=FAR, early=FAR, jolt=jolt, limit=horizon)

    skip, due = max(fines.intermediate_not_served_penalty, _LEAST_SKIP), trains["latest_arrival"]
    longest = (np.minimum(due, horizon) - trains["earliest_departure"]).max()
    rate = int(np.clip(2 * longest / skip, *_RATES))
    worst = max((horizon - _dues(scenario)).max(), fines.target_not_reached_minimum_penalty)
    worst += fines.cancellation_time_buffer * fines.cancellation_factor + skip * stops.max()
    factors = (
        *(1, 1, skip),
        fines.intermediate_late_arrival_penalty_factor,
        fines.intermediate_early_departure_penalty_factor,
        fines.collision_factor,
        horizon / rate + worst,
    )
    return Prices(*(min(round(rate * factor), FAR // 4) for factor in factors))


def _dues(scenario: Scenario) -> Array:
    trains, hazard = scenario.trains, scenario.hazard
    steps = np.minimum(trains["latest_arrival"], scenario.horizon) - trains["earliest_departure"]
    broken = min(hazard.chance * (hazard.shortest + hazard.longest) / 2, 1)
    return trains["latest_arrival"] - (_CAUTION * broken * steps).astype(np.int32)


def _ways(scenario: Scenario) -> tuple[Array, Array]:
    """Each leg's row of the ways, and those. No way to a stop crosses the target."""
    legs = scenario.trains["last_leg"] - scenario.trains["first_leg"] + 1
    charts, links = scenario.legs["chart"], entrances(scenario.network)
    finals = charts[scenario.trains["last_leg"].repeat(legs)]
    _, examples, rows = np.unique(charts, return_index=True, return_inverse=True)
    ways = []
    for chart, final in zip(charts[examples], finals[examples], strict=True):
        ends = scenario.halts[chart] & (scenario.togo[final] < FAR)
        ways.append(spread(links, np.where(ends, 0, FAR).astype(np.int32), scenario.halts[final]))
    return rows, np.array(ways)


@kernel
def _tabulate(scenario: Scenario, tariff: Tariff, train: int, leg: int, onward: Array) -> None:
    """Those of the later stops are known. `onward` has the cells to each, and to the target."""
    times, stop, prices = scenario.legs[leg], tariff.stops[leg], tariff.prices
    stop.hold, least = times.earliest_departure, FAR
    for leave in range(times.earliest_departure, -1, -1):
        if early_fine(scenario, prices, leg, leave) >= min(least, prices.limit + prices.skip):
            break
        charge = _leaving(scenario, tariff, train, leg, leave, onward)
        if charge < least:
            stop.hold, least = leave, charge
    dwell = scenario.trains[train].cell_length // scenario.trains[train].top_speed + 1
    stop.start = min(times.latest_arrival, stop.hold - dwell)
    for index in range(_SPAN):
        comes = stop.start + index
        charge = _leaving(scenario, tariff, train, leg, max(comes + dwell, stop.hold), onward)
        tariff.outlooks[leg, index] = min(charge + late_fine(scenario, prices, leg, comes), FAR)


@inline
def _leaving(
    scenario: Scenario, tariff: Tariff, train: int, leg: int, leave: int, onward: Array
) -> int:
    least, progress = FAR, scenario.trains[train].top_speed - 1
    for skipped, cells in enumerate(onward):
        if cells < FAR:
            comes = leave + steps_for(scenario, train, cells - 1, progress)
            charge = outlook(scenario, tariff, train, leg + 1 + skipped, comes)
            least = min(least, charge + skipped * tariff.prices.skip)
    return least + early_fine(scenario, tariff.prices, leg, leave)


@inline
def outlook(scenario: Scenario, tariff: Tariff, train: int, leg: int, comes: int) -> int:
    """The least charge of a train that comes to the end of a leg in a step, and halts there."""
    prices = tariff.prices
    if leg == scenario.trains[train].last_leg:
        overdue = prices.overdue * max(comes - tariff.dues[train], 0)
        beyond = (comes - scenario.horizon) * (1 + prices.overdue)
        return prices.limit + beyond if beyond > 0 else comes + overdue
    row, index = tariff.outlooks[leg], max(comes - tariff.stops[leg].start, 0)
    if index < _SPAN:
        return row[index]
    if late_fine(scenario, prices, leg, comes) > prices.skip:
        return FAR
    slope = min(row[-1] - row[-2], 1 + prices.overdue + prices.late)
    return row[-1] + slope * (index + 1 - _SPAN)


@inline
def as_arrival(scenario: Scenario, tariff: Tariff, train: int, charge: int) -> int:
    """The step of arrival that would be charged as much, with no other fine."""
    prices = tariff.prices
    if not prices.overdue or charge == FAR:
        return charge
    if charge > prices.limit:
        return scenario.horizon + (charge - prices.limit) // (1 + prices.overdue)
    overdue = max(charge - tariff.dues[train], 0)
    return min(charge - overdue + overdue // (1 + prices.overdue), scenario.horizon)


@inline
def late_fine(scenario: Scenario, prices: Prices, leg: int, comes: int) -> int:
    return prices.late * max(comes - scenario.legs[leg].latest_arrival, 0)


@inline
def early_fine(scenario: Scenario, prices: Prices, leg: int, leaves: int) -> int:
    return prices.early * max(scenario.legs[leg].earliest_departure - leaves, 0)
