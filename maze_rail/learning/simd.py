"""The inner loop of a dense layer, in vector registers.

Numba would load and store every sum for every input, which is several times slower. Products and
sums are rounded apart and in order, so every processor gives the same bits.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from maze_rail.jit import intrinsic

VECTOR = 32  # outputs that are summed at once


@intrinsic
def affine_vector(typing: Any, matrix: Any, inputs: Any, out: Any) -> Any:
    """`out[:VECTOR] = inputs[:n] @ matrix[:n] + matrix[n]`, for a contiguous [n + 1, VECTOR]."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        weights, values, result = (
            context.make_array(kind)(context, builder, argument)
            for kind, argument in zip(signature.args, arguments, strict=True)
        )
        vector = ir.VectorType(ir.FloatType(), VECTOR)
        zeros = ir.Constant(ir.VectorType(ir.IntType(32), VECTOR), None)
        rows = builder.bitcast(weights.data, vector.as_pointer())
        count = builder.sub(builder.extract_value(weights.shape, 0), cgutils.intp_t(1))

        sums = cgutils.alloca_once_value(builder, builder.load(builder.gep(rows, [count]), align=4))
        with cgutils.for_range(builder, count) as loop:
            value = builder.load(builder.gep(values.data, [loop.index]))
            first = builder.insert_element(vector(None), value, cgutils.int32_t(0))
            row = builder.load(builder.gep(rows, [loop.index]), align=4)
            product = builder.fmul(builder.shuffle_vector(first, first, zeros), row)
            builder.store(builder.fadd(builder.load(sums), product), sums)
        builder.store(builder.load(sums), builder.bitcast(result.data, vector.as_pointer()), 4)

    fits = all(kind.layout == "C" and kind.dtype == types.float32 for kind in (matrix, inputs, out))
    return (types.void(matrix, inputs, out), emit) if fits else None
