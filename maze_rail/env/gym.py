"""The Gymnasium environments: one decision at a time, alone or in a batch.

gymnasium.make("maze_rail.env:MazeRail-v0", level=2)
gymnasium.make_vec("maze_rail.env:MazeRail-v0", num_envs=64, level=2)
"""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from maze_rail.env.batch import Batch
from maze_rail.env.episode import CHOICES, Episode
from maze_rail.env.observations import Phase
from maze_rail.env.spaces import (
    RENDERING,
    LegalChoices,
    Setting,
    copied,
    legal_choice,
    observation_space,
    require_episode,
)
from maze_rail.errors import InputError, whole_number
from maze_rail.jit import Array
from maze_rail.rail import Scenario
from maze_rail.scenarios import SPEEDS
from maze_rail.scenarios.timetables import redraw


class DecisionEnv(gymnasium.Env[dict[str, Any], Any]):
    """Each step is the next decision of any train; all that has one choice is skipped.

    Observation: a dict of `phase`, `action_mask`, and the features of that phase. The info holds
        the `train` that decides and the Flatland `step`.
    Action: Dispatch (0) or Wait (1) before departure; then Planned (0), Deviate (1) or Stop (2).
    Reward: the trains that arrived since the last decision or, with `reward="flatland"`, the sum
        of Flatland's rewards.
    End: it terminates when all trains have arrived or at the horizon, which is part of the task.
    """

    metadata = RENDERING

    def __init__(self, **settings: Any) -> None:
        self._setting = Setting(**settings)
        self.render_mode = self._setting.render_mode
        self.observation_space = observation_space(self._setting.recipe.trains)
        self.action_space = self._choices = LegalChoices()
        self._over = True

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        scenario = self._setting.scenario(seed, self.np_random)
        self._batch = Batch([self._setting.episode(scenario, self.np_random)])
        self._choices.legal = self._batch.observations.action_mask[0]
        self._paid, self._over = 0.0, False
        return self._observe()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        require_episode(not self._over)
        choice = legal_choice(action, self._choices.legal, "this decision")
        self._batch.step(self._batch.pending(), np.array([choice])[self._batch.pending()])
        earned = float(_earned(self._batch, self._setting)[0])
        reward, self._paid, self._over = earned - self._paid, earned, not len(self._batch.pending())
        observation, info = self._observe()
        return observation, reward, self._over, False, info

    def render(self) -> Any:
        require_episode(hasattr(self, "_batch"))
        return self._setting.render(self._batch.episodes[0])

    def _observe(self) -> tuple[dict[str, Any], dict[str, Any]]:
        observation = {name: part[0] for name, part in copied(self._batch.observations).items()}
        return observation, {name: int(part[0]) for name, part in _info(self._batch).items()}


class _LegalBatch(gymnasium.spaces.MultiDiscrete):
    """A choice for each episode, of which `sample` draws only those that are legal now."""

    def __init__(self, rows: int) -> None:
        super().__init__([CHOICES] * rows)
        self.legal = np.ones((rows, CHOICES), np.int8)

    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        if mask is None and probability is None:
            return (self.legal * (1 - self.np_random.random(self.legal.shape))).argmax(1)
        return super().sample(mask, probability)


class BatchedEnv(VectorEnv[dict[str, Any], Any, Any]):
    """`DecisionEnv` many times over, for training. An episode that ends restarts on the next step.

    Flatland takes far longer to generate a map than the twin takes to play it, so episodes draw new
    timetables on a pool of `maps` maps. A seeded `reset` starts a new pool.
    """

    def __init__(self, num_envs: int = 1, maps: int = 64, **settings: Any) -> None:
        self.metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, **RENDERING}
        self._setting, self._maps = Setting(**settings), whole_number("maps", maps, 1)
        self.render_mode = self._setting.render_mode
        self.num_envs = whole_number("num_envs", num_envs, 1)
        self.single_observation_space = observation_space(self._setting.recipe.trains)
        self.single_action_space = gymnasium.spaces.Discrete(CHOICES)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = self._choices = _LegalBatch(num_envs)
        self._pool: dict[int, Scenario] = {}

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        if seed is not None:
            self._pool.clear()
        self._batch = Batch([self._new_episode() for _ in range(self.num_envs)])
        self._choices.legal = self._batch.observations.action_mask
        self._paid, self._over = np.zeros(self.num_envs), np.zeros(self.num_envs, bool)
        return copied(self._batch.observations), _info(self._batch)

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        require_episode(self._pool)
        if not hasattr(actions, "__len__") or len(actions) != self.num_envs:
            raise InputError(f"Give {self.num_envs} actions, one for each episode.")
        batch, masks = self._batch, self._choices.legal
        rows = batch.pending()
        batch.step(rows, _legal_choices(actions, masks, rows))
        for row in np.flatnonzero(self._over).tolist():
            batch.episodes[row] = self._new_episode()
            batch.start(row)
        earned = np.where(self._over, 0, _earned(batch, self._setting))
        rewards, self._paid = np.where(self._over, 0, earned - self._paid), earned
        self._over = ~self._over & (batch.observations.phase == Phase.IDLE)
        truncated = np.zeros(self.num_envs, bool)
        return copied(batch.observations), rewards, self._over.copy(), truncated, _info(batch)

    def render(self) -> Any:
        require_episode(self._pool)
        frames = (self._setting.render(each, row) for row, each in enumerate(self._batch.episodes))
        return tuple(frames) if self.render_mode else None

    def _new_episode(self) -> Episode:
        recipe, random = self._setting.recipe, self.np_random
        if (number := int(random.integers(self._maps))) not in self._pool:
            self._pool[number] = self._setting.scenario(None, random)
        scenario = self._pool[number]
        if recipe.line_length == 2:  # lines with stops keep Flatland's timetable
            speeds = SPEEDS[recipe.speeds] if isinstance(recipe.speeds, str) else recipe.speeds
            scenario = redraw(scenario, recipe.trains, speeds, random)
        return self._setting.episode(scenario, random)


def _legal_choices(actions: Any, masks: Array, rows: Array) -> Array:
    """An array of legal integers is checked at once, and anything else row by row."""
    if isinstance(actions, np.ndarray) and actions.ndim == 1 and actions.dtype.kind in "iu":
        choices = actions[rows]
        if ((choices[:, None] == np.arange(CHOICES)) & masks[rows]).any(1).all():
            return choices
    return np.array([legal_choice(actions[row], masks[row], f"episode {row}") for row in rows])


def _earned(batch: Batch, setting: Setting) -> Array:
    return batch.progress["reward" if setting.reward == "flatland" else "arrived"].astype(float)


def _info(batch: Batch) -> dict[str, Array]:
    return {"train": batch.progress["train"].copy(), "step": batch.progress["now"].copy()}
