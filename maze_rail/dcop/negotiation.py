"""Consensus and DSA, run asynchronously: in each step one agent, drawn at random, may change.

An agent's rule is given its own utilities and its neighbours' choices, and nothing else. The loop
around it counts the conflicts that are left, as an observer that knows when to stop.
"""

from typing import NamedTuple

import numpy as np

from maze_rail.dcop.problem import Problem
from maze_rail.inputs.errors import InputError, number, whole_number
from maze_rail.jit import Array, allocating_kernel, inline
from maze_rail.jit.rng import below, new_rng, uniform

_ALL = 2**31
_HOLD, _FADE = 1000, 10_000  # adaptive k: steps with all neighbours, then steps of falling to one


class Outcome(NamedTuple):
    """Where a negotiation ended."""

    choices: Array  # [agents] a value of each
    agreed: bool  # whether they are a solution
    steps: int
    messages: int  # neighbours' choices read


class _Rule(NamedTuple):
    is_dsa: bool = False
    k: int = _ALL
    adaptive: bool = False
    draws_ties: bool = True
    activation: float = 1.0
    epsilon: float = 0.0
    loss: float = 0.0


def consensus(
    problem: Problem,
    k: int | str = "adaptive",
    seed: int = 0,
    limit: int = 100_000,
    ties: str = "draw",
    loss: float = 0.0,
) -> Outcome:
    """An agent asks `k` neighbours and, unless it fits them all, takes a value that fits most.

    `k` is a number, "all" or "adaptive". Among values that fit as many, `ties="draw"` draws in
    proportion to utility, and `ties="best"` takes the highest. An answer is lost with
    chance `loss`, and the agent then chooses without it.
    """
    if isinstance(k, str) and k not in ("all", "adaptive"):
        raise InputError(f"k must be a number of neighbours, all or adaptive, not {k!r}.")
    if ties not in ("draw", "best"):
        raise InputError(f"ties must be draw or best, not {ties!r}.")
    asked = _ALL if isinstance(k, str) else whole_number("k", k, 1)
    return _run(problem, _Rule(False, asked, k == "adaptive", ties == "draw"), seed, limit, loss)


def dsa(
    problem: Problem,
    activation: float = 0.9,
    epsilon: float = 0.0,
    seed: int = 0,
    limit: int = 100_000,
    loss: float = 0.0,
) -> Outcome:
    """With chance `activation`, an agent takes the value with the most utility plus fits.

    With chance `epsilon` it takes a random one instead. `loss` is as for `consensus`.
    """
    activation, epsilon = number("activation", activation, 0, 1), number("epsilon", epsilon, 0, 1)
    rule = _Rule(is_dsa=True, activation=activation, epsilon=epsilon)
    return _run(problem, rule, seed, limit, loss)


def _run(problem: Problem, rule: _Rule, seed: int, limit: int, loss: float) -> Outcome:
    rule = rule._replace(loss=float(number("loss", loss, 0, 1)))
    rng, limit = new_rng(whole_number("seed", seed, 0, 2**63)), whole_number("limit", limit, 0)
    graphs = problem.neighbours, problem.compatible
    return Outcome(*_negotiate(problem.first, problem.utilities, *graphs, rule, rng, limit))


@allocating_kernel
def _negotiate(
    first: Array,
    utilities: Array,
    neighbours: Array,
    compatible: Array,
    rule: _Rule,
    rng: Array,
    limit: int,
) -> tuple[Array, bool, int, int]:
    agents = len(neighbours)
    circles = [np.flatnonzero(neighbours[agent]) for agent in range(agents)]
    choices = np.array(
        [first[a] + utilities[first[a] : first[a + 1]].argmax() for a in range(agents)]
    )
    conflicts = 0
    for agent in range(agents):
        conflicts += _misfits(compatible[choices[agent]], circles[agent], choices)

    steps = messages = 0
    while conflicts and steps < limit:
        steps, agent = steps + 1, below(rng, agents)
        if rule.activation < 1 and uniform(rng) >= rule.activation:
            continue
        circle, own, held = circles[agent], slice(first[agent], first[agent + 1]), choices[agent]
        asked = circle[: _draw_neighbours(circle, rule, steps, rng)]
        messages += len(asked)
        asked = asked[: _draw_answers(asked, rule.loss, rng)]
        if rule.is_dsa or _misfits(compatible[held], asked, choices):
            value = first[agent] + _choose(
                utilities[own], compatible[own], asked, choices, rule, rng
            )
            if value != held:
                conflicts -= 2 * _misfits(compatible[held], circle, choices)
                conflicts += 2 * _misfits(compatible[value], circle, choices)
                choices[agent] = value
    return choices, conflicts == 0, steps, messages


@inline
def _misfits(fits: Array, others: Array, choices: Array) -> int:
    count = 0
    for other in others:
        count += not fits[choices[other]]
    return count


@inline
def _draw_neighbours(circle: Array, rule: _Rule, step: int, rng: Array) -> int:
    """Move those to be asked to the front, and return their number."""
    count = min(rule.k, len(circle))
    if rule.adaptive and count:
        count -= int((count - 1) * min(max(step - _HOLD, 0) / _FADE, 1))
    for index in range(count if count < len(circle) else 0):
        other = index + below(rng, len(circle) - index)
        circle[index], circle[other] = circle[other], circle[index]
    return count


@inline
def _draw_answers(asked: Array, loss: float, rng: Array) -> int:
    """Move those whose answers arrive to the front, and return their number."""
    count = 0
    for index in range(len(asked)):
        if loss == 0 or uniform(rng) >= loss:
            asked[index], asked[count] = asked[count], asked[index]
            count += 1
    return count


@inline
def _choose(
    utilities: Array, fits: Array, asked: Array, choices: Array, rule: _Rule, rng: Array
) -> int:
    """One of an agent's own values, by its place among them."""
    if rule.epsilon > 0 and uniform(rng) < rule.epsilon:
        return below(rng, len(utilities))
    # Utility is added to the fits by DSA. Consensus lets it tell apart only those that tie.
    say = 1.0 if rule.is_dsa else 0.0 if rule.draws_ties else 0.5
    chosen, best, total = 0, -np.inf, 0.0
    for value in range(len(utilities)):
        score = say * utilities[value] - _misfits(fits[value], asked, choices)
        if score > best:
            best, total = score, 0.0
        if score == best:
            total += utilities[value]
            if uniform(rng) * total <= utilities[value]:
                chosen = value
    return chosen
