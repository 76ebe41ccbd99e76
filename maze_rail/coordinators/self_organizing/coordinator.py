"""A round of self-organization, in five steps. A subclass may replace any of them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from maze_rail import dcop
from maze_rail.coordinators.rolling import Rolling
from maze_rail.coordinators.self_organizing.generators import (
    Generator,
    Hypothesis,
    SlotSearch,
    Solver,
)
from maze_rail.coordinators.self_organizing.neighbourhoods import neighbourhoods, same_stock
from maze_rail.coordinators.self_organizing.paths import clashing, compatibility
from maze_rail.errors import number, unknown, whole_number
from maze_rail.jit import Array
from maze_rail.rail import Scenario, State
from maze_rail.scheduling.rescheduling import Scope
from maze_rail.slots.table import (
    arrivals,
    blank_slots,
    copy_slots,
    new_slots,
    replace_slots,
    visits_of,
)

_GENERATORS = "slots", "cp-sat"
_EXACT_EFFORT = 0.05  # for the optimum that regret is measured from
_PROBE = dcop.Problem([0], [1], [[0]], [[1]])  # on which the settings of a selection are tried


class Option(NamedTuple):
    """A path that a train may choose, with the least cost to it of any plan that has that path."""

    train: int
    path: Array
    cost: float  # beside the present plan


class Consensus(Rolling):
    """conf/coordinator/consensus.yaml explains the settings."""

    def __init__(
        self,
        generator: str = "slots",
        period: int = 8,
        rounds: int = 6,
        lookahead: int | None = None,
        horizon: int = 100,
        hypotheses: int = 1,
        within: float = 0.05,
        iterations: int = 20,
        effort: float = Scope.effort,
        detours: int = Scope.detours,
        patience: int = Scope.patience,
        k: int | str = "adaptive",
        limit: int = 100_000,
        seed: int = 0,
        audit: bool = False,
    ) -> None:
        super().__init__(period, lookahead, audit)
        if generator not in _GENERATORS:
            raise unknown("generator", generator, _GENERATORS)
        self.uses_solver, self.scope = generator == "cp-sat", Scope(effort, detours, patience)
        self.horizon, self.within = whole_number("horizon", horizon, 1), number("within", within, 0)
        self.hypotheses = whole_number("hypotheses", hypotheses, 1, 100)
        self.iterations = whole_number("iterations", iterations, 0)
        self.rounds = whole_number("rounds", rounds, 0)
        self.k, self.limit, self.seed = k, limit, whole_number("seed", seed, 0)
        self.select(_PROBE, 0)

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        self.stock, self.merged = same_stock(scenario), new_slots(scenario)
        # [train, other] what each train takes a step of each one's delay to cost.
        self.beliefs = np.where(
            self.stock, scenario.trains["weight"], scenario.trains["guessed_weight"]
        )
        self.generator: Generator = (
            Solver(scenario, self.scope)
            if self.uses_solver
            else SlotSearch(scenario, self.space, self.iterations, self.seed)
        )

    def improve(self, state: State) -> bool:
        near = self.find_neighbours(state)
        if not near.any():
            return False
        if self.uses_solver:
            self.book_stragglers(state)
        for _ in range(self.rounds if self.disturbed else min(self.rounds, 1)):
            self.generator.begin(state, self.slots)
            options = self.share(self.hypothesise(near), near)
            self.merge(state, self._negotiate(self.compare(options, near), options))
            self.check_plan(state)
            if len(options) == near.diagonal().sum():  # nobody had anything to propose
                break
        return True

    def find_neighbours(self, state: State) -> Array:
        """Step 1. [trains, trains], where the diagonal marks those that take part."""
        return neighbourhoods(self.scenario, state, self.slots, self.horizon)

    def hypothesise(self, near: Array) -> dict[int, list[Hypothesis]]:
        """Step 2. Each train optimises its neighbourhood; one does so for all of the same stock."""
        hypotheses = {}
        for train in np.flatnonzero(
            near.diagonal() & ~np.tril(near & self.stock, -1).any(1)
        ).tolist():
            found, gap = self.generator.propose(self.beliefs[train] * near[train], self.hypotheses)
            bound = (1 + self.within) * min((each.cost for each in found), default=0)
            hypotheses[train] = [each for each in found if each.cost <= bound]
            others = int(near[train].sum()) - 1
            self.count(
                searches=1, gaps=gap, neighbours=others, messages=others * len(hypotheses[train])
            )
        return hypotheses

    def share(self, hypotheses: dict[int, list[Hypothesis]], near: Array) -> list[Option]:
        """Each train prices its own and its neighbours' hypotheses, by its own beliefs."""
        trains = np.flatnonzero(near.diagonal()).tolist()
        best = {t: {b"": Option(t, visits_of(self.slots.visits[t]), 0.0)} for t in trains}
        for author, own in hypotheses.items():
            for _, paths, losses in own:
                costs = (self.beliefs[:, list(losses)] @ list(losses.values())).tolist()
                for train in np.flatnonzero(near[author]).tolist():
                    key = b"+" + paths[train].tobytes() if train in paths else b""
                    if key not in best[train] or costs[train] < best[train][key].cost:
                        best[train][key] = Option(
                            train, paths.get(train, best[train][b""].path), costs[train]
                        )
        return [option for train in trains for option in best[train].values()]

    def compare(self, options: Sequence[Option], near: Array) -> dcop.Problem:
        """Step 3. Two options are compatible unless the trains' own paths clash."""
        trains, owners = np.unique([option.train for option in options], return_inverse=True)
        neighbours = near[np.ix_(trains, trains)] & ~np.eye(len(trains), dtype=bool)
        paths = blank_slots(self.scenario, len(options))
        for row, option in zip(paths, options, strict=True):
            row[: len(option.path)] = option.path
        costs = np.array([option.cost for option in options])
        costs -= np.minimum.reduceat(costs, np.searchsorted(owners, range(len(trains))))[owners]
        utilities = 1 - 0.9 * costs / max(costs.max(), 1)
        return dcop.Problem(
            owners,
            utilities,
            neighbours,
            compatibility(self.scenario.network, paths, owners, neighbours),
        )

    def select(self, component: dcop.Problem, seed: int) -> dcop.Outcome:
        """Step 4, for one connected set of trains."""
        return dcop.consensus(component, self.k, seed, self.limit, ties="best")

    def merge(self, state: State, paths: dict[int, Array]) -> None:
        """Step 5. The centre keeps the old plan if the new one is past repair or loses trains."""
        network, merged, horizon = self.scenario.network, self.merged, self.scenario.horizon
        copy_slots(self.slots, merged)
        replace_slots(network, merged, paths)
        if clashing(network, merged.visits).any():
            self.tally["repairs"] += 1
            self.generator.repair(merged, state.now + self.horizon)
        loses = (arrivals(merged) <= horizon).sum() < (arrivals(self.slots) <= horizon).sum()
        if loses or clashing(network, merged.visits).any():
            self.tally["rejected"] += 1
        else:
            copy_slots(merged, self.slots)

    def _negotiate(self, problem: dcop.Problem, options: Sequence[Option]) -> dict[int, Array]:
        """The paths of the components that agree."""
        paths, agreed = dict[int, Array](), True
        for values, component in problem.components():
            outcome = self.select(component, self.seed + int(self.tally["components"]))
            self.count(components=1, selection_steps=outcome.steps, messages=outcome.messages)
            agreed &= outcome.agreed
            if outcome.agreed:
                paths |= {
                    options[value].train: options[value].path for value in values[outcome.choices]
                }
                self._measure_regret(component, outcome)
        self.count(rounds=1, agreed=agreed, messages=len(paths))
        return paths

    def _measure_regret(self, component: dcop.Problem, outcome: dcop.Outcome) -> None:
        """For the record only. Without a step, every train has its first choice."""
        best = dcop.optimum(component, _EXACT_EFFORT) if outcome.steps else outcome.choices
        if best is not None:
            regret = max(1 - component.utility(outcome.choices) / component.utility(best), 0)
            self.count(measured=1, regrets=regret, optimal=regret < 1e-6)

    def counters(self) -> dict[str, float]:
        counts = "rounds", "messages", "selection_steps", "rejected", "audits"
        return {name: self.tally[name] for name in counts} | {
            "consensus_rate": self.mean("agreed", "rounds"),
            "repair_rate": self.mean("repairs", "rounds"),
            "components": self.mean("components", "rounds"),
            "neighbourhood": self.mean("neighbours", "searches"),
            "gap": self.mean("gaps", "searches"),
            "regret": self.mean("regrets", "measured"),
            "optimal_rate": self.mean("optimal", "measured"),
        }


class Dsa(Consensus):
    """The same, but that the trains select by the Distributed Stochastic Algorithm."""

    def __init__(self, activation: float = 0.9, epsilon: float = 0.0, **settings: Any) -> None:
        self.activation, self.epsilon = activation, epsilon
        super().__init__(**settings)

    def select(self, component: dcop.Problem, seed: int) -> dcop.Outcome:
        return dcop.dsa(component, self.activation, self.epsilon, seed, self.limit)
