"""The arguments that the public environments and `as_coordinator` share."""

import inspect
import os
from typing import Any

import numpy as np

from maze_rail.drawing.frames import Painter
from maze_rail.env.episode import Episode, Rules, new_episode
from maze_rail.env.supply import Supply
from maze_rail.env.views import View
from maze_rail.inputs.errors import InputError, flag, unknown, whole_number
from maze_rail.jit import Array
from maze_rail.jit.rng import new_rng
from maze_rail.rail import Status
from maze_rail.rail.actions import checked_action
from maze_rail.scenarios import level as level_recipe
from maze_rail.scenarios.levels import SETTINGS
from maze_rail.scenarios.own_maps import OwnMaps
from maze_rail.settings.targets import name_of

REWARDS = "arrival", "flatland"
RENDERING: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 10}


class Setting:
    """docs/environments.md explains each. The rest are those of a level's map."""

    def __init__(
        self,
        level: int | None = None,
        slot_mask: bool = True,
        patience: int = Rules().patience,
        reward: str = "arrival",
        render_mode: str | None = None,
        observation: str = "full",
        neighbours: int = 8,
        strict: bool = True,
        maps: int | None = None,
        rewards: str | type = "default",
        files: Any = (),
        suite: Any = None,
        first_only: bool = False,
        legacy_maps: bool = False,
        corridors: Any = (),
        delays: int | None = None,
        **scenario: Any,
    ) -> None:
        if "seed" in scenario:
            raise InputError("A seed belongs to an episode: call reset(seed=...).")
        for key in scenario.keys() - SETTINGS:
            *named, _ = inspect.signature(Setting).parameters
            raise unknown("setting", key, [*named, *SETTINGS])
        if reward not in REWARDS:
            raise unknown("reward", reward, REWARDS)
        if render_mode not in (None, "rgb_array"):
            raise unknown("render_mode", render_mode, RENDERING["render_modes"])
        self.render_mode, self._painters = render_mode, dict[int, Painter]()
        self.rules = Rules(flag("slot_mask", slot_mask), whole_number("patience", patience, 0))
        self.reward, self.strict = reward, flag("strict", strict)
        self.view = View(observation, neighbours)

        suites = flag("first_only", first_only), flag("legacy_maps", legacy_maps)
        own = OwnMaps(_paths(files), suite, *suites, _paths(corridors), delays)
        generates = level is not None or not own.has_own_maps()
        if scenario and not generates:
            raise InputError(f"{next(iter(scenario))} changes a level only. Give level=N too.")
        self.names_maps = level is not None or own.has_own_maps() or bool(scenario)
        self.supply = Supply(
            level_recipe(0 if level is None else level, 0, **scenario) if generates else None,
            own.own_maps(),
            name_of(rewards) if isinstance(rewards, type) else rewards,
            None if maps is None else whole_number("maps", maps, 1),
        )

    def episode(self, seed: int | None, rng: np.random.Generator) -> Episode:
        """A seed names the scenario, unless there is a pool of maps."""
        episode = new_episode(self.supply.draw(seed, rng), self.rules)
        episode.rng[:] = new_rng(int(rng.integers(2**32)))
        return episode

    def choice(self, action: Any, mask: Array, who: str) -> tuple[int, bool]:
        """The choice to carry out, and whether it replaces a masked one."""
        choice = checked_action(action, len(mask))
        if mask[choice]:
            return choice, False
        if self.strict:
            raise InputError(
                f"Action {choice} is masked for {who}. Choose from: "
                f"{np.flatnonzero(mask).tolist()}, or set strict=False to have it replaced."
            )
        return int(mask.argmax()), True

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

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_painters": {}}


def require_episode(running: object) -> None:
    if not running:
        raise InputError("No episode is running: call reset().")


def _paths(given: Any) -> list[str]:
    places = [given] if isinstance(given, str | os.PathLike) else given or ()
    return [os.fspath(each) if isinstance(each, os.PathLike) else each for each in places]
