"""An unpickler that builds only what it is given, within a `Budget`."""

import enum
import io
import pickle
from collections.abc import Callable
from typing import Any

from flatland.envs.rail_env_action import RailEnvActions

from maze_rail.inputs.errors import InputError
from maze_rail.scenarios.budget import Budget

# What an opcode is about to hash, copy or call with: a part of the stack since its last mark.
_VISITS = {
    pickle.SETITEM: slice(-2, -1),
    **dict.fromkeys((pickle.SETITEMS, pickle.DICT), slice(None, None, 2)),
    **dict.fromkeys((pickle.ADDITEMS, pickle.FROZENSET, pickle.INST, pickle.OBJ), slice(None)),
    **dict.fromkeys((pickle.REDUCE, pickle.NEWOBJ, pickle.BUILD), slice(-1, None)),
    pickle.NEWOBJ_EX: slice(-2, None),
}
# By the memory that it takes, in values.
_COSTS = {
    **dict.fromkeys((pickle.EMPTY_SET, pickle.FROZENSET, pickle.REDUCE, pickle.NEWOBJ), 4),
    **dict.fromkeys((pickle.MARK, pickle.MEMOIZE, pickle.LONG_BINPUT), 2),
}


class _Source(io.BytesIO):
    def readline(self, size: int | None = 1000, /) -> bytes:
        """Only names come in lines, and numbers in the oldest protocol."""
        return super().readline(size)


class Unpickler(pickle._Unpickler):
    """The pure Python unpickler, because the compiled one has no hook on its opcodes."""

    stack: list[Any]

    def __init__(self, data: bytes, find: Callable[[str], Any]) -> None:
        super().__init__(_Source(data))
        self._find, self._opcodes, self._visits = find, Budget(), Budget()
        self.dispatch = {code: _watched(code) for code in pickle._Unpickler.dispatch}  # type: ignore[misc]

    def find_class(self, module: str, name: str) -> Any:
        return self._find(f"{module}.{name}")


def _watched(code: int) -> Callable[[Unpickler], None]:
    opcode = bytes([code])
    load: Callable[[Any], None] = pickle._Unpickler.dispatch[code]
    cost, visited, check = _COSTS.get(opcode, 1), _VISITS.get(opcode), _CHECKS.get(opcode)

    def watched(unpickler: Unpickler) -> None:
        unpickler._opcodes.spend(cost)
        if check:
            check(unpickler)
        if visited:
            unpickler._visits.weigh(unpickler.stack[visited])
        load(unpickler)

    return watched


def _check_target(unpickler: Unpickler) -> None:
    """These are shared with the rest of the program, which a file must leave as it is."""
    target = unpickler.stack[-2]
    if callable(target) or isinstance(target, enum.Enum | RailEnvActions):
        raise refusal(f"a change to {target!r}")


def _refuse_size(_: Unpickler) -> None:
    """These opcodes allocate whatever the file claims, or give numbers that take long to reduce."""
    raise refusal("a bytearray, or a number of over 600 digits")


_CHECKS = {pickle.BUILD: _check_target, pickle.BYTEARRAY8: _refuse_size, pickle.LONG4: _refuse_size}


def refusal(what: str) -> InputError:
    return InputError(
        f"it holds {what[:120]}, which is not on the allow-list. "
        "Use a file that RailEnvPersister.save wrote, with Flatland's own classes only"
    )
