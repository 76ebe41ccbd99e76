"""The learned policy against negotiating trains, as one condition after another is varied."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from maze_rail.evaluation.config import EvaluateConfig
from maze_rail.evaluation.episode import EpisodeSpec
from maze_rail.evaluation.run import plan, play_all
from maze_rail.inputs.errors import InputError, number
from maze_rail.report.sweeps import BASELINE, Sweep, publish_sweeps
from maze_rail.runs.folders import start_run
from maze_rail.runs.progress import side_console
from maze_rail.scenarios import LEVELS
from maze_rail.settings.config import from_keywords

_SWEEPS = {
    "level": Sweep("The level as it is"),
    "trains": Sweep("Traffic density", "trains"),
    "malfunction_interval": Sweep("Malfunctions", "mean steps between a train's malfunctions"),
    "neighbours": Sweep("Neighbourhood size", "most neighbours of a train"),
    "effort": Sweep("Decision time", "seconds for an episode", by_time=True),
    "message_loss": Sweep("Message loss", "share of messages lost"),
    "message_delay": Sweep("Message delay", "steps that a message takes"),
    "corridors": Sweep("Corridors", metric="weighted_delay"),
}
_OF_MAPS, _OF_COORDINATORS = list(_SWEEPS)[1:3], list(_SWEEPS)[3:7]
_LNS_ITERATIONS = 1200  # what lns chooses by itself on the five levels, at the least


@dataclass
class Settings:
    seeds: int
    first_seed: int
    level: int
    coordinators: list[str]
    also: list[str]
    trains: list[int]
    malfunction_interval: list[int]
    neighbours: list[int]
    effort: list[float]
    message_loss: list[float]
    message_delay: list[int]
    corridors: list[str]
    quick: bool
    workers: int | None
    output: str | None
    resume: str | None

    def __post_init__(self) -> None:
        if BASELINE not in self.coordinators:
            raise InputError(f"The others are paired with {BASELINE}: add it to coordinators.")
        for factor in self.effort:
            number("effort", factor, 0.001, 1000)

    def sized(self) -> "Settings":
        firsts = {key: value[:1] for key, value in asdict(self).items() if key in list(_SWEEPS)[1:]}
        return replace(self, seeds=2, level=1, **firsts) if self.quick else self


def run(settings: Settings) -> None:
    sized, log = settings.sized(), side_console()
    episodes: dict[tuple[Any, ...], EpisodeSpec] = {}
    points = []
    for sweep, value, name, episode in _points(sized):
        key = episode.recipe.name, episode.recipe.seed, episode.coordinator
        episodes[key] = episode
        points.append((sweep, value, name, *key))
    command = "study/learned-vs-consensus"
    folder = Path(settings.resume or start_run(command, settings.output, settings))
    log.print(f"Saving results in {folder}")
    by_map = [episodes[key] for key in sorted(episodes)]  # so that each is generated once
    results = play_all(by_map, _config(sized), folder, log)

    keys = ["scenario", "seed", "coordinator"]
    swept = pd.DataFrame(points, columns=["sweep", "value", "method", *keys]).merge(results)
    log.print(f"The page is {publish_sweeps(swept, _SWEEPS, folder)}")


def _points(settings: Settings) -> Iterator[tuple[str, Any, str, EpisodeSpec]]:
    """Each sweep, value and coordinator with its episodes. Sweeps share those that are alike."""
    everyone = _config(settings, coordinators=[*settings.coordinators, *settings.also])
    for episode in plan(everyone):
        yield "level", episode.recipe.name, episode.coordinator, episode
    usual = _config(settings).coordinator
    for key in _OF_MAPS:
        own = getattr(LEVELS[settings.level], key)
        for value in _values(settings, key, [own]):
            for episode in plan(_config(settings, map={key: None if value == own else value})):
                yield key, value, episode.coordinator, episode
    for key in _OF_COORDINATORS:
        own = [each[key] for each in usual.values() if each.get(key) is not None]
        for value in _values(settings, key, [1.0] if key == "effort" else own):
            changes = {name: _changed(each, key, value) for name, each in usual.items()}
            for episode in plan(_config(settings, coordinator=changes)):
                words = (f"{k}={v}" for k, v in changes[episode.coordinator].items())
                named = replace(episode, coordinator=" ".join([episode.coordinator, *words]))
                yield key, value, episode.coordinator, named
    if settings.corridors:
        for episode in plan(_config(settings, levels=[], corridors=settings.corridors)):
            yield "corridors", episode.recipe.name, episode.coordinator, episode


def _values(settings: Settings, key: str, usual: list[Any]) -> list[Any]:
    return sorted({*getattr(settings, key), *usual}) if getattr(settings, key) else []


def _changed(usual: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """The settings that a value changes. A coordinator that lacks the key is as it was."""
    if key != "effort":
        return {key: value} if usual.get(key, value) != value else {}
    if "iterations" not in usual or value == 1:
        return {}
    return {"iterations": max(round(value * (usual["iterations"] or _LNS_ITERATIONS)), 1)}


def _config(settings: Settings, **more: Any) -> EvaluateConfig:
    keys = "seeds", "first_seed", "coordinators", "workers"
    keywords = {key: getattr(settings, key) for key in keys}
    keywords |= {"levels": [settings.level], "engine": "twin"}
    return from_keywords("evaluate", EvaluateConfig, keywords | more)
