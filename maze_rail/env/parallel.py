"""The PettingZoo environment."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from maze_rail.env.batch import tick
from maze_rail.env.controller import decide, offer_to_all, open_step
from maze_rail.env.episode import Episode
from maze_rail.env.observations import Observations, new_observations, observe
from maze_rail.env.spaces import (
    RENDERING,
    LegalChoices,
    Setting,
    copied,
    legal_choice,
    observation_space,
    require_episode,
)
from maze_rail.errors import InputError
from maze_rail.jit import Array, allocating_kernel
from maze_rail.rail import Status


def parallel_env(level: int = 0, **settings: Any) -> "TrainsEnv":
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
        self.render_mode, trains = self._setting.render_mode, self._setting.recipe.trains
        self._handles = {f"train_{handle}": handle for handle in range(trains)}
        self.possible_agents = list(self._handles)
        self.agents: list[str] = []
        self._observation_spaces = [observation_space(trains) for _ in range(trains)]
        self._action_spaces = [LegalChoices() for _ in range(trains)]
        self._observations = new_observations(trains, trains)
        for space, mask in zip(self._action_spaces, self._observations.action_mask, strict=True):
            space.legal = mask
        self._random = np.random.default_rng()

    def observation_space(self, agent: str) -> spaces.Dict:
        return self._observation_spaces[self._handle(agent)]

    def action_space(self, agent: str) -> spaces.Discrete:
        return self._action_spaces[self._handle(agent)]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[dict[str, Any], ...]:
        if seed is not None:
            self._random = np.random.default_rng(seed)
        scenario = self._setting.scenario(seed, self._random)
        self.episode = self._setting.episode(scenario, self._random)
        self.agents = list(self.possible_agents)
        _look(self.episode, self._observations)
        return self._observe(), {agent: {} for agent in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        """Agents with a single legal action may be left out."""
        require_episode(self.agents)
        if not isinstance(actions, Mapping):
            raise InputError("Give the actions as a dict by agent, such as {'train_0': 0}.")
        before = self._setting.earned(self.episode)
        _act(self.episode, self._choices(actions))
        _look(self.episode, self._observations)

        gained = (self._setting.earned(self.episode) - before).tolist()
        done = (self.episode.state.trains["status"] == Status.DONE).tolist()
        over, observations = bool(self.episode.turn[0].over), self._observe()
        rewards = {agent: gained[self._handles[agent]] for agent in self.agents}
        terminated = {agent: done[self._handles[agent]] for agent in self.agents}
        truncated = {agent: over and not terminated[agent] for agent in self.agents}
        self.agents = [agent for agent in self.agents if not (over or terminated[agent])]
        return observations, rewards, terminated, truncated, {agent: {} for agent in rewards}

    def render(self) -> Array | None:
        require_episode(hasattr(self, "episode"))
        return self._setting.render(self.episode)

    def _handle(self, agent: str) -> int:
        if agent not in self._handles:
            last = self.possible_agents[-1]
            raise InputError(f"Unknown agent {agent!r}: they are train_0 to {last}.")
        return self._handles[agent]

    def _choices(self, actions: Mapping[str, Any]) -> Array:
        masks = self._observations.action_mask
        choices, missing = masks.argmax(1), masks.sum(1) > 1
        for agent, action in actions.items():
            handle = self._handle(agent)
            choices[handle], missing[handle] = legal_choice(action, masks[handle], agent), False
        if missing.any():
            raise InputError(f"train_{missing.argmax()} has a choice to make: give it an action.")
        return choices

    def _observe(self) -> dict[str, dict[str, Array]]:
        parts = copied(self._observations).items()
        return {a: {name: part[self._handles[a]] for name, part in parts} for a in self.agents}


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
