"""The tables of a report, with their cells as text."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from maze_rail.evaluation.statistics import estimate, signed_rank_test

FATES = {
    "success": "arrived",
    "en_route": "en route",
    "deadlock": "deadlocked",
    "cancelled": "cancelled",
}
METRICS = {  # titles and decimals
    "success": ("Share of trains that arrive", 3),
    "deadlock": ("Share of trains deadlocked", 3),
    "cancelled": ("Share of trains cancelled", 3),
    "delay": ("Delay of the trains that arrive, in steps", 1),
    "reward": ("Flatland's normalised reward", 3),
    "stops_served": ("Share of intermediate stops that are served", 3),
    "seconds": ("Decision time for an episode, in seconds", 2),
    "total_delay": ("Total delay, in steps, up to the horizon for a train that does not arrive", 0),
    "weighted_delay": ("Total delay by the trains' weights", 0),
}
_TALK = {"rounds": 1, "messages": 0, "consensus_rate": 3, "repair_rate": 3}


class Table(NamedTuple):
    name: str  # of its files
    title: str
    cells: pd.DataFrame
    labels: int = 1  # leading columns that hold names


def means(episodes: pd.DataFrame, metric: str) -> Table:
    """Coordinators by scenario. A cell that rests on fewer episodes than its column says so."""
    title, decimals = METRICS[metric]
    rows = {name: {"coordinator": name} for name in episodes["coordinator"].unique()}
    ceilings = {"coordinator": "ceiling: each train alone"}
    for scenario, played in episodes.groupby("scenario", sort=False):
        column = f"{scenario} " if scenario == "coordinator" else scenario
        for name, own in played.groupby("coordinator", sort=False):
            notes = [f"n={len(own)}"] * (len(own) < played["seed"].nunique())
            notes += [f"{failures} failed"] if (failures := (own["error"] != "").sum()) else []
            rows[name][column] = _cell(own[metric].dropna(), decimals) + "".join(
                f" ({n})" for n in notes
            )
        ceilings[column] = _cell(played.groupby("seed")["ceiling"].max().dropna(), 3)
    listed = [*rows.values(), ceilings] if metric == "success" else [*rows.values()]
    return Table(metric, title, pd.DataFrame(listed, columns=list(ceilings)).fillna(""))


def differences(episodes: pd.DataFrame, baseline: str) -> Table:
    """Each coordinator less the baseline, on the seeds that both played."""
    rows = []
    for scenario, name, own, theirs in _pairs(episodes, baseline):
        seeds = own.index.intersection(theirs.index)
        left_out = len(own.index.union(theirs.index)) - len(seeds)
        pairs = f"{len(seeds)} ({left_out} unpaired)" if left_out else str(len(seeds))
        row = {"scenario": scenario, "coordinator": name, "pairs": pairs}
        for metric, title, decimals in ("success", "arrive", 3), ("total_delay", "total delay", 0):
            difference = (own[metric][seeds] - theirs[metric][seeds]).dropna()
            row[title] = _cell(difference, decimals, "+")
            row[f"p ({title})"] = (
                f"{signed_rank_test(difference):.2g}" if len(difference) > 1 else ""
            )
        rows.append(row)
    return Table("differences", f"Paired differences from {baseline}", pd.DataFrame(rows), 2)


def negotiation(episodes: pd.DataFrame) -> Table:
    """For the coordinators that count their messages."""
    talk, rows = episodes.reindex(columns=["scenario", "coordinator", *_TALK]), []
    for (scenario, name), own in talk.dropna(subset="messages").groupby(
        ["scenario", "coordinator"], sort=False
    ):
        cells = {
            key.replace("_", " "): _cell(own[key].dropna(), decimals)
            for key, decimals in _TALK.items()
        }
        rows.append({"scenario": scenario, "coordinator": name} | cells)
    return Table("negotiation", "Messages and rounds in an episode", pd.DataFrame(rows), 2)


def _pairs(
    episodes: pd.DataFrame, baseline: str
) -> Iterator[tuple[str, str, pd.DataFrame, pd.DataFrame]]:
    for scenario, played in episodes.set_index("seed").groupby("scenario", sort=False):
        for name, own in played.groupby("coordinator", sort=False):
            if name != baseline:
                yield scenario, name, own, played[played["coordinator"] == baseline]


def _cell(values: pd.Series, decimals: int, sign: str = "") -> str:
    if values.empty:
        return ""
    mean, margin = estimate(values)
    return f"{mean:{sign},.{decimals}f}" + (
        "" if math.isnan(margin) else f" ± {margin:,.{decimals}f}"
    )
