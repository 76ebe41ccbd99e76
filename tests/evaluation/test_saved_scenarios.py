"""Files that Flatland plays: saved in mid-episode, or beyond what the twin models."""

import pickle

import numpy as np
import pytest
from flatland.envs.malfunction_effects_generators import (
    ConditionalMalfunctionEffectsGenerator,
    on_map_state_condition,
)
from flatland.envs.observations import FullEnvObservation
from flatland.envs.persistence import RailEnvPersister

from maze_rail import InputError, evaluate, parallel_env, replay
from maze_rail.scenarios import level, saved_files
from maze_rail.submission import FlatlandPolicy
from tests.helpers import E, W, drawn_env

LINE = "╶──────────╴"
FAN = """
   ╭───╴
╶──┽───╴
   ╰───╴
"""


def save(env, path):
    RailEnvPersister.save(env, path)
    return path


def play_on(env, name, until=None):
    policy, handles = FlatlandPolicy(name), env.get_agent_handles()
    returns = np.zeros(len(handles))
    while not env.dones["__all__"] and env._elapsed_steps != until:
        returns += [*env.step(policy.act_many(handles, [env] * len(handles)))[1].values()]
    sizes = {"num_agents": len(handles), "max_episode_steps": env._max_episode_steps}
    return env.rewards.normalize(*returns, **sizes)


@pytest.mark.parametrize("engine", ["flatland", "twin"])
@pytest.mark.parametrize("name", ["maze", "lns", "deadlock-avoidance"])
def test_a_file_plays_on_as_it_does_in_flatland(tmp_path, name, engine):
    env = level(1, 1001, "fractional", malfunction_interval=100).build()
    play_on(env, "slots", until=120)
    assert {"DONE", "MOVING"} < {train.state.name for train in env.agents}
    path = save(env, tmp_path / "noon.pkl")
    stock, _ = RailEnvPersister.load_new(path, obs_builder=FullEnvObservation())
    reward = play_on(stock, name)
    (episode,) = evaluate([name], files=[path], engine=engine).itertuples()
    assert episode.success == sum(train.arrival_time is not None for train in stock.agents) / 10
    assert episode.reward == pytest.approx(reward)
    assert episode.ceiling >= episode.success


@pytest.mark.parametrize("step", [1, 2, 40, 90])
def test_the_official_heuristic_goes_on_as_if_it_had_not_been_stopped(tmp_path, step):
    env = level(2, 1000, "fractional", malfunction_interval=200).build()
    play_on(env, "deadlock-avoidance", until=step)
    (joined,) = evaluate(["deadlock-avoidance"], files=[save(env, tmp_path / "a.pkl")]).itertuples()
    settings = {"speeds": "fractional", "map": {"malfunction_interval": 200}, "seeds": 1}
    (whole,) = evaluate(
        ["deadlock-avoidance"], levels=[2], first_seed=1000, **settings
    ).itertuples()
    assert (joined.success, joined.total_delay) == (whole.success, whole.total_delay)


@pytest.mark.parametrize(("held", "arrives"), [(10, True), (11, False)])
def test_the_ceiling_and_fingerprint_start_from_where_the_train_stands(tmp_path, held, arrives):
    env = drawn_env(LINE, [{"start": (0, 1, E), "target": (0, 9), "due": 12}], horizon=20)
    save(env, tmp_path / "start.pkl")
    for action in [2] * 5 + [4] * held:  # it runs three of its eight cells
        env.step({0: action})
    files = [save(env, tmp_path / "held.pkl"), tmp_path / "start.pkl"]
    episodes = evaluate(["greedy"], files=files)
    assert episodes["ceiling"].tolist() == episodes["success"].tolist() == [arrives, 1]
    assert episodes["total_delay"].tolist() == [8, 0]
    assert episodes["fingerprint"].nunique() == 2
    with pytest.warns(UserWarning, match="start at its step 0"):
        parallel_env(files=files[:1]).reset(seed=0)


def test_two_trains_on_one_cell_are_refused(tmp_path):
    env = drawn_env(LINE, [{"start": (0, c, E), "target": (0, 9)} for c in (1, 3)])
    play_on(env, "greedy", until=3)
    env.agents[0].current_configuration = env.agents[1].current_configuration
    with pytest.raises(InputError, match="two trains stand on one cell"):
        saved_files(save(env, tmp_path / "a.pkl"))


def test_a_train_that_starts_off_the_track_is_named_and_the_others_run(tmp_path):
    env = drawn_env(FAN.replace("┽", "─"), [{"start": (1, c, E), "target": (1, 6)} for c in (1, 2)])
    state = RailEnvPersister.get_full_state(env)
    state["agents"][0] = state["agents"][0]._replace(initial_position=(0, 0))
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(state))
    with pytest.warns(UserWarning, match="Train 0 starts off the track"):
        assert evaluate(["slots"], files=[tmp_path / "a.pkl"])["success"].tolist() == [0.5]


@pytest.mark.parametrize("engine", ["flatland", "twin"])
def test_a_three_way_switch_runs_on_flatland_for_its_policies(tmp_path, engine):
    trains = [{"start": (1, 1, E), "target": (row, 6), "depart": 3 * row} for row in range(3)]
    path = save(drawn_env(FAN, trains), tmp_path / "fan.pkl")
    (episode,) = evaluate(["deadlock-avoidance"], files=[path], engine=engine).itertuples()
    assert (episode.success, episode.ceiling, episode.engine) == (1, 1, "flatland")
    assert replay(["deadlock-avoidance"], path).html()
    with pytest.raises(InputError, match=r"slots on fan: Three-way .*\[deadlock-avoidance\]"):
        evaluate(["deadlock-avoidance", "slots"], files=[path], engine=engine)


class Standing:
    def act_many(self, handles, observations, **_):
        return {
            each: 4 if observations[0].agents[each].current_configuration else 2 for each in handles
        }


@pytest.mark.parametrize(("facing", "deadlock"), [([0, 1], 0), ([0, 1, 2], 1 / 4)])
def test_a_three_way_switch_deadlocks_only_with_all_three_ways_closed(tmp_path, facing, deadlock):
    trains = [{"start": (row, 5, W), "target": (1, 1)} for row in facing]
    env = drawn_env(FAN, [*trains, {"start": (1, 3, E), "target": (0, 6)}], horizon=5)
    assert evaluate([Standing], files=[save(env, tmp_path / "a.pkl")])["deadlock"][0] == deadlock


def test_a_flatland_policy_plays_effects_that_the_twin_lacks(tmp_path):
    env = drawn_env(LINE, [{"start": (0, 1, E), "target": (0, 9)}])
    env.effects_generator = ConditionalMalfunctionEffectsGenerator(
        0.01, 1, 2, condition=on_map_state_condition
    )
    episodes = evaluate(
        ["deadlock-avoidance"], files=[save(env, tmp_path / "a.pkl")], engine="twin"
    )
    assert episodes["success"].tolist() == [1]
