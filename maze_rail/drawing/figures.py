"""Figures in one style, drawn with no screen and without touching pyplot's global state."""

import base64
import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cycler import cycler
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which the colour-blind can tell apart. Markers tell them apart in grey.
COLOURS = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#999999"
MARKERS = "os^Dvp*X"


class PaperFigure(Figure):
    """Saves as publishers want it, and shows in a notebook that never started pyplot."""

    def savefig(self, *place: Any, **options: Any) -> None:
        """Publishers refuse the Type 3 fonts that a PDF would get."""
        settings: Any = {"svg.hashsalt": "maze-rail", "svg.fonttype": "none", "pdf.fonttype": 42}
        with rc_context(settings), warnings.catch_warnings():
            # Names may be long, or have letters that only a page's fonts can show.
            warnings.filterwarnings("ignore", "Glyph|constrained_layout")
            super().savefig(*place, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(drawn := io.BytesIO(), format="png", dpi=110)
        return drawn.getvalue()


def panels(
    rows: int = 1, columns: int = 1, wide: float = 3.6, high: float = 3, shared: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure, and its panels row by row. Sizes are a panel's, in inches."""
    figure = PaperFigure(figsize=(wide * columns, high * rows + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, sharex=shared, sharey=shared, squeeze=False).flat)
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
    width = sum(max(map(len, name.split("\n"))) for name in names)
    slanted: dict[str, Any] = {"rotation": 30, "ha": "right"} if width > 56 else {}
    panel.set_xticks(range(len(names)), [plain(name) for name in names], size=8, **slanted)


def save_figure(figure: Figure, folder: Path, name: str) -> str:
    """Write NAME.svg, NAME.png and NAME.pdf, and return the first as an address for a page.

    The same figure gives the same bytes.
    """
    address = as_address(figure)
    (folder / f"{name}.svg").write_bytes(base64.b64decode(address.partition(",")[2]))
    figure.savefig(folder / f"{name}.png", dpi=150)
    figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
    return address


def as_address(figure: Figure) -> str:
    """The figure as SVG, for the `src` of an image."""
    figure.savefig(drawn := io.BytesIO(), format="svg", metadata={"Date": None})
    figure.set_layout_engine("none")  # laying out takes longer than drawing, and is now done
    return f"data:image/svg+xml;base64,{base64.b64encode(drawn.getvalue()).decode()}"
