"""Large neighbourhood search on top of prioritized planning."""

import math

from maze_rail.coordinators.pp import PrioritizedPlanning
from maze_rail.dice import new_dice
from maze_rail.errors import number, whole_number
from maze_rail.rail import Scenario, State
from maze_rail.slots.anneal import new_search
from maze_rail.slots.hedge import hedge, new_rig
from maze_rail.slots.improve import Budget, improve, usual_costs

_ITERATIONS_PER_TRAIN = 250  # a few trains are soon planned as well as they can be
_LABELS_PER_ITERATION = 2000  # about three times what an iteration takes on level 4
_MOST_TRIALS = 1000  # trains times steps, beyond which testing a plan takes too long
_FULL_REPAIRS = 4  # later searches get less and less, so that an episode's total stays bounded


class NeighbourhoodSearch(PrioritizedPlanning):
    """Improves the plan by adaptive large neighbourhood search, and again after each malfunction.

    The first search makes up to `iterations` iterations or, if `seconds` is given, runs for that
    long. A search after a malfunction gets `repair` times as much. In a small scenario
    it then tries `hedges` changes that may lose fewer trains to the next malfunction.
    """

    def __init__(
        self,
        iterations: int = 12000,
        seconds: float | None = None,
        repair: float = 0.75,
        hedges: int = 200,
        seed: int = 0,
    ) -> None:
        self.iterations = whole_number("iterations", iterations, 0)
        self.hedges = whole_number("hedges", hedges, 0)
        self.seed = whole_number("seed", seed, 0)
        self.seconds = None if seconds is None else number("seconds", seconds, 0.001)
        self.repair = number("repair", repair, 0.001)

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        self.search = new_search(scenario, new_dice(self.seed), usual_costs(scenario))
        self.spent = 0
        self.rig = new_rig(scenario) if _worth_hedging(scenario) else None

    def plan(self, state: State) -> None:
        super().plan(state)
        share = self.repair * min(1, _FULL_REPAIRS / self.plans) ** 2 if self.plans else 1
        if self.seconds is None:
            iterations = share * min(self.iterations, _ITERATIONS_PER_TRAIN * len(state.trains))
            budget = Budget(math.ceil(iterations), labels=iterations * _LABELS_PER_ITERATION)
        else:
            budget = Budget(math.inf, seconds=share * self.seconds)
        self.spent += improve(self.scenario, state, self.slots, self.space, self.search, budget)
        if self.rig and (tries := int(share * self.hedges)):
            hedge(self.scenario, state, self.slots, self.space, self.rig, self.search.dice, tries)

    def counters(self) -> dict[str, float]:
        return super().counters() | {"iterations": self.spent}


def _worth_hedging(scenario: Scenario) -> bool:
    return scenario.hazard.chance > 0 and len(scenario.trains) * scenario.horizon <= _MOST_TRIALS
