"""Where the episodes of a public environment come from."""

import contextlib
from dataclasses import replace

from numpy.random import Generator

from maze_rail.inputs.errors import InputError
from maze_rail.rail import Scenario
from maze_rail.scenarios import SPEEDS, Generated, Recipe
from maze_rail.scenarios.corridors import Perturbed
from maze_rail.scenarios.own_maps import with_seeds
from maze_rail.scenarios.pool import Pool
from maze_rail.scenarios.timetables import TRAINING_SEEDS, redraw

_TRIES = 64  # seeds that Flatland may fail on in a row, before the settings are blamed


class Supply:
    """A level, users' maps, or both. Each of those is drawn equally often.

    With `maps`, so many seeds of a level or corridor are kept, and a level's get new timetables.
    """

    def __init__(
        self, level: Generated | None, own: list[Recipe], rewards: str, maps: int | None
    ) -> None:
        self.level, self.kinds = level, [level, *own] if level else own
        self.trains = max(kind.trains for kind in self.kinds)
        self._maps, self._pool = maps, Pool(rewards)
        self._kept: dict[tuple[str, int], Scenario] = {}

    def forget(self) -> None:
        """Start anew, so that what follows depends on the generator alone."""
        self._kept.clear()

    def draw(self, seed: int | None, rng: Generator) -> Scenario:
        kind = self.kinds[rng.integers(len(self.kinds)) if len(self.kinds) > 1 else 0]
        if isinstance(kind, Perturbed) or (isinstance(kind, Generated) and kind is self.level):
            return self._by_seed(kind, seed, rng)
        seeds = [_training_seed(rng) if seed is None else seed]
        return self._pool.scenarios(with_seeds(kind, seeds))[0]

    def _by_seed(self, kind: Generated | Perturbed, seed: int | None, rng: Generator) -> Scenario:
        if self._maps is None:
            return self._generate(kind, seed, rng)
        if (key := (kind.name, int(rng.integers(self._maps)))) not in self._kept:
            self._kept[key] = self._generate(kind, None, rng)
        if isinstance(kind, Perturbed) or kind.line_length > 2:  # stops keep their timetable
            return self._kept[key]
        speeds = SPEEDS[kind.speeds] if isinstance(kind.speeds, str) else kind.speeds
        return redraw(self._kept[key], kind.trains, speeds, rng)

    def _generate(self, kind: Generated | Perturbed, seed: int | None, rng: Generator) -> Scenario:
        """Flatland fails on some seeds. That is an error only if the user chose the seed."""
        for _ in range(_TRIES if seed is None else 0):
            with contextlib.suppress(InputError):
                return self._pool.read(replace(kind, seed=_training_seed(rng)))
        return self._pool.read(replace(kind, seed=_training_seed(rng) if seed is None else seed))


def _training_seed(rng: Generator) -> int:
    return int(rng.integers(TRAINING_SEEDS, 2**31))
