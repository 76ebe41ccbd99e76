"""All trains in one vector, for a critic that is centralised."""

import numpy as np

from maze_rail.jit import Array
from maze_rail.rail import Scenario, State, Status

TRAIN_FEATURES = (
    *("off_map", "on_map", "arrived", "row", "column", "north", "east"),
    *("speed", "broken", "steps_to_go", "until_departure", "until_due"),
)
_NORTH, _EAST = np.array([1, 0, -1, 0]), np.array([0, 1, 0, -1])  # by heading


def state_size(trains: int) -> int:
    return 1 + trains * len(TRAIN_FEATURES)


def global_state(scenario: Scenario, state: State, trains: int) -> Array:
    """The time left, then each train's features. Times are in horizons; absent trains are zero."""
    specs, now, horizon = scenario.trains, state.trains, scenario.horizon
    on_map, arrived = now["node"] >= 0, now["status"] == Status.DONE
    nodes = np.where(on_map, now["node"], specs["origin"])
    places, speed = scenario.network.nodes[nodes], specs["top_speed"] / specs["cell_length"]
    height, width, _ = scenario.network.node_at.shape
    cells = scenario.togo[scenario.legs["chart"][specs["last_leg"]], nodes]
    times = (
        cells / speed,
        specs["earliest_departure"] - state.now,
        specs["latest_arrival"] - state.now,
    )
    where = places["row"] / height, places["column"] / width
    heading = _NORTH[places["heading"]], _EAST[places["heading"]]
    live = ~arrived * np.array(
        [*where, *heading, speed, *np.divide([now["broken"], *times], horizon)]
    )
    rows = np.column_stack([~on_map & ~arrived, on_map, arrived, *live]).clip(-1, 1)
    vector = np.zeros(state_size(trains), np.float32)
    vector[: 1 + rows.size] = 1 - state.now / horizon, *rows.flat
    return vector
