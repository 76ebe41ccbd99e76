"""What the three public environments share: spaces, scenarios, rewards and checks."""

from typing import Any

import numpy as np
from gymnasium import spaces

from maze_rail.dice import new_dice
from maze_rail.drawing.frames import Painter
from maze_rail.env.episode import CHOICES, Episode, Rules, new_episode
from maze_rail.env.observations import Observations, Phase, new_observations
from maze_rail.errors import InputError, flag, unknown, whole_number
from maze_rail.jit import Array
from maze_rail.rail import Scenario, Status, read_scenario
from maze_rail.rail.actions import checked_action
from maze_rail.scenarios import forget_past_maps
from maze_rail.scenarios import level as _level
from maze_rail.scenarios.levels import SETTINGS
from maze_rail.scenarios.timetables import TRAINING_SEEDS

_OWN_SETTINGS = "level", "slot_mask", "patience", "reward", "render_mode"
REWARDS = "arrival", "flatland"
RENDERING: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 10}


class Setting:
    """The arguments of an environment, checked."""

    def __init__(
        self,
        level: int = 0,
        slot_mask: bool = True,
        patience: int = Rules().patience,
        reward: str = "arrival",
        render_mode: str | None = None,
        **scenario: Any,
    ) -> None:
        if "seed" in scenario:
            raise InputError("A seed belongs to an episode: call reset(seed=...).")
        for key in scenario.keys() - SETTINGS:
            raise unknown("setting", key, [*_OWN_SETTINGS, *SETTINGS])
        if reward not in REWARDS:
            raise unknown("reward", reward, REWARDS)
        if render_mode not in (None, "rgb_array"):
            raise unknown("render_mode", render_mode, RENDERING["render_modes"])
        self.render_mode, self._painters = render_mode, dict[int, Painter]()
        self.rules = Rules(flag("slot_mask", slot_mask), whole_number("patience", patience, 0))
        self.level, self.overrides, self.reward = level, scenario, reward
        self.recipe = _level(level, 0, **scenario)

    def scenario(self, seed: int | None, random: np.random.Generator) -> Scenario:
        """Flatland's map and timetable for a seed; without one, for a new training seed."""
        forget_past_maps()
        seed = int(random.integers(TRAINING_SEEDS, 2**31)) if seed is None else seed
        return read_scenario(_level(self.level, seed, **self.overrides).build())

    def episode(self, scenario: Scenario, random: np.random.Generator) -> Episode:
        episode = new_episode(scenario, self.rules)
        episode.dice[:] = new_dice(int(random.integers(2**32)))
        return episode

    def render(self, episode: Episode, row: int = 0) -> Array | None:
        """[height, width, 3] of uint8, if a render_mode was asked for."""
        if self.render_mode is None:
            return None
        if row not in self._painters or self._painters[row].scenario is not episode.scenario:
            self._painters[row] = Painter(episode.scenario)
        return np.array(self._painters[row].paint(episode.state))

    def earned(self, episode: Episode) -> Array:
        """Each train's reward so far."""
        if self.reward == "flatland":
            return episode.returns.copy()
        return (episode.state.trains["status"] == Status.DONE).astype(float)


class LegalChoices(spaces.Discrete):
    """Three choices, of which `sample` draws only those that are legal now."""

    def __init__(self) -> None:
        super().__init__(CHOICES)
        self.legal = np.array([1, 1, 0], np.int8)

    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        return super().sample(
            self.legal if mask is None and probability is None else mask, probability
        )


def observation_space(trains: int) -> spaces.Dict:
    parts: dict[str, spaces.Space[Any]] = {"phase": spaces.Discrete(len(Phase))}
    for name, array in copied(new_observations(1, trains)).items():
        if array.dtype == np.int8:
            parts[name] = spaces.MultiBinary(array.shape[1])
        elif array.dtype == np.float32:
            parts[name] = spaces.Box(-1, 1, array.shape[1:])
    return spaces.Dict(parts)


def require_episode(running: object) -> None:
    if not running:
        raise InputError("No episode is running: call reset().")


def copied(observations: Observations) -> dict[str, Array]:
    """Without the parts that only trains that book ahead would see."""
    return {name: part.copy() for name, part in observations._asdict().items() if part.size}


def legal_choice(action: Any, mask: Array, who: str) -> int:
    choice = checked_action(action, CHOICES)
    if not mask[choice]:
        raise InputError(
            f"Action {choice} is masked for {who}. Choose from: {np.flatnonzero(mask).tolist()}."
        )
    return choice
