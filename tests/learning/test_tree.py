import numpy as np
import pytest
import torch

import maze_rail
from maze_rail import InputError
from maze_rail.cli import main
from maze_rail.env.episode import new_episode
from maze_rail.env.outlook import Outlook
from maze_rail.env.trees import NO_CONTROLLER, Track, Way, new_scene, next_scene
from maze_rail.learning.tree.acting import assess, trains_of
from maze_rail.learning.tree.network import TreePolicy
from maze_rail.learning.tree.ppo import add_advantages, experience, phase_of_round, traffic_of
from maze_rail.rail import Action, read_scenario
from tests.helpers import PASSING_LOOP, E, W, drawn_env
from tests.learning.tiny import config_of

EAST, WEST = {"start": (0, 1, E), "target": (0, 9)}, {"start": (0, 9, W), "target": (0, 1)}


def first_scene(*trains):
    episode = new_episode(read_scenario(drawn_env(PASSING_LOOP, trains)), NO_CONTROLLER)
    scene = new_scene(episode.scenario)
    return scene, next_scene(episode, scene)


def test_a_waiting_train_sees_both_tracks_of_the_loop_ahead():
    scene, live = first_scene(EAST)
    assert live == 1
    assert scene.ways[0, [Action.NOTHING, Action.FORWARD]].tolist() == [Way.HOLD, Way.SHORTER]
    assert np.flatnonzero(scene.tree[0, :, Track.PRESENT]).tolist() == [0, 2, 3]
    assert scene.tree[0, [2, 3], Track.DETOUR].tolist() == pytest.approx([0, 2 / (2 + 8)])


@pytest.mark.parametrize(("other", "collides"), [(WEST, True), (EAST, False)])
def test_a_waiting_train_foresees_a_collision_only_with_an_oncoming_one(other, collides):
    env = drawn_env("╶" + "─" * 9 + "╴", [EAST | {"depart": 4}, other])
    episode = new_episode(read_scenario(env), NO_CONTROLLER)
    scene = new_scene(episode.scenario)
    while scene.handles[: next_scene(episode, scene)].tolist() != [0, 1]:
        episode.actions[1] = Action.FORWARD
    assert (scene.outlook[0, 0, Outlook.COLLISION] > 0.5) == collides


def test_the_phases_share_the_rounds_and_begin_with_light_traffic():
    ppo = config_of("experiment=tree-lstm", "ppo.rounds=10").ppo
    assert [phase_of_round(ppo, number) for number in range(1, 11)] == [0, 0, 1, 1, *[2] * 6]
    assert [len(traffic_of(ppo, phase)) for phase in ppo.phases] == [3, 3, 4]


def test_a_train_that_stands_to_the_end_is_penalised_as_if_deadlocked():
    ppo = config_of("experiment=tree-lstm", "ppo.discount=1").ppo
    policy = TreePolicy(config_of().tree)
    policy.action_bias.data[[Action.FORWARD, Action.STOP]] = torch.tensor([50.0, 100.0])
    episode = new_episode(read_scenario(drawn_env(PASSING_LOOP, [EAST])), NO_CONTROLLER)
    ((trains, _),) = experience(policy, [episode], np.random.default_rng(0), ppo, ppo.phases[1])
    assert trains["advantage"][-1] + trains["value"][-1] == pytest.approx(-3 + 0.2)


def test_trains_attend_to_those_of_their_own_scene_only():
    torch.manual_seed(0)
    policy, (pair, _), (single, _) = (
        TreePolicy(config_of().tree),
        first_scene(EAST, WEST),
        first_scene(EAST),
    )
    together, _ = assess(policy, trains_of([pair, single], [2, 1]), np.array([2, 1]))
    alone, _ = assess(policy, trains_of([single], [1]), np.array([1]))
    torch.testing.assert_close(together[2], alone[0])
    assert not torch.allclose(together[0], alone[0])


def test_advantages_worked_on_paper():
    def moment(value, legal):
        ways = np.array([[Way.SHORTER] * legal + [Way.ILLEGAL] * (5 - legal)])
        who = np.zeros(1, int)
        return {"ways": ways, "value": np.float32([value]), "episode": who, "handles": who}

    steps = [moment(0.25, 2), moment(9, 1), moment(0.5, 2)]
    add_advantages(steps, np.ones((1, 1), np.float32), discount=1, gae_lambda=0.5)
    # The last is 1 - 0.5. The middle one is no decision. The first is 0.5 - 0.25 + 0.5 * 0.5.
    assert [step["advantage"].item() for step in steps] == [0.5, 0, 0.5]


def test_ppo_trains_a_checkpoint_that_only_its_own_coordinator_takes(tmp_path):
    small = ["maps=1", "ppo.rounds=1", "ppo.updates=2", "ppo.episodes=2", "validation.episodes=2"]
    small += [f"{part}.traffic=[{{level:0}}]" for part in ("ppo", "validation")]
    assert main(["train", "experiment=tree-lstm", *small, "workers=1", f"output={tmp_path}"]) == 0
    where = {"checkpoint": tmp_path, "levels": [0], "seeds": 1, "first_seed": 1000}
    assert maze_rail.evaluate("tree-lstm", **where)["off_map_forward"].item() > 0
    with pytest.raises(InputError, match=r"coordinators=\[tree-lstm\]"):
        maze_rail.evaluate("maze", **where)
