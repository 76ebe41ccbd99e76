from fractions import Fraction

import numpy as np
import pytest
from flatland.core.effects_generator import EffectsGenerator
from flatland.envs.rewards import PunctualityRewards
from flatland.envs.step_utils.speed_counter import SpeedCounter

from maze_rail import InputError
from maze_rail.coordinators import registry
from maze_rail.evaluation.episode import play
from maze_rail.rail import Twin, checked_actions, read_scenario, read_state
from maze_rail.rail.network import FAR
from tests.helpers import PASSING_LOOP, E, N, W, drawn_env

TRAIN = {"start": (0, 1, E), "target": (0, 9)}


@pytest.mark.parametrize(
    ("setting", "value", "named"),
    [
        ("acceleration_delta", Fraction(1, 2), "acceleration_delta"),
        ("braking_delta", -0.25, "braking_delta"),
        ("remove_agents_at_target", False, "remove_agents_at_target"),
        ("_max_episode_steps", None, "max_episode_steps"),
        ("rewards", PunctualityRewards(), "PunctualityRewards"),
        ("effects_generator", type("Weather", (EffectsGenerator,), {})(), "Weather"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(setting, value, named):
    env = drawn_env(PASSING_LOOP, [TRAIN])
    setattr(env, setting, value)
    with pytest.raises(InputError, match=named):
        Twin(env)


def test_a_speed_between_standing_and_top_speed_is_refused():
    env = drawn_env(PASSING_LOOP, [TRAIN])
    env.agents[0].speed_counter = SpeedCounter(0.5, 1.0)
    with pytest.raises(InputError, match="speed=1/2 of train 0"):
        read_state(env, read_scenario(env))


def test_distances_run_by_way_of_the_stops():
    env = drawn_env(PASSING_LOOP, [TRAIN | {"stops": [([(1, 5, E)], 20, 0)]}, TRAIN])
    scenario = read_scenario(env)
    charts = scenario.legs["chart"][scenario.trains["first_leg"]]
    assert scenario.togo[charts, scenario.trains["origin"]].tolist() == [10, 8]


def test_unreachable_stops_are_skipped_with_one_warning():
    behind_the_target = {"stops": [([(1, 5, W)], 20, 0), ([(0, 5, E)], 20, 0)]}
    env = drawn_env(PASSING_LOOP, [TRAIN | behind_the_target] * 2)
    with pytest.warns(UserWarning, match="stop 1 of train 0, stop 1 of train 1") as caught:
        scenario = read_scenario(env)
    assert len(caught) == 1
    assert scenario.legs["stop"].tolist() == [1, 2, 1, 2]


def test_an_unreachable_target_is_far():
    scenario = read_scenario(drawn_env("╶──╴ ╶─╴", [{"start": (0, 1, E), "target": (0, 6)}]))
    assert scenario.togo[0, scenario.trains[0].origin] == FAR


def test_numpy_and_torch_integers_are_actions():
    import torch

    given = [np.int64(1), np.array(2), torch.tensor(3), 4]
    assert checked_actions(given, 4).tolist() == [1, 2, 3, 4]
    assert checked_actions(torch.tensor([0, 4]), 2).tolist() == [0, 4]


@pytest.mark.parametrize("actions", [[7], [-1], [2.0], ["2"], [None], [], 2, np.array([258])])
def test_an_illegal_action_is_an_error(actions):
    with pytest.raises(InputError, match="action"):
        checked_actions(actions, 1)


@pytest.mark.parametrize("name", ["slots", "lns", "maze"])
def test_a_train_that_starts_off_the_track_stays_there_and_the_others_run(name):
    def played(engine):
        env = drawn_env(PASSING_LOOP, [TRAIN, TRAIN])
        env.agents[0].initial_configuration = ((0, 1), N)
        with pytest.warns(UserWarning, match="Train 0 starts off the track"):
            result = play(env, registry.make(name), engine)
        return result["success"], result["cancelled"], result["reward"]

    assert played("flatland") == played("twin")
    assert played("twin")[:2] == (0.5, 0.5)
