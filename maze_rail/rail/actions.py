"""Flatland's five actions, and the check on what users pass for them."""

import operator
from enum import IntEnum
from typing import Any

import numpy as np
from flatland.envs.rail_env_action import RailEnvActions

from maze_rail.inputs.errors import InputError
from maze_rail.jit import Array


class Action(IntEnum):
    """Flatland's `RailEnvActions`."""

    NOTHING = 0
    LEFT = 1
    FORWARD = 2
    RIGHT = 3
    STOP = 4


def checked_action(action: Any, choices: int) -> int:
    """A Python, NumPy or torch integer below `choices`, as an int."""
    try:
        value = action.value if isinstance(action, RailEnvActions) else operator.index(action)
    except TypeError:
        value = -1
    if not 0 <= value < choices:
        raise InputError(f"{action!r} is not an action: give an integer from 0 to {choices - 1}.")
    return value


def checked_actions(actions: Any, trains: int) -> Array:
    """One Flatland action for each train. Flatland itself would take a wrong one for NOTHING."""
    if isinstance(actions, dict) or not hasattr(actions, "__len__") or len(actions) != trains:
        raise InputError(f"Give a sequence of {trains} actions, one for each train in order.")
    integers = isinstance(actions, np.ndarray) and actions.ndim == 1 and actions.dtype.kind in "iu"
    if not (integers and actions.min() >= 0 and actions.max() < len(Action)):
        actions = [checked_action(action, len(Action)) for action in actions]
    return np.array(actions, np.int8)
