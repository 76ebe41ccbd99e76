"""A round of self-organization, in five steps. A subclass may replace any of them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from maze_rail import dcop
from maze_rail.coordinators.channel import Channel
from maze_rail.coordinators.rolling import Rolling
from maze_rail.coordinators.self_organizing.generators import (
    Generator,
    Hypothesis,
    SlotSearch,
    Solver,
)
from maze_rail.coordinators.self_organizing.neighbourhoods import (
    circles,
    meet,
    neighbourhoods,
    same_stock,
)
from maze_rail.coordinators.self_organizing.options import Option, options_from, problem_of
from maze_rail.coordinators.self_organizing.paths import clashing, differing
from maze_rail.inputs.errors import InputError, number, unknown, whole_number
from maze_rail.jit import Array
from maze_rail.rail import Scenario, State
from maze_rail.scheduling.rescheduling import Scope
from maze_rail.slots.interlocking import request, runnable
from maze_rail.slots.table import arrivals, copy_slots, new_slots, replace_slots, visits_of

Paths = dict[int, Array]  # the new visits of some trains

_GENERATORS = "slots", "cp-sat", "maze"
_EXCHANGES = 3  # before a selection begins: invitations, greetings and hypotheses
_EXACT_EFFORT = 0.05  # for the optimum that regret is measured from
_PROBE = dcop.Problem([0], [1], [[0]], [[1]])  # on which the settings of a selection are tried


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
        neighbours: int | None = None,
        message_loss: float = 0.0,
        message_delay: int = 0,
        checkpoint: str | None = None,
    ) -> None:
        super().__init__(period, lookahead, audit)
        self.local = neighbours is not None
        self.neighbours = whole_number("neighbours", neighbours if self.local else 0, 0, 10**4)
        self.channel = Channel(message_loss, message_delay, seed)
        if generator not in _GENERATORS:
            raise unknown("generator", generator, _GENERATORS)
        self.uses_solver, self.scope = generator == "cp-sat", Scope(effort, detours, patience)
        self.horizon, self.within = whole_number("horizon", horizon, 1), number("within", within, 0)
        self.hypotheses = whole_number("hypotheses", hypotheses, 1, 100)
        self.iterations = whole_number("iterations", iterations, 0)
        self.rounds = whole_number("rounds", rounds, 0)
        self.k, self.limit, self.seed = k, limit, whole_number("seed", seed, 0)
        self.select(_PROBE, 0)
        self.advisor = None
        if generator == "maze":
            from maze_rail.coordinators.self_organizing.learned import Advisor  # imports torch

            self.advisor = Advisor(checkpoint)
        elif checkpoint is not None:
            raise InputError("Only generator=maze reads a checkpoint: set that.")

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        self.channel.reset(scenario)
        self.agreed = defaultdict[int, Paths](dict)  # by the step in which their selection ends
        self.stock, self.merged = same_stock(scenario), new_slots(scenario)
        # [train, other] what each train takes a step of each one's delay to cost.
        self.beliefs = np.where(
            self.stock, scenario.trains["weight"], scenario.trains["guessed_weight"]
        )
        search = self.advisor.generator if self.advisor else SlotSearch
        self.generator: Generator = (
            Solver(scenario, self.scope)
            if self.uses_solver
            else search(scenario, self.space, self.iterations, self.seed)
        )

    def is_due(self, state: State) -> bool:
        return super().is_due(state) or state.now in self.agreed

    def plan(self, state: State) -> None:
        if state.now in self.agreed:  # some steps ago, and the trains have run on since
            self.generator.begin(state, self.slots)
            self._submit(state, self.agreed.pop(state.now))
        if self.disturbed or super().is_due(state):
            super().plan(state)

    def book_departures(self, state: State) -> None:
        """Local trains each find their own slot on the free track, and ask for it."""
        slots = self.merged if self.local else self.slots
        copy_slots(self.slots, slots)
        self.generator.book(self.scenario, state, slots, self.space, self.known(state), self.stay)
        if self.local:
            self._submit(state, differing(self.slots, slots))

    def improve(self, state: State) -> bool:
        once = self.channel.delay or not self.disturbed
        for turn in range(min(self.rounds, 1) if once else self.rounds):
            if self.local or not turn:
                near = self.find_neighbours(state)
            if not near.any():
                return turn > 0
            if self.uses_solver and not (turn or self.local):
                self.book_stragglers(state)
            self.generator.begin(state, self.slots)
            options = self.share(self.hypothesise(near), near)
            self._negotiate(state, self.compare(options, near), options)
            if not self.channel.delay:
                self._submit(state, self.agreed.pop(state.now, {}))
            if not self.local and len(options) == near.diagonal().sum():  # nobody proposed
                break
        return True

    def find_neighbours(self, state: State) -> Array:
        """Step 1. [trains, trains], where the diagonal marks those that take part."""
        scenario, slots = self.scenario, self.slots
        if not self.local:
            return neighbourhoods(scenario, state, slots, self.horizon)
        seeds = self.seed, int(self.tally["rounds"])
        hosts = circles(scenario, state, slots, self.known(state), self.neighbours, *seeds)
        self.channel.note(slots)
        return meet(hosts, self.channel)

    def hypothesise(self, near: Array) -> dict[int, list[Hypothesis]]:
        """Step 2. Each train optimises its neighbourhood; one does so for all of the same stock."""
        hypotheses, speaks = {}, near.diagonal() & ~np.tril(near & self.stock, -1).any(1)
        for train in np.flatnonzero(speaks).tolist():
            if self.local:
                self.generator.reseed(self.seed, int(self.tally["rounds"]), train)
            found, gap = self.generator.propose(self.beliefs[train] * near[train], self.hypotheses)
            bound = (1 + self.within) * min((each.cost for each in found), default=0)
            hypotheses[train] = [each for each in found if each.cost <= bound]
            self.count(searches=1, gaps=gap, neighbours=int(near[train].sum()) - 1)
        return hypotheses

    def share(self, hypotheses: dict[int, list[Hypothesis]], near: Array) -> list[Option]:
        """Each train prices its own and its neighbours' hypotheses, by its own beliefs."""
        return options_from(hypotheses, near, self.slots, self.beliefs, self.channel)

    def compare(self, options: Sequence[Option], near: Array) -> dcop.Problem:
        """Step 3. Two options are compatible unless the trains' own paths clash."""
        return problem_of(self.scenario, options, near)

    def select(self, component: dcop.Problem, seed: int) -> dcop.Outcome:
        """Step 4, for one connected set of trains."""
        return dcop.consensus(component, self.k, seed, self.limit, "best", self.channel.loss)

    def merge(self, state: State, paths: Paths) -> None:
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

    def _submit(self, state: State, paths: Paths) -> None:
        """Local trains have no centre to merge for them, only the interlocking."""
        self.channel.count(len(paths), sum(map(len, paths.values())))
        if self.local:
            refused = request(self.scenario, state, self.slots, paths)
            self.count(requests=len(paths), refused=refused)
        elif self.channel.delay:
            self.merge(state, runnable(self.scenario, state, self.slots, paths))
        else:
            self.merge(state, paths)
        self.check_plan(state)

    def _negotiate(self, state: State, problem: dcop.Problem, options: Sequence[Option]) -> None:
        """Note the paths of each component that agrees, and when it does."""
        all_agreed, only_new = True, self.local or self.channel.delay
        for values, component in problem.components():
            outcome = self.select(component, self.seed + int(self.tally["components"]))
            self.count(components=1, selection_steps=outcome.steps)
            self.channel.count(outcome.messages)
            all_agreed &= outcome.agreed
            if not outcome.agreed:
                continue
            # In one exchange, each train has a turn.
            exchanges = _EXCHANGES + math.ceil(outcome.steps / len(component.neighbours))
            for train, path, _ in map(options.__getitem__, values[outcome.choices]):
                if not only_new or path.tobytes() != visits_of(self.slots.visits[train]).tobytes():
                    self.agreed[state.now + exchanges * self.channel.delay][train] = path
            if not self.local:
                self._measure_regret(component, outcome)
        self.count(rounds=1, agreed=all_agreed)

    def _measure_regret(self, component: dcop.Problem, outcome: dcop.Outcome) -> None:
        """For the record only. Without a step, every train has its first choice."""
        best = dcop.optimum(component, _EXACT_EFFORT) if outcome.steps else outcome.choices
        if best is not None:
            regret = max(1 - component.utility(outcome.choices) / component.utility(best), 0)
            self.count(measured=1, regrets=regret, optimal=regret < 1e-6)

    def counters(self) -> dict[str, float]:
        counts = ["rounds", "selection_steps", "audits"]
        means = {
            "consensus_rate": ("agreed", "rounds"),
            "components": ("components", "rounds"),
            "neighbourhood": ("neighbours", "searches"),
            "gap": ("gaps", "searches"),
        }
        if self.local:
            counts += "requests", "refused"
        else:
            counts.append("rejected")
            means["repair_rate"] = "repairs", "rounds"
            means["regret"] = "regrets", "measured"
            means["optimal_rate"] = "optimal", "measured"
        figures = self.channel.counters() | {name: self.tally[name] for name in counts}
        return figures | {name: self.mean(*parts) for name, parts in means.items()}


class Dsa(Consensus):
    """The same, but that the trains select by the Distributed Stochastic Algorithm."""

    def __init__(self, activation: float = 0.9, epsilon: float = 0.0, **settings: Any) -> None:
        self.activation, self.epsilon = activation, epsilon
        super().__init__(**settings)

    def select(self, component: dcop.Problem, seed: int) -> dcop.Outcome:
        return dcop.dsa(
            component, self.activation, self.epsilon, seed, self.limit, self.channel.loss
        )
