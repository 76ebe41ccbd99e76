import itertools
import json

import numpy as np
import pytest

from maze_rail import InputError, dcop


def brute_force(problem):
    domains = [np.flatnonzero(problem.owners == agent) for agent in range(len(problem.neighbours))]
    edges = np.argwhere(problem.neighbours)
    return {
        choices
        for choices in itertools.product(*domains)
        if all(problem.compatible[choices[a], choices[b]] for a, b in edges)
    }


def pair(compatible):
    """Two neighbours, each preferring its first value."""
    matrix = np.zeros((4, 4), bool)
    for one, other in compatible:
        matrix[one, other] = matrix[other, one] = True
    return dcop.Problem([0, 0, 1, 1], [1, 0.1, 1, 0.5], [[0, 1], [1, 0]], matrix)


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_solver_matches_brute_force(seed):
    problem = dcop.generate(6, 5, seed, most_values=4)
    expected = brute_force(problem)
    assert len(expected) >= 5
    found = dcop.all_solutions(problem)
    assert sorted(map(tuple, found)) == sorted(expected)
    best = max(problem.utilities[list(choices)].sum() for choices in expected)
    assert problem.utility(dcop.optimum(problem)) == pytest.approx(best)
    assert problem.utility(found[0]) == pytest.approx(best)


def test_a_generated_problem_is_as_the_paper_describes():
    problem = dcop.generate(50, 3, seed=1)
    assert len(problem.components()) == 1
    assert set(np.bincount(problem.owners)) == set(range(1, 9))
    assert np.bincount(problem.owners, problem.utilities == 1).tolist() == [1] * 50
    assert problem.compatible.any(1).all()
    assert problem.neighbours.sum() / (50 * 49) == pytest.approx(0.33, abs=0.04)


SOLVERS = [
    *[lambda p, k=k, **more: dcop.consensus(p, k, **more) for k in (1, 2, "all", "adaptive")],
    lambda p, **more: dcop.consensus(p, ties="best", **more),
    lambda p, **more: dcop.dsa(p, 0.7, 0.05, **more),
]


@pytest.mark.parametrize("solve", SOLVERS)
def test_agreement_is_claimed_exactly_for_solutions(solve):
    claims = []
    for seed in range(20):
        problem = dcop.generate(6, 3, seed, most_values=4)
        outcome = solve(problem, seed=seed, limit=20)
        assert outcome.agreed == (tuple(outcome.choices) in brute_force(problem))
        assert outcome.choices.tolist() == solve(problem, seed=seed, limit=20).choices.tolist()
        claims.append(outcome.agreed)
    assert set(claims) == {True, False}


@pytest.mark.parametrize("solve", SOLVERS)
def test_agents_start_from_their_preferences_and_give_up_at_the_limit(solve):
    assert solve(pair([(0, 2), (1, 3)]))[1:] == (True, 0, 0)
    assert solve(pair([]), limit=50)[1:3] == (False, 50)
    assert dcop.optimum(pair([])) is None
    assert not len(dcop.all_solutions(pair([])))


@pytest.mark.parametrize("solve", SOLVERS[:5])
def test_a_neighbours_utilities_change_nothing_but_through_its_choices(solve):
    problem = dcop.generate(10, 3, seed=2)
    halved = problem.utilities * np.where(problem.owners % 2, 0.5, 1)
    other = dcop.Problem(problem.owners, halved, problem.neighbours, problem.compatible)
    assert solve(problem).steps == solve(other).steps > 0


def test_adaptive_k_gets_out_where_asking_all_neighbours_is_stuck():
    problems = [dcop.generate(20, 5, seed) for seed in range(40)]
    stuck = [each for each in problems if not dcop.consensus(each, "all").agreed]
    assert stuck
    assert all(dcop.consensus(each).agreed for each in stuck)


def test_a_problem_survives_saving(tmp_path):
    problem = dcop.generate(10, 3)
    dcop.save_problem(problem, tmp_path / "p.json")
    for name, array in vars(dcop.load_problem(tmp_path / "p.json")).items():
        assert np.array_equal(array, getattr(problem, name))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "upgrade"),
        ({"owners": [0, 0, 2, 2]}, "count up"),
        ({"utilities": [1, 1]}, "utility"),
        ({"utilities": "high"}, "utilities must hold numbers"),
        ({"compatible": [[0, 4]]}, "from 0 to 3"),
        ({"neighbours": [0, 1]}, "pairs"),
        ({"neighbours": [[1, 1]]}, "own neighbour"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, change, message):
    path = tmp_path / "p.json"
    dcop.save_problem(pair([(0, 2)]), path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=f"p.json: .*{message}"):
        dcop.load_problem(path)
