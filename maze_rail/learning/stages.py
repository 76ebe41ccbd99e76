"""The course of MADS and MAPF: what is learned, in which order, and from what."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.random import Generator

from maze_rail.env.episode import Rules
from maze_rail.env.observations import Phase
from maze_rail.learning import evolution
from maze_rail.learning.acting import play
from maze_rail.learning.cloning import clone
from maze_rail.learning.config import Curriculum, FineTuning, Refinement, Traffic
from maze_rail.learning.course import Course, Metrics, Stage
from maze_rail.learning.dataset import Decisions, load_datasets
from maze_rail.learning.networks import Policy
from maze_rail.learning.teachers import ask_heuristic, ask_search


class MazeCourse(Course[Policy]):
    play = staticmethod(play)

    def stages(self) -> list[Stage]:
        """The paper's three stages, after any stored decisions and before fine-tuning."""
        config, rules = self.config, self.policy.rules
        stage = partial(Stage, traffic=config.validation.traffic, rules=rules)
        lessons, goal = config.curriculum.lessons, config.curriculum.goal
        stages = [
            stage("datasets", len(config.datasets) > 0, self._clone_stored, if_worse="kept"),
            stage(
                "curriculum",
                config.curriculum.rounds,
                self._teach_routing,
                traffic=lessons[-1:],
                rules=rules._replace(dispatching=False),
                enough=lambda number, best: number >= len(lessons) and best["success"] > goal,
            ),
            stage("warm_start", config.warm_start.episodes > 0, self._warm_start, if_worse="kept"),
            stage("refinement", config.refinement.rounds, self._teach_dispatching),
        ]
        for name, tuning, phase in [
            ("dispatch_tuning", config.dispatch_tuning, Phase.DISPATCH),
            ("routing_tuning", config.routing_tuning, Phase.ROUTE),
        ]:
            learn = partial(self._tune, tuning, phase)
            stages.append(stage(name, tuning.rounds, learn, if_worse="continued"))
        return [stage for stage in stages if stage.rounds]

    def _clone_stored(self, number: int, random: Generator) -> Metrics:
        return self._clone(load_datasets(self.config.datasets), random)

    def _teach_routing(self, number: int, random: Generator) -> Metrics:
        """MAPF, with every train dispatched as soon as it may be."""
        stage, rules = self.config.curriculum, self.policy.rules._replace(dispatching=False)
        lesson = stage.lessons[min(number, len(stage.lessons)) - 1]
        parts = self._search(stage, [lesson], Phase.ROUTE, rules, random)
        return self._store_and_clone("curriculum", number, parts, random)

    def _warm_start(self, number: int, random: Generator) -> Metrics:
        stage = self.config.warm_start
        exercises = self.practice.draw(stage.traffic, stage.episodes, random)
        task = partial(ask_heuristic, config=stage)
        parts = self.gatherer.run(task, exercises, self.policy.rules, random)
        return self._store_and_clone("warm_start", number, parts, random)

    def _teach_dispatching(self, number: int, random: Generator) -> Metrics:
        """MADS, with MAPF frozen."""
        stage = self.config.refinement
        parts = self._search(stage, stage.traffic, Phase.DISPATCH, self._dispatch_rules(), random)
        return self._store_and_clone("refinement", number, parts, random)

    def _tune(self, stage: FineTuning, phase: Phase, number: int, random: Generator) -> Metrics:
        rules = self._dispatch_rules() if phase == Phase.DISPATCH else self.policy.rules
        task = partial(evolution.probe, phase=phase, noise=stage.noise)
        rate = stage.learning_rate * (1 - (number - 1) / stage.rounds)
        for _ in range(stage.updates):
            exercises = self.practice.draw(stage.traffic, stage.pairs, random, stage.malfunctions)
            probes = self.gatherer.run(task, exercises, rules, random, copies=2)
            directions, gains = (np.concatenate(part) for part in zip(*probes, strict=True))
            evolution.climb(self.policy.network(phase).head, directions, gains, rate)
        return {"samples": 2 * stage.pairs * stage.updates}

    def _dispatch_rules(self) -> Rules:
        """Under the mask a plan is safe to keep to, and not asking MAPF saves most of the time."""
        return self.policy.rules._replace(routing=not self.policy.rules.slot_mask)

    def _search(
        self,
        stage: Curriculum | Refinement,
        traffic: Sequence[Traffic],
        phase: Phase,
        rules: Rules,
        random: Generator,
    ) -> list[list[Decisions]]:
        task = partial(ask_search, config=self.config.search, phase=phase, searches=stage.searches)
        exercises = self.practice.draw(traffic, stage.episodes, random)
        return self.gatherer.run(task, exercises, rules, random, effort=stage.searches)

    def _store_and_clone(
        self, name: str, number: int, parts: list[list[Decisions]], random: Generator
    ) -> Metrics:
        """Store a round's decisions, and clone them with those of the stage's earlier rounds."""
        folder = self.folder / "datasets"
        paths = [folder / f"{name}-{n:03}.safetensors" for n in range(1, number + 1)]
        for data in Decisions.by_phase([each for part in parts for each in part]):
            data.save(paths[-1])
        return self._clone(load_datasets([path for path in paths if path.exists()]), random)

    def _clone(self, datasets: list[Decisions], random: Generator) -> Metrics:
        metrics: Metrics = {}
        for data in datasets:
            metrics = clone(self.policy.network(data.phase), data, self.config.cloning, random)
        return metrics
