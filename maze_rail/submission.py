"""Any coordinator as a Flatland `Policy`, for Flatland's own runners and challenges."""

import os
from typing import Any

from flatland.envs.rail_env import RailEnv
from flatland.envs.rail_env_action import RailEnvActions
from flatland.envs.rail_env_policy import RailEnvPolicy

from maze_rail.coordinators import Coordinator, registry
from maze_rail.coordinators.flatland_policy import PolicyCoordinator
from maze_rail.inputs.errors import InputError
from maze_rail.rail import checked_actions, read_scenario, read_state

__all__ = ["FlatlandPolicy"]


class FlatlandPolicy(RailEnvPolicy):
    """Needs `FullEnvObservation`. One object serves many episodes, and may join one under way.

    `coordinator` is an object, or a name whose settings the keywords replace. Without it, the
    name is that in the variable `MAZE_RAIL_COORDINATOR`, or else "maze".

        FlatlandPolicy("lns", iterations=500)
    """

    def __init__(self, coordinator: str | Coordinator | None = None, **settings: Any) -> None:
        super().__init__()
        if coordinator is None:
            coordinator = os.environ.get("MAZE_RAIL_COORDINATOR") or "maze"
        if isinstance(coordinator, str):
            coordinator = registry.make(coordinator, **settings)
        elif settings or not isinstance(coordinator, Coordinator):
            raise InputError("Give a coordinator's name with settings, or a Coordinator alone.")
        self.coordinator = coordinator
        self._agents: list[Any] | None = None
        self._resets = self._step = 0
        self._actions: list[int] = []

    def act_many(
        self, handles: list[int], observations: list[RailEnv], **kwargs: Any
    ) -> dict[int, RailEnvActions]:
        if not handles:
            return {}
        env = observations[0]
        if not isinstance(env, RailEnv):
            raise InputError(
                f"FlatlandPolicy was shown a {type(env).__name__}, not a RailEnv. Use the "
                "observation builder flatland.envs.observations.FullEnvObservation."
            )
        # Another environment, or a state loaded into this one, has another list of agents.
        same_episode = env.agents is self._agents and env.num_resets == self._resets
        steps = env._elapsed_steps - self._step if same_episode else None
        if steps not in (0, 1):
            self._begin(env)
        if steps != 0:  # asked twice in a step, it decides once
            actions = self.coordinator.act(read_state(env, self._scenario, self._exact))
            self._actions = checked_actions(actions, len(env.agents)).tolist()
            self._agents, self._resets, self._step = env.agents, env.num_resets, env._elapsed_steps
        return {handle: RailEnvActions.from_value(self._actions[handle]) for handle in handles}

    def _begin(self, env: RailEnv) -> None:
        self._exact = not isinstance(self.coordinator, PolicyCoordinator)
        self._scenario = read_scenario(env, self._exact)
        if isinstance(self.coordinator, PolicyCoordinator):
            self.coordinator.env = env
        self.coordinator.reset(self._scenario)
