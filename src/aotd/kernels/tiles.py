"""Four rows of a matrix product, in tiles that fit the processor's registers.

A tile is 4 rows by 3 vectors: twelve sums, three vectors of the right factor and one number of the
left fill AVX2's sixteen registers. Narrower tiles finish the rows, in place of padding.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from aotd.kernels.vectors import WIDTH, broadcast, call, pointer

ROWS = 4


@intrinsic
def band(typing: Any, array: Any, places: Any, stride: Any, depth: Any, vectors: Any) -> Any:
    """out = start + leftᵀ right, for ROWS rows of so many vectors, and `depth` rows of the factors.

    `places` holds where (out, start, left, right) begin in one flat array. All have one stride.
    """
    signature = types.void(array, types.UniTuple(types.intp, 4), *[types.intp] * 3)
    return signature, _emit


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    out, start, left, right = (
        builder.gep(data, [at]) for at in cgutils.unpack_tuple(builder, arguments[1])
    )
    stride, depth, vectors = arguments[2:]
    number = stride.type

    def tile(first: Any, count: int) -> None:
        def at(matrix: Any, row: Any, vector: int) -> Any:
            column = builder.mul(builder.add(first, number(vector)), number(WIDTH))
            return pointer(builder, matrix, builder.add(builder.mul(row, stride), column), WIDTH)

        places = [(row, vector) for row in range(ROWS) for vector in range(count)]
        kind = ir.VectorType(ir.DoubleType(), WIDTH)
        sums = {place: cgutils.alloca_once(builder, kind) for place in places}
        for row, vector in places:
            builder.store(builder.load(at(start, number(row), vector), align=8), sums[row, vector])
        with cgutils.for_range(builder, depth) as loop:
            rights = [builder.load(at(right, loop.index, v), align=8) for v in range(count)]
            lefts = builder.gep(left, [builder.mul(loop.index, stride)])
            for row in range(ROWS):
                factor = broadcast(builder, builder.load(builder.gep(lefts, [number(row)])), WIDTH)
                for vector, other in enumerate(rights):
                    total = sums[row, vector]
                    builder.store(
                        call(builder, "fmuladd", factor, other, builder.load(total)), total
                    )
        for row, vector in places:
            builder.store(builder.load(sums[row, vector]), at(out, number(row), vector), align=8)

    # A tile of one vector has too few sums to hide the latency, so 3 + 1 is done as 2 + 2.
    is_single = builder.icmp_signed("==", vectors, number(1))
    with builder.if_else(is_single) as (single, several):
        with single:
            tile(number(0), 1)
        with several:
            pairs = builder.urem(builder.mul(vectors, number(2)), number(3))
            in_pairs = builder.mul(pairs, number(2))
            with cgutils.for_range_slice(builder, number(0), in_pairs, number(2)) as (first, _):
                tile(first, 2)
            with cgutils.for_range_slice(builder, in_pairs, vectors, number(3)) as (first, _):
                tile(first, 3)
