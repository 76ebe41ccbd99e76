"""The two simulators that an episode can run on, behind one interface."""

from collections.abc import Callable

import numpy as np
from flatland.envs.rail_env import RailEnv
from numpy.typing import ArrayLike, NDArray

from maze_rail.rail import Twin, checked_actions, read_scenario, read_state


class StockFlatland:
    """A `RailEnv` with the interface of `Twin`."""

    def __init__(self, env: RailEnv) -> None:
        self._env = env
        self.scenario = read_scenario(env)
        self.state = read_state(env, self.scenario)
        self.done = bool(env.dones["__all__"])

    def step(self, actions: ArrayLike) -> NDArray[np.float64]:
        trains = len(self.scenario.trains)
        checked = checked_actions(actions, trains).tolist()
        _, rewards, dones, _ = self._env.step(dict(enumerate(checked)))
        self.state = read_state(self._env, self.scenario)
        self.done = dones["__all__"]
        return np.array([rewards[handle] for handle in range(trains)], float)


Engine = StockFlatland | Twin
ENGINES: dict[str, Callable[[RailEnv], Engine]] = {"flatland": StockFlatland, "twin": Twin}
