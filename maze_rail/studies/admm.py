"""The experiment of Luan et al.: one perturbed timetable, rescheduled in 2, 3 and 4 regions."""

import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from maze_rail.coordinators.admm import Admm
from maze_rail.coordinators.pp import PrioritizedPlanning
from maze_rail.drawing.figures import COLOURS, MARKERS, panels, save_figure, shared_legend
from maze_rail.drawing.track import track_lines
from maze_rail.inputs.errors import InputError, whole_number
from maze_rail.rail import Scenario, read_scenario
from maze_rail.rail.state import initial_state
from maze_rail.report.tables import publish_table, save_table
from maze_rail.runs.folders import start_run
from maze_rail.runs.progress import side_console, with_progress
from maze_rail.scenarios import corridor
from maze_rail.scheduling.admm import Outcome, Regions
from maze_rail.workers import LocalWorkers, worker_count

_PROOF = 20.0  # deterministic seconds for the central optimum
_PAPER = pd.DataFrame(
    [(2, 9182.78, 8390.62, 7669.39), (3, np.nan, 8634.12, 7348.91), (4, np.nan, 12425.29, 6920.34)],
    columns=["regions", "ADMM", "priority rule", "lower bound"],
)


@dataclass
class Settings:
    corridor: str
    seeds: int
    first_seed: int
    regions: list[int]
    most_regions: int
    iterations: int
    workers: int | None
    output: str | None

    def __post_init__(self) -> None:
        corridor(self.corridor, self.first_seed)
        if not self.regions:
            raise InputError("regions is empty: list at least one number, such as [2].")
        for count in *self.regions, self.most_regions:
            whole_number("A number of regions", count, 2, 64)
        for key in "seeds", "iterations":
            whole_number(key, getattr(self, key), 1)
        worker_count(self.workers)


class Case(NamedTuple):
    row: dict[str, Any]
    outcome: Outcome


def run(settings: Settings) -> None:
    folder, log = start_run("study/admm", settings.output, settings), side_console()
    log.print(f"Saving results in {folder}")
    seeds = range(settings.first_seed, settings.first_seed + settings.seeds)
    jobs = list(itertools.product(seeds, settings.regions))
    with LocalWorkers(settings.workers) as workers:
        cases = list(
            with_progress(workers.map(partial(_solve, settings), jobs), len(jobs), "Cases", log)
        )
    rows = pd.DataFrame([case.row for case in cases])
    save_table(rows, folder, "cases")
    table = rows.drop(columns="seed").groupby("regions", as_index=False).mean()
    seconds = [column for column in table if column.endswith(" s")]
    title = (
        "Total delay in steps, as means. That of ADMM is over the cases that converged. "
        "Where the priority rule finds no feasible plan, that of pp counts."
    )
    publish_table(table.drop(columns=seconds), title, folder, "table-1")
    publish_table(table[["regions", *seconds]], "Seconds on one core", folder, "seconds")
    publish_table(_PAPER, "The paper's Table 1, on its own line and objective", folder, "paper")
    _draw_partitions(read_scenario(corridor(settings.corridor, seeds[0]).build()), settings, folder)
    _draw_convergence(cases[: len(settings.regions)], folder)


def _solve(settings: Settings, job: tuple[int, int]) -> Case:
    scenario, seconds = read_scenario(corridor(settings.corridor, job[0]).build()), {}

    def timed(name: str, work: Callable[[], Any]) -> Any:
        start = time.process_time()
        result = work()
        seconds[f"{name} s"] = time.process_time() - start
        return result

    admm = Admm(
        job[1], iterations=settings.iterations, stall=settings.iterations, detours=8, decisions=None
    )
    admm.reset(scenario)
    PrioritizedPlanning.plan(admm, state := initial_state(scenario))
    problem = admm.problem(state)
    weights = dict.fromkeys(problem.routes, 1)
    regions = Regions(problem, weights)
    outcome = timed("ADMM with priority rule", lambda: regions.coordinate(admm.tuning))
    central = timed("central", lambda: problem.optimum(weights, _PROOF))
    first = problem.cost(problem.layout.present, weights)
    best = outcome.upper_bounds[-1] if outcome.best else first
    row = {
        "seed": job[0],
        "regions": job[1],
        "pp": first,
        "ADMM": problem.cost(outcome.agreed, weights) if outcome.agreed else np.nan,
        "converged": outcome.agreed is not None,
        "priority rule": best,
        "feasible": outcome.best is not None,
        "lower bound": timed("lower bound", regions.lower_bound),
        "central": central.cost,
        "proven": central.gap == 0,
        "% above": 100 * (best - central.cost) / max(central.cost, 1),
    }
    return Case(row | seconds, outcome)


def _draw_partitions(scenario: Scenario, settings: Settings, folder: Path) -> None:
    partitions = {}
    for count in sorted({*settings.regions, *range(2, settings.most_regions + 1)}):
        (admm := Admm(count)).reset(scenario)
        partitions[count] = admm.partition
    figure, axes = panels(len(settings.regions), wide=10)
    figure.set_figheight(1.1 * len(axes))
    for panel, count in zip(axes, settings.regions, strict=True):
        for block, line in track_lines(scenario.network):
            panel.plot(
                *line.T, color=COLOURS[partitions[count].regions[block] % len(COLOURS)], lw=2
            )
        panel.set_title(f"{count} regions", loc="left", fontsize=10)
        panel.margins(0.01, 0.5)
        panel.invert_yaxis()
        panel.axis("off")
    save_figure(figure, folder, "partition")

    figure, (panel,) = panels(wide=4.5)
    panel.plot(list(partitions), [each.crossings for each in partitions.values()], "-o")
    panel.set(xlabel="regions", ylabel="crossings of a border by a train", ylim=(0, None))
    save_figure(figure, folder, "crossings")


def _draw_convergence(cases: list[Case], folder: Path) -> None:
    figure, (bounds, gaps, sides) = panels(1, 3)
    for (row, outcome), marker in zip(cases, itertools.cycle(MARKERS)):
        iterations = 1 + np.arange(len(outcome.borders))
        style: dict[str, Any] = {"marker": marker, "ms": 3}
        bounds.plot(iterations, outcome.upper_bounds, label=f"{row['regions']} regions", **style)
        differences = [np.abs(np.diff(np.reshape(each, (-1, 2)))).sum() for each in outcome.borders]
        gaps.plot(iterations, differences, **style)
    bounds.axhline(cases[0].row["central"], color="black", ls=":", label="central optimum")
    bounds.set(xlabel="iteration", ylabel="best feasible total delay, steps")
    gaps.set(xlabel="iteration", ylabel="disagreement at the borders, steps")
    for index, name, look in (0, "first iteration", "x"), (-1, "last iteration", "."):
        output, given = np.reshape(cases[0].outcome.borders[index], (-1, 2)).T
        sides.plot(output, given - output, look, color=COLOURS[3 + 3 * -index], label=name)
    sides.set(
        xlabel=f"output time in steps, {cases[0].row['regions']} regions",
        ylabel="input less output, steps",
    )
    shared_legend(figure, 6)
    save_figure(figure, folder, "convergence")
