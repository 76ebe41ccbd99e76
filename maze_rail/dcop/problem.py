"""The interaction graph and the compatibility graph."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from maze_rail.inputs.errors import InputError
from maze_rail.jit import Array


@dataclass(init=False, eq=False)
class Problem:
    """Values are numbered through all agents, agent by agent. A choice is such a number."""

    owners: Array  # [values] each value's agent: 0, 0, 1, 2, 2, 2, ...
    utilities: Array  # [values] above 0 and at most 1; private to the owner
    neighbours: Array  # [agents, agents]
    compatible: Array  # [values, values]; read between neighbours only

    def __init__(
        self, owners: ArrayLike, utilities: ArrayLike, neighbours: ArrayLike, compatible: ArrayLike
    ) -> None:
        self.owners, self.utilities = np.array(owners, np.int64), np.array(utilities, float)
        self.neighbours, self.compatible = np.array(neighbours, bool), np.array(compatible, bool)
        owners = self.owners
        if owners.ndim != 1 or not len(owners) or owners[0] or set(np.diff(owners)) - {0, 1}:
            raise InputError("owners must count up from 0, with a value or more for each agent.")
        fitting = (self.utilities > 0) & (self.utilities <= 1)
        if fitting.shape != owners.shape or not fitting.all():
            raise InputError("Give each value a utility above 0 and at most 1.")
        for name, size in ("neighbours", owners[-1] + 1), ("compatible", len(owners)):
            matrix = getattr(self, name)
            if matrix.shape != (size, size) or (matrix != matrix.T).any():
                raise InputError(f"{name} must be a symmetric matrix of {size} by {size}.")
        if self.neighbours.diagonal().any():
            raise InputError("An agent cannot be its own neighbour.")

    @property
    def first(self) -> Array:
        """[agents + 1] where each agent's values begin."""
        return np.searchsorted(self.owners, np.arange(len(self.neighbours) + 1))

    def is_solution(self, choices: Array) -> bool:
        return bool(self.compatible[np.ix_(choices, choices)][self.neighbours].all())

    def utility(self, choices: Array) -> float:
        return float(self.utilities[choices].sum())

    def components(self) -> list[tuple[Array, "Problem"]]:
        """Each connected part as a problem of its own, after the numbers of its values here."""
        count, labels = connected_components(self.neighbours, directed=False)
        parts = []
        for label in range(count):
            agents, values = (np.flatnonzero(x == label) for x in (labels, labels[self.owners]))
            graphs = self.neighbours[agents][:, agents], self.compatible[values][:, values]
            owners = np.searchsorted(agents, self.owners[values])
            parts.append((values, Problem(owners, self.utilities[values], *graphs)))
        return parts
