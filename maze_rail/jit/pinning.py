"""Tuples that are laid out in memory once, for many calls of kernels.

Otherwise each call takes the tuple apart again, which for an episode lasts as long as a decision.
"""

import hashlib
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import cgutils

from maze_rail.jit import Array, intrinsic, kernel

T = TypeVar("T")

_ROOM = 8192  # bytes
_KINDS: dict[int, Any] = {}


class _Pinned:
    def __init__(self, whole: Any) -> None:
        self._memory = np.empty(_ROOM // 8, np.int64)
        self._whole, self.address = whole, self._memory.ctypes.data
        code = _lay_out(whole, self._memory)
        if code not in _KINDS:  # `typeof` takes a millisecond
            _KINDS[code] = numba.typeof(whole)
        self._numba_type_ = _KINDS[code]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._whole, name)


def pin(whole: T) -> T:
    """A stand-in for a tuple that is passed `by_reference`. It shares the tuple's arrays."""
    return whole if isinstance(whole, _Pinned) else cast(T, _Pinned(whole))


def address_of(pinned: Any) -> int:
    return pinned.address


@intrinsic
def pinned_at(typing: Any, address: Any, like: Any) -> Any:
    """In a kernel, the tuple at an address. It has to be of the type of `like`, and still alive."""
    return like(types.intp, like), lambda context, builder, _, given: builder.inttoptr(
        given[0], given[1].type
    )


@kernel
def _lay_out(whole: Any, memory: Array) -> int:
    return _copy(whole, memory)


@intrinsic
def _copy(typing: Any, whole: Any, memory: Any) -> Any:
    """Returns a number that tells the tuple's type from any other."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        assert context.get_abi_sizeof(given[0].type.pointee) <= _ROOM
        start = context.make_array(memory)(context, builder, given[1]).data
        cgutils.memcpy(builder, builder.bitcast(start, given[0].type), given[0], cgutils.intp_t(1))
        return cgutils.intp_t(
            int.from_bytes(hashlib.sha256(whole.name.encode()).digest()[:7], "big")
        )

    return types.intp(whole, memory), emit
