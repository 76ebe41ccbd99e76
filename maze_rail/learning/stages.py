"""The course of MADS and MAPF: what is learned, in which order, and from what."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from maze_rail.env.episode import Rules
from maze_rail.env.observations import Phase
from maze_rail.learning import evolution
from maze_rail.learning.cloning import clone
from maze_rail.learning.config import Curriculum, FineTuning, Refinement, Traffic
from maze_rail.learning.course import Course, Metrics, Stage
from maze_rail.learning.dataset import Decisions, load_datasets
from maze_rail.learning.learner import Learner
from maze_rail.learning.networks import Policy
from maze_rail.learning.rollouts import play
from maze_rail.learning.self_play import self_play
from maze_rail.learning.teachers import ask_heuristic, ask_search

_WARM_START = 96  # episodes, where the settings leave it open and trains decide step by step
_STORED = 4096  # decisions of a round of self-play; all of them would take gigabytes


class MazeCourse(Course[Policy]):
    play = staticmethod(play)

    def stages(self) -> list[Stage]:
        """The paper's three stages, after any stored decisions and before fine-tuning."""
        config, rules = self.config, self.policy.rules
        stage = partial(Stage, traffic=config.validation.traffic, rules=rules)
        lessons, goal = config.curriculum.lessons, config.curriculum.goal
        stored = stage("datasets", len(config.datasets) > 0, self._clone_stored, if_worse="kept")
        warm = stage("warm_start", self._warm_episodes() > 0, self._warm_start, if_worse="kept")
        dispatching = stage("refinement", config.refinement.rounds, self._teach_dispatching)
        routing = stage(
            "curriculum",
            config.curriculum.rounds,
            self._teach_routing,
            enough=lambda number, best: number >= len(lessons) and best["success"] > goal,
        )
        if rules.book_ahead:  # MAPF then meets the traffic that MADS makes, so it comes second
            dispatching = dispatching._replace(rules=self._dispatch_rules(), if_worse="continued")
            routing = routing._replace(if_worse="continued", lateness=self._lateness(Phase.ROUTE))
            stages = [stored, warm, dispatching, routing]
        else:
            routing = routing._replace(traffic=lessons[-1:], rules=self._routing_rules())
            if config.refinement.self_play:
                dispatching = dispatching._replace(if_worse="continued")
            stages = [stored, routing, warm, dispatching]
        for name, tuning, phase in [
            ("dispatch_tuning", config.dispatch_tuning, Phase.DISPATCH),
            ("routing_tuning", config.routing_tuning, Phase.ROUTE),
        ]:
            learn = partial(self._tune, tuning, phase)
            stages.append(stage(name, tuning.rounds, learn, if_worse="continued"))
        return [stage for stage in stages if stage.rounds]

    def _clone_stored(self, number: int, rng: Generator) -> Metrics:
        return self._clone(load_datasets(self.config.datasets), rng)

    def _warm_episodes(self) -> int:
        asked = self.config.warm_start.episodes
        return _WARM_START * (not self.policy.rules.book_ahead) if asked is None else asked

    def _warm_start(self, number: int, rng: Generator) -> Metrics:
        stage = self.config.warm_start
        exercises = self.practice.draw(stage.traffic, self._warm_episodes(), rng)
        task = partial(ask_heuristic, config=stage)
        parts = self.gatherer.run(task, exercises, self.policy.rules, rng)
        return self._store_and_clone("warm_start", number, parts, rng)

    def _teach_routing(self, number: int, rng: Generator) -> Metrics:
        """A new lesson each round. Self-play keeps no old decisions, so it revises old lessons."""
        stage = self.config.curriculum
        lessons = stage.lessons[:number][0 if self.policy.rules.book_ahead else -1 :]
        return self._teach("curriculum", stage, lessons, Phase.ROUTE, number, rng)

    def _teach_dispatching(self, number: int, rng: Generator) -> Metrics:
        stage = self.config.refinement
        return self._teach("refinement", stage, stage.traffic, Phase.DISPATCH, number, rng)

    def _teach(
        self,
        name: str,
        stage: Curriculum | Refinement,
        traffic: Sequence[Traffic],
        phase: Phase,
        number: int,
        rng: Generator,
    ) -> Metrics:
        """A round of search and cloning for one network, with the other frozen."""
        config, search = self.config, self.config.search
        rules = self._dispatch_rules() if phase == Phase.DISPATCH else self._routing_rules()
        plays_itself = rules.book_ahead
        if phase == Phase.DISPATCH and config.refinement.self_play and not plays_itself:
            plays_itself, search = True, replace(search, teacher="rollouts")
        task = partial(
            self_play if plays_itself else ask_search,
            config=search,
            lateness=self._lateness(phase),
            phase=phase,
            searches=stage.searches,
            reward=self.reward,
        )
        if not plays_itself:
            exercises = self.practice.draw(traffic, stage.episodes, rng)
            parts = self.gatherer.run(task, exercises, rules, rng, effort=stage.searches)
            return self._store_and_clone(name, number, parts, rng)

        effort, rate = config.search.simulations, config.refinement.learning_rate
        cloning = replace(config.cloning, learning_rate=rate or config.cloning.learning_rate)
        with Learner(self.policy, phase, cloning, rng.spawn(1)[0]) as learner:
            for update in range(stage.updates):
                exercises = self.practice.draw(traffic, stage.episodes, rng)
                parts = self.gatherer.run(task, exercises, rules, rng, 1, effort, learner.weights)
                done = (number - 1 + update / stage.updates) / stage.rounds
                learner.give([each for part in parts for each in part], 1 - done)
        if learner.latest:
            learner.latest[rng.permutation(len(learner.latest))[:_STORED]].save(
                self._dataset(name, number), self.policy.extra
            )
        return learner.metrics

    def _tune(self, stage: FineTuning, phase: Phase, number: int, rng: Generator) -> Metrics:
        rules = self._dispatch_rules() if phase == Phase.DISPATCH else self.policy.rules
        lateness = self.config.lateness
        task = partial(
            evolution.probe, phase=phase, noise=stage.noise, lateness=lateness, reward=self.reward
        )
        rate = stage.learning_rate * (1 - (number - 1) / stage.rounds)
        for _ in range(stage.updates):
            exercises = self.practice.draw(stage.traffic, stage.pairs, rng, stage.malfunctions)
            probes = self.gatherer.run(task, exercises, rules, rng, copies=2)
            directions, gains = (np.concatenate(part) for part in zip(*probes, strict=True))
            evolution.climb(self.policy.network(phase).head, directions, gains, rate)
        return {"samples": 2 * stage.pairs * stage.updates}

    def _lateness(self, phase: Phase) -> float:
        own = phase == Phase.ROUTE and self.policy.rules.book_ahead
        return self.config.curriculum.lateness if own else self.config.lateness

    def _dispatch_rules(self) -> Rules:
        """Under the mask the greedy router is safe, and not asking MAPF saves time."""
        return self.policy.rules._replace(routing=not self.policy.rules.slot_mask)

    def _routing_rules(self) -> Rules:
        """Step by step, as in the paper, MAPF learns with every train leaving when it may."""
        return self.policy.rules._replace(dispatching=self.policy.rules.book_ahead)

    def _dataset(self, name: str, number: int) -> Path:
        return self.folder / "datasets" / f"{name}-{number:03}.safetensors"

    def _store_and_clone(
        self, name: str, number: int, parts: list[list[Decisions]], rng: Generator
    ) -> Metrics:
        """Store a round's decisions, and clone them with those of the stage's earlier rounds."""
        paths = [self._dataset(name, each) for each in range(1, number + 1)]
        for data in Decisions.by_phase([each for part in parts for each in part]):
            data.save(paths[-1], self.policy.extra)
        return self._clone(load_datasets([path for path in paths if path.exists()]), rng)

    def _clone(self, datasets: list[Decisions], rng: Generator) -> Metrics:
        metrics: Metrics = {}
        for data in datasets:
            metrics = clone(self.policy.network(data.phase), data, self.config.cloning, rng)
        return metrics
