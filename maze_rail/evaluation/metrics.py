"""What became of the trains, and what could have."""

import hashlib

import numpy as np
import pandas as pd

from maze_rail.rail import Scenario, State, Status, deadlocked
from maze_rail.rail.network import FAR, NOWHERE

_OFF_MAP = [Status.WAITING, Status.READY, Status.BROKEN_OFF_MAP]


def outcome(scenario: Scenario, state: State) -> dict[str, float]:
    """The share of trains in each of four fates, and how late they are."""
    arrived = state.trains["status"] == Status.DONE
    cancelled = np.isin(state.trains["status"], _OFF_MAP)
    stuck = deadlocked(scenario, state)
    ends = np.where(arrived, state.trains["arrival"], scenario.horizon).astype(np.int64)
    lateness = (ends - scenario.trains["latest_arrival"]).clip(0)
    return {
        "success": float(arrived.mean()),
        "deadlock": float(stuck.mean()),
        "cancelled": float(cancelled.mean()),
        "en_route": float((~(arrived | stuck | cancelled)).mean()),
        "delay": float(lateness[arrived].mean()) if arrived.any() else 0.0,
        "total_delay": float(lateness.sum()),
        "weighted_delay": float(lateness @ scenario.trains["weight"]),
        "stops_served": _stops_served(scenario, state),
    }


def _stops_served(scenario: Scenario, state: State) -> float:
    """The share of intermediate stops at which the train halted; NaN if there are none."""
    trains = scenario.trains
    owners = np.arange(len(trains)).repeat(trains["end_platform"] - trains["first_platform"])
    halted = pd.Series(state.calls["halted"]).groupby([owners, scenario.platforms["stop"]]).any()
    return float(halted.mean())


def has_weights(episodes: pd.DataFrame) -> bool:
    return bool((episodes["weighted_delay"] > episodes["total_delay"]).any())


def has_stops(episodes: pd.DataFrame) -> bool:
    return "stops_served" in episodes and bool(episodes["stops_served"].notna().any())


class Ceiling:
    """Which trains would arrive if each ran alone, past its stops, with its own malfunctions."""

    def __init__(self, scenario: Scenario, first: State) -> None:
        trains, under_way = scenario.trains, first.trains["node"] != NOWHERE
        places = np.where(under_way, first.trains["node"], trains["origin"])
        cells = scenario.togo[scenario.legs["chart"][trains["last_leg"]], places].astype(np.int64)
        ticks = cells * trains["cell_length"] - first.trains["progress"] * under_way
        steps = -(-ticks // trains["top_speed"]) + ~under_way  # entering the map takes one
        self._needed = np.where(cells < FAR, steps, np.inf)
        self._due = trains["earliest_departure"]
        self._ready = under_way.copy()
        if first.now:
            self._ready |= self._due <= first.now + (
                first.trains["status"] == Status.BROKEN_OFF_MAP
            )

    def watch(self, state: State) -> None:
        """Call it after every step."""
        status = state.trains["status"]
        broken = (status == Status.BROKEN) | (status == Status.BROKEN_OFF_MAP)
        self._needed -= self._ready & ~broken
        self._ready |= self._due <= state.now + broken  # a train that is mended needs no notice

    def share(self, state: State) -> float:
        return float(((self._needed <= 0) | (state.trains["status"] == Status.DONE)).mean())


def fingerprint(scenario: Scenario, first: State | None = None) -> str:
    """Tells apart scenarios that have the same name and seed."""
    fields = [
        "origin",
        "earliest_departure",
        "latest_arrival",
        "top_speed",
        "cell_length",
        "weight",
    ]
    facts = scenario.trains[fields].tolist(), scenario.platforms.tolist(), scenario.horizon
    rules = np.round([*scenario.hazard, *scenario.penalties], 9).tolist()
    track = scenario.network.moves.tobytes() + np.packbits(scenario.halts).tobytes()
    if first and first.now:
        where = first.trains[["status", "node", "broken", "progress"]].tolist()
        track += repr((first.now, where)).encode()
    return "s" + hashlib.sha256(repr((facts, rules)).encode() + track).hexdigest()[:11]
