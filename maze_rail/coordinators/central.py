"""One optimisation over all trains."""

from maze_rail.coordinators.modelling import Modelling
from maze_rail.rail import State
from maze_rail.scheduling.rescheduling import Scope
from maze_rail.slots.table import replace_slots


class Central(Modelling):
    """Minimises total delay by CP-SAT. The weights are private to the trains, so it has none."""

    def __init__(
        self,
        period: int = 50,
        lookahead: int | None = None,
        effort: float = Scope.effort,
        detours: int = Scope.detours,
        patience: int = Scope.patience,
        audit: bool = False,
        decisions: int | None = None,
    ) -> None:
        super().__init__(period, lookahead, audit, Scope(effort, detours, patience), decisions)

    def improve(self, state: State) -> bool:
        problem = self.problem(state)
        for group in problem.groups():
            weights = dict.fromkeys(group, 1)
            if (present := problem.cost(problem.layout.present, weights)) > problem.least_cost(
                weights
            ):
                result = problem.optimise(weights)
                self.count(solves=1, unsolved=not result.found, gaps=result.gap)
                if result.found and result.cost < present:
                    replace_slots(
                        self.scenario.network, self.slots, problem.paths(result.found[-1])
                    )
        return True

    def counters(self) -> dict[str, float]:
        counts = {name: self.tally[name] for name in ("solves", "unsolved")}
        return super().counters() | counts | {"gap": self.mean("gaps", "solves")}
