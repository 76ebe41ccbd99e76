"""The space-time search against brute force, and against cases worked on paper."""

from itertools import pairwise

import numpy as np
import pytest

from maze_rail.rail import Twin
from maze_rail.slots.checker import check_plan
from maze_rail.slots.planning import plan_departures
from maze_rail.slots.search import STEP, new_workspace
from maze_rail.slots.table import new_slots, plan_of
from tests.helpers import PASSING_LOOP, YARD, E, W, drawn_env, random_trains


def planned(env, stay=0):
    twin = Twin(env)
    slots, order = new_slots(twin.scenario), np.arange(len(env.agents))
    plan_departures(twin.scenario, twin.state, slots, new_workspace(twin.scenario), order, stay)
    assert check_plan(twin.scenario, twin.state, plan_of(slots)) == []
    return twin.scenario, plan_of(slots)


def earliest_arrival(env, scenario, agent, others):
    """Step by step, every place that a full-speed train can be in, by Flatland's own graph."""
    cell = env.resource_map.get_resource
    cells = [cell((node[:2], node[2])) for node in scenario.network.nodes.tolist()]
    held, moves = set(), set()
    for path in others:
        for (node, enter), (following, leave) in pairwise(path):
            held |= {(cells[node], step) for step in range(enter, leave)}
            moves.add((cells[node], cells[following], leave))
        held.add((cells[path[-1][0]], path[-1][1]))
    places = set()
    for step in range(max(agent.earliest_departure, 1) + 1, scenario.horizon + 1):
        places |= {
            ahead
            for here in places
            for ahead in env.rail.get_successor_configurations(here)
            if (cell(ahead), cell(here), step) not in moves
        }
        places = {p for p in places | {agent.initial_configuration} if (cell(p), step) not in held}
        if places & agent.targets:
            return step
    return None


@pytest.mark.parametrize("seed", range(30))
def test_each_train_arrives_as_early_as_brute_force_finds(seed):
    env = drawn_env(YARD, random_trains(YARD, 12, seed, speeds=[1]), horizon=40)
    scenario, plan = planned(env)
    for agent in env.agents:
        before = [path for train, path in plan.items() if train < agent.handle]
        arrives = plan[agent.handle][-1][1] if agent.handle in plan else None
        assert arrives == earliest_arrival(env, scenario, agent, before)


def test_opposing_trains_pass_at_the_loop():
    trains = [{"start": (0, 1, E), "target": (0, 9)}, {"start": (0, 9, W), "target": (0, 1)}]
    _, plan = planned(drawn_env(PASSING_LOOP, trains))
    assert [plan[train][-1][1] for train in (0, 1)] == [2 + 8, 2 + 10]


def test_a_train_waits_off_the_map_for_a_slow_one_ahead():
    slow = {"start": (0, 1, E), "target": (0, 6), "speed": "1/3"}
    _, plan = planned(drawn_env("╶──────╴", [slow, slow | {"speed": 1}]), stay=STEP)
    assert [step for _, step in plan[0]] == [2, 5, 8, 11, 14, 17]
    assert [step for _, step in plan[1]] == [13, 14, 15, 16, 17, 18]


def test_three_fifths_speed_keeps_its_remainder():
    _, plan = planned(
        drawn_env("╶──────╴", [{"start": (0, 1, E), "target": (0, 6), "speed": "3/5"}])
    )
    assert [step for _, step in plan[0]] == [2, 4, 6, 7, 9, 11]
