"""What became of the trains."""

import numpy as np

from maze_rail.rail import Scenario, State, Status, deadlocked

_OFF_MAP = [Status.WAITING, Status.READY, Status.BROKEN_OFF_MAP]


def outcome(scenario: Scenario, state: State) -> dict[str, float]:
    """The share of trains in each of four fates, and the mean lateness of those that arrived."""
    arrived = state.trains["status"] == Status.DONE
    cancelled = np.isin(state.trains["status"], _OFF_MAP)
    stuck = deadlocked(scenario, state)
    lateness = (state.trains["arrival"] - scenario.trains["latest_arrival"])[arrived].clip(0)
    return {
        "success": float(arrived.mean()),
        "deadlock": float(stuck.mean()),
        "cancelled": float(cancelled.mean()),
        "en_route": float((~(arrived | stuck | cancelled)).mean()),
        "delay": float(lateness.mean()) if arrived.any() else 0.0,
    }
