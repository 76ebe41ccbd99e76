"""The report: one page, with its tables and figures beside it as files."""

import base64
import warnings
from collections.abc import Sequence
from pathlib import Path

from maze_rail.errors import unknown
from maze_rail.evaluation.metrics import has_stops, has_weights
from maze_rail.report import markup, summary
from maze_rail.report.charts import fates_figure, time_figure
from maze_rail.report.figures import metrics_figure, save_figure
from maze_rail.report.gather import gather
from maze_rail.report.pages import render


class Report:
    """The baseline of the paired differences is the one named, a run's own, or the first."""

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
        idle = {
            "weighted_delay": not has_weights(episodes),
            "stops_served": not has_stops(episodes),
        }
        metrics = [each for each in summary.METRICS if not idle.get(each)]
        tables = [summary.means(episodes, metric) for metric in metrics]
        tables += [
            summary.differences(episodes, baseline or next(usual)),
            summary.negotiation(episodes),
        ]
        self.tables = {table.name: table for table in tables if not table.cells.empty}

    def write(self, folder: Path) -> Path:
        """Returns the page."""
        files, images = folder / "report", {}
        files.mkdir(parents=True, exist_ok=True)
        for name, table in self.tables.items():
            (files / f"{name}.md").write_text(markup.markdown(table), "utf-8")
            (files / f"{name}.tex").write_text(markup.latex(table), "utf-8")
        with warnings.catch_warnings():
            # Names may be long, or have letters that only the page's fonts can show.
            warnings.filterwarnings("ignore", "Glyph|constrained_layout")
            for name, figure in {
                "metrics": metrics_figure(self.episodes, self.names, list(summary.METRICS)[:5]),
                "fates": fates_figure(self.episodes),
                "time": time_figure(self.episodes),
            }.items():
                save_figure(figure, files, name)
                images[name] = base64.b64encode((files / f"{name}.svg").read_bytes()).decode()
        page = folder / "report.html"
        page.write_text(render("report.html", report=self, images=images), "utf-8")
        return page
