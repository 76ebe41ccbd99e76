"""The short cuts that the search takes on large maps, tried on maps that are only called so."""

import numpy as np
import pytest

from maze_rail.coordinators import registry
from maze_rail.evaluation.episode import play
from maze_rail.rail import Status, Twin
from maze_rail.scenarios import level
from maze_rail.slots import search
from maze_rail.slots.checker import check_plan
from maze_rail.slots.table import plan_of
from tests.helpers import YARD, drawn_env, random_trains
from tests.slots.test_search import earliest_arrival, planned


@pytest.fixture
def all_large(monkeypatch):
    monkeypatch.setattr(search, "_LARGE", 0)


def test_the_levels_are_searched_exactly():
    for trains, large in (80, False), (240, True):
        scenario = Twin(level(4, 1000, trains=trains).build()).scenario
        assert bool(search.new_workspace(scenario).blur) == large


@pytest.mark.parametrize("seed", range(10))
def test_the_short_cuts_lose_no_step_of_arrival(all_large, seed):
    env = drawn_env(YARD, random_trains(YARD, 12, seed, speeds=[1]), horizon=40)
    scenario, plan = planned(env)
    for agent in env.agents:
        before = [path for train, path in plan.items() if train < agent.handle]
        arrives = plan[agent.handle][-1][1] if agent.handle in plan else None
        assert arrives == earliest_arrival(env, scenario, agent, before)


@pytest.mark.parametrize("name", ["slots", "lns"])
def test_plans_stay_free_of_conflicts_through_malfunctions(all_large, name):
    def watch(coordinator, state):
        slots = coordinator.episode.slots if name == "slots" else coordinator.slots
        if (state.trains["status"] != Status.DONE).any():
            assert check_plan(coordinator.scenario, state, plan_of(slots)) == []

    env = drawn_env(YARD, random_trains(YARD, 12, 0), 305, (0.01, 3, 9))
    result = play(env, registry.make(name), "twin", watch)
    assert (result["success"], result["deadlock"]) == (1, 0)


def test_slots_searches_less_and_delivers_about_as_many(monkeypatch):
    def played():
        slots, rows = registry.make("slots"), []
        for seed in range(1000, 1003):
            success = play(level(4, seed, trains=140).build(), slots, "twin")["success"]
            rows.append((success, slots.episode.space.tally[0].work))
        return np.mean(rows, axis=0)

    monkeypatch.setattr(search, "_LARGE", 0)
    success, work = played()
    monkeypatch.setattr(search, "_LARGE", np.inf)
    exact_success, exact_work = played()
    assert work < 0.9 * exact_work
    assert success > exact_success - 0.04
