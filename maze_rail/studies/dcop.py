"""The experiment of D'Amato et al.: consensus and DSA on generated constraint problems."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from maze_rail import dcop
from maze_rail.drawing.figures import COLOURS, panels, save_figure, shared_legend
from maze_rail.inputs.errors import InputError, whole_number
from maze_rail.report.tables import publish_table, save_table
from maze_rail.runs.folders import start_run
from maze_rail.runs.progress import side_console, with_progress
from maze_rail.workers import LocalWorkers, worker_count

METHODS: dict[str, Callable[..., dcop.Outcome]] = {
    **{f"k = {k}": partial(dcop.consensus, k=k) for k in (1, "all", "adaptive")},
    **{f"DSA {alpha}": partial(dcop.dsa, activation=alpha) for alpha in (1, 0.9, 0.7)},
}
_RANKS = ["1", "2", "3", "4-9", "10+", "fail"]
_KIND = ["planted", "agents"]


@dataclass
class Settings:
    agents: list[int]
    planted: list[int]
    instances: int
    repeats: int
    limit: int
    workers: int | None
    output: str | None

    def __post_init__(self) -> None:
        for key, least, most in ("agents", 2, 1000), ("planted", 1, 20):
            if not getattr(self, key):
                raise InputError(f"{key} is empty: list at least one number.")
            for value in getattr(self, key):
                whole_number(key, value, least, most)
        for key in "instances", "repeats", "limit":
            whole_number(key, getattr(self, key), 1)
        worker_count(self.workers)


def run(settings: Settings) -> None:
    folder, log = start_run("study/dcop", settings.output, settings), side_console()
    log.print(f"Saving results in {folder}")
    jobs = list(itertools.product(settings.planted, settings.agents, range(settings.instances)))
    with LocalWorkers(settings.workers) as workers:
        parts = workers.map(partial(_solve, settings), jobs)
        runs = pd.concat(with_progress(parts, len(jobs), "Instances", log), ignore_index=True)
    save_table(runs, folder, "runs")
    runs = runs.assign(
        optimal=runs["rank"] == 1, top_3=runs["rank"] <= 3, failed=runs["rank"].isna()
    )
    summary = {name: (name, "mean") for name in ("optimal", "top_3", "failed", "regret")}
    summary["median_steps"] = "steps", "median"
    for name, keys in ("by-kind", [*_KIND, "method"]), ("overall", ["method"]):
        table = runs.groupby(keys, sort=False).agg(**summary).reset_index()
        publish_table(table, f"Shares of the runs, {name.replace('-', ' ')}", folder, name)
    _draw(runs, folder)


def _solve(settings: Settings, job: tuple[int, int, int]) -> pd.DataFrame:
    """Solutions with the same utility have the same rank. A failed run has none."""
    planted, agents, instance = job
    problem = dcop.generate(agents, planted, instance)
    worth = problem.utilities[dcop.all_solutions(problem)].sum(1).round(6)
    distinct, rows = np.unique(worth), []
    for (method, solve), repeat in itertools.product(METHODS.items(), range(settings.repeats)):
        outcome = solve(problem, seed=instance * settings.repeats + repeat, limit=settings.limit)
        row: dict[str, Any] = {"method": method, "repeat": repeat, "steps": outcome.steps}
        found = round(problem.utility(outcome.choices), 6) if outcome.agreed else np.nan
        rank = (distinct > found).sum() + 1 if outcome.agreed else np.nan
        rows.append(row | {"rank": rank, "regret": 1 - found / distinct[-1]})
    kind = {"planted": planted, "agents": agents, "instance": instance, "solutions": len(worth)}
    return pd.DataFrame([kind | row for row in rows])


def _draw(runs: pd.DataFrame, folder: Path) -> None:
    shape = runs["planted"].nunique(), runs["agents"].nunique()
    for name, draw in [
        ("solutions", _solutions),
        ("rank", _ranks),
        ("regret", _regrets),
        ("top-3", _top_3),
        ("convergence", _convergence),
    ]:
        figure, axes = panels(*shape, wide=3.2)
        for panel, ((planted, agents), own) in zip(axes, runs.groupby(_KIND), strict=True):
            panel.set_title(f"{agents} agents, {planted} planted", fontsize=10)
            draw(panel, own)
        if name != "solutions":
            shared_legend(figure, len(METHODS))
        save_figure(figure, folder, name)


def _by_method(runs: pd.DataFrame) -> Iterator[tuple[int, dict[str, Any], pd.DataFrame]]:
    for place, method in enumerate(METHODS):
        yield place, {"label": method, "color": COLOURS[place]}, runs[runs["method"] == method]


def _solutions(panel: Axes, runs: pd.DataFrame) -> None:
    counts = runs.groupby("instance")["solutions"].first()
    panel.hist(counts, np.geomspace(1, max(1e4, counts.max() + 1), 25).tolist())
    panel.set(xscale="log", xlabel="solutions", ylabel="instances")


def _ranks(panel: Axes, runs: pd.DataFrame) -> None:
    for place, style, own in _by_method(runs):
        bins = np.digitize(own["rank"].fillna(np.inf), [2, 3, 4, 10, np.inf])
        shares = np.bincount(bins, minlength=len(_RANKS)) / len(own)
        panel.bar(np.arange(len(_RANKS)) + (place - 2.5) / 7, shares, 1 / 7, **style)
    panel.set_xticks(range(len(_RANKS)), _RANKS)
    panel.set(xlabel="rank", ylabel="share of runs", ylim=(0, 1))


def _regrets(panel: Axes, runs: pd.DataFrame) -> None:
    for place, style, own in _by_method(runs):
        regrets = 100 * own["regret"][own["rank"].isin([2, 3])]
        look: dict[str, Any] = {
            "boxprops": {"facecolor": style["color"]},
            "medianprops": {"color": "black"},
        }
        panel.boxplot(
            regrets, positions=[place], widths=0.7, patch_artist=True, label=style["label"], **look
        )
    panel.set(xticks=[], ylabel="regret at ranks 2 and 3, %")


def _top_3(panel: Axes, runs: pd.DataFrame) -> None:
    for place, style, own in _by_method(runs):
        panel.bar(place, own["top_3"].mean(), **style)
    panel.set(xticks=[], ylabel="share of runs in the top 3", ylim=(0, 1))


def _convergence(panel: Axes, runs: pd.DataFrame) -> None:
    steps = np.geomspace(1, max(runs["steps"].max(), 10), 100)
    for _, style, own in _by_method(runs):
        agreed = np.sort(own["steps"][~own["failed"]])
        panel.plot(steps, np.searchsorted(agreed, steps, "right") / len(own), **style)
    panel.set(xscale="log", xlabel="steps", ylabel="share of runs agreed", ylim=(0, 1.02))
