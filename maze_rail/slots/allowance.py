"""How much search `lns` may spend: on its first plan, and on each repair."""

import math

import numpy as np

from maze_rail.rail import Scenario
from maze_rail.rail.scenario import journeys
from maze_rail.slots.improve import Budget

_ITERATIONS = 1200, 30_000  # the least and most by default; between, they grow with the journeys
_LABELS = 2000  # for each iteration: about three times what one takes on level 4
_STEP_LABELS = 3_000_000  # after the first step; a longer repair goes on in the next
_MOVES = 60, 100_000  # of the walk, for each iteration or second
_FULL_REPAIRS = 4  # where more are to be expected, they share the budget of so many


class Allowance:
    """Turns a share of the first search into a budget. `seconds` overrides `iterations`."""

    def __init__(
        self, scenario: Scenario, iterations: int | None, seconds: float | None, repair: float
    ) -> None:
        usual = int(np.clip(journeys(scenario).sum() // 2 - 500, *_ITERATIONS))
        self.iterations = usual if iterations is None else iterations
        self.seconds, self.repair = seconds, repair
        self.in_one_step = _STEP_LABELS / (self.iterations * _LABELS + 1)

    def for_repair(self, expected: float) -> float:
        """The share of one of so many repairs."""
        return self.repair * min(1, _FULL_REPAIRS / max(expected, 1))

    def budget(self, share: float) -> Budget:
        if self.seconds is not None:
            return Budget(math.inf, seconds=share * self.seconds)
        return Budget(math.ceil(share * self.iterations), share * self.iterations * _LABELS)

    def moves(self, share: float) -> int:
        whole = _MOVES[1] * self.seconds if self.seconds else _MOVES[0] * self.iterations
        return int(share * whole)
