"""Large neighbourhood search on top of prioritized planning."""

import math

import numpy as np

from maze_rail.coordinators.pp import PrioritizedPlanning
from maze_rail.inputs.errors import number, whole_number
from maze_rail.jit.rng import new_rng
from maze_rail.rail import Scenario, State
from maze_rail.rail.scenario import journeys
from maze_rail.slots.allowance import Allowance
from maze_rail.slots.anneal import Costs, begin, new_search
from maze_rail.slots.ejection import Walk
from maze_rail.slots.hedge import hedge, new_rig
from maze_rail.slots.improve import improve, usual_costs
from maze_rail.slots.planning import (
    first_orders,
    lost_trains,
    plan_departures,
    plan_soon,
    release_waiting,
    seek_detours,
)
from maze_rail.slots.search import STEP
from maze_rail.slots.table import blank_slots, copy_slots, new_slots

_RESCUE = 3  # times the budget, for a repair that has lost trains
_HEAT = 0.1, 0.025  # on a small map and a large one, where a hot search has no time to cool
_FREQUENT = 20  # delays in the time of a journey, from which trains book only at short notice
_NOTICE = 2  # mean journeys
_ROLLING_HEAT = 0.001
_MOST_TRIALS = 1000  # trains times steps, beyond which testing a plan takes too long


class NeighbourhoodSearch(PrioritizedPlanning):
    """Improves the plan by adaptive large neighbourhood search, and again after each malfunction.

    The first search makes up to `iterations` iterations or, if `seconds` is given, runs for that
    long. None suits the size of the scenario. A search after a malfunction gets `repair` times as
    much, and less where there are many. In a small scenario it then tries `hedges` changes that
    may lose fewer trains to the next malfunction.
    """

    def __init__(
        self,
        iterations: int | None = None,
        seconds: float | None = None,
        repair: float = 0.75,
        hedges: int = 200,
        seed: int = 0,
    ) -> None:
        self.iterations = None if iterations is None else whole_number("iterations", iterations, 0)
        self.hedges = whole_number("hedges", hedges, 0)
        self.seed = whole_number("seed", seed, 0)
        self.seconds = None if seconds is None else number("seconds", seconds, 0.001)
        self.repair = number("repair", repair, 0.001)

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        large = self.space.blur > 0
        costs, self.heat = _costs(scenario, large), _HEAT[large]
        self.search = new_search(scenario, self.space.tariff, new_rng(self.seed), costs)
        self.walk, self.orders = Walk(scenario, self.space), first_orders(scenario)
        self.rig = new_rig(scenario) if _worth_hedging(scenario) else None
        self.spare, self.journey = blank_slots(scenario), float(journeys(scenario).mean())
        self.allowance = Allowance(scenario, self.iterations, self.seconds, self.repair)
        self.due = np.zeros(len(scenario.trains), np.int64)  # for `plan_soon`
        self.notice = int(_NOTICE * self.journey) + 2
        self.delays = self.spent = 0
        self.credit = 0.0  # what is left to search, as a share of the first search

    def is_due(self, state: State) -> bool:
        return self.credit > 0 or self._rolls(state)

    def plan(self, state: State) -> None:
        scenario, slots, space = self.scenario, self.slots, self.space
        share = self._share(state) if self.disturbed else 0.0
        self.delays += self.disturbed and self.plans > 0
        if self.disturbed:
            seek_detours(scenario, state, slots, space, self.spare)
        if self._rolls(state):
            plan_soon(scenario, state, slots, space, self.orders[0], self.due, self.notice)
            self.search.weights[:] = slots.visits["node"][:, 0] >= 0
            self._improve(state, share, _ROLLING_HEAT)
            return
        self.search.weights[:] = 1
        if self.disturbed:
            self._replan(state, share)
        piece = self._piece()
        self._improve(state, piece, self.heat)
        self.credit -= piece
        if self.rig and (tries := int(share * self.hedges)):
            hedge(scenario, state, slots, space, self.rig, self.search.rng, tries)

    def _replan(self, state: State, share: float) -> None:
        """Give slots to those who lack one, and set the credit of the search."""
        scenario, slots, space = self.scenario, self.slots, self.space
        if self.plans:
            plan_departures(scenario, state, slots, space, self.order, self.stay)
        else:
            self._plan_first(state)
        self.credit = share
        if self.plans and lost_trains(scenario, state, slots) > self.lost:
            self.credit *= _RESCUE
            self._improve(state, self._piece() / 4, self.heat)
        moves = self.allowance.moves(share / 2 if self.plans else share)
        self.walk.refill(state, slots, self.search.rng, moves)

    def _plan_first(self, state: State) -> None:
        """The best of several orders, which is then kept for later."""
        trial, least = new_slots(self.scenario), math.inf
        copy_slots(self.slots, trial)
        for order in self.orders:
            release_waiting(self.scenario, state, trial)
            plan_departures(self.scenario, state, trial, self.space, order, self.stay)
            if (cost := begin(self.scenario, state, trial, self.search)) < least:
                least, self.order = cost, order
                copy_slots(trial, self.slots)

    def _improve(self, state: State, share: float, heat: float) -> None:
        budget = self.allowance.budget(share)
        if share:
            self.spent += improve(
                self.scenario, state, self.slots, self.space, self.search, budget, heat
            )
        self.lost = lost_trains(self.scenario, state, self.slots)

    def _piece(self) -> float:
        """As much of the credit as this step may spend."""
        return min(self.credit, self.allowance.in_one_step if self.plans else 1.0)

    def _delay_rate(self, state: State) -> float:
        """For each step: as the hazard says, or as was seen, since not all have a known one."""
        seen = (self.delays - _FREQUENT) / (state.now + 1)
        return max(self.scenario.hazard.chance * len(state.trains), seen)

    def _rolls(self, state: State) -> bool:
        return bool(self._delay_rate(state) * self.journey > _FREQUENT)

    def _share(self, state: State) -> float:
        steps = min(self.scenario.horizon, self.scenario.trains["latest_arrival"].max())
        expected = max(self._delay_rate(state) * steps, self.delays)
        first = not self.plans and not self._rolls(state)
        return 1.0 if first else self.allowance.for_repair(expected)

    def counters(self) -> dict[str, float]:
        return {"plans": self.delays + 1, "iterations": self.spent}


def _costs(scenario: Scenario, large: bool) -> Costs:
    """Lateness weighs most after a miss, since it is what the reward counts."""
    miss, hazard = 2 * usual_costs(scenario).miss, scenario.hazard
    stay = STEP // 4 if large else STEP
    return Costs(miss, stay, 3 * STEP, miss * (hazard.chance > 0), max(hazard.longest, 1))


def _worth_hedging(scenario: Scenario) -> bool:
    return scenario.hazard.chance > 0 and len(scenario.trains) * scenario.horizon <= _MOST_TRIALS
