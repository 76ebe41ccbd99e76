"""The report's figures: means, paired differences, fates, and quality against time."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from maze_rail.drawing.figures import name_ticks, panels, plain, shared_legend, style
from maze_rail.evaluation.statistics import estimate
from maze_rail.report.summary import FATES, METRICS
from maze_rail.scenarios.levels import with_trains

_FATE_COLOURS = "#009E73", "#E69F00", "#000000", "#CBD2D9"
_LOSSES = "deadlock", "cancelled"  # which share a scale
_GREY = "#7B8794"
_MOST_PANELS = 9  # more scenarios than this are pooled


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
            shift = 0.4 * ((number + 0.5) / len(coordinators) - 0.5)
            points = sorted((scenarios.index(each) + shift, *estimate(v)) for each, v in own)
            look: dict[str, Any] = style(number) | {"label": plain(name), "lw": 1.2, "ms": 4}
            places, means, margins = zip(*points, strict=True)
            panel.errorbar(places, means, margins, **look)
        name_ticks(panel, [with_trains(name, "\n") for name in scenarios])
        panel.set_ylabel(METRICS[metric].axis)
    losses = [panel for panel, name in zip(axes, metrics, strict=False) if name in _LOSSES]
    for panel in losses[1:]:
        panel.sharey(losses[0])
    for panel in axes[len(metrics) :]:
        panel.remove()
    shared_legend(figure, 5)
    return figure


def paired_figure(episodes: pd.DataFrame, baseline: str) -> Figure:
    """Each coordinator's arrivals less the baseline's, seed by seed, with 95% intervals."""
    everyone = list(episodes["coordinator"].unique())
    names = [name for name in everyone if name != baseline]
    figure, parts = _by_scenario(episodes, high=max(1.5, 0.7 + 0.4 * len(names)))
    for panel, played in parts:
        arrived = played.pivot(index=["scenario", "seed"], columns="coordinator", values="success")
        arrived = arrived.reindex(columns=everyone)
        for row, name in enumerate(names):
            if (differences := (arrived[name] - arrived[baseline]).dropna()).empty:
                continue
            mean, margin = (100 * each for each in estimate(differences))
            look: dict[str, Any] = style(everyone.index(name)) | {"ls": "", "ms": 5}
            panel.errorbar(mean, row, xerr=None if math.isnan(margin) else margin, **look)
            figures = f"{mean:+.1f}" + ("" if math.isnan(margin) else f" ± {margin:.1f}")
            above: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": 7.5}
            panel.annotate(f"{figures}, n = {len(differences)}", (mean, row), (0, 5), **above)
        panel.axvline(0, color=_GREY, lw=1)
        panel.margins(x=0.12)
        _name_rows(panel, names)
    figure.supxlabel(
        f"trains that arrive, less those of {plain(baseline)} (percentage points, 95% interval)",
        size=9,
    )
    return figure


def fates_figure(episodes: pd.DataFrame) -> Figure:
    names = list(episodes["coordinator"].unique())
    figure, parts = _by_scenario(episodes, high=max(1.7, 0.9 + 0.3 * len(names)))
    for panel, played in parts:
        shares = played.groupby("coordinator")[list(FATES)].mean().reindex(names)
        starts = (shares.cumsum(axis=1) - shares).fillna(0)
        for (fate, label), colour in zip(FATES.items(), _FATE_COLOURS, strict=True):
            panel.barh(
                range(len(names)), shares[fate], left=starts[fate], color=colour, label=label
            )
        panel.set(xlim=(0, 1), xlabel="share of trains")
        _name_rows(panel, names)
    shared_legend(figure)
    return figure


def time_figure(episodes: pd.DataFrame) -> Figure:
    names = list(episodes["coordinator"].unique())
    figure, parts = _by_scenario(episodes)
    for panel, played in parts:
        for name, own in played.groupby("coordinator", sort=False):
            look: dict[str, Any] = style(names.index(name)) | {"ls": ""}
            seconds = max(own["seconds"].mean(), 1e-4)  # none, if every episode failed
            panel.plot(seconds, own["success"].mean(), label=plain(name), **look)
        if episodes["seconds"].isna().all():
            panel.set_xlim(1e-4, 1)
        panel.axhline(played["ceiling"].mean(), color=_GREY, ls=":", label="each train alone")
        panel.set(xscale="log", xlabel=METRICS["seconds"].axis)
        if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel(METRICS["success"].axis)
        panel.tick_params("x", which="minor", labelbottom=False)
    shared_legend(figure, 3 if len(figure.axes) == 1 else 6)
    return figure


def _name_rows(panel: Axes, names: Sequence[str]) -> None:
    panel.set_yticks(range(len(names)), [plain(name) for name in names], fontsize=9)
    panel.set_ylim(len(names) - 0.5, -0.7)
    panel.grid(visible=False)


def _by_scenario(
    episodes: pd.DataFrame, high: float = 3
) -> tuple[Figure, Iterator[tuple[Axes, pd.DataFrame]]]:
    """A panel for each, and all on the same axes."""
    groups = dict(list(episodes.groupby("scenario", sort=False)))
    if len(groups) > _MOST_PANELS:
        groups = {f"all {len(groups)} scenarios": episodes}
    columns = 2 if len(groups) == 4 else min(len(groups), 3)
    rows, wide = math.ceil(len(groups) / columns), 4.2 if columns > 1 else 6
    figure, axes = panels(rows, columns, wide, high, shared=True)
    for panel in axes[len(groups) :]:
        panel.remove()
    for panel, name in zip(axes, groups, strict=False):
        panel.set_title(plain(with_trains(name)), fontsize=10)
        panel.tick_params("x", labelbottom=True)
    return figure, zip(axes, groups.values(), strict=False)
