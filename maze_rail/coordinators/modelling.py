"""Planning by a constraint model of all booked trains, kept to a size that CP-SAT can search."""

from dataclasses import replace

from maze_rail.coordinators.rolling import Rolling
from maze_rail.inputs.errors import whole_number
from maze_rail.jit import Array
from maze_rail.rail import State
from maze_rail.scheduling.rescheduling import Rescheduling, Scope

_LEAST_PATIENCE = 10  # with less, few trains can give way, and the model hardly shrinks


class Modelling(Rolling):
    """A model with more than `decisions` loses its detours, and then half its patience at a time.

    On a larger one the solver spends its whole effort on taking in the present plan.
    """

    regions_of_blocks: Array | None = None

    def __init__(
        self, period: int, lookahead: int | None, audit: bool, scope: Scope, decisions: int | None
    ) -> None:
        super().__init__(period, lookahead, audit)
        self.scope = scope
        self.decisions = None if decisions is None else whole_number("decisions", decisions, 1)

    def problem(self, state: State) -> Rescheduling:
        self.book_stragglers(state)
        scope = self.scope
        while True:
            problem = Rescheduling(self.scenario, state, self.slots, scope, self.regions_of_blocks)
            fits = self.decisions is None or len(problem.layout.present.decisions) <= self.decisions
            if fits or scope == (narrower := _narrowed(scope)):
                self.tally["narrowed"] += scope != self.scope
                return problem
            scope = narrower

    def counters(self) -> dict[str, float]:
        return super().counters() | {name: self.tally[name] for name in ("narrowed", "audits")}


def _narrowed(scope: Scope) -> Scope:
    if scope.detours:
        return replace(scope, detours=0)
    return replace(scope, patience=max(scope.patience // 2, min(scope.patience, _LEAST_PATIENCE)))
