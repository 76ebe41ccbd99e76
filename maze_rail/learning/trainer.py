"""`maze-rail train`: run each stage round by round, keeping what validates better."""

import contextlib
import time
import zlib
from collections.abc import Iterator
from dataclasses import asdict, replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import torch

from maze_rail.config import from_keywords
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
_STEPWISE = attrgetter(
    *("network.conflict_width", "network.offer_features", "network.shortcut"),
    *("network.max_pooling", "network.dropout", "search.anchor", "search.stop_cost"),
    "warm_start.risk",
)


def train(config: TrainConfig) -> Path:
    """Train, or go on training. Returns the run's folder."""
    if config.resume is None:
        config = check(config)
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


def check(config: TrainConfig) -> TrainConfig:
    """Refuse now what would fail later. Returns the settings, with those left open filled in."""
    check_executor(config.executor, config.workers)
    choose_device(config.device)
    kinds = [("datasets", data.books_ahead) for data in load_datasets(config.datasets)]
    if config.start_from is not None:
        start = load_policy(config.start_from, Policy if config.method == "maze" else TreePolicy)
        config = _with_sizes_of(start, config)
        kinds.append(("start_from", start.rules.book_ahead))
    if config.book_ahead is None:
        fits = config.slot_mask and config.method == "maze" and not _tuned_for_steps(config)
        config = replace(config, book_ahead=fits and all(ahead for _, ahead in kinds))
    for key, books_ahead in kinds:
        if books_ahead != config.book_ahead:
            made = f"book_ahead={books_ahead}".lower()
            raise InputError(f"{key} was made with {made}, and this run is not: leave it out.")
    return config


def _tuned_for_steps(config: TrainConfig) -> bool:
    """Whether a setting was changed that matters only to trains that decide step by step."""
    return _STEPWISE(config) != _STEPWISE(from_keywords("train", TrainConfig, {}))


def _with_sizes_of(policy: Model, config: TrainConfig) -> TrainConfig:
    """A checkpoint's sizes replace the defaults, and must agree with any others."""
    section = "network" if isinstance(policy, Policy) else "tree"
    asked, usual = (getattr(c, section) for c in (config, from_keywords("train", TrainConfig, {})))
    for key, size in asdict(policy.sizes).items():
        if getattr(asked, key) not in (size, getattr(usual, key)):
            raise InputError(f"start_from holds other networks: set {section}.{key}={size}.")
    sizes: dict[str, Any] = {section: policy.sizes}
    return replace(config, **sizes)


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
        rng = np.random.default_rng([self.config.seed, zlib.crc32(stage.name.encode()), number])
        with _reproducibly(int(rng.integers(2**32))):
            metrics = stage.learn(number, rng) if number else {}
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
        state.save(self.folder, self.policy.reads)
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
        rules = Rules(config.slot_mask, config.patience, book_ahead=bool(config.book_ahead))
        return Policy(config.network, rules)


def _first_policy(config: TrainConfig) -> Model:
    new = _new_policy(config)
    return new if config.start_from is None else load_policy(config.start_from, type(new))


@contextlib.contextmanager
def _reproducibly(seed: int) -> Iterator[None]:
    with one_thread(), torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        yield
