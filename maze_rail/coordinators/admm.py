"""Regions coordinated by ADMM, in closed loop."""

from maze_rail.coordinators.modelling import Modelling
from maze_rail.inputs.errors import number, whole_number
from maze_rail.rail import Scenario, State
from maze_rail.scheduling.admm import Regions, Tuning
from maze_rail.scheduling.partition import partition
from maze_rail.scheduling.rescheduling import Scope
from maze_rail.slots.lanes import lay_lanes
from maze_rail.slots.search import new_workspace
from maze_rail.slots.table import replace_slots, visits_of

_COUNTERS = (
    "coordinations",
    "rounds",
    "messages",
    "converged",
    "relaxed",
    "infeasible",
    "adopted",
    "adopted_apart",
)


class Admm(Modelling):
    """Adopts the priority rule's best plan if it has less total delay than the present one.

    If that rule finds no feasible plan, `infeasible` counts it, and the regions improve apart.
    """

    def __init__(
        self,
        regions: int = 2,
        zeta: float = 0.5,
        rho: float = Tuning.rho,
        growth: float = Tuning.growth,
        tolerance: int = Tuning.tolerance,
        iterations: int = Tuning.iterations,
        stall: int = Tuning.stall,
        period: int = 100,
        lookahead: int | None = None,
        effort: float = Scope.effort,
        detours: int = Scope.detours,
        patience: int = Scope.patience,
        audit: bool = False,
        decisions: int | None = 2500,
    ) -> None:
        super().__init__(period, lookahead, audit, Scope(effort, detours, patience), decisions)
        self.regions, self.zeta = (
            whole_number("regions", regions, 1, 64),
            number("zeta", zeta, 0, 1),
        )
        self.tuning = Tuning(rho, growth, tolerance, iterations, stall)

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        lanes = lay_lanes(scenario, new_workspace(scenario), contrast=False)[:, 0]
        routes = [visits_of(lane)["node"] for lane in lanes]
        self.partition = partition(scenario.network, routes, self.regions, self.zeta)
        self.regions_of_blocks = self.partition.regions

    def improve(self, state: State) -> bool:
        problem = self.problem(state)
        weights = dict.fromkeys(problem.routes, 1)
        if (present := problem.cost(problem.layout.present, weights)) > problem.least_cost(weights):
            regions = Regions(problem, weights)
            outcome = regions.coordinate(self.tuning)
            self.count(
                coordinations=1,
                rounds=len(outcome.upper_bounds),
                messages=outcome.messages,
                converged=outcome.agreed is not None,
                relaxed=outcome.relaxed,
                infeasible=outcome.best is None,
            )
            plan = outcome.best or regions.apart()
            if plan and problem.cost(plan, weights) < present:
                replace_slots(self.scenario.network, self.slots, problem.paths(plan))
                self.tally["adopted" if outcome.best else "adopted_apart"] += 1
        return True

    def counters(self) -> dict[str, float]:
        return super().counters() | {name: self.tally[name] for name in _COUNTERS}
