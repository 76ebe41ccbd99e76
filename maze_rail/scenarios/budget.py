"""A bound on the memory and time that decoding a saved file may take.

A pickle can refer to one list many times, so a few hundred bytes can stand for billions of
values, which hashing or copying would then visit. Each is counted as often as it is referred to.
"""

import enum
import math
from fractions import Fraction
from typing import Any

import numpy as np

from maze_rail.inputs.errors import InputError
from maze_rail.scenarios.limits import MAX_NESTING, MAX_VALUES

_SCALARS = {int, float, bool, type(None)}


class Budget:
    def __init__(self) -> None:
        self._left = MAX_VALUES

    def spend(self, values: int) -> None:
        self._left -= values
        if self._left < 0:
            raise InputError(
                f"it is over the limit of {MAX_VALUES:,} values. "
                "Save it with RailEnvPersister.save, without recorded steps"
            )

    def weigh(self, value: Any, depth: int = 0) -> None:
        """Spend what it would take to visit all of a value."""
        if depth > MAX_NESTING:
            raise too_deep()
        if isinstance(value, np.ndarray):  # a side of 0 makes it empty, but no quicker to loop over
            self.spend(math.prod(max(side, 1) for side in value.shape))
        elif isinstance(value, str | bytes):
            self.spend(len(value) // 32)
        elif not (callable(value) or isinstance(value, enum.Enum | Fraction)):
            parts = _parts(value)
            self.spend(len(parts))
            for part in parts:
                if type(part) not in _SCALARS:
                    self.weigh(part, depth + 1)


def too_deep() -> InputError:
    return InputError(f"it nests over the limit of {MAX_NESTING} deep. Save or copy it again")


def _parts(value: Any) -> Any:
    if isinstance(value, dict):
        return [*value, *value.values()]
    if isinstance(value, list | tuple | set | frozenset):
        return value
    slots = [getattr(value, name, None) for name in getattr(value, "__slots__", ())]
    return [*slots, *getattr(value, "__dict__", {}).values()]
