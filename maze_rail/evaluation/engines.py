"""The two simulators that an episode can run on, behind one interface."""

from collections.abc import Callable

import numpy as np
from flatland.envs.rail_env import RailEnv
from numpy.typing import ArrayLike, NDArray

from maze_rail.coordinators import Coordinator
from maze_rail.coordinators.flatland_policy import PolicyCoordinator
from maze_rail.inputs.errors import NotModelled
from maze_rail.rail import Twin, checked_actions, read_scenario, read_state


class StockFlatland:
    """A `RailEnv` with the interface of `Twin`."""

    def __init__(self, env: RailEnv, exact: bool = True) -> None:
        self._env, self._exact = env, exact
        self.scenario = read_scenario(env, exact)
        self.state = read_state(env, self.scenario, exact)
        self.done = bool(env.dones["__all__"])

    def step(self, actions: ArrayLike) -> NDArray[np.float64]:
        trains = len(self.scenario.trains)
        checked = checked_actions(actions, trains).tolist()
        _, rewards, dones, _ = self._env.step(dict(enumerate(checked)))
        self.state = read_state(self._env, self.scenario, self._exact)
        self.done = dones["__all__"]
        return np.array([rewards[handle] for handle in range(trains)], float)


Engine = StockFlatland | Twin
ENGINES: dict[str, Callable[[RailEnv], Engine]] = {"flatland": StockFlatland, "twin": Twin}


def engine_for(coordinator: Coordinator, env: RailEnv, name: str) -> Engine:
    """A Flatland policy needs nothing of the twin, so it plays whatever Flatland does."""
    if isinstance(coordinator, PolicyCoordinator):
        coordinator.env = env
        return StockFlatland(env, exact=False)
    try:
        return ENGINES[name](env)
    except NotModelled as error:
        cure = "Or play it with Flatland policies only, as in coordinators=[deadlock-avoidance]."
        raise NotModelled(f"{error} {cure}") from error
