"""A whole evaluation: check, play on every core, save and show."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console

from maze_rail.config import from_keywords
from maze_rail.coordinators import registry
from maze_rail.errors import InputError
from maze_rail.evaluation.config import EvaluateConfig
from maze_rail.evaluation.engines import ENGINES
from maze_rail.evaluation.episode import Episode, fresh_env, run_episode, warm_up
from maze_rail.evaluation.metrics import outcome
from maze_rail.evaluation.results import EpisodeFile, Row, columns
from maze_rail.evaluation.table import summary_tables
from maze_rail.progress import side_console, with_progress
from maze_rail.runs import start_run
from maze_rail.scenarios import Generated, Recipe
from maze_rail.workers import Workers, worker_count


def evaluate(coordinators: Sequence[str | type], **settings: Any) -> pd.DataFrame:
    """Score coordinators, given by name or by class. Returns the rows of `episodes.csv`.

    The settings are those of `maze-rail evaluate`, except that it prints nothing, writes files
    only if `output` is given, and stays in this process unless `workers` is given.

        evaluate(["slots", "pp"], levels=[0, 4], seeds=10, map={"trains": 30})
    """
    if isinstance(coordinators, str | type):
        coordinators = [coordinators]
    names, own = [], dict(settings.pop("coordinator", {}))
    for each in coordinators:
        if isinstance(each, type):
            target = f"{each.__module__}.{each.__qualname__}"
            own[each.__name__] = {"_target_": target, **own.get(each.__name__, {})}
        elif not isinstance(each, str):
            raise InputError(f"Give a name or a class, not {each!r}: each episode builds its own.")
        names.append(each.__name__ if isinstance(each, type) else each)
    keywords = {"workers": 1, **settings, "coordinators": names, "coordinator": own}
    config = from_keywords("evaluate", EvaluateConfig, keywords)
    episodes = plan(config)
    folder = None if config.output is None else start_run("evaluate", config.output, config)
    return _play_all(episodes, config.workers, folder, Console(quiet=True))


def evaluate_command(config: EvaluateConfig) -> None:
    """`maze-rail evaluate`. The tables go to standard output, the rest to standard error."""
    log = side_console()
    log.print("Checking the settings and compiling. The first run takes a minute or so.")
    episodes = plan(config)
    folder = start_run("evaluate", config.output, config)
    log.print(f"Saving results in {folder}")
    results = _play_all(episodes, config.workers, folder, log)
    out = Console()
    for table in summary_tables(results, config.baseline):
        out.print("", table)


def plan(config: EvaluateConfig) -> list[Episode]:
    """The episodes to play, once every coordinator, file and kind of map has been built."""
    recipes = config.recipes()
    for name, settings in config.coordinator.items():
        registry.build(name, settings)
    for recipe in _one_of_each_kind(recipes):
        simulator = ENGINES[config.engine](fresh_env(recipe, config.rewards))
        outcome(simulator.scenario, simulator.state)  # compiled here, and not in every worker
    return [
        Episode(name, settings, recipe, config.rewards, config.engine)
        for recipe in recipes
        for name, settings in config.coordinator.items()
    ]


def _one_of_each_kind(recipes: list[Recipe]) -> Iterable[Recipe]:
    """Generated maps that differ only in their seed are of a kind: drawing all would take long."""
    kinds: dict[Recipe, Recipe] = {}
    for recipe in recipes:
        kind = replace(recipe, name="", seed=0) if isinstance(recipe, Generated) else recipe
        kinds.setdefault(kind, recipe)
    return kinds.values()


def _play_all(
    episodes: list[Episode], workers: int | None, folder: Path | None, log: Console
) -> pd.DataFrame:
    for episode in {episode.coordinator: episode for episode in episodes}.values():
        warm_up(episode)  # fills the kernel cache that the workers will read
    file = EpisodeFile(folder) if folder else None
    finished: dict[int, Row] = {}
    with Workers(min(worker_count(workers), len(episodes))) as pool:
        arrivals = pool.as_completed(_run_numbered, enumerate(episodes))
        for number, row in with_progress(arrivals, len(episodes), "Episodes", log):
            finished[number] = row
            if file:
                file.add(row)
    rows = [finished[number] for number in range(len(episodes))]
    if file:
        file.replace(rows)
    return pd.DataFrame(rows, columns=columns(rows))


def _run_numbered(job: tuple[int, Episode]) -> tuple[int, Row]:
    return job[0], run_episode(job[1])
