"""The learned, semi-hierarchical policy."""

import numpy as np

from maze_rail.coordinators.controlled import Controlled
from maze_rail.env.observations import Phase, new_observations, observe
from maze_rail.jit import Array
from maze_rail.learning.acting import probabilities
from maze_rail.learning.checkpoint import load_policy
from maze_rail.learning.devices import one_thread
from maze_rail.paths import CHECKPOINTS
from maze_rail.rail import Scenario, State

_ONLY_ROW = np.zeros(1, np.int64)
_COUNTERS = {
    Phase.DISPATCH: ("dispatches", "waits"),
    Phase.ROUTE: ("planned", "deviations", "stops"),
}


class Maze(Controlled):
    """Each train takes the likeliest choice of MADS or MAPF, from its own observation alone.

    `checkpoint` is a training run's folder or its policy file; None means the shipped weights.
    """

    def __init__(self, checkpoint: str | None = None) -> None:
        self.policy = load_policy(CHECKPOINTS / "maze" if checkpoint is None else str(checkpoint))
        super().__init__(self.policy.rules)

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        self.observations = new_observations(1, len(scenario.trains))
        self.tally = {name: 0 for names in _COUNTERS.values() for name in names}

    def act(self, state: State) -> Array:
        with one_thread():
            return super().act(state)

    def choose(self, train: int) -> int:
        observe(self.episode, train, self.observations, 0)
        choice = int(probabilities(self.policy, self.observations, _ONLY_ROW).argmax())
        self.tally[_COUNTERS[self.observations.phase[0]][choice]] += 1
        return choice

    def counters(self) -> dict[str, float]:
        return dict(self.tally)
