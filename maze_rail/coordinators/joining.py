"""Let the Flatland Association's heuristic join an episode that is under way.

It plans from each train's origin, and fills its maps in step 1 alone, so it would raise.
"""

from typing import Any

from flatland.envs.rail_env import RailEnv
from flatland.envs.rail_trainrun_data_structures import Waypoint


def prepare_to_join(policy: Any, env: RailEnv) -> None:
    """Give it its own shortest paths, from where the trains stand. Leave other policies alone."""
    if env._elapsed_steps <= 1 or not hasattr(policy, "init_shortest_distance_positions"):
        return
    policy.rail_env = env
    policy._init_env(env)
    for train in env.agents:
        if train.current_configuration is not None:
            here = Waypoint(*train.current_configuration)
            ends = [[here], train.waypoints[-1]]
            path = policy._shortest_path_from_non_flexible_waypoints(ends, env.rail)
            # Its maps leave out a path's first cell, and it strikes off one that was just entered.
            entered = train.old_configuration not in (None, train.current_configuration)
            policy._set_paths[train.handle] = [here] * entered + path
            policy.init_shortest_distance_positions(train, train.handle)
            policy._set_paths[train.handle] = path
        elif train.arrival_time is None:
            policy._update_agent(train, env)
            policy.init_shortest_distance_positions(train, train.handle)
