"""The integer program of the paper's section S3, solved centrally by CP-SAT."""

import math

import numpy as np
from ortools.sat.python import cp_model

from maze_rail.dcop.problem import Problem
from maze_rail.jit import Array

_SCALE = 10**6  # CP-SAT takes whole numbers


def optimum(problem: Problem, effort: float = math.inf) -> Array | None:
    """The choices of a solution with the most utility.

    None if there is no solution, or if `effort`, in deterministic seconds, does not prove one best.
    """
    model, taken = _model(problem)
    weights = np.rint(_SCALE * problem.utilities).astype(int).tolist()
    model.maximize(cp_model.LinearExpr.weighted_sum(taken, weights))
    solver = _solver()
    solver.parameters.max_deterministic_time = effort
    if solver.solve(model) != cp_model.OPTIMAL:
        return None
    return np.flatnonzero(solver.response_proto.solution)


def all_solutions(problem: Problem) -> Array:
    """[solutions, agents] the choices of every solution, from the most utility to the least."""
    collector, solver = _Collector(), _solver()
    solver.parameters.enumerate_all_solutions = True
    solver.solve(_model(problem)[0], collector)
    found = np.array(collector.found, np.int64).reshape(-1, len(problem.neighbours))
    return found[np.argsort(-problem.utilities[found].sum(1), kind="stable")]


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self) -> None:
        super().__init__()
        self.found: list[Array] = []

    def on_solution_callback(self) -> None:
        self.found.append(np.flatnonzero(self.response_proto.solution))


def _model(problem: Problem) -> tuple[cp_model.CpModel, list[cp_model.IntVar]]:
    model, first = cp_model.CpModel(), problem.first.tolist()
    taken = [model.new_bool_var("") for _ in problem.owners]
    for agent in range(len(problem.neighbours)):
        model.add_exactly_one(taken[first[agent] : first[agent + 1]])

    # A value needs one of each neighbour's that fits it. Where all fit, that goes without saying.
    fitting = np.add.reduceat(problem.compatible, first[:-1], axis=1, dtype=int)
    binds = problem.neighbours[problem.owners] & (fitting < np.diff(first))
    hopeless = (binds & (fitting == 0)).any(1)
    model.add_bool_and([~taken[value] for value in np.flatnonzero(hopeless)])
    fits = problem.compatible.tolist()
    for value, other in np.argwhere(binds & ~hopeless[:, None]).tolist():
        theirs = [
            taken[each] for each in range(first[other], first[other + 1]) if fits[value][each]
        ]
        model.add_bool_or([~taken[value], *theirs])
    return model, taken


def _solver() -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1  # so that the result repeats
    solver.parameters.cp_model_presolve = False  # it takes longer than these searches
    solver.parameters.linearization_level = solver.parameters.symmetry_level = 0
    solver.parameters.catch_sigint_signal = False
    return solver
