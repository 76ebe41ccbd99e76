"""Random problems with planted solutions, as in section S2 of the paper."""

import math

import numpy as np

from maze_rail.dcop.problem import Problem
from maze_rail.inputs.errors import number, whole_number

_DISTRACTOR = 0.1  # the utility of all but an agent's preferred value


def generate(
    agents: int, planted: int, seed: int = 0, interaction: float = 0.3, most_values: int = 8
) -> Problem:
    """A connected problem with `planted` solutions or more, if it has that many assignments."""
    agents, planted = whole_number("agents", agents, 2, 1000), whole_number("planted", planted, 1)
    random = np.random.default_rng([whole_number("seed", seed, 0), agents, planted])
    neighbours = np.triu(
        random.random((agents, agents)) < number("interaction", interaction, 0, 1), 1
    )
    neighbours[random.integers(np.arange(1, agents)), np.arange(1, agents)] = True  # a tree
    neighbours |= neighbours.T

    sizes = random.integers(1, whole_number("most_values", most_values, 1, 20) + 1, agents)
    owners, first = np.repeat(np.arange(agents), sizes), sizes.cumsum() - sizes
    utilities = np.full(len(owners), _DISTRACTOR)
    utilities[first + random.integers(sizes)] = 1

    solutions: set[tuple[int, ...]] = set()
    while len(solutions) < min(planted, math.prod(sizes.tolist())):
        solutions.add(tuple(first + random.integers(sizes)))
    compatible = np.zeros((len(owners), len(owners)), bool)
    for choices in solutions:
        compatible[np.ix_(choices, choices)] |= neighbours
    for value, owner in enumerate(owners):
        if not compatible[value].any():
            other = random.choice(np.flatnonzero(neighbours[owner, owners]))
            compatible[value, other] = compatible[other, value] = True
    return Problem(owners, utilities, neighbours, compatible)
