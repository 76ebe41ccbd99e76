"""Sets of steps as 64-bit words."""

from typing import Any

import numpy as np
from numba import types

from maze_rail.jit import Array, inline, intrinsic, uint64

WORD = 64

_LOW_BITS = np.array([(1 << count) - 1 for count in range(WORD + 1)], np.uint64)


@inline
def bits_below(count: int) -> int:
    return _LOW_BITS[uint64(min(max(count, 0), WORD))]


@inline
def bits_between(first: int, end: int) -> int:
    return bits_below(end) & ~bits_below(first)


@inline
def set_bits(words: Array, first: int, end: int) -> None:
    """Those of them that the words have room for."""
    first, end = max(first, 0), min(end, WORD * len(words))
    while first < end:
        word = first >> 6
        words[uint64(word)] |= bits_between(first & 63, end - word * WORD)
        first = (word + 1) * WORD


@inline
def funnel(low: int, high: int, shift: int) -> int:
    """The word that starts at bit `shift` of two, from 0 to 63."""
    return low >> uint64(shift) | high << uint64(1) << uint64(WORD - 1 - shift)


def _instruction(emit: Any) -> Any:
    """One of LLVM's operations on a word, for which Numba has no function."""

    @intrinsic
    def operation(typing: Any, word: Any) -> Any:
        return types.int64(types.uint64), lambda context, builder, _, arguments: emit(
            builder, *arguments, context.get_constant(types.boolean, False)
        )

    return operation


count_bits = _instruction(lambda builder, word, _: builder.ctpop(word))
# Both are 64 for an empty word.
trailing_zeros = _instruction(lambda builder, word, undefined: builder.cttz(word, undefined))
leading_zeros = _instruction(lambda builder, word, undefined: builder.ctlz(word, undefined))
