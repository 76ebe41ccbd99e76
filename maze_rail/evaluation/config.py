"""The settings of an evaluation. `conf/evaluate.yaml` gives their defaults and meanings."""

import copy
import os
from dataclasses import dataclass, replace
from typing import Any

from maze_rail import scenarios
from maze_rail.errors import InputError, number, unknown
from maze_rail.evaluation.engines import ENGINES
from maze_rail.scenarios.levels import SETTINGS
from maze_rail.workers import worker_count

_MAP_KEYS = [key for key in SETTINGS if key != "speeds"]
_NAMED_PARTS = "learned", "greedy", "heuristic"  # of maze, which are no paths


@dataclass
class EvaluateConfig:
    coordinators: list[str]
    coordinator: dict[str, Any]  # name: settings
    checkpoint: str | None
    baseline: str | None
    levels: list[int] | None
    seeds: int
    first_seed: int
    speeds: Any
    map: dict[str, Any]
    files: list[str]
    suite: str | None
    first_only: bool
    legacy_maps: bool
    corridors: list[str]
    rewards: str
    engine: str
    executor: str
    workers: int | None
    timeout: float | None
    output: str | None
    resume: str | None

    def __post_init__(self) -> None:
        self._choose_coordinators()
        self._choose_levels()
        if self.engine not in ENGINES:
            raise unknown("engine", self.engine, ENGINES)
        if self.rewards not in scenarios.REWARDS:
            raise unknown("rewards", self.rewards, scenarios.REWARDS)
        worker_count(self.workers)
        if self.timeout is not None:
            number("timeout", self.timeout, 0.01, 10**7)

    def anchored(self) -> "EvaluateConfig":
        """With full paths, so that the run can be resumed and replayed from any folder."""
        anchored = copy.deepcopy(self)
        anchored.files, anchored.corridors = (
            [*map(_full, each)] for each in (self.files, self.corridors)
        )
        anchored.suite, anchored.checkpoint = (
            each and _full(each) for each in (self.suite, self.checkpoint)
        )
        for settings in anchored.coordinator.values():
            for key in "checkpoint", "dispatcher", "router":
                if isinstance(place := settings.get(key), str) and place not in _NAMED_PARTS:
                    settings[key] = _full(place)
        return anchored

    def recipes(self) -> list[scenarios.Recipe]:
        """Every scenario to play, in the order of the results."""
        seeds = range(self.first_seed, self.first_seed + self.seeds)
        recipes: list[scenarios.Recipe] = [
            scenarios.level(level, seed, self.speeds, **self.map)
            for level in self.levels or []
            for seed in seeds
        ]
        corridors = [scenarios.corridor(name) for name in self.corridors]
        _check_list("corridors", [each.name for each in corridors], str)
        recipes += [replace(each, seed=seed) for each in corridors for seed in seeds]
        if self.files:
            recipes += scenarios.saved_files(self.files)
        if self.suite:
            recipes += scenarios.suite(self.suite, self.first_only, self.legacy_maps)
        return recipes

    def _choose_coordinators(self) -> None:
        """Keep the settings of those that run, so that the saved config says what ran."""
        _check_list("coordinators", self.coordinators, str)
        if not self.coordinators:
            raise InputError(f"Name some coordinators. Choose from: {', '.join(self.coordinator)}.")
        for name in self.coordinators:
            if name not in self.coordinator:
                own = f"Or add your own with +coordinator.{name}._target_=module.Class."
                raise InputError(f"{unknown('coordinator', name, self.coordinator)} {own}")
            if not isinstance(self.coordinator[name], dict):
                raise InputError(f"Give a class as coordinator.{name}._target_=module.Class.")
        self.coordinator = {name: self.coordinator[name] for name in self.coordinators}
        if self.baseline is not None and self.baseline not in self.coordinators:
            raise unknown("baseline", self.baseline, self.coordinators)

        learned = [each for each in self.coordinator.values() if "checkpoint" in each]
        if self.checkpoint is not None and not learned:
            raise InputError(f"checkpoint is given, but none of {self.coordinators} takes one.")
        for settings in learned:
            settings["checkpoint"] = settings["checkpoint"] or self.checkpoint

    def _choose_levels(self) -> None:
        _check_list("files", self.files, str)
        _check_list("corridors", self.corridors, str)
        given = self.files or self.suite or self.corridors
        if self.levels is None:
            self.levels = [] if given else list(scenarios.LEVELS)
        _check_list("levels", self.levels, int)
        for key in self.map:
            if key not in _MAP_KEYS:
                raise unknown("map key", key, _MAP_KEYS)
        self.map = {key: value for key, value in self.map.items() if value is not None}
        if not (self.levels or given):
            raise InputError("There is nothing to play. Give levels, files, a suite or corridors.")
        if not self.levels and (self.map or self.speeds != "constant"):
            raise InputError("map and speeds change levels only: other scenarios have their own.")
        if self.first_only and not self.suite:
            raise InputError("first_only picks from a suite. Give suite=FILE.csv too.")
        if self.legacy_maps and not self.suite:
            raise InputError("legacy_maps rebuilds the maps of a suite. Give suite=FILE.csv too.")
        if self.seeds < 1:
            raise InputError(f"seeds is a number of episodes, 1 or more, not {self.seeds}.")


def _full(place: str) -> str:
    return os.path.abspath(place) if os.path.exists(place) else place


def _check_list(key: str, items: list[Any], kind: type) -> None:
    for item in items:
        if not isinstance(item, kind):  # OmegaConf lets a nested list or dict through
            raise InputError(f"{key} must be a flat list, not {items}.")
        if items.count(item) > 1:
            raise InputError(f"{key} lists {item} twice.")
