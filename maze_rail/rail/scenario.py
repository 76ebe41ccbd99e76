"""All that is known before an episode starts: network, trains, timetable and rules."""

import warnings
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from maze_rail.jit import Array, by_reference, inline, record
from maze_rail.rail.network import FAR, NOWHERE, Network, entrances, spread

# Speeds are exact: a cell is `cell_length` ticks long and a step covers `top_speed` of them.
TRAIN = record(
    origin="i4",
    earliest_departure="i4",
    latest_arrival="i4",
    top_speed="i8",
    cell_length="i8",
    first_leg="i4",
    last_leg="i4",  # the leg that ends at the target
    first_platform="i4",
    end_platform="i4",
    weight="i4",  # these five are its `Traits`
    guessed_weight="i4",
    stock="i4",
    freight="?",
    keeps_stops="?",
)
# A leg ends at a stop that can be reached, or at the target. `chart` is its row of `Scenario.togo`.
LEG = record(chart="i4", stop="i4", earliest_departure="i4", latest_arrival="i4")
# One of the places where a stop may be served. Flatland scores these whether reachable or not.
PLATFORM = record(node="i4", stop="i4", earliest_departure="i4", latest_arrival="i4")


class Stop(NamedTuple):
    platforms: tuple[int, ...]  # nodes; NOWHERE for one that is not on the track
    latest_arrival: int
    earliest_departure: int


class Traits(NamedTuple):
    """What a corridor says of a train and Flatland does not know."""

    weight: int = 1  # the cost of a step of delay, which is private to the train
    guessed_weight: int = 1  # what the others take it to be
    stock: int = 0  # the same for trains that share rolling stock; 0 for none
    freight: bool = False
    keeps_stops: bool = False  # it skips none and leaves none early, whatever that costs


class Service(NamedTuple):
    """One train's line and timetable."""

    origin: int
    targets: tuple[int, ...]
    earliest_departure: int
    latest_arrival: int
    speed: Fraction = Fraction(1)
    stops: tuple[Stop, ...] = ()
    traits: Traits = Traits()


class Penalties(NamedTuple):
    """The parameters of Flatland's `DefaultRewards`, under their names there."""

    cancellation_factor: float = 1.0
    cancellation_time_buffer: float = 0.0
    target_not_reached_minimum_penalty: float = 0.0
    intermediate_not_served_penalty: float = 1.0
    intermediate_late_arrival_penalty_factor: float = 0.2
    intermediate_early_departure_penalty_factor: float = 0.5
    collision_factor: float = 0.0


class Hazard(NamedTuple):
    """How often trains break down and for how long: the rates, never the draws."""

    chance: float = 0.0  # for each train and step
    shortest: int = 0
    longest: int = 0


@by_reference
class Scenario(NamedTuple):
    """All that is known before an episode starts. Trains are in handle order."""

    network: Network
    trains: Array  # [trains] of TRAIN
    legs: Array  # [legs] of LEG, train by train
    platforms: Array  # [platforms] of PLATFORM, train by train and stop by stop
    togo: Array  # [charts, nodes] cells to the target by way of the remaining stops, or FAR
    halts: Array  # [charts, nodes] whether the leg ends there
    horizon: int
    hazard: Hazard
    penalties: Penalties


def build_scenario(
    network: Network,
    services: Sequence[Service],
    horizon: int,
    hazard: Hazard = Hazard(),
    penalties: Penalties = Penalties(),
) -> Scenario:
    charts = _Charts(network)
    trains, skipped = [], []
    legs: list[tuple[int, ...]] = []
    platforms: list[tuple[int, ...]] = []
    for handle, service in enumerate(services):
        first_leg, first_platform = len(legs), len(platforms)
        served = charts.reachable_stops(service)
        for number, stop in enumerate(service.stops):
            times = stop.earliest_departure, stop.latest_arrival
            platforms += [(node, number, *times) for node in stop.platforms]
            if number in served:
                ahead = tuple(service.stops[n].platforms for n in served if n >= number)
                legs.append((charts.row((*ahead, service.targets)), number, *times))
            else:
                skipped.append(f"stop {number + 1} of train {handle}")
        legs.append((charts.row((service.targets,)), len(service.stops), 0, service.latest_arrival))
        times = service.earliest_departure, service.latest_arrival
        spans = first_leg, len(legs) - 1, first_platform, len(platforms)
        speed = service.speed.as_integer_ratio()
        trains.append((service.origin, *times, *speed, *spans, *service.traits))
    if skipped:
        more = f" and {len(skipped) - 5} more" if len(skipped) > 5 else ""
        warnings.warn(f"Skipping unreachable stops: {', '.join(skipped[:5])}{more}.", stacklevel=2)
    return Scenario(
        network,
        np.array(trains, TRAIN),
        np.array(legs, LEG),
        np.array(platforms, PLATFORM),
        np.array(charts.togo),
        np.array(charts.halts),
        horizon,
        hazard,
        penalties,
    )


class _Charts:
    """Distance charts, one for each itinerary: the platforms of each stop left, then the targets.

    Flatland ends a journey at the first touch of a target, so no way to a stop may cross one.
    """

    def __init__(self, network: Network) -> None:
        self.exits, self.entrances = network.exits, entrances(network)
        self.rows: dict[tuple[tuple[int, ...], ...], int] = {}
        self.togo: list[Array] = []
        self.halts: list[Array] = []

    def row(self, itinerary: tuple[tuple[int, ...], ...]) -> int:
        if itinerary not in self.rows:
            halts, targets = self._mark(itinerary[0]), self._mark(itinerary[-1])
            beyond = np.zeros(len(halts), np.int32)
            if len(itinerary) > 1:
                beyond, halts = self.togo[self.row(itinerary[1:])], halts & ~targets
            self.togo.append(spread(self.entrances, np.where(halts, beyond, FAR), targets))
            self.halts.append(halts)
            self.rows[itinerary] = len(self.rows)
        return self.rows[itinerary]

    def reachable_stops(self, service: Service) -> list[int]:
        """The stops that can be served in order, with the target still in reach afterwards."""
        targets = self._mark(service.targets)
        viable = self.togo[self.row((service.targets,))] < FAR
        here, served = self._mark((service.origin,)) & ~targets, []
        for number, stop in enumerate(service.stops):
            reached = spread(self.exits, np.where(here, 0, FAR).astype(np.int32), targets) < FAR
            if (platforms := reached & viable & self._mark(stop.platforms)).any():
                here = platforms
                served.append(number)
        return served

    def _mark(self, nodes: tuple[int, ...]) -> Array:
        marked = np.zeros(len(self.exits), bool)
        marked[[node for node in nodes if node != NOWHERE]] = True
        return marked


def journey_cells(scenario: Scenario) -> Array:
    """Each train's cells to its target; 0 if it has no way there."""
    trains = scenario.trains
    cells = scenario.togo[scenario.legs["chart"][trains["first_leg"]], trains["origin"]]
    return np.where(cells < FAR, cells, 0)


def journeys(scenario: Scenario) -> Array:
    """The steps that those take."""
    return journey_cells(scenario) * scenario.trains["cell_length"] / scenario.trains["top_speed"]


@inline
def cells_to_go(scenario: Scenario, leg: int, node: int) -> int:
    return scenario.togo[scenario.legs[leg].chart, node]


@inline
def ends_leg(scenario: Scenario, leg: int, node: int) -> bool:
    return scenario.halts[scenario.legs[leg].chart, node]


@inline
def nearer_exit(scenario: Scenario, leg: int, node: int) -> int:
    """The exit of a node that lies on a shortest path."""
    first, second = scenario.network.exits[node, 0], scenario.network.exits[node, 1]
    if second != NOWHERE and cells_to_go(scenario, leg, second) < cells_to_go(scenario, leg, first):
        return second
    return first


@inline
def steps_for(scenario: Scenario, train: int, cells: int, progress: int) -> int:
    """Steps at top speed to leave `cells` cells behind, from `progress` ticks into the first."""
    spec = scenario.trains[train]
    ticks = cells * spec.cell_length - progress
    if spec.top_speed == 1:  # nearly always, and a division is dear in the search's inner loop
        return max(ticks, 0)
    return max((ticks + spec.top_speed - 1) // spec.top_speed, 0)
