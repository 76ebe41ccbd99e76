"""The PettingZoo environment."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from maze_rail.env.batch import tick
from maze_rail.env.controller import decide, offer_to_all, open_step
from maze_rail.env.episode import Episode
from maze_rail.env.global_state import global_state, state_size
from maze_rail.env.observations import Observations, new_observations, observe
from maze_rail.env.setting import RENDERING, Setting, require_episode
from maze_rail.env.spaces import LegalChoices
from maze_rail.inputs.errors import InputError
from maze_rail.jit import Array, allocating_kernel
from maze_rail.rail import Status


def parallel_env(level: int | None = None, **settings: Any) -> "TrainsEnv":
    """The PettingZoo parallel environment. docs/environments.md lists the settings."""
    return TrainsEnv(level=level, **settings)


class TrainsEnv(ParallelEnv):
    """Every train is an agent, and every step is one step of Flatland.

    Observation: a dict of `phase`, `action_mask`, and the features of that phase.
    Action: Dispatch (0) or Wait (1) before departure; then Planned (0), Deviate (1) or Stop (2).
        A train with nothing to decide has one legal action. Under the slot mask, any combination
        of legal actions is free of conflict.
    Reward: 1 on arrival or, with `reward="flatland"`, Flatland's own.
    End: a train terminates on arrival; the others are truncated at the horizon.

        env = parallel_env(level=2)
        observations, _ = env.reset(seed=1000)
        while env.agents:
            actions = {agent: env.action_space(agent).sample() for agent in env.agents}
            observations, rewards, terminated, truncated, _ = env.step(actions)
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "maze_rail_v0", **RENDERING}

    def __init__(self, **settings: Any) -> None:
        self._setting = Setting(**settings)
        self.render_mode, trains = self._setting.render_mode, self._setting.supply.trains
        self._handles = {f"train_{handle}": handle for handle in range(trains)}
        self.possible_agents = list(self._handles)
        self.agents: list[str] = []
        self.observation_spaces = {
            agent: self._setting.view.space(trains) for agent in self._handles
        }
        self.action_spaces = {agent: LegalChoices() for agent in self._handles}
        self.state_space = spaces.Box(-1, 1, (state_size(trains),))
        self._observations = new_observations(trains, trains)
        self._rng = np.random.default_rng()

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> spaces.Discrete:
        return self.action_spaces[self._known(agent)]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[dict[str, Any], ...]:
        if seed is not None:
            self._rng = np.random.default_rng(seed)
            self._setting.supply.forget()
        self.episode = self._setting.episode(seed, self._rng)
        self.agents = self.possible_agents[: len(self.episode.order)]
        return self._observe()

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        """Agents with a single legal action may be left out."""
        require_episode(self.agents)
        if not isinstance(actions, Mapping):
            raise InputError("Give the actions as a dict by agent, such as {'train_0': 0}.")
        before = self._setting.earned(self.episode)
        choices, replaced = self._choices(actions)
        _act(self.episode, choices)
        observations, infos = self._observe()
        for agent in replaced & infos.keys():
            infos[agent]["replaced_by"] = int(choices[self._handles[agent]])

        gained = (self._setting.earned(self.episode) - before).tolist()
        done = (self.episode.state.trains["status"] == Status.DONE).tolist()
        over = bool(self.episode.turn[0].over)
        rewards = {agent: gained[self._handles[agent]] for agent in self.agents}
        terminated = {agent: done[self._handles[agent]] for agent in self.agents}
        truncated = {agent: over and not terminated[agent] for agent in self.agents}
        self.agents = [agent for agent in self.agents if not (over or terminated[agent])]
        return observations, rewards, terminated, truncated, infos

    def action_masks(self) -> dict[str, Array]:
        """Which of the three actions each agent may take now."""
        return {agent: self.action_spaces[agent].legal.astype(bool) for agent in self.agents}

    def state(self) -> Array:
        """All trains in one vector of `state_space`."""
        require_episode(hasattr(self, "episode"))
        return global_state(self.episode.scenario, self.episode.state, len(self.possible_agents))

    def render(self) -> Array | None:
        require_episode(hasattr(self, "episode"))
        return self._setting.render(self.episode)

    def _known(self, agent: str) -> str:
        if agent not in self._handles:
            last = self.possible_agents[-1]
            raise InputError(f"Unknown agent {agent!r}: they are train_0 to {last}.")
        return agent

    def _choices(self, actions: Mapping[str, Any]) -> tuple[Array, set[str]]:
        """Each train's choice, and the agents whose masked action it replaces."""
        masks, trains, replaced = self._observations.action_mask, len(self.episode.order), set()
        choices, missing = masks.argmax(1), masks.sum(1) > 1
        for agent, action in actions.items():
            handle = self._handles[self._known(agent)]
            choices[handle], masked = self._setting.choice(action, masks[handle], agent)
            missing[handle] = False
            if masked:
                replaced.add(agent)
        if missing[:trains].any():
            raise InputError(f"train_{missing.argmax()} has a choice to make: give it an action.")
        return choices[:trains], replaced

    def _observe(self) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
        """A flat observation has no key for the mask, so learners look for that in the info."""
        _look(self.episode, self._observations)
        shown, masks = self._setting.view.each(self._observations), self._observations.action_mask
        observations, infos = {}, dict[str, dict[str, Any]]()
        for agent in self.agents:
            handle, flat = self._handles[agent], self._setting.view.form == "flat"
            self.action_spaces[agent].legal = masks[handle].copy()
            observations[agent] = shown[handle]
            infos[agent] = {"action_mask": masks[handle].copy()} if flat else {}
        return observations, infos


@allocating_kernel
def _act(episode: Episode, choices: Array) -> None:
    for train in range(len(choices)):
        decide(episode, train, choices[train])
    tick(episode)


@allocating_kernel
def _look(episode: Episode, out: Observations) -> None:
    open_step(episode)
    offer_to_all(episode)
    for train in range(len(episode.order)):
        observe(episode, train, out, train)
