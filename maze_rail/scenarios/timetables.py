"""New timetables on a map already generated, in a millisecond where Flatland takes hundreds."""

import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from maze_rail.jit import Array
from maze_rail.rail import Scenario

VALIDATION_SEEDS = 1000  # the first of them; 0 to 49 are the test set
TRAINING_SEEDS = 100_000


def redraw(
    scenario: Scenario, trains: int, speeds: Mapping[float, float], random: np.random.Generator
) -> Scenario:
    """A sample of a generated scenario's lines, with new speeds and a new timetable.

    The lines must have no intermediate stops. Times follow the rules of Flatland's generator.
    """
    # Flatland draws lines in pairs, one each way between two cities.
    lines = len(scenario.trains)
    pairs = np.resize(random.permutation(math.ceil(lines / 2)), math.ceil(trains / 2))
    drawn = scenario.trains[(2 * pairs[:, None] + (0, 1)).ravel()[:trains] % lines]
    legs = scenario.legs[drawn["first_leg"]]
    drawn["first_leg"] = drawn["last_leg"] = np.arange(trains)

    exact = [Fraction(speed).limit_denominator(20) for speed in speeds]  # Flatland: 0.33 is 1/3
    chosen = random.choice(len(exact), trains, p=list(speeds.values()))
    drawn["top_speed"] = [exact[index].numerator for index in chosen]
    drawn["cell_length"] = [exact[index].denominator for index in chosen]

    cells = scenario.togo[legs["chart"], drawn["origin"]] + 1
    horizon, allowed, spread = timetable_rules(cells * drawn["cell_length"] / drawn["top_speed"])
    drawn["earliest_departure"] = random.integers(spread)
    drawn["latest_arrival"] = legs["latest_arrival"] = drawn["earliest_departure"] + allowed
    return scenario._replace(trains=drawn, legs=legs, horizon=horizon)


def timetable_rules(journeys: Array) -> tuple[int, Array, Array]:
    """The horizon, and for each train the steps it is allowed and the bound on its departure."""
    buffer = 0.2 * journeys.mean()
    horizon = int(math.ceil(1.5 * journeys.max()) + buffer)
    allowed = np.ceil(1.3 * journeys + buffer).astype(np.int64)
    return horizon, allowed, np.maximum(horizon - int(0.05 * horizon) - allowed, 1)
