"""What every scenario is: a small description from which an environment is built."""

import inspect
from typing import Protocol

from flatland.core.env_observation_builder import ObservationBuilder
from flatland.envs.rail_env import RailEnv
from flatland.envs.rail_grid_transition_map import RailGridTransitionMap
from flatland.envs.rewards import Rewards


class Recipe(Protocol):
    """A frozen dataclass that builds the same episode every time, in any process.

    Environments do not pickle, and a reset one remembers its earlier malfunctions. So workers
    are sent recipes, and each episode gets an environment of its own.
    """

    @property
    def name(self) -> str:
        """The `scenario` column of the results."""

    @property
    def seed(self) -> int:
        """The `seed` column of the results."""

    @property
    def trains(self) -> int: ...

    def build(
        self, observation: ObservationBuilder | None = None, rewards: Rewards | None = None
    ) -> RailEnv:
        """A fresh stock Flatland environment, ready for its first step.

        The defaults are `FullEnvObservation` and Flatland's `DefaultRewards`.
        """


def forget_past_maps(*others: type) -> None:
    """Empty the caches on Flatland's methods, which keep 20 MB alive for each level 4 map."""
    for holder in RailEnv, RailGridTransitionMap, *others:
        for _, method in inspect.getmembers(holder, lambda each: hasattr(each, "cache_clear")):
            method.cache_clear()
