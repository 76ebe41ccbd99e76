"""Figures in one style, drawn with no screen and without touching pyplot's global state."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from cycler import cycler
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from maze_rail.evaluation.statistics import estimate

# Okabe and Ito's colours, which the colour-blind can tell apart. Markers tell them apart in grey.
COLOURS = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#999999"
MARKERS = "os^Dvp*X"


def panels(rows: int = 1, columns: int = 1, wide: float = 3.6) -> tuple[Figure, list[Axes]]:
    """A figure, and its panels row by row. Each is `wide` inches wide."""
    figure = Figure(figsize=(wide * columns, 3 * rows + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.set_prop_cycle(cycler(color=COLOURS))
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(axis="y", color="#E6E6E6")
        panel.set_axisbelow(True)
    return figure, axes


def shared_legend(figure: Figure, columns: int = 4) -> None:
    """One legend under all panels, with each label once."""
    entries: dict[str, Artist] = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
    )


def metrics_figure(
    episodes: pd.DataFrame, coordinators: Sequence[str], metrics: Sequence[str]
) -> Figure:
    """A panel for each metric: means by scenario, with 95% intervals."""
    scenarios = list(episodes["scenario"].unique())
    columns = 2 if len(metrics) == 4 else min(len(metrics), 3)
    figure, axes = panels(math.ceil(len(metrics) / columns), columns, wide=4.2)
    for panel, metric in zip(axes, metrics, strict=False):
        for number, name in enumerate(coordinators):
            own = episodes[episodes["coordinator"] == name].groupby("scenario", sort=False)[metric]
            places = [
                scenarios.index(each) + 0.4 * ((number + 0.5) / len(coordinators) - 0.5)
                for each, _ in own
            ]
            means, margins = zip(*(estimate(values) for _, values in own), strict=True)
            panel.errorbar(places, means, margins, label=plain(name), lw=1.2, ms=4, **style(number))
        name_ticks(panel, scenarios)
        panel.set_ylabel(metric)
    for panel in axes[len(metrics) :]:
        panel.remove()
    shared_legend(figure, 5)
    return figure


def style(number: int) -> dict[str, Any]:
    """A colour, marker and line that together differ for the first 24 numbers."""
    lap, place = divmod(number, len(COLOURS))
    return {
        "color": COLOURS[place],
        "marker": MARKERS[(place + 3 * lap) % 8],
        "ls": ["-", "--", ":"][lap % 3],
    }


def plain(text: str) -> str:
    """Matplotlib would read $...$ as mathematics, and drop a label that begins with _."""
    return re.sub("^_", "\N{ZERO WIDTH SPACE}_", text.replace("$", r"\$"))


def name_ticks(panel: Axes, names: Sequence[str]) -> None:
    slanted: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 40 else {}
    panel.set_xticks(range(len(names)), [plain(name) for name in names], **slanted)


def save_figure(figure: Figure, folder: Path, name: str) -> None:
    """Write NAME.svg and NAME.png. The same figure gives the same bytes."""
    with rc_context({"svg.hashsalt": name, "svg.fonttype": "none"}):
        figure.savefig(folder / f"{name}.svg", metadata={"Date": None})
    figure.savefig(folder / f"{name}.png", dpi=150)
