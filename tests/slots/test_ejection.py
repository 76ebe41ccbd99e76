"""The walk over the catalogue, against the plan checker and brute force."""

import itertools

import pytest

from maze_rail.jit.rng import new_rng
from maze_rail.rail import Twin
from maze_rail.scenarios import level
from maze_rail.slots.checker import check_plan
from maze_rail.slots.ejection import Walk, walk
from maze_rail.slots.planning import longest_first, lost_trains, plan_departures
from maze_rail.slots.search import STEP, new_workspace
from maze_rail.slots.table import new_slots, plan_of
from tests.helpers import PASSING_LOOP, drawn_env, random_trains


def options(catalogue, train, twin):
    """Every route of a train's journey at every departure that arrives in time, and none."""
    first, spec = catalogue.journeys[train] * catalogue.choice, twin.scenario.trains[train]
    yield None
    for route in range(first, first + catalogue.choice):
        visits = list(itertools.takewhile(lambda v: v.node >= 0, catalogue.routes[route]))
        last = twin.scenario.horizon - catalogue.durations[route]
        for step in range(max(spec.earliest_departure, 1) + 1, last + 1):
            yield [(visit.node, visit.enter + step) for visit in visits]


def most_booked(twin, catalogue, plan, train):
    if check_plan(twin.scenario, twin.state, plan):
        return 0
    if train == len(twin.state.trains):
        return len(plan)
    return max(
        most_booked(twin, catalogue, plan | {train: path} if path else plan, train + 1)
        for path in options(catalogue, train, twin)
    )


@pytest.mark.parametrize("seed", range(8))
def test_it_books_as_many_as_brute_force(seed):
    trains = [each | {"depart": 0} for each in random_trains(PASSING_LOOP, 5, seed, speeds=[1])]
    twin = Twin(drawn_env(PASSING_LOOP, trains, horizon=9))
    catalogue = Walk(twin.scenario, new_workspace(twin.scenario)).catalogue
    slots = new_slots(twin.scenario)
    walk(twin.scenario, twin.state, slots, catalogue, new_rng(0), 500)
    assert check_plan(twin.scenario, twin.state, plan_of(slots)) == []
    assert len(plan_of(slots)) == most_booked(twin, catalogue, {}, 0)


def test_it_finds_room_that_prioritized_planning_does_not():
    twin = Twin(level(4, 1012).build())
    scenario, state = twin.scenario, twin.state
    slots, space = new_slots(scenario), new_workspace(scenario)
    plan_departures(scenario, state, slots, space, longest_first(scenario), STEP)
    before = lost_trains(scenario, state, slots)
    Walk(scenario, space).refill(state, slots, new_rng(0), 5000)
    assert lost_trains(scenario, state, slots) <= before - 10
    assert check_plan(scenario, state, plan_of(slots)) == []
