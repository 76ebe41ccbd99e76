"""What the trainer needs of a method: its stages, and a way to validate them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Generic, NamedTuple

import numpy as np
from numpy.random import Generator

from maze_rail.env.episode import Episode, Rules
from maze_rail.inputs.errors import about
from maze_rail.learning.checkpoint import M, weights_of
from maze_rail.learning.config import Traffic, TrainConfig
from maze_rail.learning.gathering import Gatherer
from maze_rail.learning.practice import Practice
from maze_rail.learning.returns import Reward, arrived, outcome, stuck
from maze_rail.settings.targets import function_of

Metrics = dict[str, float]
Play = Callable[[Any, Sequence[Episode]], None]


class Stage(NamedTuple):
    name: str
    rounds: int
    learn: Callable[[int, Generator], Metrics]  # one round, by its number from 1
    traffic: Sequence[Traffic]  # to validate on
    rules: Rules  # to validate under
    # What becomes of a round that validates worse than the best so far. A starting point is
    # "kept"; the noisy climb of fine-tuning is "continued" from, though never shipped.
    if_worse: str = "undone"
    enough: Callable[[int, Metrics], bool] = lambda number, best: False
    lateness: float | None = None  # in the score, if not the run's own


class Course(ABC, Generic[M]):
    play: Play  # episodes to their ends, as the coordinator would

    def __init__(self, config: TrainConfig, gatherer: Gatherer[M], folder: Path) -> None:
        self.config, self.gatherer, self.folder = config, gatherer, folder
        self.policy: M = gatherer.policy
        self.practice = Practice(config, gatherer.workers)
        self.reward = own_reward(config)
        self._validated: dict[tuple[object, ...], Metrics] = {}

    @abstractmethod
    def stages(self) -> list[Stage]: ...

    def validate(self, stage: Stage) -> Metrics:
        """Means over the kinds of traffic, by share. `score` decides whether a round is kept."""
        weights = b"".join(array.tobytes() for array in weights_of(self.policy).values())
        key = hash(weights), stage.rules, stage.lateness, *map(repr, stage.traffic)
        if key not in self._validated:  # each stage starts from weights that were validated before
            self._validated[key] = self._validate(stage)
        return self._validated[key]

    def _validate(self, stage: Stage) -> Metrics:
        metrics, means = {}, []
        lateness = self.config.lateness if stage.lateness is None else stage.lateness
        task = partial(_score, play=self.play, lateness=lateness, reward=self.reward)
        for kind in stage.traffic:
            exercises = self.practice.validation(kind)
            scores = self.gatherer.run(task, exercises, stage.rules, np.random.default_rng(0))
            means.append(np.concatenate(scores).mean(0))
            metrics[f"success/{kind}"] = float(means[-1][1])
        overall = np.average(means, axis=0, weights=[kind.share for kind in stage.traffic])
        return dict(zip(("score", "success", "deadlock"), overall.tolist(), strict=True)) | metrics


def own_reward(config: TrainConfig) -> Reward | None:
    with about("reward"):
        return function_of(config.reward) if config.reward else None


def _score(
    policy: Any,
    episodes: Sequence[Episode],
    _: Generator,
    play: Play,
    lateness: float,
    reward: Reward | None,
) -> list[list[float]]:
    play(policy, episodes)
    return [
        [outcome(e, lateness, own=reward).value / len(e.order), arrived(e).mean(), stuck(e).mean()]
        for e in episodes
    ]
