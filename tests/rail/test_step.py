"""The twin against stock Flatland."""

import numpy as np
import pytest
from flatland.envs.rewards import ECML2026Rewards

from maze_rail.rail import Action, Status, Twin
from maze_rail.scenarios import level, saved_files
from tests.helpers import (
    PUBLIC_SCENARIOS,
    E,
    N,
    S,
    W,
    drawn_env,
    needs_public_scenarios,
    play_in_lockstep,
    random_actions,
)

ODDITIES = """
    ╭─╮ ╷
╶─┭─┥ ┝─╪─┮─╴
  │ ╰─╯ │ │
  ╰─────┼─╯
        ╵
"""
ODD_TRAINS = [
    {"start": (1, 1, E), "target": (1, 11), "stops": [([(0, 5, E), (2, 5, E)], 8, 12)], "due": 20},
    {"start": (1, 11, W), "target": (1, 1), "speed": "3/5", "stops": [([(3, 5, W)], 9, 30)]},
    {"start": (0, 8, N), "target": (4, 8), "speed": "1/2", "depart": 4},
    {"start": (1, 4, E), "target": (1, 9), "speed": "4/5", "depart": 9, "due": 15},
    {"start": (2, 8, S), "target": (1, 3)},  # cannot get there
    {"start": (1, 1, W), "target": (1, 1), "depart": 20},  # starts on its target
]


@pytest.mark.parametrize("speeds", ["constant", "fractional"])
@pytest.mark.parametrize("number", range(5))
def test_levels_under_random_actions(number, speeds):
    env = level(number, 1000 + number, speeds, malfunction_interval=100).build()
    play_in_lockstep(env, random_actions(number), reread_at=25)


@pytest.mark.parametrize("seed", range(40))
def test_dead_ends_symmetric_switches_crossings_and_stops(seed):
    rewards = ECML2026Rewards() if seed % 2 else None
    trains = ODD_TRAINS[seed % 3 :]
    env = drawn_env(ODDITIES, trains, 90, (0.04, 1, 4), seed, rewards)
    play_in_lockstep(env, random_actions(seed), reread_at=seed)


def test_generated_lines_with_stops_and_level_free_crossings():
    env = level(4, 1001, "fractional", trains=15, line_length=3, p_level_free=1.0).build()
    twin = play_in_lockstep(env, random_actions(0), reread_at=100)
    assert len(twin.scenario.platforms) > 0


@needs_public_scenarios
@pytest.mark.parametrize("name", ["olten", "15_scene_1_ll-3_a-25"])
def test_public_scenarios_under_random_actions(name):
    (recipe,) = saved_files([PUBLIC_SCENARIOS / f"{name}.pkl"])
    play_in_lockstep(recipe.build(), random_actions(0), reread_at=200)


def test_a_full_ring_rotates():
    ring = [((0, 0, N), (1, 0)), ((0, 1, E), (0, 0)), ((1, 1, S), (0, 1)), ((1, 0, W), (1, 1))]
    env = drawn_env("╭╮\n╰╯", [{"start": start, "target": target} for start, target in ring])
    twin = play_in_lockstep(env, lambda state: [Action.FORWARD] * 4)
    assert twin.state.trains["arrival"].tolist() == [5] * 4


def test_a_copy_goes_its_own_way():
    twin = Twin(drawn_env("╶────╴", [{"start": (0, 1, E), "target": (0, 4)}]))
    copy = twin.state.copy()
    twin.step(np.array([Action.FORWARD]))
    assert (copy.now, copy.trains[0].status) == (0, Status.WAITING)
    assert (twin.state.now, twin.state.trains[0].status) == (1, Status.READY)
