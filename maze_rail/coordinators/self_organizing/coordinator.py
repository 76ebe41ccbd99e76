"""A round of self-organization, in five steps. A subclass may replace any of them."""

from collections.abc import Iterable, Sequence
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
from maze_rail.coordinators.self_organizing.neighbourhoods import invitations, neighbourhoods, same_stock
from maze_rail.coordinators.self_organizing.paths import clashing, compatibility, differing
from maze_rail.dice import new_dice
from maze_rail.coordinators.channel import Channel
from maze_rail.slots.interlocking import request, runnable
from maze_rail.slots.planning import plan_departures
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
_EXCHANGES = 3
_EXACT_EFFORT = 0.05  # for the optimum that regret is measured from
_PROBE = dcop.Problem([0], [1], [[0]], [[1]])  # on which the settings of a selection are tried


class Pending(NamedTuple):
    due: int
    paths: dict[int, Array]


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
        neighbours: int | None = None,
        message_loss: float = 0.0,
        message_delay: int = 0,
    ) -> None:
        super().__init__(period, lookahead, audit)
        self.most = None if neighbours is None else whole_number("neighbours", neighbours, 0, 10**4)
        self.local, self.channel = self.most is not None, Channel(message_loss, message_delay, seed)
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
        self.channel.reset(scenario)
        self.pending: Pending | None = None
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

    def is_due(self, state: State) -> bool:
        return super().is_due(state) or (self.pending is not None and state.now >= self.pending.due)

    def book_departures(self, state: State) -> None:
        """Local trains each find their own slot on the free track, and ask for it."""
        if not self.local:
            return super().book_departures(state)
        copy_slots(self.slots, self.merged)
        plan_departures(self.scenario, state, self.merged, self.space, self.known(state), self.stay)
        self._submit(state, differing(self.slots, self.merged))

    def improve(self, state: State) -> bool:
        if self.pending and state.now < self.pending.due:
            return False
        landed = self._land(state)
        for number in range(self.rounds if self.disturbed else min(self.rounds, 1)):
            if self.local or not number:
                near = self.find_neighbours(state)
            if not near.any():
                return landed or number > 0
            if self.uses_solver and not (number or self.local):
                self.book_stragglers(state)
            self.generator.begin(state, self.slots)
            options = self.share(self.hypothesise(near), near)
            paths = self._negotiate(self.compare(options, near), options)
            if self.channel.delay:
                self.pending = Pending(state.now + _EXCHANGES * self.channel.delay, paths)
                break
            self._submit(state, paths)
            if not self.local and len(options) == near.diagonal().sum():  # nobody proposed
                break
        return True

    def _land(self, state: State) -> bool:
        """End a round that was under way. The trains have run on meanwhile."""
        if self.pending is None:
            return False
        paths, self.pending = self.pending.paths, None
        self.generator.begin(state, self.slots)
        self._submit(state, paths)
        return True

    def _submit(self, state: State, paths: dict[int, Array]) -> None:
        self.channel.count(len(paths), sum(map(len, paths.values())))
        if self.local:
            refused = request(self.scenario, state, self.slots, paths)
            self.count(requests=len(paths), refused=refused)
        elif self.channel.delay:
            self.merge(state, runnable(self.scenario, state, self.slots, paths))
        else:
            self.merge(state, paths)
        self.check_plan(state)

    def find_neighbours(self, state: State) -> Array:
        """Step 1. [trains, trains], where the diagonal marks those that take part."""
        if self.most is None:
            return neighbourhoods(self.scenario, state, self.slots, self.horizon)
        seed = int(new_dice(self.seed, int(self.tally["rounds"]))[0] >> np.uint64(2))
        asks = invitations(self.scenario, state, self.slots, self.known(state), self.most, seed)
        self.channel.note(self.slots)
        hosts, guests = (asks & ~np.eye(len(asks), dtype=bool)).nonzero()
        invited = self.channel.greet(guests, hosts)
        hosts, guests = hosts[invited], guests[invited]
        accepted = self.channel.greet(hosts, guests)
        near = np.diag(asks.diagonal())
        near[hosts[accepted], guests[accepted]] = near[guests[accepted], hosts[accepted]] = True
        return near | np.diag(near.any(1))

    def hypothesise(self, near: Array) -> dict[int, list[Hypothesis]]:
        """Step 2. Each train optimises its neighbourhood; one does so for all of the same stock."""
        hypotheses = {}
        for train in np.flatnonzero(
            near.diagonal() & ~np.tril(near & self.stock, -1).any(1)
        ).tolist():
            if self.local:
                self.generator.reseed(self.seed, int(self.tally["rounds"]), train)
            found, gap = self.generator.propose(self.beliefs[train] * near[train], self.hypotheses)
            bound = (1 + self.within) * min((each.cost for each in found), default=0)
            hypotheses[train] = [each for each in found if each.cost <= bound]
            self.count(searches=1, gaps=gap, neighbours=int(near[train].sum()) - 1)
        return hypotheses

    def share(self, hypotheses: dict[int, list[Hypothesis]], near: Array) -> list[Option]:
        """Each train prices its own and its neighbours' hypotheses, by its own beliefs."""
        trains = np.flatnonzero(near.diagonal()).tolist()
        best = {t: {b"": Option(t, visits_of(self.slots.visits[t]), 0.0)} for t in trains}
        for author, own in hypotheses.items():
            for _, paths, losses in own:
                costs = (self.beliefs[:, list(losses)] @ list(losses.values())).tolist()
                for train in [author, *self._tell(author, near, paths.values())]:
                    key = b"+" + paths[train].tobytes() if train in paths else b""
                    if key not in best[train] or costs[train] < best[train][key].cost:
                        best[train][key] = Option(
                            train, paths.get(train, best[train][b""].path), costs[train]
                        )
        return [option for train in trains for option in best[train].values()]

    def _tell(self, train: int, near: Array, paths: Iterable[Array]) -> list[int]:
        """Send some paths to a train's neighbours, and return those that they reach."""
        others = np.flatnonzero(near[train])
        others = others[others != train]
        return others[self.channel.send(len(others), len(others) * sum(map(len, paths)))].tolist()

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
        return dcop.consensus(component, self.k, seed, self.limit, "best", self.channel.loss)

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
            self.count(components=1, selection_steps=outcome.steps)
            self.channel.count(outcome.messages)
            self.count(sweeps=outcome.steps/len(component.neighbours))
            agreed &= outcome.agreed
            if outcome.agreed:
                paths |= {
                    options[value].train: options[value].path for value in values[outcome.choices]
                }
                if not self.local:
                    self._measure_regret(component, outcome)
        self.count(rounds=1, agreed=agreed)
        if self.local:
            held = self.slots.visits
            paths = {t: p for t, p in paths.items() if p.tobytes() != visits_of(held[t]).tobytes()}
        return paths

    def _measure_regret(self, component: dcop.Problem, outcome: dcop.Outcome) -> None:
        """For the record only. Without a step, every train has its first choice."""
        best = dcop.optimum(component, _EXACT_EFFORT) if outcome.steps else outcome.choices
        if best is not None:
            regret = max(1 - component.utility(outcome.choices) / component.utility(best), 0)
            self.count(measured=1, regrets=regret, optimal=regret < 1e-6)

    def counters(self) -> dict[str, float]:
        counts = "rounds", "selection_steps", "rejected", "audits", "requests", "refused", "sweeps"
        return self.channel.counters() | {name: self.tally[name] for name in counts} | {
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
        return dcop.dsa(component, self.activation, self.epsilon, seed, self.limit, self.channel.loss)
