"""Planning in closed loop: at fixed intervals, and after every malfunction."""

from collections import defaultdict

import numpy as np

from maze_rail.coordinators.pp import PrioritizedPlanning
from maze_rail.inputs.errors import flag, whole_number
from maze_rail.jit import Array
from maze_rail.rail import Scenario, State
from maze_rail.slots.checker import check_plan
from maze_rail.slots.planning import plan_departures, plan_stragglers
from maze_rail.slots.table import plan_of


class Rolling(PrioritizedPlanning):
    """Every `period` steps, books the trains that lack a slot and then calls `improve`.

    With a `lookahead`, a train is booked only that many steps before it may depart, first come
    first served. Without one, all are booked at once as by `pp`. With `audit`, the independent
    checker goes over every improved plan, which is slow.
    """

    def __init__(self, period: int, lookahead: int | None = None, audit: bool = False) -> None:
        self.period, self.audit = whole_number("period", period, 1), flag("audit", audit)
        self.lookahead = None if lookahead is None else whole_number("lookahead", lookahead, period)

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        self.due, self.tally = 0, defaultdict[str, float](float)
        if self.lookahead is not None:
            self.order, self.stay = (
                np.argsort(scenario.trains["earliest_departure"], kind="stable"),
                0,
            )

    def is_due(self, state: State) -> bool:
        return state.now >= self.due

    def plan(self, state: State) -> None:
        self.due = state.now + self.period
        self.book_departures(state)
        if self.improve(state):
            self.book_departures(state)
            self.check_plan(state)

    def book_departures(self, state: State) -> None:
        plan_departures(self.scenario, state, self.slots, self.space, self.known(state), self.stay)

    def check_plan(self, state: State) -> None:
        if self.audit and (faults := check_plan(self.scenario, state, plan_of(self.slots))):
            raise RuntimeError(f"The plan of step {state.now} is unsound: {faults[0]}.")
        self.tally["audits"] += self.audit

    def improve(self, state: State) -> bool:
        """Change the slots, and tell whether any may have changed."""
        return False

    def known(self, state: State) -> Array:
        """The trains within the lookahead, in the order in which they are booked."""
        departures = self.scenario.trains["earliest_departure"][self.order]
        return self.order[departures <= state.now + (self.lookahead or np.inf)]

    def book_stragglers(self, state: State) -> None:
        """A model can save a cancelled train only if that holds a slot, however late."""
        plan_stragglers(self.scenario, state, self.slots, self.space, self.known(state))

    def count(self, **amounts: float) -> None:
        for name, amount in amounts.items():
            self.tally[name] += amount

    def mean(self, total: str, count: str) -> float:
        return self.tally[total] / self.tally[count] if self.tally[count] else np.nan


class FirstCome(Rolling):
    """Each train, as it becomes ready, books its fastest slot around those that came before."""

    def __init__(self) -> None:
        super().__init__(period=1, lookahead=1)

    def counters(self) -> dict[str, float]:
        return {}
