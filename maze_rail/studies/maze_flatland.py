"""Figures 1, 5, 6 and 7 of Castagna et al., "Towards Autonomous Railway Operations"."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from maze_rail.drawing.figures import panels, save_figure, shared_legend
from maze_rail.evaluation.config import EvaluateConfig
from maze_rail.evaluation.reading import read_episodes
from maze_rail.evaluation.run import plan, play_all
from maze_rail.evaluation.statistics import estimate
from maze_rail.inputs.errors import InputError
from maze_rail.rail import Action, read_scenario
from maze_rail.report.charts import metrics_figure
from maze_rail.report.tables import publish_table
from maze_rail.runs.folders import start_run
from maze_rail.runs.progress import side_console
from maze_rail.scenarios import SPEEDS, forget_past_maps, level
from maze_rail.scenarios.levels import with_trains
from maze_rail.settings.config import from_keywords

_FIGURES = {
    "figure-6": ["maze-paper", "pp", "tree-lstm", "deadlock-avoidance", "greedy"],
    "figure-7": ["maze-paper", "mads-greedy", "greedy-mapf", "greedy"],
}
_COORDINATORS = list(dict.fromkeys(name for names in _FIGURES.values() for name in names))
_METRICS = ["success", "deadlock", "cancelled", "delay"]
_PAPERS_PEAKS = {"constant": 64, "fractional": 46}


@dataclass
class Settings:
    levels: list[int]
    seeds: int
    first_seed: int
    results: list[str]
    engine: str
    workers: int | None
    output: str | None


def run(settings: Settings) -> None:
    keys = "levels", "seeds", "first_seed", "engine", "workers"
    keywords = {key: getattr(settings, key) for key in keys} | {"coordinators": _COORDINATORS}
    config, log = from_keywords("evaluate", EvaluateConfig, keywords), side_console()
    episodes = plan(config)
    results = _stored(settings.results, config) if settings.results else None
    folder = start_run("study/maze-flatland", settings.output, config)
    log.print(f"Saving results in {folder}")
    if results is None:
        results = play_all(episodes, config, folder, log)

    for metric in _METRICS:
        table = results.pivot_table(metric, "coordinator", "scenario").loc[_COORDINATORS]
        publish_table(table.reset_index(), metric, folder, metric)
    for name, coordinators in _FIGURES.items():
        save_figure(metrics_figure(results, coordinators, _METRICS), folder, name)
    _actions(results[results["coordinator"] == "tree-lstm"], folder)
    _concurrency(range(settings.first_seed, settings.first_seed + min(settings.seeds, 10)), folder)


def _stored(folders: list[str], config: EvaluateConfig) -> pd.DataFrame:
    keys = ["coordinator", "scenario", "seed"]
    wanted = [(name, each.name, each.seed) for each in config.recipes() for name in _COORDINATORS]
    stored = pd.concat([read_episodes(Path(folder).expanduser()) for folder in folders])
    stored = stored.drop_duplicates(keys).set_index(keys)
    for name, scenario, seed in wanted:
        if (name, scenario, seed) not in stored.index:
            raise InputError(
                f"The results lack {name} on {scenario}, seed {seed}. Leave out results=."
            )
    return stored.loc[wanted].reset_index()


def _actions(results: pd.DataFrame, folder: Path) -> None:
    """Figure 1: what the monolithic policy does off the map and on it."""
    counts = results.groupby("scenario").sum(numeric_only=True).filter(like="_map_")
    figure, axes = panels(1, len(counts), wide=2.8, shared=True)
    names = [action.name.lower() for action in Action]
    for panel, (scenario, own) in zip(axes, counts.iterrows(), strict=True):
        off, on = (
            own[[f"{place}_map_{name}" for name in names]].to_numpy() / own.sum()
            for place in ("off", "on")
        )
        panel.bar(names, on, label="on the map")
        panel.bar(names, off, bottom=on, label="off the map")
        panel.set(title=with_trains(scenario), ylim=(0, 1))
        panel.tick_params("x", rotation=45)
    axes[0].set_ylabel("share of all actions")
    shared_legend(figure)
    save_figure(figure, folder, "figure-1")
    forward = counts["off_map_forward"] + counts["on_map_forward"]
    shares = {
        "departures among forward actions": counts["off_map_forward"] / forward,
        "waits off the map among all actions": counts["off_map_nothing"] / counts.sum(axis=1),
    }
    publish_table(pd.DataFrame(shares).reset_index(), "Actions of tree-lstm", folder, "actions")


def _concurrency(seeds: range, folder: Path) -> None:
    """Figure 5: trains on level 4 between their earliest departure and their latest arrival."""
    (figure, (panel,)), rows = panels(wide=6), []
    for speeds in SPEEDS:
        timetables = [read_scenario(level(4, seed, speeds).build()).trains for seed in seeds]
        forget_past_maps()
        steps = np.arange(max(each["latest_arrival"].max() for each in timetables) + 2)[:, None]
        active = np.array(
            [
                ((t["earliest_departure"] <= steps) & (steps <= t["latest_arrival"])).sum(1)
                for t in timetables
            ]
        )
        mean, margin = np.array([estimate(column) for column in active.T]).T
        panel.plot(steps, mean, label=f"{speeds} speed")
        panel.fill_between(steps[:, 0], mean - margin, mean + margin, alpha=0.25)
        peaks = {"peak of the mean": mean.max(), "mean of the peaks": active.max(1).mean()}
        rows.append({"speeds": speeds, **peaks, "paper": _PAPERS_PEAKS[speeds]})
    panel.set(xlabel="step", ylabel="trains in their time window", ylim=(0, None))
    shared_legend(figure)
    save_figure(figure, folder, "figure-5")
    publish_table(pd.DataFrame(rows), "Concurrency on level 4", folder, "concurrency")
