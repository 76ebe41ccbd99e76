"""Any Flatland `Policy` as a coordinator."""

from collections.abc import Callable, Mapping

from flatland.core.env_observation_builder import ObservationBuilder
from flatland.core.policy import Policy
from flatland.envs.rail_env import RailEnv

from maze_rail.coordinators.base import Coordinator
from maze_rail.coordinators.joining import prepare_to_join
from maze_rail.inputs.errors import InputError
from maze_rail.rail import Action, Scenario, State
from maze_rail.scenarios import forget_past_maps


class PolicyCoordinator(Coordinator):
    """Shows a Flatland policy its own observations, so it cannot run on the twin.

    Set `env` before `reset`.
    """

    env: RailEnv

    def __init__(
        self, policy: Policy, new_policy: Callable[[], Policy], obs_builder: ObservationBuilder
    ) -> None:
        self._policy = policy
        self._new_policy = new_policy
        self._obs_builder = obs_builder
        self._used = False

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        if self._used:  # a policy has no reset, and may hold on to the first env it saw
            self._policy = self._new_policy()
        self._used = True
        forget_past_maps(type(self._policy))
        prepare_to_join(self._policy, self.env)
        self._obs_builder.reset(self.env)

    def act(self, state: State) -> list[int]:
        handles = self.env.get_agent_handles()
        observations = self._obs_builder.get_many(handles)
        chosen = self._policy.act_many(handles, observations=[observations[h] for h in handles])
        if not isinstance(chosen, Mapping):
            raise InputError(f"act_many must return a dict, not {type(chosen).__name__}.")
        return [chosen.get(handle, Action.NOTHING) for handle in handles]
