"""The tables of a report, with their cells as text."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from maze_rail.evaluation.statistics import estimate, signed_rank_test
from maze_rail.scenarios.levels import with_trains

FATES = {
    "success": "arrived",
    "en_route": "en route",
    "deadlock": "deadlocked",
    "cancelled": "cancelled",
}


class Metric(NamedTuple):
    title: str
    axis: str
    decimals: int
    sign: int  # 1 if more is better, -1 if less is


METRICS = {
    "success": Metric("Share of trains that arrive", "arrived (share of trains)", 3, 1),
    "deadlock": Metric("Share of trains deadlocked", "deadlocked (share of trains)", 3, -1),
    "cancelled": Metric("Share of trains cancelled", "cancelled (share of trains)", 3, -1),
    "delay": Metric("Delay of the trains that arrive, in steps", "delay on arrival (steps)", 1, -1),
    "reward": Metric("Flatland's normalised reward", "reward (1 is perfect)", 3, 1),
    "stops_served": Metric("Share of intermediate stops that are served", "served (share)", 3, 1),
    "seconds": Metric("Decision time for an episode, in seconds", "decision time (seconds)", 2, -1),
    "total_delay": Metric(
        "Total delay, in steps, up to the horizon for a train that does not arrive",
        "total delay (steps)",
        0,
        -1,
    ),
    "weighted_delay": Metric("Total delay by the trains' weights", "weighted delay (steps)", 0, -1),
}
_TALK = {"rounds": 1, "messages": 0, "consensus_rate": 3, "repair_rate": 3}


class Table(NamedTuple):
    name: str  # of its files
    title: str
    cells: pd.DataFrame
    labels: int = 1  # leading columns that hold names
    best: frozenset[tuple[int, int]] = frozenset()  # the rows and columns to set in bold

    @property
    def heads(self) -> list[str]:
        return [with_trains(name) for name in self.cells.columns]


def means(episodes: pd.DataFrame, metric: str) -> Table:
    """Coordinators by scenario. A cell that rests on fewer episodes than its column says so."""
    title, _, decimals, sign = METRICS[metric]
    best: set[tuple[int, int]] = set()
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
        shown = (sign * played.groupby("coordinator")[metric].mean()).round(decimals).dropna()
        if shown.nunique() > 1:
            leaders = shown.index[shown == shown.max()]
            best |= {(list(rows).index(name), len(ceilings)) for name in leaders}
        ceilings[column] = _cell(played.groupby("seed")["ceiling"].max().dropna(), 3)
    listed = [*rows.values(), ceilings] if metric == "success" else [*rows.values()]
    cells = pd.DataFrame(listed, columns=list(ceilings)).fillna("")
    return Table(metric, title, cells, best=frozenset(best))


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
