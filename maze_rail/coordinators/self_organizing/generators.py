"""Step 2: how a train comes by its hypotheses. Each generator can also repair a merged plan."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from maze_rail.coordinators.self_organizing.paths import changes, clashing, replan
from maze_rail.jit import Array
from maze_rail.jit.rng import new_rng
from maze_rail.rail import Scenario, State
from maze_rail.scheduling.rescheduling import Rescheduling, Scope
from maze_rail.slots.anneal import new_search
from maze_rail.slots.improve import Budget, improve, usual_costs
from maze_rail.slots.planning import plan_departures
from maze_rail.slots.search import Workspace
from maze_rail.slots.table import Slots, copy_slots, new_slots, replace_slots, visits_of

_HEAT = 0.1  # so short a search has no time to cool


class Hypothesis(NamedTuple):
    """A plan, by how it differs from the present one."""

    cost: float  # to its author
    paths: dict[int, Array]  # the new visits of each train that it moves
    losses: dict[int, float]  # how much more each of these costs, unweighted


class Generator(ABC):
    def book(
        self,
        scenario: Scenario,
        state: State,
        slots: Slots,
        space: Workspace,
        trains: Array,
        stay: int,
    ) -> None:
        """Give a first slot to each of some trains that lacks one, in turn."""
        plan_departures(scenario, state, slots, space, trains, stay)

    def reseed(self, *seeds: int) -> None:  # noqa: B027
        """Forget what other trains' searches have drawn and learned."""

    @abstractmethod
    def begin(self, state: State, slots: Slots) -> None:
        """Take in the present plan, which stays as it is."""

    @abstractmethod
    def propose(self, weights: Array, count: int) -> tuple[list[Hypothesis], float]:
        """Plans better than the present one, and the optimality gap. Weight 0 fixes a train."""

    @abstractmethod
    def repair(self, merged: Slots, until: int) -> None:
        """Try to rid a plan of its clashes, which come after step `until`."""


class Solver(Generator):
    """The paper's model in CP-SAT: first the schedules, then the routes too."""

    def __init__(self, scenario: Scenario, scope: Scope) -> None:
        self.scenario, self.scope = scenario, scope

    def begin(self, state: State, slots: Slots) -> None:
        self.state, self.problem = state, Rescheduling(self.scenario, state, slots, self.scope)

    def propose(self, weights: Array, count: int) -> tuple[list[Hypothesis], float]:
        problem, present = self.problem, self.problem.layout.present
        own = {train: weight for train, weight in enumerate(weights.tolist()) if weight}
        if (now := problem.cost(present, own)) == problem.least_cost(own):
            return [], 0.0
        result, hypotheses = problem.optimise(own), []
        for schedule in result.found[-count:]:
            if (cost := problem.cost(schedule, own)) < now:
                paths = problem.paths(schedule)
                losses = {
                    t: float(problem.cost(schedule, {t: 1}) - problem.cost(present, {t: 1}))
                    for t in paths
                }
                hypotheses.append(Hypothesis(cost, paths, losses))
        return hypotheses, result.gap if result.found else 1.0

    def repair(self, merged: Slots, until: int) -> None:
        """Routes and all that was agreed stay. The rest is retimed for the least total delay."""
        problem = Rescheduling(self.scenario, self.state, merged, replace(self.scope, detours=0))
        agreed = {e: (t, t) for e, t in enumerate(problem.layout.present.times) if t <= until}
        if found := problem.optimise(dict.fromkeys(problem.routes, 1), agreed).found:
            replace_slots(self.scenario.network, merged, problem.paths(found[-1]))


class SlotSearch(Generator):
    """A few iterations of the search of `lns`, under its costs, among the weighted trains."""

    def __init__(self, scenario: Scenario, space: Workspace, iterations: int, seed: int) -> None:
        self.scenario, self.space, self.iterations = scenario, space, iterations
        self.trial = new_slots(scenario)
        self.search = new_search(scenario, space.tariff, new_rng(seed), usual_costs(scenario))

    def reseed(self, *seeds: int) -> None:
        self.search.rng[:], self.search.merits[:] = new_rng(*seeds), 1

    def begin(self, state: State, slots: Slots) -> None:
        self.state, self.slots = state, slots

    def propose(self, weights: Array, count: int) -> tuple[list[Hypothesis], float]:
        scenario, state, trial, search = self.scenario, self.state, self.trial, self.search
        copy_slots(self.slots, trial)
        search.weights[:], hypotheses = weights, []
        for _ in range(count):  # each goes on from the one before
            self.improve(-(-self.iterations // count))
            moved, losses, cost = changes(scenario, state, search, self.slots, trial.visits)
            if len(moved):
                paths = {train: visits_of(trial.visits[train]).copy() for train in moved.tolist()}
                hypotheses.append(
                    Hypothesis(cost, paths, dict(zip(paths, losses.tolist(), strict=True)))
                )
        return hypotheses, search.totals[1] / max(cost, 1)  # the bound is each train alone

    def improve(self, iterations: int) -> None:
        """Better the trial plan of the trains that the search weighs."""
        budget = Budget(iterations)
        improve(self.scenario, self.state, self.trial, self.space, self.search, budget, _HEAT)

    def repair(self, merged: Slots, until: int) -> None:
        """Each train that still clashes gets a new slot around the others."""
        for train in np.flatnonzero(clashing(self.scenario.network, merged.visits)):
            if clashing(self.scenario.network, merged.visits)[train]:
                replan(self.scenario, self.state, merged, self.space, train)
