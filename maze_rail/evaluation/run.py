"""A whole evaluation: check, play on every core, and save."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console

from maze_rail.coordinators import registry
from maze_rail.coordinators.flatland_policy import PolicyCoordinator
from maze_rail.evaluation.config import EvaluateConfig
from maze_rail.evaluation.contenders import Contender, Given, named
from maze_rail.evaluation.engines import engine_for
from maze_rail.evaluation.episode import EpisodeSpec, Played, failed, fresh_env, run_episode
from maze_rail.evaluation.reading import read_episodes
from maze_rail.evaluation.results import EpisodeFile, Row, columns
from maze_rail.evaluation.wandb_tables import log_tables
from maze_rail.inputs.errors import InputError, about
from maze_rail.inputs.text import tidy
from maze_rail.runs.folders import alone_in, resumed_config, start_run
from maze_rail.runs.progress import with_progress
from maze_rail.runs.tracking import tracked
from maze_rail.scenarios import Generated, Recipe
from maze_rail.scenarios.corridors import Perturbed
from maze_rail.scenarios.delays import Delayed
from maze_rail.settings.config import from_keywords
from maze_rail.workers import EXECUTORS, check_executor


class FailedEpisodes(RuntimeError):
    """`episodes` holds all the rows, and `traces` the tracebacks."""

    def __init__(self, episodes: pd.DataFrame, traces: list[str]) -> None:
        super().__init__(f"{len(traces)} of {len(episodes)} episodes failed. First, {traces[0]}")
        self.episodes, self.traces = episodes, traces


class Watcher:
    """Follows an evaluation, and may have some episodes played before the rest."""

    def urgent(self) -> list[int]:
        return []

    def see(self, number: int, row: Row) -> None:
        pass


def evaluate(
    coordinators: Sequence[Contender] | Contender | None = None, **settings: Any
) -> pd.DataFrame:
    """Score coordinators: names, classes or results of `as_coordinator`. Returns `episodes.csv`.

    The settings are those of `maze-rail evaluate`, except that it prints nothing, writes files
    only if `output` or a logger is given, and stays in this process unless `workers` is given.

        evaluate(["slots", "pp"], levels=[0, 4], seeds=10, map={"trains": 30})
    """
    keywords, given = dict(settings), Given()
    if coordinators is not None:
        names, own, given = named(coordinators, settings.get("coordinator", {}))
        keywords |= {"coordinators": names, "coordinator": own}
    if settings.get("executor", "local") == "local":
        keywords.setdefault("workers", 1)
    config = from_keywords("evaluate", EvaluateConfig, keywords)
    if config.resume is not None:
        config = resumed_config("evaluate", config, keywords)
    if config.output is None and config.resume is None and config.logger == "local":
        return play_all(plan(config, given), config, None, Console(quiet=True))
    episodes, folder = begin(config, given)
    return play_all(episodes, config, folder, Console(quiet=True))


def begin(config: EvaluateConfig, given: Given | None = None) -> tuple[list[EpisodeSpec], Path]:
    """Check a new run and claim its folder, or take up an earlier one."""
    episodes = plan(config, given)
    if config.resume is None:
        return episodes, start_run("evaluate", config.output, config.anchored())
    return episodes, Path(config.resume)


def plan(config: EvaluateConfig, given: Given | None = None) -> list[EpisodeSpec]:
    """The episodes to play, once every coordinator, file and kind of map has been built."""
    check_executor(config.executor, config.workers)
    recipes, given = config.recipes(), given or {}
    built = {
        name: given.get(name) or registry.build(name, settings)
        for name, settings in config.coordinator.items()
    }
    for recipe in _one_of_each_kind(recipes):
        env = fresh_env(recipe, config.rewards)
        scenarios = {}  # one for Flatland's policies, and one for the rest
        for name, coordinator in built.items():
            with about(f"{name} on {recipe.name}"):
                if (kind := isinstance(coordinator, PolicyCoordinator)) not in scenarios:
                    scenarios[kind] = engine_for(coordinator, env, config.engine).scenario
                coordinator.check(scenarios[kind])
    return [
        EpisodeSpec(
            name, settings, recipe, config.rewards, config.engine, config.timeout, given.get(name)
        )
        for recipe in recipes
        for name, settings in config.coordinator.items()
    ]


def _one_of_each_kind(recipes: list[Recipe]) -> Iterable[Recipe]:
    """Generated maps that differ only in their seed are of a kind: drawing all would take long."""
    kinds: dict[Recipe, Recipe] = {}
    for recipe in recipes:
        kind = recipe
        if isinstance(recipe, Generated | Perturbed):
            kind = replace(recipe, name="", seed=0)
        elif isinstance(recipe, Delayed):
            kind = recipe.original
        kinds.setdefault(kind, recipe)
    return kinds.values()


def play_all(
    episodes: list[EpisodeSpec],
    config: EvaluateConfig,
    folder: Path | None,
    log: Console,
    watcher: Watcher = Watcher(),
) -> pd.DataFrame:
    """Play the episodes that the folder lacks. If any fails, it raises once all have ended."""
    with (
        alone_in(folder) if folder else contextlib.nullcontext(),
        tracked("evaluate", config, folder) as wandb_run,
    ):
        file = EpisodeFile(folder) if folder else None
        finished, added = _finished(episodes, file)
        order = dict.fromkeys([*watcher.urgent(), *range(len(episodes))])
        left = [number for number in order if number not in finished]
        traces = []
        for index, (row, trace) in _play([episodes[number] for number in left], config, log):
            finished[left[index]] = row
            if file:
                file.add(row)
            if row["error"]:
                traces.append(f"{_describe(row)}\n{trace}")
                if file:
                    file.note_failure(traces[-1])
                log.print(f"Failed: {_describe(row)}")
            watcher.see(left[index], row)
        rows = [finished[number] for number in range(len(episodes))]
        if file:
            file.replace([*rows, *added])
        results = pd.DataFrame(rows, columns=columns(rows))
        if wandb_run:
            log_tables(wandb_run, results)
    if traces:
        raise FailedEpisodes(results, traces)
    return results


def _finished(
    episodes: list[EpisodeSpec], file: EpisodeFile | None
) -> tuple[dict[int, Row], list[Row]]:
    """The rows of an earlier attempt by episode, and those that a user has added to the file.

    Episodes that failed are played again.
    """
    if file is None or not file.path.exists():
        return {}, []
    numbers = {
        (tidy(each.coordinator), tidy(each.recipe.name), each.recipe.seed): number
        for number, each in enumerate(episodes)
    }
    ours, finished, added = {key[0] for key in numbers}, dict[int, Row](), []
    for row in read_episodes(file.path.parent, interrupted=True).to_dict("records"):
        number = numbers.get(key := (row["coordinator"], row["scenario"], row["seed"]))
        if key[0] not in ours or number in finished:
            added.append(row)
        elif number is None:
            raise InputError(
                f"{file.path} has {key[0]} on {key[1]} with seed {key[2]}, which its settings no "
                "longer give. Restore that row, or the files that it was played on."
            )
        elif not row["error"]:
            episode = episodes[number]
            finished[number] = row | {
                "coordinator": episode.coordinator,
                "scenario": episode.recipe.name,
            }
    file.replace([*added, *finished.values()])
    return finished, added


def _play(
    episodes: list[EpisodeSpec], config: EvaluateConfig, log: Console
) -> Iterator[tuple[int, Played]]:
    with EXECUTORS[config.executor](config.workers) as pool:
        yield from with_progress(
            pool.as_completed(run_episode, episodes, failed), len(episodes), "Episodes", log
        )


def _describe(row: Row) -> str:
    return f"{row['coordinator']} on {row['scenario']}, seed {row['seed']}: {row['error']}"
