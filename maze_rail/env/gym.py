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
from maze_rail.env.episode import CHOICES
from maze_rail.env.observations import Phase
from maze_rail.env.setting import RENDERING, Setting, require_episode
from maze_rail.env.spaces import BlindDraw, LegalBatch, LegalChoices
from maze_rail.inputs.errors import InputError, whole_number
from maze_rail.jit import Array


class DecisionEnv(gymnasium.Env[Any, Any]):
    """Each step is the next decision of any train; all that has one choice is skipped.

    Observation: a dict of `phase`, `action_mask`, and the features of that phase, or one vector
        that begins with the mask. The info holds the `train` that decides and the Flatland `step`.
    Action: Dispatch (0) or Wait (1) before departure; then Planned (0), Deviate (1) or Stop (2).
    Reward: the trains that arrived since the last decision or, with `reward="flatland"`, the sum
        of Flatland's rewards.
    End: it terminates when all trains have arrived or at the horizon, which is part of the task.
    """

    metadata = RENDERING

    def __init__(self, **settings: Any) -> None:
        self._setting = Setting(**settings)
        self.render_mode = self._setting.render_mode
        self.observation_space = self._setting.view.space(self._setting.supply.trains)
        self.action_space = self._choices = LegalChoices()
        self._over = True

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        supply = self._setting.supply
        if seed is not None:
            supply.forget()
        self._batch = Batch([self._setting.episode(seed, self.np_random)], supply.trains)
        self._paid, self._over = 0.0, False
        return self._observe()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        require_episode(not self._over)
        mask = self._choices.legal
        redrawn = isinstance(action, BlindDraw) and 0 <= action < CHOICES and not mask[action]
        if redrawn:
            action = self.np_random.choice(np.flatnonzero(mask))
        choice, replaced = self._setting.choice(action, mask, "this decision")
        self._batch.step(self._batch.pending(), np.array([choice])[self._batch.pending()])
        earned = float(_earned(self._batch, self._setting)[0])
        reward, self._paid, self._over = earned - self._paid, earned, not len(self._batch.pending())
        observation, info = self._observe()
        if replaced or redrawn:
            info["replaced_by"] = choice
        return observation, reward, self._over, False, info

    def action_masks(self) -> Array:
        """Which of the three actions are legal now. sb3-contrib asks for it by this name."""
        return self._choices.legal.astype(bool)

    def render(self) -> Any:
        require_episode(hasattr(self, "_batch"))
        return self._setting.render(self._batch.episodes[0])

    def _observe(self) -> tuple[Any, dict[str, Any]]:
        self._choices.legal = self._batch.observations.action_mask[0].copy()
        (observation,) = self._setting.view.each(self._batch.observations)
        return observation, {name: int(part[0]) for name, part in _info(self._batch).items()}


class BatchedEnv(VectorEnv[Any, Any, Any]):
    """`DecisionEnv` many times over, for training. An episode that ends restarts on the next step.

    Flatland takes far longer to generate a map than the twin takes to play it, so episodes draw new
    timetables on a pool of `maps` maps. A seeded `reset` starts a new pool.
    """

    def __init__(self, num_envs: int = 1, maps: int | None = 64, **settings: Any) -> None:
        self.metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, **RENDERING}
        self._setting = Setting(maps=maps, **settings)
        self.render_mode = self._setting.render_mode
        self.num_envs = whole_number("num_envs", num_envs, 1)
        self.single_observation_space = self._setting.view.space(self._setting.supply.trains)
        self.single_action_space = gymnasium.spaces.Discrete(CHOICES)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = self._choices = LegalBatch(num_envs)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        """With `options={"reset_mask": mask}`, only the episodes that it marks start anew."""
        marked = self._marked(options["reset_mask"]) if "reset_mask" in (options or ()) else None
        super().reset(seed=seed)
        if seed is not None:
            self._setting.supply.forget()
        if marked is None:
            episodes = [self._setting.episode(None, self.np_random) for _ in range(self.num_envs)]
            self._batch = Batch(episodes, self._setting.supply.trains)
            self._paid, self._over = np.zeros(self.num_envs), np.zeros(self.num_envs, bool)
        else:
            self._restart(marked)
            self._paid[marked], self._over[marked] = 0, False
        return self._setting.view.rows(self._batch.observations), self._observed()

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        require_episode(hasattr(self, "_batch"))
        if not hasattr(actions, "__len__") or len(actions) != self.num_envs:
            raise InputError(f"Give {self.num_envs} actions, one for each episode.")
        batch, rows = self._batch, self._batch.pending()
        choices, replaced = self._legal_choices(actions, rows)
        batch.step(rows, choices)
        self._restart(self._over)
        earned = np.where(self._over, 0, _earned(batch, self._setting))
        rewards, self._paid = np.where(self._over, 0, earned - self._paid), earned
        self._over = ~self._over & (batch.observations.phase == Phase.IDLE)
        seen, truncated = self._setting.view.rows(batch.observations), np.zeros(self.num_envs, bool)
        return seen, rewards, self._over.copy(), truncated, self._observed() | replaced

    def action_masks(self) -> Array:
        """[episodes, 3] which actions are legal now."""
        return self._choices.legal.astype(bool)

    def render(self) -> Any:
        require_episode(hasattr(self, "_batch"))
        frames = (self._setting.render(each, row) for row, each in enumerate(self._batch.episodes))
        return tuple(frames) if self.render_mode else None

    def _marked(self, mask: Any) -> Array:
        require_episode(hasattr(self, "_batch"))
        mask = np.asarray(mask)
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"reset_mask must hold {self.num_envs} bools, one for each episode.")
        return mask

    def _restart(self, marked: Array) -> None:
        for row in np.flatnonzero(marked).tolist():
            self._batch.episodes[row] = self._setting.episode(None, self.np_random)
            self._batch.start(row)

    def _observed(self) -> dict[str, Array]:
        self._choices.legal = self._batch.observations.action_mask.copy()
        return _info(self._batch)

    def _legal_choices(self, actions: Any, rows: Array) -> tuple[Array, dict[str, Array]]:
        """An array of legal integers is checked at once, and anything else row by row."""
        masks = self._choices.legal
        if isinstance(actions, np.ndarray) and actions.ndim == 1 and actions.dtype.kind in "iu":
            choices = actions[rows]
            if ((choices[:, None] == np.arange(CHOICES)) & masks[rows]).any(1).all():
                return choices, {}
        choices, replaced = np.zeros(self.num_envs, int), np.zeros(self.num_envs, bool)
        for row in rows:
            checked = self._setting.choice(actions[row], masks[row], f"episode {row}")
            choices[row], replaced[row] = checked
        info = {"replaced_by": choices, "_replaced_by": replaced}  # as Gymnasium marks who has it
        return choices[rows], info if replaced.any() else {}


def _earned(batch: Batch, setting: Setting) -> Array:
    return batch.progress["reward" if setting.reward == "flatland" else "arrived"].astype(float)


def _info(batch: Batch) -> dict[str, Array]:
    return {"train": batch.progress["train"].copy(), "step": batch.progress["now"].copy()}
