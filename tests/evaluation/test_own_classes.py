"""A user's reward class and policy, and drawn delays on their files."""

import numpy as np
import pytest
from flatland.envs.persistence import RailEnvPersister
from flatland.envs.rewards import DefaultRewards, Rewards

import maze_rail
from maze_rail.rail import Twin, read_scenario
from maze_rail.scenarios import level, saved_files
from maze_rail.scenarios.delays import Delayed
from tests.samples import Steady

ONE = {"levels": [0], "seeds": 1, "first_seed": 1000}


class Lenient(DefaultRewards):
    def __init__(self):
        super().__init__(cancellation_factor=0.25)


class FlatFee(Rewards):
    def step_reward(self, *_, **__):
        return 0

    def end_of_episode_reward(self, *_, **__):
        return -10

    def cumulate(self, *rewards):
        return sum(rewards)

    def empty(self):
        return 0


class Forward:
    def act_many(self, handles, observations):
        return dict.fromkeys(handles, 2)


def reward_if_nobody_leaves(**settings):
    idle = {"Steady": {"action": 0}}
    return maze_rail.evaluate([Steady], coordinator=idle, **ONE, **settings)["reward"].item()


@pytest.mark.parametrize("engine", ["flatland", "twin"])
def test_a_reward_class_with_other_factors_scores_on_both_engines(engine):
    own, usual = (reward_if_nobody_leaves(rewards=r, engine=engine) for r in (Lenient, "default"))
    assert 1 - own == pytest.approx((1 - usual) / 4)
    assert own < 1


def test_a_reward_class_with_code_of_its_own_needs_flatland():
    horizon = level(0, 1000).build()._max_episode_steps
    assert reward_if_nobody_leaves(rewards=f"{__name__}.FlatFee") == pytest.approx(1 - 10 / horizon)
    with pytest.raises(maze_rail.InputError, match="engine=flatland"):
        reward_if_nobody_leaves(rewards=FlatFee, engine="twin")
    with pytest.raises(maze_rail.InputError, match="only the factors"):
        maze_rail.parallel_env(rewards=FlatFee)


def test_act_many_makes_a_policy():
    episodes = maze_rail.evaluate([Forward, Steady], **ONE)
    assert episodes["reward"].nunique() == 1
    assert episodes["cancelled"].max() < 1


def test_each_seed_of_a_delayed_file_has_delays_and_malfunctions_of_its_own(tmp_path):
    env = level(1, 1000, malfunction_interval=30).build()
    env.effects_generator.on_episode_step_start(env)  # so the file holds the draws to come
    RailEnvPersister.save(env, str(tmp_path / "line.pkl"))
    (file,) = saved_files(tmp_path)
    usual, breakdowns = read_scenario(file.build()), []
    for seed in 1, 1, 2:
        twin = Twin(Delayed(file, 9, seed).build())
        assert (twin.scenario.trains == Delayed(file, 9, seed).applied(usual).trains).all()
        delays = twin.scenario.trains["earliest_departure"] - usual.trains["earliest_departure"]
        assert 0 <= delays.min() < delays.max() <= 9
        breakdowns.append(np.array([twin.breakdowns.draw(twin.state) for _ in range(50)]) > 0)
    assert (breakdowns[0] == breakdowns[1]).all()
    assert (breakdowns[0] != breakdowns[2]).any()

    settings = {"files": [tmp_path], "delays": 9, "seeds": 3}
    twin, stock = (maze_rail.evaluate("pp", engine=e, **settings) for e in ("twin", "flatland"))
    assert twin["reward"].equals(stock["reward"])
    assert (twin["reward"].nunique(), twin["scenario"][0]) == (3, "line delays=9")
