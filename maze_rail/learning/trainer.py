"""Training: run each stage round by round, keeping what validates better."""

import time
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from maze_rail.learning.checkpoint import (
    blueprint_of,
    build_policy,
    save_policy,
    set_weights,
    weights_of,
)
from maze_rail.learning.config import TrainConfig
from maze_rail.learning.course import Course, Metrics, Stage
from maze_rail.learning.curves import METRICS_FILE, read_rounds, write_curves
from maze_rail.learning.devices import choose_device, reproducibly
from maze_rail.learning.farewell import farewell
from maze_rail.learning.gathering import Gatherer
from maze_rail.learning.journal import Journal, Row
from maze_rail.learning.preparation import check, first_policy, new_policy
from maze_rail.learning.resume import STATE_FILE, TrainingState
from maze_rail.learning.stages import MazeCourse
from maze_rail.learning.tree.ppo import TreeCourse
from maze_rail.runs.folders import alone_in, start_run
from maze_rail.runs.tracking import tracked
from maze_rail.workers import EXECUTORS, Workers, check_executor

_COURSES: dict[str, type[Course[Any]]] = {"maze": MazeCourse, "tree-lstm": TreeCourse}


class Trained(NamedTuple):
    folder: Path
    score: float  # the return for each train in validation


def train(config: TrainConfig) -> Trained:
    """Train, or go on training."""
    if config.resume is None:
        config = check(config).anchored()
        folder = start_run("train", config.output, config)
    else:
        folder = Path(config.resume)
        check_executor(config.executor, config.workers)
    with (
        alone_in(folder),
        EXECUTORS[config.executor](config.workers) as workers,
        tracked("train", config, folder) as wandb_run,
        Journal(folder, wandb_run) as journal,
    ):
        journal.console.print(f"Training in {folder}.")
        final = Trainer(config, folder, workers, journal).run()
    if (folder / METRICS_FILE).read_text("utf-8").strip():  # or else it had no round
        page = write_curves({folder.resolve().name: read_rounds(folder)}, folder)
        journal.console.print(f"Wrote {page}")
    journal.console.print(farewell(config, folder, final))
    return Trained(folder, final["score"])


class Trainer:
    def __init__(
        self, config: TrainConfig, folder: Path, workers: Workers, journal: Journal
    ) -> None:
        self.config, self.folder, self.journal = config, folder, journal
        if (folder / STATE_FILE).exists():
            self.state = TrainingState.load(folder)
        else:
            weights = weights_of(first_policy(config))
            self.state = TrainingState(weights, weights)
        self.blueprint = blueprint_of(new_policy(config))
        self.policy = build_policy(self.blueprint, self.state.latest).to(
            choose_device(config.device)
        )
        self.gatherer = Gatherer(self.policy, workers, config.batch)
        self.gatherer.on_progress = lambda: journal.show_speed(self.gatherer.episodes)
        self.course = _COURSES[config.method](config, self.gatherer, folder)

    def run(self) -> Metrics:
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
        return self._validate_whole()

    def _validate_whole(self) -> Metrics:
        """Stages validate under rules of their own. This compares runs, whichever they had."""
        set_weights(self.policy, self.state.best)
        traffic = self.config.validation.traffic
        with reproducibly(0):
            metrics = self.course.validate(Stage("", 0, lambda *_: {}, traffic, self.policy.rules))
        self.journal.summarise(self.state.history, final_score=metrics["score"])
        return metrics

    def _round(self, stage: Stage, number: int) -> None:
        """Round 0 learns nothing: it validates what the stage starts from."""
        state, started, played = self.state, time.perf_counter(), self.gatherer.episodes
        set_weights(self.policy, state.latest if number else state.best)
        rng = np.random.default_rng([self.config.seed, zlib.crc32(stage.name.encode()), number])
        with reproducibly(int(rng.integers(2**32))):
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
        config = self.config
        paths: dict[str, Any] = {  # a checkpoint is for sharing
            **dict.fromkeys(("output", "resume")),
            "files": [Path(each).name for each in config.files],
            "corridors": [Path(each).name for each in config.corridors],
            "datasets": [Path(each).name for each in config.datasets],
            "suite": config.suite and Path(config.suite).name,
            "start_from": config.start_from and Path(config.start_from).name,
        }
        best = build_policy(self.blueprint, self.state.best)
        save_policy(best, self.folder, asdict(config) | paths)
        self.journal.save(self.state.history)

    def _rows(self, stage: Stage) -> list[Row]:
        return [row for row in self.state.history if row["stage"] == stage.name]

    def _best(self, stage: Stage) -> Row:
        return [row for row in self._rows(stage) if row["kept"]][-1]

    def _finished(self, stage: Stage) -> bool:
        done = len(self._rows(stage)) - 1
        return done >= stage.rounds or (done > 0 and stage.enough(done, self._best(stage)))
