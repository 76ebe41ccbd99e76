"""The three forms in which the public environments show an observation."""

from typing import Any

import numpy as np
from gymnasium import spaces

from maze_rail.env.dispatch_features import Clash
from maze_rail.env.observations import Observations, Phase, new_observations
from maze_rail.inputs.errors import unknown, whole_number
from maze_rail.jit import Array

FORMS = "full", "fixed", "flat"


class View:
    """The full form has a place for every train, the fixed for `neighbours`. Flat is its vector."""

    def __init__(self, form: str, neighbours: int) -> None:
        if form not in FORMS:
            raise unknown("observation", form, FORMS)
        self.form, self.neighbours = form, whole_number("neighbours", neighbours, 1, 1000)

    def space(self, trains: int) -> spaces.Space[Any]:
        shown = self.rows(new_observations(1, trains))
        if not isinstance(shown, dict):
            return spaces.Box(-1, 1, shown.shape[1:])
        parts: dict[str, spaces.Space[Any]] = {"phase": spaces.Discrete(len(Phase))}
        for name, array in shown.items():
            if array.dtype == np.int8:
                parts[name] = spaces.MultiBinary(array.shape[1])
            elif array.dtype == np.float32:
                parts[name] = spaces.Box(-1, 1, array.shape[1:])
        return spaces.Dict(parts)

    def rows(self, observations: Observations) -> dict[str, Array] | Array:
        """A copy, without the parts that only trains that book ahead would see."""
        parts = {name: part.copy() for name, part in observations._asdict().items() if part.size}
        if self.form != "full":
            parts |= self._nearest(parts["conflicts"], parts["active"])
        if self.form != "flat":
            return parts
        mask, phase = parts.pop("action_mask"), parts.pop("phase")
        columns = mask, phase[:, None] == np.arange(len(Phase)), *parts.values()
        return np.concatenate([each.reshape(len(mask), -1) for each in columns], 1, dtype="f4")

    def each(self, observations: Observations) -> list[Any]:
        """The same, row by row."""
        shown = self.rows(observations)
        if not isinstance(shown, dict):
            return list(shown)
        return [dict(zip(shown, row, strict=True)) for row in zip(*shown.values(), strict=True)]

    def _nearest(self, conflicts: Array, active: Array) -> dict[str, Array]:
        """The trains most in conflict: head-on first, then by the nearest shared cell."""
        if (missing := self.neighbours - active.shape[1]) > 0:
            conflicts = np.pad(conflicts, [(0, 0), (0, 0), (0, missing), (0, 0), (0, 0)])
            active = np.pad(active, [(0, 0), (0, missing)])
        worst = conflicts.max((1, 3))
        order = np.lexsort([-worst[..., Clash.CLOSENESS], -worst[..., Clash.HEAD_ON]])
        kept = order[:, : self.neighbours]  # the sort is stable, so active trains stay first
        return {
            "conflicts": np.take_along_axis(conflicts, kept[:, None, :, None, None], 2),
            "active": np.take_along_axis(active, kept, 1),
        }
