"""The report's figures of fates, and of quality against time."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from maze_rail.report.figures import panels, plain, shared_legend, style
from maze_rail.report.summary import FATES

_FATE_COLOURS = "#009E73", "#E69F00", "#000000", "#CBD2D9"
_MOST_PANELS = 9  # more scenarios than this are pooled


def fates_figure(episodes: pd.DataFrame) -> Figure:
    names = list(episodes["coordinator"].unique())
    figure, parts = _by_scenario(episodes)
    for panel, played in parts:
        shares = played.groupby("coordinator")[list(FATES)].mean().reindex(names)
        starts = shares.cumsum(axis=1) - shares
        for (fate, label), colour in zip(FATES.items(), _FATE_COLOURS, strict=True):
            panel.barh(
                range(len(names)),
                shares[fate],
                left=starts[fate].fillna(0),
                color=colour,
                label=label,
            )
        panel.set_yticks(range(len(names)), [plain(name) for name in names], fontsize=8)
        panel.set(xlim=(0, 1), ylim=(len(names) - 0.5, -0.5))
        panel.grid(visible=False)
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
        if played["seconds"].isna().all():
            panel.set_xlim(1e-4, 1)
        panel.axhline(played["ceiling"].mean(), color="#7B8794", ls=":", label="each train alone")
        panel.set(xscale="log", xlabel="seconds for an episode", ylabel="share that arrives")
        panel.tick_params("x", which="minor", labelbottom=False)
    shared_legend(figure, 3 if len(figure.axes) == 1 else 6)
    return figure


def _by_scenario(episodes: pd.DataFrame) -> tuple[Figure, Iterator[tuple[Axes, pd.DataFrame]]]:
    groups = dict(list(episodes.groupby("scenario", sort=False)))
    if len(groups) > _MOST_PANELS:
        groups = {f"all {len(groups)} scenarios": episodes}
    columns = min(len(groups), 3)
    figure, axes = panels(math.ceil(len(groups) / columns), columns, wide=4.2 if columns > 1 else 6)
    for panel in axes[len(groups) :]:
        panel.remove()
    for panel, name in zip(axes, groups, strict=False):
        panel.set_title(plain(name), fontsize=10)
    return figure, zip(axes, groups.values(), strict=False)
