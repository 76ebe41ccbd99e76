"""Some parts of a layout as a CP-SAT model, built once and solved under many objectives."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from maze_rail.scheduling.layout import Layout, Part, Schedule, Window


class Goal(NamedTuple):
    """A train's arrival costs its steps after `due` or, after `horizon`, `miss`."""

    part: Part
    event: int
    due: int
    horizon: int
    miss: int

    def cost(self, arrival: int) -> int:
        return self.miss if arrival > self.horizon else max(arrival - self.due, 0)


class Pull(NamedTuple):
    """An event's time `t` costs `price * (t - towards) + stiffness * (t - towards)²`."""

    towards: int
    price: int
    stiffness: int


class Result(NamedTuple):
    found: list[Schedule]  # ever better ones; none if the effort ran out first, or none exists
    cost: float  # of the last
    bound: float  # on the cost of any

    @property
    def gap(self) -> float:
        return (self.cost - self.bound) / self.cost if self.found and self.cost else 0.0


class Model:
    def __init__(self, layout: Layout, goals: Iterable[Goal], parts: Collection[Part]) -> None:
        self.layout, self.goals = layout, [goal for goal in goals if goal.part in parts]
        self._model = cp_model.CpModel()
        self._times: dict[int, cp_model.IntVar] = {}
        self._decisions: dict[int, cp_model.IntVar] = {}
        for part in sorted(parts):
            for (later, earlier, needs), steps in layout.rules[part].items():
                rule = self._model.add(self._time(later) - self._time(earlier) >= steps)
                rule.only_enforce_if([self._holds(need) for need in needs])
            for clause in layout.clauses[part]:
                self._model.add_bool_or([self._holds(each) for each in clause])
        for goal in self.goals:
            self._time(goal.event)

    def solve(
        self,
        start: Schedule,
        weights: Mapping[int, int],
        effort: float,
        windows: Mapping[int, Window] = {},
        closed: Iterable[int] = (),
        pulls: Mapping[int, Pull] = {},
        prove: bool = False,
    ) -> Result:
        """Minimise weighted costs and pulls, with some events confined and some detours closed.

        `effort` is in deterministic seconds. What the model leaves out stays as in `start`.
        With `prove` it works from below, which is better at bounds and gives no early solutions.
        """
        model = self._model.clone()
        for event in windows.keys() & self._times.keys():
            model.proto.variables[self._times[event].index].domain[:] = windows[event]
        for decision in self._decisions.keys() & closed:
            model.proto.variables[self._decisions[decision].index].domain[:] = 0, 0
        hint = model.proto.solution_hint
        for variables, values in (self._times, start.times), (self._decisions, start.decisions):
            hint.vars.extend(variable.index for variable in variables.values())
            hint.values.extend(int(values[key]) for key in variables)
        terms = [
            weights[goal.part.train] * self._cost(model, goal, start.times[goal.event])
            for goal in self.goals
            if goal.part.train in weights
        ]
        terms += [
            self._pull(model, event, pull, start.times[event]) for event, pull in pulls.items()
        ]
        model.minimize(sum(terms))

        solver, collector = new_solver(effort), _Collector()
        solver.parameters.optimize_with_core = prove
        solver.solve(model, collector)
        found = [self._schedule(start, values) for values in collector.found]
        return Result(found, solver.objective_value, solver.best_objective_bound)

    def overlay(self, base: Schedule, own: Schedule) -> Schedule:
        """`base`, with this model's events and decisions taken from `own`."""
        times, decisions = base.times.copy(), base.decisions.copy()
        for event in self._times:
            times[event] = own.times[event]
        for decision in self._decisions:
            decisions[decision] = own.decisions[decision]
        return Schedule(times, decisions)

    def _time(self, event: int) -> cp_model.IntVar:
        if event not in self._times:
            window = self.layout.earliest[event], self.layout.latest[event]
            self._times[event] = self._model.new_int_var(*window, "")
        return self._times[event]

    def _holds(self, decision: int) -> Any:
        number = max(decision, ~decision)
        if number not in self._decisions:
            self._decisions[number] = self._model.new_bool_var("")
        return self._decisions[number] if decision >= 0 else ~self._decisions[number]

    def _cost(self, model: cp_model.CpModel, goal: Goal, hinted: int) -> Any:
        arrival, latest = self._times[goal.event], self.layout.latest[goal.event]
        late = model.new_int_var(0, max(latest - goal.due, 0), "")
        counted = model.add(late >= arrival - goal.due)
        model.add_hint(late, goal.cost(hinted) * (hinted <= goal.horizon))
        if latest <= goal.horizon:
            return late
        missed = model.new_bool_var("")
        model.add_hint(missed, hinted > goal.horizon)
        counted.only_enforce_if(~missed)
        model.add(arrival <= goal.horizon).only_enforce_if(~missed)
        return late + goal.miss * missed

    def _pull(self, model: cp_model.CpModel, event: int, pull: Pull, hinted: int) -> Any:
        offset = self._times[event] - pull.towards
        span = self.layout.latest[event] - self.layout.earliest[event]
        size, square = model.new_int_var(0, span, ""), model.new_int_var(0, span**2, "")
        model.add(size >= offset)
        model.add(size >= -offset)
        model.add_multiplication_equality(square, [size, size])
        model.add_hint(size, abs(hinted - pull.towards))
        model.add_hint(square, (hinted - pull.towards) ** 2)
        return pull.price * offset + pull.stiffness * square

    def _schedule(self, start: Schedule, values: list[int]) -> Schedule:
        times, decisions = start.times.copy(), start.decisions.copy()
        for event, variable in self._times.items():
            times[event] = values[variable.index]
        for decision, variable in self._decisions.items():
            decisions[decision] = bool(values[variable.index])
        return Schedule(times, decisions)


def new_solver(effort: float) -> cp_model.CpSolver:
    """One thread and a budget of work, not of time, so that the result repeats."""
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.max_deterministic_time = 1, effort
    settings.catch_sigint_signal = False
    # On models of this size, these take longer than they save.
    settings.cp_model_probing_level = settings.symmetry_level = settings.linearization_level = 0
    settings.max_presolve_iterations = 1
    return solver


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self) -> None:
        super().__init__()
        self.found: list[list[int]] = []

    def on_solution_callback(self) -> None:
        self.found.append(list(self.response_proto.solution))
