"""Decode a saved environment without running code that the file chooses.

A file can name code in three ways: as a pickle global, as a pickle inside a msgpack array, and
as text in the state of an effects generator. Each is held to a list of exact names here.
"""

from collections import OrderedDict
from fractions import Fraction
from typing import Any

import msgpack.fallback
import numpy as np
from flatland.core import effects_generator
from flatland.core.grid.grid4 import Grid4TransitionsEnum
from flatland.envs import malfunction_effects_generators as malfunction_effects
from flatland.envs import stations_links
from flatland.envs.agent_utils import Agent
from flatland.envs.malfunction_generators import MalfunctionParameters, MalfunctionProcessData
from flatland.envs.rail_env_action import RailEnvActions
from flatland.envs.rail_trainrun_data_structures import Waypoint
from flatland.envs.record_steps_effects_generator import RecordStepsEffectsGenerator
from flatland.envs.step_utils.action_saver import ActionSaver
from flatland.envs.step_utils.malfunction_handler import MalfunctionHandler
from flatland.envs.step_utils.speed_counter import SpeedCounter
from flatland.envs.step_utils.state_machine import TrainStateMachine
from flatland.envs.step_utils.states import StateTransitionSignals, TrainState
from flatland.utils.ordered_set import OrderedSet

from maze_rail.inputs.errors import InputError
from maze_rail.scenarios.budget import Budget, too_deep
from maze_rail.scenarios.drawings import DRAWING, is_drawing
from maze_rail.scenarios.unpickler import Unpickler, refusal

NOT_AN_ENVIRONMENT = "it is not a Flatland environment. Save one with RailEnvPersister.save"
MAX_EFFECTS = 32


def decode(data: bytes) -> dict[str, Any]:
    """The dictionary that Flatland saved. The content tells the format: old .pkl hold msgpack."""
    if not data:
        raise InputError("it is empty. Save or copy it again")
    is_pickle, is_msgpack_map = data[0] == 0x80, 0x81 <= data[0] <= 0x8F or data[0] == 0xDE
    if not (is_pickle or is_msgpack_map):
        raise InputError(DRAWING if is_drawing(data) else NOT_AN_ENVIRONMENT)
    try:
        state = Unpickler(data, _allowed).load() if is_pickle else _Unpacker(data).unpack()
    except InputError:
        raise
    except (RecursionError, msgpack.StackError):
        raise too_deep() from None
    except Exception as error:  # damage shows as any of a dozen errors
        raise InputError("it is truncated or damaged. Save or copy it again") from error
    if type(state) is not dict or "grid" not in state:
        raise InputError(NOT_AN_ENVIRONMENT)
    if state.get("effects_generator") is not None:
        _check_effects(state["effects_generator"])
    state.pop("distance_map", None)  # Flatland works it out anew
    Budget().weigh(state)
    return state


def _full_name(item: Any) -> str:
    return f"{item.__module__}.{item.__qualname__}"


# NumPy's own loaders take the file's word for what is a pointer, so these stand in for them.


class _NumberType:
    def __init__(self, code: str, *_flags: bool) -> None:
        self.dtype = np.dtype(code[:20])
        if self.dtype.kind not in "biuf":
            raise refusal(f"an array of {self.dtype.name}")

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.dtype = self.dtype.newbyteorder(state[1])


class _Array(np.ndarray):
    def __setstate__(self, state: Any) -> None:
        version, shape, number_type, is_fortran, data = state
        super().__setstate__((version, shape, number_type.dtype, is_fortran, data))


def _empty_array(*_placeholders: object) -> _Array:
    return _Array(0)


def _scalar(number_type: _NumberType, data: bytes) -> Any:
    return np.frombuffer(data, number_type.dtype)[0]


def _msgpack_numbers(entry: dict[Any, Any]) -> Any:
    if b"nd" not in entry:
        return entry
    if entry.get(b"kind") == b"O":
        raise refusal("an array of object")
    numbers = np.frombuffer(entry[b"data"], _NumberType(entry[b"type"]).dtype)
    return numbers.reshape(entry[b"shape"]) if entry[b"nd"] else numbers[0]


def _fraction(*terms: Any) -> Fraction:
    """Python before 3.11 saved "1/3". Fraction itself would also work out "1e999999999"."""
    if any(isinstance(term, str) and len(term) > 200 for term in terms):
        raise refusal("a fraction of over 200 digits")
    numerator, *denominator = map(int, terms[0].split("/") if len(terms) == 1 else terms)
    return Fraction(numerator, *denominator)


_CLASSES = (
    *(set, frozenset, OrderedDict, OrderedSet),
    *(Grid4TransitionsEnum, RailEnvActions, TrainState),
    *(Agent, Waypoint, MalfunctionParameters, MalfunctionProcessData),
    *(ActionSaver, MalfunctionHandler, SpeedCounter, StateTransitionSignals, TrainStateMachine),
    *(stations_links.StationsLinks, stations_links.Station, stations_links.StoppingPoint),
    *(stations_links.Gate, stations_links.Pin, stations_links.Link, stations_links.Fibre),
)
_GLOBALS: dict[str, object] = {
    **{_full_name(cls): cls for cls in _CLASSES},
    "flatland.envs.rail_env.RailEnvActions": RailEnvActions,  # its module in early versions
    "fractions.Fraction": _fraction,
    "numpy.dtype": _NumberType,
    "numpy.ndarray": None,  # only ever an argument of _reconstruct
    "numpy.core.multiarray._reconstruct": _empty_array,
    "numpy.core.multiarray.scalar": _scalar,
    "numpy._core.multiarray._reconstruct": _empty_array,
    "numpy._core.multiarray.scalar": _scalar,
}


def _allowed(name: str) -> Any:
    if name == "flatland.envs.agent_utils.RailAgentStatus":
        raise InputError(
            "it is in the layout of Flatland 2.2, which Flatland itself no longer reads. "
            "Generate it again with Flatland 3 or later"
        )
    if name not in _GLOBALS:
        raise refusal(name)
    return _GLOBALS[name]


class _Unpacker(msgpack.fallback.Unpacker):
    """Flatland patches the compiled one to unpickle object arrays. This one is intact."""

    def __init__(self, data: bytes) -> None:
        super().__init__(use_list=False, object_hook=_msgpack_numbers, max_buffer_size=len(data))
        self._budget = Budget()
        self.feed(data)

    def _read_header(self) -> Any:
        kind, length, value = super()._read_header()
        if kind in (msgpack.fallback.TYPE_ARRAY, msgpack.fallback.TYPE_MAP):
            self._budget.spend(length * (2 if kind == msgpack.fallback.TYPE_MAP else 1))
        return kind, length, value


_GROUP = _full_name(effects_generator.MultiEffectsGeneratorWrapped)
_RATE_AND_DURATION = {"malfunction_rate", "min_duration", "max_duration", "earliest_malfunction"}
_EFFECT_ARGUMENTS: dict[str, set[str]] = {
    _GROUP: set(),
    _full_name(effects_generator.EffectsGenerator): set(),
    _full_name(RecordStepsEffectsGenerator): set(),
    _full_name(malfunction_effects.MalfunctionEffectsGenerator): {
        "param_malfunction_gen",
        "malfunction_cached_rand",
        "malfunction_cached_random_state",
        "malfunction_rand_idx",
    },
    _full_name(malfunction_effects.IntermediateStopMalfunctionEffectsGenerator): _RATE_AND_DURATION,
    _full_name(malfunction_effects.ConditionalMalfunctionEffectsGenerator): _RATE_AND_DURATION
    | {"max_num_malfunctions", "condition_pkg", "condition_cls"},
}
# Flatland's other conditions are closures, which it saves but cannot load.
_CONDITIONS = ((None, None), (malfunction_effects.__name__, "on_map_state_condition"))


def _check_effects(root: object) -> None:
    """Flatland imports and calls whatever these entries name."""
    pending = [root]
    for _ in range(MAX_EFFECTS):
        effect = _plain_dict(pending.pop())
        name, specs = effect.get("cls"), _plain_dict(effect.get("specs", {}))
        if not isinstance(name, str) or name not in _EFFECT_ARGUMENTS:
            raise refusal(f"the effects generator {name}")
        members, arguments = specs.get("args", []), _plain_dict(specs.get("kwargs", {}))
        if not isinstance(members, list | tuple) or (members and name != _GROUP):
            raise refusal("an effects generator with positional arguments")
        if unknown := arguments.keys() - _EFFECT_ARGUMENTS[name]:
            raise refusal(f"the effects generator argument {unknown.pop()}")
        module, function = arguments.get("condition_pkg"), arguments.get("condition_cls")
        if (module, function) not in _CONDITIONS:
            raise refusal(f"the malfunction condition {module}.{function}")
        pending.extend(members)
        if not pending:
            return
    raise InputError(f"it holds over {MAX_EFFECTS} effects generators. Save it with fewer")


def _plain_dict(value: object) -> dict[str, Any]:
    if type(value) is not dict:
        raise refusal(f"an effects generator stored as {type(value).__name__}")
    return value
