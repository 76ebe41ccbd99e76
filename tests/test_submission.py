import os
import subprocess
import sys
from pathlib import Path

import pytest
from flatland.envs.rail_env_action import RailEnvActions

from maze_rail import InputError, evaluate
from maze_rail.scenarios import level
from maze_rail.submission import FlatlandPolicy
from tests.samples import Steady


def step(env, policy):
    handles = env.get_agent_handles()
    env.step(policy.act_many(handles, [env] * len(handles)))


def arrivals(env, policy):
    while not env.dones["__all__"]:
        step(env, policy)
    return [agent.arrival_time for agent in env.agents]


@pytest.mark.parametrize("name", ["greedy", "deadlock-avoidance"])
def test_one_policy_serves_many_episodes_as_evaluate_scores_them(name):
    policy = FlatlandPolicy(name)
    for row in evaluate([name], levels=[0], seeds=2, first_seed=1000).itertuples():
        times = arrivals(level(0, row.seed).build(), policy)
        assert times == arrivals(level(0, row.seed).build(), FlatlandPolicy(name))
        assert sum(time is not None for time in times) / len(times) == row.success


def test_the_coordinator_is_reset_whenever_the_episode_is_not_the_one_it_knows():
    coordinator = Steady()
    policy, env, other = FlatlandPolicy(coordinator), level(0, 1000).build(), level(0, 1001).build()
    step(env, policy)
    env.reset(regenerate_rail=False, regenerate_schedule=False)
    step(env, policy)
    step(env, policy)
    other.step({})
    other.step({})
    step(other, policy)  # met under way, at the very step that would have come next
    other.step({})
    step(other, policy)  # a step was missed
    assert coordinator.episodes == [[0], [0, 1], [2], [4]]


def test_asked_train_by_train_it_decides_once_a_step():
    coordinator, env = Steady(), level(0, 1000).build()
    policy = FlatlandPolicy(coordinator)
    for handle in 0, 1:
        assert policy.act_many([handle], [env]) == {handle: RailEnvActions.MOVE_FORWARD}
    assert coordinator.episodes == [[0]]


def test_the_name_may_come_from_the_environment(monkeypatch):
    monkeypatch.setenv("MAZE_RAIL_COORDINATOR", "gredy")
    with pytest.raises(InputError, match="Did you mean 'greedy'"):
        FlatlandPolicy()


def test_misuse_is_explained():
    with pytest.raises(InputError, match="FullEnvObservation"):
        FlatlandPolicy(Steady()).act_many([0], [None])
    with pytest.raises(InputError, match="not an action"):
        step(level(0, 1000).build(), FlatlandPolicy(Steady(7)))
    with pytest.raises(InputError, match="a Coordinator alone"):
        FlatlandPolicy(Steady(), action=1)


def test_flatlands_own_tools_record_a_trajectory_and_accept_it(tmp_path):
    def run(tool, *arguments):
        command = [Path(sys.executable).with_name(tool), "--data-dir", tmp_path, "--ep-id", "one"]
        variables = os.environ | {"MAZE_RAIL_COORDINATOR": "greedy"}
        done = subprocess.run(
            [*command, *arguments], env=variables, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    run(
        "flatland-trajectory-generate-from-policy",
        *("--policy", "maze_rail.submission.FlatlandPolicy"),
        *("--obs-builder", "flatland.envs.observations.FullEnvObservation"),
        *("--seed", "1001", "--n-agents", "1", "--snapshot-interval", "0"),
    )
    assert "100.0% trains arrived" in run("flatland-trajectory-evaluate")
