"""The trainer solves problems that an untrained network does not, and no constant one could."""

import pytest

from maze_rail.learning.checkpoint import load_policy
from maze_rail.learning.networks import Policy
from maze_rail.learning.practice import Practice
from maze_rail.learning.returns import arrived
from maze_rail.learning.rollouts import play
from maze_rail.learning.trainer import train
from tests.learning.cases import broken_ahead, single_track
from tests.learning.tiny import config_of

SMALL = ["workers=1", "device=cpu", "refinement.rounds=0", "curriculum.rounds=0"]


def arrivals_after(settings, exercises, folder, monkeypatch):
    monkeypatch.setattr(Practice, "draw", lambda *_: exercises)
    monkeypatch.setattr(Practice, "validation", lambda *_: exercises)
    policy = load_policy(train(config_of(*SMALL, *settings, f"output={folder}")).folder, Policy)
    episodes = [exercise.episodes(policy.rules)[0] for exercise in exercises]
    play(policy, episodes)
    return [arrived(episode).sum() for episode in episodes]


@pytest.mark.parametrize("seed", [0, 1])
def test_the_dispatcher_learns_to_give_way_only_to_a_crowd(seed, tmp_path, monkeypatch):
    exercises, start = [single_track(3), single_track(0)], [f"seed={seed}"]
    lesson = [*start, "refinement.rounds=1", "refinement.updates=60"]
    assert arrivals_after(start, exercises, tmp_path / "before", monkeypatch) != [3, 1]
    assert arrivals_after(lesson, exercises, tmp_path / "after", monkeypatch) == [3, 1]


@pytest.mark.parametrize("seed", [0, 1])
def test_the_router_learns_to_go_round_only_if_the_loop_is_not_needed(seed, tmp_path, monkeypatch):
    exercises = [broken_ahead(3), broken_ahead(0)]
    start = [f"seed={seed}", "warm_start.episodes=2"]  # a dispatcher that takes the first slot
    lesson = [*start, "curriculum.rounds=1", "curriculum.updates=60"]
    assert arrivals_after(start, exercises, tmp_path / "before", monkeypatch) != [3, 1]
    assert arrivals_after(lesson, exercises, tmp_path / "after", monkeypatch) == [3, 1]
