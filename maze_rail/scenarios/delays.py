"""Many episodes from one scenario: trains that enter late, and other malfunctions."""

from dataclasses import dataclass

import numpy as np
from flatland.core.effects_generator import make_multi_effects_generator
from flatland.core.env_observation_builder import ObservationBuilder
from flatland.envs.malfunction_generators import ParamMalfunctionGen
from flatland.envs.rail_env import RailEnv
from flatland.envs.rewards import Rewards

from maze_rail.inputs.errors import whole_number
from maze_rail.jit import Array
from maze_rail.rail import Scenario
from maze_rail.scenarios.limits import MAX_STEPS
from maze_rail.scenarios.recipe import Recipe


@dataclass(frozen=True)
class Delayed:
    """A file or a suite's row under one draw of entry delays and malfunctions."""

    original: Recipe
    most: int  # steps of delay
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "most", whole_number("delays", self.most, 0, MAX_STEPS))
        object.__setattr__(self, "seed", whole_number("The seed", self.seed, 0, 2**32 - 1))

    @property
    def name(self) -> str:
        return f"{self.original.name} delays={self.most}"

    @property
    def trains(self) -> int:
        return self.original.trains

    def build(
        self, observation: ObservationBuilder | None = None, rewards: Rewards | None = None
    ) -> RailEnv:
        env = self.original.build(observation, rewards)
        for train, delay in zip(env.agents, self._delays().tolist(), strict=True):
            train.earliest_departure += delay
            train.waypoints_earliest_departure[0] = train.earliest_departure
        env.np_random.seed(self.seed)
        for effect in make_multi_effects_generator(env.effects_generator).effects_generators:
            for part in vars(effect).values():
                if isinstance(part, ParamMalfunctionGen):  # a file holds the draws to come
                    ParamMalfunctionGen.__init__(part, part.MFP)
        return env

    def applied(self, original: Scenario) -> Scenario:
        """The same on the twin, with no environment built."""
        trains = original.trains.copy()
        trains["earliest_departure"] += self._delays()
        return original._replace(trains=trains)

    def _delays(self) -> Array:
        """A delayed train is still due at its usual times."""
        return np.random.default_rng(self.seed).integers(self.most, size=self.trains, endpoint=True)
