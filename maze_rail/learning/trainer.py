"""`maze-rail train`: run each stage round by round, keeping what validates better."""

import contextlib
import time
import zlib
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import torch

from maze_rail.env.episode import Rules
from maze_rail.errors import InputError
from maze_rail.learning.checkpoint import (
    Model,
    blueprint_of,
    build_policy,
    load_policy,
    save_policy,
    set_weights,
    weights_of,
)
from maze_rail.learning.config import TrainConfig
from maze_rail.learning.course import Course, Stage
from maze_rail.learning.dataset import load_datasets
from maze_rail.learning.devices import choose_device, one_thread
from maze_rail.learning.gathering import Gatherer
from maze_rail.learning.journal import Journal, Row
from maze_rail.learning.networks import Policy
from maze_rail.learning.resume import STATE_FILE, TrainingState
from maze_rail.learning.stages import MazeCourse
from maze_rail.learning.tree.network import TreePolicy
from maze_rail.learning.tree.ppo import TreeCourse
from maze_rail.runs import alone_in, start_run
from maze_rail.workers import EXECUTORS, Workers, check_executor

_COURSES: dict[str, type[Course[Any]]] = {"maze": MazeCourse, "tree-lstm": TreeCourse}


def train(config: TrainConfig) -> Path:
    """Train, or go on training. Returns the run's folder."""
    if config.resume is None:
        check(config)
        folder = start_run("train", config.output, config)
    else:
        folder = Path(config.resume)
        check_executor(config.executor, config.workers)
    with (
        alone_in(folder),
        EXECUTORS[config.executor](config.workers) as workers,
        Journal(config, folder) as journal,
    ):
        journal.console.print(f"Training in {folder}.")
        Trainer(config, folder, workers, journal).run()
        name = "maze-paper" if config.method == "maze" and not config.slot_mask else config.method
        journal.console.print(
            f"Done. Score it with: maze-rail evaluate 'coordinators=[{name}]' checkpoint={folder}"
        )
    return folder


def check(config: TrainConfig) -> None:
    """Refuse now what would fail later."""
    check_executor(config.executor, config.workers)
    choose_device(config.device)
    load_datasets(config.datasets)
    _first_policy(config)


class Trainer:
    def __init__(
        self, config: TrainConfig, folder: Path, workers: Workers, journal: Journal
    ) -> None:
        self.config, self.folder, self.journal = config, folder, journal
        if (folder / STATE_FILE).exists():
            self.state = TrainingState.load(folder)
        else:
            weights = weights_of(_first_policy(config))
            self.state = TrainingState(weights, weights)
        self.blueprint = blueprint_of(_new_policy(config))
        self.policy = build_policy(self.blueprint, self.state.latest).to(
            choose_device(config.device)
        )
        self.gatherer = Gatherer(self.policy, workers, config.batch)
        self.gatherer.on_progress = lambda: journal.show_speed(self.gatherer.episodes)
        self.course = _COURSES[config.method](config, self.gatherer, folder)

    def run(self) -> None:
        self._publish()
        stages = self.course.stages()
        for place, stage in enumerate(stages, 1):
            rows = self._rows(stage)
            if self._finished(stage):
                continue
            title = f"Stage {place} of {len(stages)}: {stage.name}"
            self.journal.begin_stage(title, stage.rounds, max(len(rows) - 1, 0))
            while not self._finished(stage):
                self._round(stage, len(self._rows(stage)))
            self.journal.end_stage(self.state.history)

    def _round(self, stage: Stage, number: int) -> None:
        """Round 0 learns nothing: it validates what the stage starts from."""
        state, started, played = self.state, time.perf_counter(), self.gatherer.episodes
        set_weights(self.policy, state.latest if number else state.best)
        random = np.random.default_rng([self.config.seed, zlib.crc32(stage.name.encode()), number])
        with _reproducibly(int(random.integers(2**32))):
            metrics = stage.learn(number, random) if number else {}
        metrics = self.course.validate(stage) | metrics

        kept = (
            not number or stage.if_worse == "kept" or metrics["score"] > self._best(stage)["score"]
        )
        if kept:
            state.best = weights_of(self.policy)
        state.latest = weights_of(self.policy) if stage.if_worse == "continued" else state.best
        cost = {
            "episodes": self.gatherer.episodes - played,
            "seconds": time.perf_counter() - started,
        }
        state.history.append(
            {"stage": stage.name, "round": number, "kept": kept, **cost, **metrics}
        )
        state.save(self.folder)
        self._publish()
        self.journal.end_round(state.history)

    def _publish(self) -> None:
        """Write the files that follow from the state."""
        paths = {"output": None, "resume": None}  # a checkpoint is for sharing
        best = build_policy(self.blueprint, self.state.best)
        save_policy(best, self.folder, asdict(self.config) | paths)
        self.journal.save(self.state.history)

    def _rows(self, stage: Stage) -> list[Row]:
        return [row for row in self.state.history if row["stage"] == stage.name]

    def _best(self, stage: Stage) -> Row:
        return [row for row in self._rows(stage) if row["kept"]][-1]

    def _finished(self, stage: Stage) -> bool:
        done = len(self._rows(stage)) - 1
        return done >= stage.rounds or (done > 0 and stage.enough(done, self._best(stage)))


def _new_policy(config: TrainConfig) -> Model:
    with _reproducibly(config.seed):
        if config.method == TreePolicy.method:
            return TreePolicy(config.tree)
        return Policy(config.network, Rules(config.slot_mask, config.patience))


def _first_policy(config: TrainConfig) -> Model:
    new = _new_policy(config)
    if config.start_from is None:
        return new
    policy = load_policy(config.start_from, type(new))
    for key, size in asdict(policy.sizes).items():
        if size != getattr(new.sizes, key):
            section = "network" if isinstance(new, Policy) else "tree"
            raise InputError(f"start_from holds other networks: set {section}.{key}={size}.")
    return policy


@contextlib.contextmanager
def _reproducibly(seed: int) -> Iterator[None]:
    with one_thread(), torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        yield
