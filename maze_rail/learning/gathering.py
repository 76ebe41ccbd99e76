"""Playing episodes with a policy, spread over the workers. They use their CPUs alone."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from maze_rail.env.episode import Episode, Rules
from maze_rail.jit import Array
from maze_rail.learning.checkpoint import M, blueprint_of, build_policy, weights_of
from maze_rail.learning.practice import Exercise
from maze_rail.workers import Workers

Result = TypeVar("Result")
Task = Callable[[M, Sequence[Episode], np.random.Generator], Result]


class _Job(NamedTuple):
    task: Task[Any, Any]
    blueprint: dict[str, Any]
    weights: dict[str, Array]
    rules: Rules
    exercises: Sequence[Exercise]
    copies: int
    seed: int


class Gatherer(Generic[M]):
    """Jobs are cut by `batch` alone, so the results do not depend on the number of workers."""

    def __init__(self, policy: M, workers: Workers, batch: int) -> None:
        self.policy, self.workers, self.batch = policy, workers, batch
        self.episodes = 0
        self.on_progress: Callable[[], None] = lambda: None

    def run(
        self,
        task: Task[M, Result],
        exercises: Sequence[Exercise],
        rules: Rules,
        rng: np.random.Generator,
        copies: int = 1,
        effort: int = 1,
        weights: dict[str, Array] | None = None,
    ) -> list[Result]:
        """A task's result for each batch. `effort` is how many episodes it makes of each one.

        Without `weights` it plays with the policy's own, which must not change meanwhile.
        """
        size = max(self.batch // (copies * effort), 1)
        common = task, blueprint_of(self.policy), weights or weights_of(self.policy), rules
        jobs = [
            _Job(*common, exercises[start : start + size], copies, int(rng.integers(2**32)))
            for start in range(0, len(exercises), size)
        ]
        results = []
        for job, result in zip(jobs, self.workers.map(_work, jobs), strict=True):
            results.append(result)
            self.episodes += len(job.exercises) * copies
            self.on_progress()
        return results


def _work(job: _Job) -> Any:
    policy = build_policy(job.blueprint, job.weights)
    episodes = [each for task in job.exercises for each in task.episodes(job.rules, job.copies)]
    return job.task(policy, episodes, np.random.default_rng(job.seed))
