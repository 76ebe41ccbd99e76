import pickle
import warnings

import numpy as np
import pytest
from flatland.env_generation.env_generator import env_generator
from flatland.envs.observations import FullEnvObservation, TreeObsForRailEnv
from flatland.envs.rewards import ECML2026Rewards

from maze_rail.inputs.errors import InputError
from maze_rail.scenarios import LEVELS, REWARDS, level, reward_class

QUARTERS = {1.0: 0.25, 0.5: 0.25, 0.33: 0.25, 0.25: 0.25}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("number", "speeds", "trains", "width", "height", "cities", "interval"),
    [
        (0, "fractional", 7, 30, 30, 2, 540),
        (1, "constant", 10, 30, 30, 2, 900),
        (2, "fractional", 20, 30, 30, 3, 1800),
        (3, "constant", 50, 30, 35, 3, 4500),
        (4, "constant", 80, 35, 30, 5, 7200),
    ],
)
def test_levels_are_the_papers(trace, number, speeds, trains, width, height, cities, interval):
    expected, _, _ = env_generator(
        n_agents=trains,
        x_dim=width,
        y_dim=height,
        n_cities=cities,
        max_rail_pairs_in_city=2,
        malfunction_interval=interval,
        speed_ratios=QUARTERS if speeds == "fractional" else {1.0: 1.0},
        seed=7,
        obs_builder_object=FullEnvObservation(),
    )
    env = level(number, 7, speeds).build()
    assert env.malfunction_process_data == expected.malfunction_process_data
    assert trace(env) == trace(expected)


def test_a_recipe_sent_to_a_worker_builds_the_same_episode(trace):
    recipe = level(0, np.int64(5), {0.5: 0.5, 1: 0.5}, malfunction_interval=20)
    received = pickle.loads(pickle.dumps(recipe))
    assert len({recipe, received}) == 1
    assert trace(received.build()) == trace(recipe.build())


def test_names_tell_what_differs_from_the_level():
    assert level(4, 9).name == level(4, 0, trains=80).name == "level-4"
    assert level(4, 0, "fractional", trains=30).name == "level-4 trains=30 speeds=fractional"
    assert level(0, 0, {1: 0.5, 0.5: 0.5}).name == "level-0 speeds={1.0:0.5,0.5:0.5}"


def test_observations_and_rewards_are_the_callers():
    env = LEVELS[0].build(TreeObsForRailEnv(max_depth=1), reward_class("ecml2026"))
    assert isinstance(env.rewards, ECML2026Rewards)
    assert set(env.step({})[0][0].childs) == set("LFRB")


@pytest.mark.parametrize("name", REWARDS)
def test_every_reward_class_scores_a_late_train_with_a_negative_number(name):
    env = level(0, 0, trains=1, malfunction_interval=0).build(rewards=reward_class(name))
    total = 0
    while not env.dones["__all__"]:
        is_late = env._elapsed_steps >= env.agents[0].latest_arrival - 5
        total += env.step({0: 2 if is_late else 0})[1][0]
    assert total < 0


def test_a_map_that_fits_fewer_cities_is_built_quietly():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        level(0, 1, cities=9).build()
    assert not caught


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"number": 5}, "Unknown level '5'. Choose from: 0, 1, 2, 3, 4"),
        ({"seed": -1}, "seed must be a whole number of 0 or more"),
        ({"agents": 3}, "Unknown setting 'agents'. Choose from: trains, width"),
        ({"trains": 0}, "trains must be a whole number from 1"),
        ({"trains": 2.5}, "trains must be a whole number"),
        ({"trains": True}, "trains must be a whole number"),
        ({"trains": 101, "width": 1000, "height": 1000}, "trains must be at most 100"),
        ({"cities": 1}, "cities must be a whole number of 2 or more"),
        ({"malfunction_max_duration": 5}, "at least the minimum duration, 20"),
        ({"p_level_free": float("nan")}, "p_level_free must be from 0 to 1"),
        ({"grid_mode": "no"}, "grid_mode must be true or false"),
        ({"speeds": "fast"}, "speeds must be constant or fractional"),
        ({"speeds": {2: 1}}, "speeds from 0.01 to 1, not 2"),
        ({"speeds": {1: 0.5, 0.5: 0.4}}, "add up to 1, not to 0.9"),
    ],
)
def test_bad_settings_are_refused_on_construction(settings, message):
    with pytest.raises(InputError, match=message) as refusal:
        level(**{"number": 0, "seed": 0, **settings})
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


def test_a_map_too_small_is_refused_with_the_cure():
    with pytest.raises(InputError, match=r"15 by 15.*one city.*larger width and height"):
        level(0, 0, width=15, height=15).build()


def test_unknown_rewards_list_the_choices():
    with pytest.raises(InputError, match="Choose from: default, ecml2026, delay"):
        reward_class("ecml")
