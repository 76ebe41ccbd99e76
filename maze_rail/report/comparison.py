"""The report: one page, with its tables and figures beside it as files."""

import functools
import os
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from maze_rail.drawing.figures import as_address, save_figure
from maze_rail.drawing.pages import framed, render
from maze_rail.evaluation.metrics import has_stops, has_weights
from maze_rail.inputs.errors import InputError, unknown
from maze_rail.report import charts, markup, summary
from maze_rail.report.gather import gather


def compare(*runs: str | os.PathLike[str], baseline: str | None = None) -> "Report":
    """The report on the folders of one or more evaluations.

    The baseline of the paired differences is the one named, a run's own, or the first coordinator.

        evaluate(["maze", "slots"], levels=[4], output="runs/both")
        compare("runs/both", baseline="slots").figures["paired"].savefig("paired.pdf")
    """
    if not runs or not all(isinstance(run, str | os.PathLike) for run in runs):
        raise InputError("Give the folders of one or more evaluations, each its output=DIR.")
    return Report([Path(run).expanduser() for run in runs], baseline)


class Report:
    """What `compare` returns. A notebook shows it as the page."""

    def __init__(self, runs: Sequence[Path], baseline: str | None = None) -> None:
        self.episodes, self.notes = episodes, notes = gather(runs)
        self.names = list(episodes["coordinator"].unique())
        if baseline is not None and baseline not in self.names:
            raise unknown("baseline", baseline, self.names)
        if failures := (episodes["error"] != "").sum():
            notes.append(f"{failures} failed episodes count as ones in which no train left.")
        played = episodes.groupby(["coordinator", "scenario"])["seed"].agg(frozenset).unstack()
        if (played.nunique(dropna=False) > 1).any():
            notes.append(
                "Not all coordinators played the same episodes. Only shared ones are paired."
            )
        usual = (name for name in [*episodes["baseline"], *self.names] if name in self.names)
        self.baseline: str = baseline or next(usual)
        idle = {
            "weighted_delay": not has_weights(episodes),
            "stops_served": not has_stops(episodes),
        }
        metrics = [each for each in summary.METRICS if not idle.get(each)]
        tables = [summary.means(episodes, metric) for metric in metrics]
        tables += [
            summary.differences(episodes, self.baseline),
            summary.negotiation(episodes),
        ]
        self.tables = {table.name: table for table in tables if not table.cells.empty}

    @functools.cached_property
    def figures(self) -> dict[str, Figure]:
        """Matplotlib's, by name: `paired` (if there are pairs), `metrics`, `fates` and `time`."""
        episodes, figures = self.episodes, {}
        if "differences" in self.tables:
            figures["paired"] = charts.paired_figure(episodes, self.baseline)
        return figures | {
            "metrics": charts.metrics_figure(episodes, self.names, list(summary.METRICS)[:5]),
            "fates": charts.fates_figure(episodes),
            "time": charts.time_figure(episodes),
        }

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write `report.html`, and beside it each table and figure. Returns the page."""
        (files := Path(folder, "report")).mkdir(parents=True, exist_ok=True)
        for name, table in self.tables.items():
            (files / f"{name}.md").write_text(markup.markdown(table), "utf-8")
            (files / f"{name}.tex").write_text(markup.latex(table), "utf-8")
        images = {name: save_figure(figure, files, name) for name, figure in self.figures.items()}
        page = Path(folder, "report.html")
        page.write_text(render(__package__, "report.html", report=self, images=images), "utf-8")
        return page

    def _repr_html_(self) -> str:
        images = {name: as_address(figure) for name, figure in self.figures.items()}
        return framed(render(__package__, "report.html", report=self, images=images))
