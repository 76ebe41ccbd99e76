"""A stand-in for one `RailEnv`."""

import numpy as np
from flatland.envs.rail_env import RailEnv
from flatland.envs.rewards import DefaultRewards
from numpy.typing import ArrayLike

from maze_rail.inputs.errors import InputError
from maze_rail.jit import Array
from maze_rail.rail.actions import checked_actions
from maze_rail.rail.bridge import read_scenario, read_state
from maze_rail.rail.malfunctions import FlatlandBreakdowns
from maze_rail.rail.step import step


def require_modelled(rewards: type, cure: str) -> None:
    """The twin takes a reward class's factors, and cannot follow its code."""
    for method in "step_reward", "end_of_episode_reward":
        if getattr(rewards, method) is not getattr(DefaultRewards, method):
            raise InputError(
                f"The rewards {rewards.__name__} are not modelled by the twin: {cure}."
            )


class Twin:
    """Continues an environment's episode exactly as Flatland would, malfunctions included.

    The environment may be in mid-episode, and is left untouched.
    """

    def __init__(self, env: RailEnv) -> None:
        self.scenario = read_scenario(env)
        require_modelled(type(env.rewards), "run them with engine=flatland")
        self.state = read_state(env, self.scenario)
        self.done = bool(env.dones["__all__"])
        self.breakdowns = FlatlandBreakdowns(env, self.scenario)

    def step(self, actions: ArrayLike) -> Array:
        """Take one Flatland action for each train, and return each train's reward."""
        if self.done:
            raise InputError("The episode is over: make a new Twin to play again.")
        rewards = np.empty(len(self.state.trains))
        checked = checked_actions(actions, len(rewards))
        breakdowns = self.breakdowns.draw(self.state)
        self.done = step(self.scenario, self.state, checked, breakdowns, rewards)
        return rewards
