"""A training run's page: its learning curves, from `metrics.csv`."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from maze_rail.drawing.figures import MARKERS, panels, plain, save_figure, shared_legend, style
from maze_rail.drawing.pages import render
from maze_rail.inputs.errors import InputError
from maze_rail.inputs.table import Header, Row, read_table

METRICS_FILE = "metrics.csv"

_CURVES = {
    "success": "arrived (share of trains)",
    "deadlock": "deadlocked (share of trains)",
    "score": "score (return for each train)",
}
_HEADER = Header(("stage", "round", "kept", "seconds", *_CURVES), keeps_others=True)


def read_rounds(folder: Path) -> pd.DataFrame:
    table = read_table(folder / METRICS_FILE, _HEADER)
    if not table.rows:
        raise InputError(f"{folder} has not finished a round. Let it train, or resume it.")
    figures = [name for name in table.columns if name not in ("stage", "kept")]
    return pd.DataFrame(
        {"stage": row.text("stage"), "kept": row.truth("kept")}
        | {name: _figure(row, name) for name in figures}
        for row in table.rows
    )


def _figure(row: Row, name: str) -> float:
    return math.nan if row.cells.get(name, "") in ("", "inf", "-inf") else row.number(name)


def curves_figure(runs: Mapping[str, pd.DataFrame]) -> Figure:
    """Validation against time. Each stage has its own traffic, and so its own line."""
    figure, axes = panels(1, len(_CURVES), wide=4)
    stages = list(dict.fromkeys(stage for rounds in runs.values() for stage in rounds["stage"]))
    for number, (name, rounds) in enumerate(runs.items()):
        # The first row's time went to generating the validation maps.
        timed = rounds.assign(minutes=(rounds["seconds"].cumsum() - rounds["seconds"][0]) / 60)
        for stage, own in timed.groupby("stage", sort=False):
            place = stages.index(stage)
            look: dict[str, Any] = style(number if len(runs) > 1 else place)
            look |= {"marker": MARKERS[place % len(MARKERS)], "ms": 5, "lw": 1.2}
            hollow: dict[str, Any] = look | {"ls": "", "mfc": "white"}
            label = plain(f"{name}: {stage}" if len(runs) > 1 else stage)
            for panel, metric in zip(axes, _CURVES, strict=True):
                panel.plot(own["minutes"], own[metric], label=label, **look)
                dropped = own[~own["kept"]]
                panel.plot(dropped["minutes"], dropped[metric], **hollow)
    for panel, label in zip(axes, _CURVES.values(), strict=True):
        panel.set(xlabel="training time (minutes)", ylabel=label)
    axes[1].set_ylim(-0.002, max(axes[1].get_ylim()[1], 0.05))  # mostly, none deadlocks
    shared_legend(figure)
    return figure


def write_curves(runs: Mapping[str, pd.DataFrame], folder: Path) -> Path:
    """Returns the page."""
    (files := folder / "report").mkdir(parents=True, exist_ok=True)
    image = save_figure(curves_figure(runs), files, "curves")
    tables = {name: _cells(rounds) for name, rounds in runs.items()}
    page = folder / "report.html"
    page.write_text(render(__package__, "training.html", image=image, tables=tables), "utf-8")
    return page


def _cells(rounds: pd.DataFrame) -> pd.DataFrame:
    cells = rounds[["stage"]].assign(
        round=rounds["round"].map("{:.0f}".format),
        kept=rounds["kept"].map({True: "yes", False: "no"}),
        seconds=rounds["seconds"].map("{:,.0f}".format),
    )
    titles = {"score": "score", "success": "arrived", "deadlock": "deadlocked", "loss": "loss"}
    titles |= {name: re.sub("^success/", "on ", name) for name in rounds if name[:8] == "success/"}
    for name in filter(rounds.__contains__, titles):
        cells[titles[name]] = rounds[name].map("{:.3f}".format, na_action="ignore").fillna("")
    return cells
