"""An 8 × 8 matrix-product tile, written with LLVM's vector types.

Loops over matrices of a few dozen rows are too short for automatic vectorisation, and too small
to repay a BLAS call. This tile keeps its result in eight vector registers; LLVM splits them on
processors with narrower ones.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

TILE = 8


@intrinsic
def tile_product(
    typing_context: Any, out: Any, left: Any, right: Any, where: Any, scale: Any, add: Any
) -> Any:
    """With `where` = (i, j, start, stop), set or add to out[i:i+8, j:j+8] the product
    scale · left[i:i+8, start:stop] @ right[start:stop, j:j+8].

    `out` and `right` are C-contiguous, and may be one array. Bounds are not checked.
    """
    signature = types.void(
        out, left, right, types.UniTuple(types.intp, 4), types.float64, types.boolean
    )
    return signature, _emit


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector = ir.VectorType(ir.DoubleType(), TILE)
    lane = ir.IntType(32)
    i, j, start, stop = cgutils.unpack_tuple(builder, arguments[3])
    rows = [builder.add(i, i.type(offset)) for offset in range(TILE)]
    multiply_add = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{TILE}f64"
    )

    def entry(argument: int, row: Any, column: Any) -> Any:
        kind = signature.args[argument]
        array = context.make_array(kind)(context, builder, arguments[argument])
        return cgutils.get_item_pointer(context, builder, kind, array, [row, column])

    def tile_row(argument: int, row: Any) -> Any:
        return builder.bitcast(entry(argument, row, j), vector.as_pointer())

    def broadcast(scalar: Any) -> Any:
        first = builder.insert_element(vector(ir.Undefined), scalar, lane(0))
        return builder.shuffle_vector(first, first, ir.VectorType(lane, TILE)(None))

    totals = [cgutils.alloca_once_value(builder, vector(None)) for _ in rows]
    with cgutils.for_range(builder, stop, start=start) as loop:
        right_row = builder.load(tile_row(2, loop.index), align=8)
        for row, total in zip(rows, totals, strict=True):
            factor = broadcast(builder.load(entry(1, row, loop.index)))
            updated = builder.call(multiply_add, [factor, right_row, builder.load(total)])
            builder.store(updated, total)

    for row, total in zip(rows, totals, strict=True):
        target = tile_row(0, row)
        before = builder.select(arguments[5], builder.load(target, align=8), vector(None))
        after = builder.call(multiply_add, [broadcast(arguments[4]), builder.load(total), before])
        builder.store(after, target, align=8)
    return context.get_dummy_value()
