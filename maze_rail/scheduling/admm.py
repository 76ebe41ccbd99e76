"""Regions that agree on the times at their borders, by ADMM.

After Luan et al., "Distributed optimization for real-time railway traffic management". A train in
Flatland is at top speed or stands, so of the paper's border speeds and times only the times remain.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from maze_rail.inputs.errors import number, whole_number
from maze_rail.scheduling.layout import Schedule
from maze_rail.scheduling.model import Pull
from maze_rail.scheduling.rescheduling import Rescheduling

_UNIT = 100  # of cost, since CP-SAT takes whole numbers
_STIFF = 10  # the pull of a border time that should be fixed but cannot be met, in weights


@dataclass(frozen=True)
class Tuning:
    rho: float = 0.03  # the first penalty, for a train of mean weight
    growth: float = 1.3  # of the penalty in each iteration; the paper's is 1
    # The three stopping rules:
    tolerance: int = 0  # steps by which the two sides of a border may differ
    iterations: int = 20
    stall: int = 5  # iterations without a better upper bound

    def __post_init__(self) -> None:
        number("rho", self.rho, 0.001, 1000)
        number("growth", self.growth, 1, 10)
        whole_number("tolerance", self.tolerance, 0)
        whole_number("iterations", self.iterations, 1)
        whole_number("stall", self.stall, 1)


@dataclass
class Outcome:
    best: Schedule | None = None  # from the priority rule
    agreed: Schedule | None = None  # the regions' own times, if they agree at every border
    stopped_by: str = "iterations"
    upper_bounds: list[float] = field(default_factory=list)  # the best after each iteration
    borders: list[list[tuple[int, int]]] = field(default_factory=list)  # its outputs and inputs
    messages: int = 0  # border times sent
    relaxed: int = 0  # times that the priority rule could not meet a neighbour's border times


class Regions:
    """Each region solves its own part of a problem, and sees only its neighbours' border times."""

    def __init__(self, problem: Rescheduling, weights: Mapping[int, int]) -> None:
        self.problem, self.weights = problem, {t: weights[t] for t in problem.routes}
        self.borders = [border for route in problem.routes.values() for border in route.borders]
        self.closed = [each for route in problem.routes.values() for each in route.crossing]
        self.models = {
            region: problem.model({part for part in problem.parts if part.region == region})
            for region in sorted({part.region for part in problem.parts})
        }
        self._costs = {train: _UNIT * weight for train, weight in self.weights.items()}
        self._typical = sum(self._costs.values()) / max(len(self._costs), 1)

    def lower_bound(self) -> float:
        """The regions' least costs, with nothing to tie them together."""
        start, effort = self.problem.layout.present, self.problem.scope.effort
        return sum(
            each.solve(start, self.weights, effort, prove=True).bound
            for each in self.models.values()
        )

    def coordinate(self, tuning: Tuning) -> Outcome:
        views = dict.fromkeys(self.models, self.problem.layout.present)
        prices = {border.event: 0.0 for border in self.borders}
        outcome, rho, least = Outcome(), tuning.rho * self._typical, math.inf
        for _ in range(tuning.iterations):
            for region in self.models:  # serially: each sees the newest times of the others
                views[region] = (
                    self._solve(region, views, self._pulls(region, views, prices, rho))
                    or views[region]
                )
            sides = [
                (views[b.leaves].times[b.event], views[b.enters].times[b.event])
                for b in self.borders
            ]
            outcome.borders.append(sides)
            outcome.messages += 3 * len(sides)  # both ways here, and one way by the priority rule
            if all(output == given for output, given in sides):
                outcome.agreed = self._join(views)

            feasible = self.problem.layout.settle(
                outcome.agreed or self._by_priority(views, prices, rho, outcome)
            )
            if feasible and (cost := self.problem.cost(feasible, self.weights)) < least:
                outcome.best, least = feasible, cost
            outcome.upper_bounds.append(least)

            for border, (output, given) in zip(self.borders, sides, strict=True):
                prices[border.event] += rho * (given - output)
            rho = min(rho * tuning.growth, 1000 * self._typical)
            if all(abs(given - output) <= tuning.tolerance for output, given in sides):
                outcome.stopped_by = "tolerance"
                break
            if outcome.upper_bounds[-tuning.stall - 1 : -tuning.stall] == [least]:
                outcome.stopped_by = "stall"
                break
        return outcome

    def apart(self) -> Schedule | None:
        """Each region's best with the border times of the present plan, which all can meet."""
        present = self.problem.layout.present
        views = dict.fromkeys(self.models, present)
        for region in self.models:
            own = (b.event for b in self.borders if region in (b.leaves, b.enters))
            fixed = {event: present.times[event] for event in own}
            views[region] = self._solve(region, views, {}, fixed) or present
        return self.problem.layout.settle(self._join(views))

    def _pulls(
        self, region: int, views: Mapping[int, Schedule], prices: Mapping[int, float], rho: float
    ) -> dict[int, Pull]:
        """The multipliers and the quadratic penalty: the paper's equation 21."""
        return {
            event: Pull(views[other].times[event], round(sign * prices[event]), math.ceil(rho / 2))
            for event, leaves, enters in self.borders
            for mine, other, sign in [(enters, leaves, 1), (leaves, enters, -1)]
            if mine == region
        }

    def _solve(
        self,
        region: int,
        views: Mapping[int, Schedule],
        pulls: Mapping[int, Pull],
        fixed: Mapping[int, int] = {},
    ) -> Schedule | None:
        windows, effort = (
            {event: (time, time) for event, time in fixed.items()},
            self.problem.scope.effort,
        )
        found = (
            self.models[region]
            .solve(views[region], self._costs, effort, windows, self.closed, pulls)
            .found
        )
        return found[-1] if found else None

    def _by_priority(
        self,
        views: Mapping[int, Schedule],
        prices: Mapping[int, float],
        rho: float,
        outcome: Outcome,
    ) -> Schedule:
        """The region that adds most delay keeps its times, and each next one has to meet them."""
        first, *others = sorted(
            self.models, key=lambda region: -self._delay_added(region, views[region])
        )
        views, solved = dict(views), {first}
        for region in others:
            pulls = self._pulls(region, views, prices, rho)
            fixed = {
                b.event: pulls.pop(b.event).towards
                for b in self.borders
                if b.event in pulls and solved & {b.leaves, b.enters}
            }
            found = self._solve(region, views, pulls, fixed)
            if found is None:
                outcome.relaxed += 1
                pulls |= {
                    e: Pull(time, 0, round(_STIFF * self._typical)) for e, time in fixed.items()
                }
                found = self._solve(region, views, pulls)
            views[region] = found or views[region]
            solved.add(region)
        return self._join(views)

    def _delay_added(self, region: int, view: Schedule) -> int:
        ends = [goal.event for goal in self.models[region].goals]
        signs = dict.fromkeys(ends, 0)
        for event, leaves, enters in self.borders:
            signs[event] = (leaves == region) - (enters == region)
        for event in ends:
            signs[event] += 1
        earliest = self.problem.layout.earliest
        return sum(sign * (view.times[event] - earliest[event]) for event, sign in signs.items())

    def _join(self, views: Mapping[int, Schedule]) -> Schedule:
        joined = self.problem.layout.present
        for region, model in self.models.items():
            joined = model.overlay(joined, views[region])
        return joined
