import numpy as np
import pytest

from maze_rail.rail import read_scenario
from maze_rail.scenarios import SPEEDS, level
from maze_rail.scenarios.timetables import redraw


def allowances(scenario):
    trains = scenario.trains
    charts = scenario.legs["chart"][trains["first_leg"]]
    allowed = trains["latest_arrival"] - trains["earliest_departure"]
    return sorted(zip(trains["origin"], charts, allowed, strict=True))


@pytest.mark.parametrize("speed", [1.0, 0.33])
@pytest.mark.parametrize("seed", [1000, 1001, 1002])
def test_the_same_lines_get_flatlands_horizon_and_allowances(seed, speed):
    original = read_scenario(level(2, seed, {speed: 1.0}).build())
    drawn = redraw(original, 20, {speed: 1.0}, np.random.default_rng(seed))
    assert drawn.horizon == original.horizon
    assert allowances(drawn) == allowances(original)
    assert set(drawn.trains["earliest_departure"]) != set(original.trains["earliest_departure"])


@pytest.mark.parametrize("trains", [1, 5, 31])
def test_any_number_of_trains_can_be_drawn(trains):
    original = read_scenario(level(0, 1000).build())
    drawn = redraw(original, trains, SPEEDS["fractional"], np.random.default_rng(0))
    assert len(drawn.trains) == len(drawn.legs) == trains
    assert set(drawn.trains["cell_length"]) <= {1, 2, 3, 4}
