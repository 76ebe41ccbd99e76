"""Each environment against its own library's checks."""

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import parallel_api_test, parallel_seed_test

import maze_rail
from maze_rail import InputError
from maze_rail.rail import deadlocked
from maze_rail.slots.checker import check_plan
from maze_rail.slots.table import plan_of

ID = "maze_rail.env:MazeRail-v0"


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("slot_mask", [True, False])
def test_pettingzoo_checks(slot_mask):
    parallel_api_test(maze_rail.parallel_env(level=1, slot_mask=slot_mask))
    parallel_seed_test(lambda: maze_rail.parallel_env(level=1, slot_mask=slot_mask))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("slot_mask", [True, False])
def test_gymnasium_checks(slot_mask):
    check_env(gymnasium.make(ID, level=1, slot_mask=slot_mask).unwrapped)


@pytest.mark.parametrize("speeds", ["constant", "fractional"])
@pytest.mark.parametrize("seed", [1000, 1001])
def test_any_legal_actions_in_one_step_leave_a_sound_plan(seed, speeds):
    env = maze_rail.parallel_env(level=3, trains=30, speeds=speeds, malfunction_interval=200)
    observations, _ = env.reset(seed=seed)
    random, together, arrivals = np.random.default_rng(seed), 0, 0
    while env.agents:
        episode = env.episode
        if episode.state.now % 3 == 0:
            assert check_plan(episode.scenario, episode.state, plan_of(episode.slots)) == []
            assert all(env.observation_space(a).contains(observations[a]) for a in env.agents)
        masks = {agent: observations[agent]["action_mask"] for agent in env.agents}
        together += sum(mask.sum() > 1 for mask in masks.values()) > 1
        actions = {agent: random.choice(np.flatnonzero(mask)) for agent, mask in masks.items()}
        observations, rewards, terminated, truncated, _ = env.step(actions)
        assert rewards == terminated
        arrivals += sum(terminated.values())
    assert together > 5
    assert arrivals > 5
    assert all(terminated[agent] != truncated[agent] for agent in terminated)
    assert not deadlocked(env.episode.scenario, env.episode.state).any()


def test_illegal_actions_are_errors_and_change_nothing():
    env = maze_rail.parallel_env()
    env.reset(seed=1000)
    for actions in {"train_0": 7}, {"train_0": 0}, {"train_0": 1.0}, {"tram": 1}:
        with pytest.raises(InputError):
            env.step(actions)
    assert env.episode.state.now == 0
    env.step({"train_0": np.array(1), "train_1": torch.tensor(1), "train_2": np.uint8(1)})
    assert env.episode.state.now == 1


@pytest.mark.parametrize("settings", [{"level": 9}, {"reward": "fame"}, {"tranes": 3}])
def test_bad_settings_list_the_choices(settings):
    with pytest.raises(InputError, match="Choose from"):
        maze_rail.parallel_env(**settings)


@pytest.mark.parametrize(
    ("misuse", "cure"),
    [
        (lambda: maze_rail.parallel_env(seed=1), "reset"),
        (lambda: maze_rail.parallel_env(slotmask=False), "Did you mean 'slot_mask'"),
        (lambda: maze_rail.parallel_env(slot_mask="false"), "true or false"),
        (lambda: maze_rail.parallel_env(level=[0]), "0, 1, 2, 3, 4"),
        (lambda: maze_rail.parallel_env(render_mode="rgb_array").render(), "reset"),
        (lambda: gymnasium.make_vec(ID, render_mode="rgb_array").render(), "reset"),
        (lambda: maze_rail.parallel_env().action_space(0), "train_0 to train_6"),
    ],
)
def test_misuse_names_the_cure(misuse, cure):
    with pytest.raises(InputError, match=cure):
        misuse()


def test_first_choices_one_at_a_time_score_what_slots_does():
    env = gymnasium.make(ID, level=2, malfunction_interval=0)
    observation, _ = env.reset(seed=1000)
    total, over = 0, False
    while not over:
        assert observation["action_mask"].sum() > 1
        observation, reward, over, _, _ = env.step(0)
        total += reward
    settings = {"levels": [2], "seeds": 1, "first_seed": 1000, "map": {"malfunction_interval": 0}}
    assert total / 20 == maze_rail.evaluate("slots", **settings)["success"].item()


def test_the_batched_environment_repeats_by_seed_and_restarts_itself():
    def trace(seed):
        env = gymnasium.make_vec(ID, num_envs=3, maps=2, level=0)
        env.action_space.seed(0)
        steps = [env.reset(seed=seed)]
        for _ in range(150):
            steps.append(env.step(env.action_space.sample()))
            assert env.observation_space.contains(steps[-1][0])
        return steps[1:]

    steps = trace(1)
    assert data_equivalence(steps, trace(1), exact=True)
    assert not data_equivalence(steps, trace(2))
    rewards, over = (np.array([step[part] for step in steps]) for part in (1, 2))
    assert (over.sum(0) >= 2).all()
    assert not rewards[1:][over[:-1]].any()
    assert 0 < rewards[: over[:, 0].argmax() + 1, 0].sum() <= 7
