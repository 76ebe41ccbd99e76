"""Adaptive large neighbourhood search over a plan, on a budget.

After Li et al., "Scalable Rail Planning and Replanning: Winning the 2020 Flatland Challenge".
"""

import math
import time
from typing import NamedTuple

import numpy as np

from maze_rail.jit import Array
from maze_rail.jit.rng import new_rng
from maze_rail.rail import Scenario, State, Status
from maze_rail.rail.scenario import journeys
from maze_rail.slots.anneal import Costs, Search, anneal, begin, finish, new_search
from maze_rail.slots.planning import longest_first, plan_departures
from maze_rail.slots.search import STEP, Workspace
from maze_rail.slots.table import Slots, arrivals

_CHUNK = 20  # iterations between looks at the budget
_HOT, _COLD = 0.08, 0.008  # the first and last temperature, as shares of the cost of a miss


class Budget(NamedTuple):
    """The search ends with whichever runs out first."""

    iterations: float
    labels: float = math.inf  # of the space-time search: a measure of work on any machine
    seconds: float = math.inf


def usual_costs(scenario: Scenario) -> Costs:
    """Costs under which even the longest journey is far better than a missed arrival."""
    return Costs(miss=int(STEP * (40 + 2.5 * journeys(scenario).max())), stay=STEP, late=STEP // 2)


def improve(
    scenario: Scenario,
    state: State,
    slots: Slots,
    space: Workspace,
    search: Search,
    budget: Budget,
    heat: float = 1.0,
) -> int:
    """Replace the plan by the best that the budget finds. Returns the iterations made.

    `heat` scales the temperature of the annealing.
    """
    started, work, iterations, spent = time.perf_counter(), space.tally[0].work, 0, 0.0
    begin(scenario, state, slots, search)
    while spent < 1 and search.totals[1] > 0 and budget.iterations > 0:
        chunk = int(min(_CHUNK, budget.iterations - iterations))
        temperature = heat * search.costs.miss * _HOT * (_COLD / _HOT) ** spent
        anneal(scenario, state, slots, space, search, chunk, temperature)
        iterations += chunk
        spent = max(
            iterations / budget.iterations,
            (space.tally[0].work - work) / budget.labels,
            (time.perf_counter() - started) / budget.seconds,
        )
    finish(scenario, slots, search)
    return iterations


def planned_arrivals(
    scenario: Scenario, state: State, slots: Slots, space: Workspace, iterations: int
) -> Array:
    """Which trains arrive under a plan made from here. It takes over the slots."""
    plan_departures(scenario, state, slots, space, longest_first(scenario), STEP)
    search = new_search(scenario, space.tariff, new_rng(0), usual_costs(scenario))
    improve(scenario, state, slots, space, search, Budget(iterations))
    return np.logical_or(state.trains["status"] == Status.DONE, arrivals(slots) <= scenario.horizon)
