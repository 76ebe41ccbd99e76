"""Scenarios drawn by Flatland's own map, line and timetable generators."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

from flatland.core.env_observation_builder import ObservationBuilder
from flatland.env_generation.env_generator import env_generator, env_generator_legacy
from flatland.envs.observations import FullEnvObservation
from flatland.envs.rail_env import RailEnv
from flatland.envs.rewards import Rewards

from maze_rail.inputs.errors import InputError
from maze_rail.scenarios.limits import (
    MAX_SIDE,
    MAX_STEPS,
    MAX_TRAIN_CELLS,
    MAX_TRAINS,
    is_between,
    is_whole,
)

SPEEDS: dict[str, dict[float, float]] = {
    "constant": {1.0: 1.0},
    "fractional": {1.0: 0.25, 0.5: 0.25, 0.33: 0.25, 0.25: 0.25},
}

_WHOLE_NUMBERS = {
    "seed": (0, math.inf),
    "trains": (1, MAX_TRAINS),
    "width": (1, MAX_SIDE),
    "height": (1, MAX_SIDE),
    "cities": (2, math.inf),
    "malfunction_interval": (0, math.inf),
    "malfunction_min_duration": (0, MAX_STEPS),
    "malfunction_max_duration": (0, MAX_STEPS),
    "line_length": (2, math.inf),
    "rail_pairs_in_city": (1, math.inf),
    "rails_between_cities": (1, math.inf),
}


class SettingError(InputError):
    """A bad value of one setting, kept apart so that a suite can name the column it came from."""

    def __init__(self, setting: str, problem: str) -> None:
        super().__init__(setting, problem)
        self.setting = setting
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.setting} {self.problem}."


@dataclass(frozen=True)
class Generated:
    """A random map with its trains and malfunctions, all fixed by the seed."""

    name: str
    seed: int
    trains: int
    width: int
    height: int
    cities: int  # at most: a small map fits fewer
    malfunction_interval: int = 0  # mean steps between one train's malfunctions; 0 for none
    # A name in SPEEDS, or each speed's share of the trains. Mappings have no hash.
    speeds: str | Mapping[float, float] = field(default="constant", hash=False)
    malfunction_min_duration: int = 20
    malfunction_max_duration: int = 50
    line_length: int = 2  # cities on a train's line, both ends included
    p_level_free: float = 0.0  # share of the crossings that are bridges
    grid_mode: bool = False  # cities on a regular grid
    rail_pairs_in_city: int = 2
    rails_between_cities: int = 2
    legacy: bool = False  # draw the track as Flatland did for its older published maps

    def __post_init__(self) -> None:
        for setting, (least, most) in _WHOLE_NUMBERS.items():
            value = getattr(self, setting)
            if not is_whole(value, least, most):
                span = f"of {least} or more" if most == math.inf else f"from {least} to {most}"
                quotes = " with no quotes" * isinstance(value, str)
                raise SettingError(setting, f"must be a whole number {span}{quotes}, not {value!r}")
            object.__setattr__(self, setting, int(value))  # Flatland refuses NumPy seeds
        if self.trains > (room := MAX_TRAIN_CELLS // (self.width * self.height)):
            raise SettingError("trains", f"must be at most {room} on so large a map")
        if self.malfunction_max_duration < self.malfunction_min_duration:
            raise SettingError(
                "malfunction_max_duration",
                f"must be at least the minimum duration, {self.malfunction_min_duration}, "
                f"not {self.malfunction_max_duration}",
            )
        if not is_between(self.p_level_free, 0, 1):
            raise SettingError("p_level_free", f"must be from 0 to 1, not {self.p_level_free!r}")
        if self.legacy and self.seed >= 2**32:
            raise SettingError("seed", "must be below 4294967296 with legacy_maps: leave that off")
        if not isinstance(self.grid_mode, bool):
            raise SettingError("grid_mode", f"must be true or false, not {self.grid_mode!r}")
        object.__setattr__(self, "speeds", _checked_speeds(self.speeds))

    def build(
        self, observation: ObservationBuilder | None = None, rewards: Rewards | None = None
    ) -> RailEnv:
        """A fresh environment, or an `InputError` if Flatland cannot draw this map."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # small maps often fit fewer cities than asked for
                env, _, _ = (env_generator_legacy if self.legacy else env_generator)(
                    seed=self.seed,
                    n_agents=self.trains,
                    x_dim=self.width,
                    y_dim=self.height,
                    n_cities=self.cities,
                    malfunction_interval=self.malfunction_interval,
                    malfunction_duration_min=self.malfunction_min_duration,
                    malfunction_duration_max=self.malfunction_max_duration,
                    speed_ratios=SPEEDS[self.speeds]
                    if isinstance(self.speeds, str)
                    else self.speeds,
                    line_length=self.line_length,
                    p_level_free=self.p_level_free,
                    grid_mode=self.grid_mode,
                    max_rail_pairs_in_city=self.rail_pairs_in_city,
                    max_rails_between_cities=self.rails_between_cities,
                    obs_builder_object=FullEnvObservation(),
                    rewards=rewards,
                )
        except Exception as error:  # the generators fail with whatever error they run into
            raise InputError(self._explain(error)) from error
        if observation is not None:
            # Attached here, so that a fault in the caller's builder is not blamed on the map.
            env.obs_builder = observation
            observation.reset(env)
        return env

    def _explain(self, error: Exception) -> str:
        cure = "a larger width and height, or fewer rails in and between cities"
        if self.line_length > 2:
            cure = "a smaller line_length, more cities on a larger map, or another seed"
        cause = str(error).removeprefix("ERROR: ").rstrip(".!") or type(error).__name__
        return (
            f"Flatland cannot generate {self.name} with seed {self.seed} ({self.width} by "
            f"{self.height}, {self.cities} cities, line_length {self.line_length}): "
            f"{cause}. Try {cure}."
        )


def _checked_speeds(speeds: object) -> str | dict[float, float]:
    """The profile's name, or a plain copy of the mapping in its order, which decides the draws."""
    if isinstance(speeds, str) and speeds in SPEEDS:
        return speeds
    if not isinstance(speeds, Mapping):
        raise SettingError(
            "speeds",
            f"must be {' or '.join(SPEEDS)}, or shares such as {{1.0: 0.5, 0.5: 0.5}}, "
            f"not {speeds!r}",
        )
    for speed, share in speeds.items():
        if not is_between(speed, 0.01, 1):
            raise SettingError("speeds", f"must hold speeds from 0.01 to 1, not {speed!r}")
        if not is_between(share, 0, 1):
            raise SettingError("speeds", f"must hold shares from 0 to 1, not {share!r}")
    total = sum(speeds.values())
    if not math.isclose(total, 1, abs_tol=1e-8):
        raise SettingError("speeds", f"must hold shares that add up to 1, not to {total:.9g}")
    return {float(speed): float(share) for speed, share in speeds.items()}
