"""Figures in one style, drawn with no screen and without touching pyplot's global state."""

from pathlib import Path

from cycler import cycler
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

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
    entries = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
    )


def save_figure(figure: Figure, folder: Path, name: str) -> None:
    """Write NAME.svg and NAME.png. The same figure gives the same bytes."""
    with rc_context({"svg.hashsalt": name, "svg.fonttype": "none"}):
        figure.savefig(folder / f"{name}.svg", metadata={"Date": None})
    figure.savefig(folder / f"{name}.png", dpi=150)
