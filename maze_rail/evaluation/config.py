"""The settings of an evaluation. `conf/evaluate.yaml` gives their defaults and meanings."""

import copy
from dataclasses import dataclass
from typing import Any

from maze_rail import scenarios
from maze_rail.evaluation.engines import ENGINES
from maze_rail.inputs.errors import InputError, flat_list, number, unknown
from maze_rail.runs.tracking import check_tracking
from maze_rail.scenarios.levels import SETTINGS
from maze_rail.scenarios.own_maps import OwnMaps, full_path, with_seeds
from maze_rail.workers import worker_count

_MAP_KEYS = [key for key in SETTINGS if key != "speeds"]
_NAMED_PARTS = "learned", "greedy", "heuristic"  # of maze, which are no paths


@dataclass
class EvaluateConfig(OwnMaps):
    coordinators: list[str]
    coordinator: dict[str, Any]  # name: settings
    checkpoint: str | None
    trust: list[str]
    baseline: str | None
    levels: list[int] | None
    seeds: int
    first_seed: int
    speeds: Any
    map: dict[str, Any]
    rewards: str
    engine: str
    executor: str
    workers: int | None
    timeout: float | None
    logger: str
    project: str | None
    output: str | None
    resume: str | None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._choose_coordinators()
        self._choose_levels()
        if self.engine not in ENGINES:
            raise unknown("engine", self.engine, ENGINES)
        check_tracking(self.logger, self.project)
        worker_count(self.workers)
        if self.timeout is not None:
            number("timeout", self.timeout, 0.01, 10**7)

    def anchored(self) -> "EvaluateConfig":
        anchored = copy.deepcopy(super().anchored())
        anchored.checkpoint = self.checkpoint and full_path(self.checkpoint)
        for settings in anchored.coordinator.values():
            for key in "checkpoint", "dispatcher", "router":
                if isinstance(place := settings.get(key), str) and place not in _NAMED_PARTS:
                    settings[key] = full_path(place)
        return anchored

    def recipes(self) -> list[scenarios.Recipe]:
        """Every scenario to play, in the order of the results."""
        seeds = range(self.first_seed, self.first_seed + self.seeds)
        recipes: list[scenarios.Recipe] = [
            scenarios.level(level, seed, self.speeds, **self.map)
            for level in self.levels or []
            for seed in seeds
        ]
        return recipes + [each for own in self.own_maps() for each in with_seeds(own, seeds)]

    def _choose_coordinators(self) -> None:
        """Keep the settings of those that run, so that the saved config says what ran."""
        flat_list("coordinators", self.coordinators, str)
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
            if "trust" in settings:
                settings["trust"] = settings["trust"] or list(self.trust)

    def _choose_levels(self) -> None:
        given = self.has_own_maps()
        if self.levels is None:
            self.levels = [] if given else list(scenarios.LEVELS)
        flat_list("levels", self.levels, int)
        for key in self.map:
            if key not in _MAP_KEYS:
                raise unknown("map key", key, _MAP_KEYS)
        self.map = {key: value for key, value in self.map.items() if value is not None}
        if not (self.levels or given):
            raise InputError("There is nothing to play. Give levels, files, a suite or corridors.")
        if not self.levels and (self.map or self.speeds != "constant"):
            raise InputError("map and speeds change levels only: other scenarios have their own.")
        if self.seeds < 1:
            raise InputError(f"seeds is a number of episodes, 1 or more, not {self.seeds}.")
