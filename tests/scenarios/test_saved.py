import pickle
import re
import zipfile
from importlib.resources import files

import msgpack
import numpy as np
import pytest
from flatland.core.effects_generator import make_multi_effects_generator
from flatland.envs.malfunction_effects_generators import (
    ConditionalMalfunctionEffectsGenerator,
    IntermediateStopMalfunctionEffectsGenerator,
    on_map_state_condition,
)
from flatland.envs.observations import FullEnvObservation
from flatland.envs.persistence import RailEnvPersister
from flatland.envs.rail_trainrun_data_structures import Waypoint
from flatland.envs.rewards import ECML2026Rewards
from flatland.envs.step_utils.malfunction_handler import MalfunctionHandler
from flatland.envs.step_utils.speed_counter import SpeedCounter
from flatland.envs.step_utils.states import TrainState

from maze_rail.inputs.errors import InputError
from maze_rail.scenarios import level, reward_class, saved_files
from maze_rail.scenarios.limits import MAX_FILE_BYTES

OLD_FILES = files("env_data")  # shipped with flatland-rl
EAST, WEST_END, STRAIGHT, EAST_END = 1, 4, 1025, 256


def write(path, state):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(pickle.dumps(state))
    return path


def build(path):
    (recipe,) = saved_files([path])
    return pickle.loads(pickle.dumps(recipe)).build()


def load_new(path):
    return RailEnvPersister.load_new(str(path), obs_builder=FullEnvObservation())[0]


def refusal(path):
    with pytest.raises(InputError, match=re.escape(path.name)) as caught:
        saved_files([path])
    return str(caught.value)


def test_a_saved_environment_plays_as_flatland_loads_it(tmp_path, trace):
    env = level(1, 2, "fractional", malfunction_interval=40).build()
    env.effects_generator = make_multi_effects_generator(
        env.effects_generator,
        IntermediateStopMalfunctionEffectsGenerator(0.5, 2, 5),
        ConditionalMalfunctionEffectsGenerator(0.05, 1, 3, condition=on_map_state_condition),
    )
    path = tmp_path / "a.pkl"
    RailEnvPersister.save(env, path, save_distance_maps=True)
    ours = build(path)
    assert trace(ours, steps=1000) == trace(load_new(path), steps=1000)
    assert sum(train.malfunction_handler.num_malfunctions for train in ours.agents) > 10


def test_stored_malfunction_draws_are_kept(tmp_path, trace):
    env = level(0, 2, malfunction_interval=20).build()
    env.step({})  # fills Flatland's cache of draws, which survives a reset
    env.reset(random_seed=2)
    RailEnvPersister.save(env, tmp_path / "a.pkl")
    assert trace(build(tmp_path / "a.pkl")) == trace(load_new(tmp_path / "a.pkl"))


def test_public_scenarios_play_as_flatland_loads_them(public_scenarios, trace):
    recipes = saved_files([public_scenarios])
    assert len(recipes) == len(list(public_scenarios.glob("*.pkl"))) > 0
    for recipe in (each for each in recipes if each.trains < 200):  # Flatland is slow on the rest
        expected = load_new(public_scenarios / f"{recipe.name}.pkl")
        assert trace(recipe.build()) == trace(expected), recipe.name


def test_a_file_with_no_random_state_is_seeded_with_zero(tmp_path, trace):
    state = RailEnvPersister.load_env_dict(OLD_FILES / "tests/Test_2_Level_0.pkl")  # Flatland 3
    state["malfunction"] = state["malfunction"]._replace(malfunction_rate=0.01)
    path = write(tmp_path / "old.pkl", state)
    expected = load_new(path)
    expected.reset(False, False, random_seed=0)
    assert trace(build(path), steps=1000) == trace(expected, steps=1000)
    assert any(train.malfunction_handler.num_malfunctions for train in expected.agents)


@pytest.mark.parametrize("name", ["tests/test_002.mpk", "railway/complex_scene.pkl"])
def test_flatlands_oldest_files_can_be_played(name):
    env = build(OLD_FILES / name)
    for _ in range(3):
        env.step({0: 2})
    assert env.agents[0].state == TrainState.MOVING


def test_a_file_without_times_gets_a_horizon_and_a_timetable(tmp_path):
    state = {
        "grid": np.array([[WEST_END, STRAIGHT, STRAIGHT, STRAIGHT, EAST_END]], np.uint16),
        "agents_static": [((0, np.int64(1)), EAST, (0, 3))],
        "malfunction": (0.01, 2, 4),
    }
    (tmp_path / "line.mpk").write_bytes(msgpack.packb(state))
    env = build(tmp_path / "line.mpk")
    (train,) = env.agents
    assert (train.earliest_departure, train.latest_arrival, env._max_episode_steps) == (0, 52, 52)
    assert env.malfunction_process_data == (0.01, 2, 4)
    while not env.dones["__all__"]:
        env.step({0: 2})
    assert train.state == TrainState.DONE


def test_the_callers_rewards_and_the_full_observation_are_used(tmp_path, saved_state):
    (recipe,) = saved_files(write(tmp_path / "a.pkl", saved_state))
    env = recipe.build(rewards=reward_class("ecml2026"))
    assert isinstance(env.rewards, ECML2026Rewards)
    assert env.step({})[0][0] is env


def test_folders_and_zips_give_names_in_natural_order(tmp_path, saved_state, trace):
    names = ["Test_0/Level_2", "Test_0/Level_10", "Test_1/Level_2"]
    with zipfile.ZipFile(tmp_path / "set.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in reversed(names):
            archive.write(write(tmp_path / "set" / f"{name}.pkl", saved_state), f"{name}.pkl")
        archive.writestr("__MACOSX/Test_0/._Level_2.pkl", "Finder's notes")
        archive.writestr("metadata.csv", "test_id")
    unpacked, packed = saved_files([tmp_path / "set"]), saved_files([tmp_path / "set.zip"])
    assert [recipe.name for recipe in unpacked] == [recipe.name for recipe in packed] == names
    assert trace(packed[0].build()) == trace(unpacked[0].build())


def test_names_are_distinct_and_a_file_given_twice_counts_once(tmp_path, saved_state):
    paths = [write(tmp_path / name, saved_state) for name in ("a/x.pkl", "b/x.pkl", "b/y.pkl")]
    recipes = saved_files([*paths, tmp_path / "b"])
    assert [recipe.name for recipe in recipes] == ["a/x.pkl", "b/x.pkl", "y"]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.pkl", b"", "empty"),
        ("a.pkl", b"<html>Not found</html>", "not a Flatland environment"),
        ("a.pkl", pickle.dumps([1, 2]), "not a Flatland environment"),
        ("a.mpk", b"\x81\xa1a\x01", "not a Flatland environment"),
        ("a.mpk", b"\x81\xa4grid\x92", "truncated"),
        ("a.zip", b"PK\x03\x04", "zip is truncated"),
        ("a.zip", b"PK\x05\x06" + bytes(18), "no .pkl or .mpk"),
    ],
)
def test_other_files_are_refused(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    assert cause in refusal(tmp_path / name)


def test_a_missing_path_and_an_empty_folder_are_refused(tmp_path):
    assert "no such file" in refusal(tmp_path / "absent.pkl")
    assert "no .pkl or .mpk" in refusal(tmp_path)


def test_a_file_cut_anywhere_is_refused(tmp_path, saved_state):
    data, path = pickle.dumps(saved_state), tmp_path / "cut.pkl"
    for length in [*range(1, len(data), 499), len(data) - 1]:
        path.write_bytes(data[:length])
        assert "truncated" in refusal(path)


def test_the_size_limit_holds_for_files_and_zip_members(tmp_path):
    with (tmp_path / "big.pkl").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(tmp_path / "big.pkl", "big.pkl")
    assert "limit of 64 MiB" in refusal(tmp_path / "big.pkl")
    assert "big.pkl: it is larger than the limit" in refusal(tmp_path / "a.zip")


def test_flatland_2_2_is_refused_by_name():
    assert "Flatland 2.2" in refusal(OLD_FILES / "tests/test_env_loop.pkl")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"grid": 3}, "not a list of rows"),
        ({"grid": [[0, 0], [0]]}, "unequal length"),
        ({"grid": [[0, 70000]]}, "row 0, column 1 is not a 16-bit"),
        ({"grid": [[0.5]]}, "row 0, column 0 is not a 16-bit"),
        ({"grid": [[0] * 1001]}, "1000 cells a side"),
        ({"agents": []}, "no trains"),
        ({"agents": [(1, 2)]}, "not as Flatland saves them"),
        ({"max_episode_steps": -5}, "horizon is -5"),
        ({"max_episode_steps": 10**9}, "horizon is 1000000000"),
        ({"elapsed_steps": -12}, "saved at step -12"),
        ({"elapsed_steps": 9999}, "marked as finished"),
        ({"dones": {"__all__": True}}, "marked as finished"),
        ({"level_free_positions": [(-1, 2)]}, "level-free crossing lies outside"),
        ({"effects_generator": None, "malfunction": (0.1, 9, 3)}, "last 9 to 3 steps"),
    ],
)
def test_an_unsound_environment_is_refused(tmp_path, saved_state, fields, cause):
    assert cause in refusal(write(tmp_path / "a.pkl", saved_state | fields))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"initial_position": (-1, 4)}, "starts at (-1, 4)"),
        ({"initial_direction": 4}, "starts at"),
        ({"waypoints": None, "targets": (99, 0)}, "has no target on the track"),
        ({"handle": 0}, "has the handle 0"),
        ({"position": (3, 3), "direction": 0}, "is WAITING at ((3, 3), 0)"),
        ({"speed_counter": SpeedCounter(0.0)}, "has speed 0"),
        ({"malfunction_handler": MalfunctionHandler(-1)}, "is broken for -1"),
        ({"latest_arrival": float("nan")}, "has the time nan"),
    ],
)
def test_an_unsound_train_is_refused(tmp_path, saved_state, fields, cause):
    saved_state["agents"][1] = saved_state["agents"][1]._replace(**fields)
    assert f"train 1 {cause}" in refusal(write(tmp_path / "a.pkl", saved_state))


@pytest.mark.parametrize(
    ("platforms", "cause"),
    [
        ([Waypoint((3, 30), 0)], "stop at (3, 30)"),
        ([], "no platform"),
        ([Waypoint((3, 3), 0)], "one time window for each stop"),
    ],
)
def test_an_unsound_stop_is_refused(tmp_path, saved_state, platforms, cause):
    saved_state["agents"][0].waypoints.insert(1, platforms)
    assert cause in refusal(write(tmp_path / "a.pkl", saved_state))
