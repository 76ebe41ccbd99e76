"""The inner loop of self-play, on all routes of a journey at once in vector registers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from maze_rail.jit import intrinsic
from maze_rail.slots.catalogue import ROUTES

_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, ROUTES)


@intrinsic
def sift(typing: Any, departures: Any, closed: Any, shift: Any) -> Any:
    """Of `departures` [2, ROUTES], those not in `closed` [3, ROUTES] from its bit `shift` on.

    Returns the union's two words, how many the first route has, and how many all have.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def vectors(argument: int, count: int) -> list[Any]:
            array = context.make_array(signature.args[argument])(
                context, builder, arguments[argument]
            )
            starts = (builder.gep(array.data, [_WORD(row * ROUTES)]) for row in range(count))
            return [builder.load(builder.bitcast(s, _VECTOR.as_pointer()), align=8) for s in starts]

        def llvm(name: str, result: Any, *values: Any) -> Any:
            kind = ir.FunctionType(result, [value.type for value in values])
            function = cgutils.get_or_insert_function(
                builder.module, kind, f"llvm.{name}.v{ROUTES}i64"
            )
            return builder.call(function, values)

        shifts = _VECTOR(None)
        for lane in range(ROUTES):
            shifts = builder.insert_element(shifts, arguments[2], _WORD(lane))
        words = vectors(1, 3)
        left = [
            builder.and_(half, builder.not_(llvm("fshr", _VECTOR, high, low, shifts)))
            for half, low, high in zip(vectors(0, 2), words, words[1:], strict=False)
        ]
        counts = builder.add(*(llvm("ctpop", _VECTOR, half) for half in left))
        results = [
            *(llvm("vector.reduce.or", _WORD, half) for half in left),
            builder.extract_element(counts, _WORD(0)),
            llvm("vector.reduce.add", _WORD, counts),
        ]
        return context.make_tuple(builder, signature.return_type, results)

    result = types.Tuple([types.uint64, types.uint64, types.int64, types.int64])
    fits = all(kind.layout == "C" and kind.dtype == types.uint64 for kind in (departures, closed))
    return (result(departures, closed, types.uint64), emit) if fits else None
