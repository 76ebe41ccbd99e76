"""Results for the terminal. Names go in as `Text`, which rich never reads as markup."""

import math

import pandas as pd
from rich.table import Table
from rich.text import Text

from maze_rail.evaluation.metrics import has_stops, has_weights
from maze_rail.evaluation.statistics import Estimate, estimate, paired_difference


def summary_tables(episodes: pd.DataFrame, baseline: str | None = None) -> list[Table]:
    """For each scenario, the coordinators' means, and their differences from the baseline."""
    tables = []
    for scenario, played in episodes.groupby("scenario", sort=False):
        count = played["seed"].nunique()
        size = f"{count} episodes, mean ± 95% interval" if count > 1 else "1 episode"
        tables.append(_means(played, f"{scenario}: {size}"))
        if baseline is not None and played["coordinator"].nunique() > 1:
            tables.append(_differences(played, baseline, f"{scenario}: minus {baseline}, paired"))
    tables[-1].caption = "Trains in none of the three shares were still en route at the end."
    return tables


def _metrics(played: pd.DataFrame) -> dict[str, int]:
    """Those that fit a terminal, with their decimals."""
    delay = {"weighted_delay": 0} if has_weights(played) else {"delay": 1}
    stops = {"stops_served": 2} if has_stops(played) else {}
    return {"success": 3, "deadlock": 3, "cancelled": 3, **delay, **stops, "reward": 3}


def _means(played: pd.DataFrame, title: str) -> Table:
    metrics = _metrics(played)
    table = _table(title, *metrics, "time")
    for name, own in played.groupby("coordinator", sort=False):
        cells = [_cell(estimate(own[metric]), places) for metric, places in metrics.items()]
        failures = (own["error"] != "").sum()
        label = Text.assemble(name, (f" ({failures} failed)" if failures else "", "bold red"))
        timed = own["seconds"].dropna()  # an episode that failed has none
        table.add_row(label, *cells, f"{timed.mean():.2f}s" if len(timed) else "")
    return table


def _differences(played: pd.DataFrame, baseline: str, title: str) -> Table:
    metrics = _metrics(played)
    table = _table(title, *metrics)
    for name in played["coordinator"].unique():
        if name != baseline:
            cells = [
                _cell(paired_difference(played, name, baseline, metric), places, sign="+")
                for metric, places in metrics.items()
            ]
            table.add_row(Text(name), *cells)
    return table


def _table(title: str, *figures: str) -> Table:
    table = Table(
        title=Text(title, "bold"),
        title_justify="left",
        caption_justify="left",
        box=None,
        pad_edge=False,
    )
    table.add_column("coordinator", overflow="fold")
    for figure in figures:
        table.add_column(figure.removesuffix("_served"), justify="right", no_wrap=True)
    return table


def _cell(value: Estimate, places: int, sign: str = "") -> Text:
    cell = Text(_number(value.mean, places, sign))
    if not math.isnan(value.margin):
        cell.append(f"±{_number(value.margin, places)}", "dim")
    return cell


def _number(value: float, places: int, sign: str = "") -> str:
    """Shares drop their leading zero, so that a table fits in 80 columns."""
    text = f"{value:{sign}.{places}f}"
    return text.replace("0.", ".") if places > 1 and abs(value) < 1 else text
