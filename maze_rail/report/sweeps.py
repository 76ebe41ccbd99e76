"""A page of sweeps: for each, a figure, a table and a sentence that follow from the episodes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from maze_rail.drawing.figures import panels, plain, save_figure, shared_legend, style
from maze_rail.drawing.pages import render
from maze_rail.evaluation.statistics import estimate
from maze_rail.report.tables import publish_table

BASELINE, RIVAL = "maze", "consensus-local"  # the two families

_METRICS = {  # labels, decimals, and whether more is better
    "success": ("share of trains that arrive", 3, True),
    "weighted_delay": ("weighted delay (steps)", 0, False),
}
_COSTS = "seconds", "messages", "bytes", "neighbourhood", "deadlock"


class Sweep(NamedTuple):
    title: str
    axis: str = ""  # empty if its values are names
    metric: str = "success"
    by_time: bool = False  # whether it is drawn against the seconds that were measured


def publish_sweeps(episodes: pd.DataFrame, sweeps: Mapping[str, Sweep], folder: Path) -> Path:
    """`episodes` also has the columns sweep, value and method. Returns the page."""
    methods, sections = list(episodes["method"].unique()), []
    for name, played in episodes.groupby("sweep", sort=False):
        sweep = sweeps[name]
        table = summarise(played, sweep.metric)
        publish_table(table, sweep.title, folder, name)
        image = save_figure(_figure(table, sweep, methods), folder, name)
        sections.append((sweep.title, verdict(table, sweep), image, _cells(table, sweep)))
    page = folder / "study.html"
    seeds = episodes["seed"].nunique()
    page.write_text(render(__package__, "sweeps.html", sections=sections, seeds=seeds), "utf-8")
    return page


def summarise(played: pd.DataFrame, metric: str) -> pd.DataFrame:
    """For each value and method: the mean, its difference from the baseline's, and the costs."""
    rows = []
    for value, point in played.set_index("seed").groupby("value", sort=False):
        baseline = point.loc[point["method"] == BASELINE, metric]
        for method, own in point.groupby("method", sort=False):
            difference, margin = estimate(own[metric] - baseline)
            row = {"value": value, "method": method, metric: own[metric].mean()}
            row |= {"difference": difference, "margin": margin}
            rows.append(row | own.reindex(columns=_COSTS).mean().to_dict())
    return pd.DataFrame(rows)


def verdict(table: pd.DataFrame, sweep: Sweep) -> str:
    """Where each family is ahead by more than the interval."""
    rival = table[table["method"] == RIVAL]
    gain = rival["difference"] * (1 if _METRICS[sweep.metric][2] else -1)
    ahead, behind = gain > rival["margin"], -gain > rival["margin"]
    parts = {
        f"{RIVAL} is ahead of {BASELINE}": ahead,
        f"{BASELINE} is ahead of {RIVAL}": behind,
        f"{BASELINE} and {RIVAL} differ by less than the interval": ~ahead & ~behind,
    }
    unit = " times the usual search" if sweep.by_time else sweep.axis and f" ({sweep.axis})"
    return " ".join(
        f"At {', '.join(map(str, rival['value'][where]))}{unit}, {claim}."
        for claim, where in parts.items()
        if where.any()
    )


def _figure(table: pd.DataFrame, sweep: Sweep, methods: list[str]) -> Figure:
    figure, (means, pairs) = panels(1, 2, wide=4.6)
    values = list(table["value"].unique())
    for method, own in table.groupby("method", sort=False):
        number = methods.index(method)
        look: dict[str, Any] = style(number) | {"label": plain(method), "ms": 4, "lw": 1.2}
        places = own["value"].map(values.index) + 0.3 * ((number + 0.5) / len(methods) - 0.5)
        places = own["seconds"] if sweep.by_time else places
        means.plot(places, own[sweep.metric], **look)
        if method != BASELINE:
            pairs.errorbar(places, own["difference"], own["margin"], **look)
    pairs.axhline(0, color=style(methods.index(BASELINE))["color"], lw=1.2)
    means.set_ylabel(_METRICS[sweep.metric][0])
    pairs.set_ylabel(f"the same, less {BASELINE}, paired")
    for panel in means, pairs:
        panel.set_xlabel(sweep.axis)
        if sweep.by_time:
            panel.set_xscale("log")
        else:
            panel.set_xticks(range(len(values)), [plain(str(value)) for value in values])
    shared_legend(figure)
    return figure


def _cells(table: pd.DataFrame, sweep: Sweep) -> pd.DataFrame:
    label, decimals, _ = _METRICS[sweep.metric]
    pairs = table[["difference", "margin"]].itertuples(index=False)
    cells = table[["value", "method"]].astype(str)
    cells[label] = table[sweep.metric].map(f"{{:,.{decimals}f}}".format)
    cells[f"less {BASELINE}"] = [f"{d:+,.{decimals}f} ± {m:,.{decimals}f}" for d, m in pairs]
    for column, places in zip(_COSTS, (2, 0, 0, 1, 3), strict=True):
        cells[column] = table[column].map(f"{{:,.{places}f}}".format)
    return cells.replace(" ± nan$|^nan$", "", regex=True)
