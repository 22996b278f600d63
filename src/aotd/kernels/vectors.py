"""LLVM's vectors of doubles, as a Numba type.

Loops over a few dozen numbers are too short for automatic vectorisation. LLVM splits a vector that
is wider than the processor's registers. Indices are into flat arrays, and are not checked.
"""

import operator
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


def _register_width() -> int:
    features = config.CPU_FEATURES
    if features is None:
        features = llvm.get_host_cpu_features().flatten()
    return 8 if "+avx512f" in features else 4


WIDTH = _register_width()


class Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Vector{width}")


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.width))


def broadcast(builder: Any, value: Any, width: int) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    lane = ir.IntType(32)
    first = builder.insert_element(ir.VectorType(value.type, width)(ir.Undefined), value, lane(0))
    return builder.shuffle_vector(first, first, ir.VectorType(lane, width)(None))


def call(builder: Any, name: str, *operands: Any) -> Any:
    """One of LLVM's functions of vectors."""
    kind = operands[0].type
    signature = ir.FunctionType(kind, [kind] * len(operands))
    function = cgutils.get_or_insert_function(
        builder.module, signature, f"llvm.{name}.v{kind.count}f64"
    )
    return builder.call(function, operands)


def pointer(builder: Any, data: Any, at: Any, width: int) -> Any:
    return builder.bitcast(
        builder.gep(data, [at]), ir.VectorType(ir.DoubleType(), width).as_pointer()
    )


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, at: Any, width: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.load(pointer(builder, data, arguments[1], width.literal_value), align=8)

    return Vector(width.literal_value)(array, types.intp, width), emit


@intrinsic
def store(typing: Any, array: Any, at: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        builder.store(arguments[2], pointer(builder, data, arguments[1], vector.width), align=8)

    return types.void(array, types.intp, vector), emit


@intrinsic
def prefetch(typing: Any, array: Any, at: Any) -> Any:
    """Start loading a cache line. Any index is harmless."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data, flag = context.make_array(array)(context, builder, arguments[0]).data, ir.IntType(32)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, flag(0), flag(2), flag(1)])  # to read, from data

    return types.void(array, types.intp), emit


@intrinsic
def multiply_add(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    """left · right + addend, fused where the processor can. Any but `left` may be a number."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return call(builder, "fmuladd", *(broadcast(builder, a, left.width) for a in arguments))

    return left(left, right, addend), emit


@intrinsic
def where(typing: Any, condition: Any, vector: Any) -> Any:
    """The vector where the condition is not zero, and zero elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero = arguments[0].type(None)
        return builder.select(builder.fcmp_unordered("!=", arguments[0], zero), arguments[1], zero)

    return vector(condition, vector), emit


@intrinsic
def summed(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (value,), lane = arguments, ir.IntType(32)
        while (half := value.type.count // 2) > 0:
            masks = [ir.VectorType(lane, half)(list(range(i, i + half))) for i in (0, half)]
            value = builder.fadd(*(builder.shuffle_vector(value, value, mask) for mask in masks))
        return builder.extract_element(value, lane(0))

    return types.float64(vector), emit


@intrinsic
def shifted_to_exponent(typing: Any, vector: Any) -> Any:
    """The doubles whose exponent bits are the lowest bits of these."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integers = ir.VectorType(ir.IntType(64), vector.width)
        bits = builder.shl(builder.bitcast(arguments[0], integers), integers([52] * vector.width))
        return builder.bitcast(bits, arguments[0].type)

    return vector(vector), emit


def _function(name: str) -> Any:
    def typed(typing: Any, vector: Any) -> Any:
        return vector(vector), lambda _, builder, __, arguments: call(builder, name, *arguments)

    return intrinsic(typed)


def _define(operation: Any, instruction: str) -> None:
    """For two vectors, or a vector and a float."""

    def typer(left: Any, right: Any) -> Any:
        return next((kind for kind in (left, right) if isinstance(kind, Vector)), None)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        width = signature.return_type.width
        return getattr(builder, instruction)(*(broadcast(builder, a, width) for a in arguments))

    type_callable(operation)(lambda context: typer)
    for kinds in ((Vector, Vector), (Vector, types.Float), (types.Float, Vector)):
        lower_builtin(operation, *kinds)(emit)


magnitude, root = _function("fabs"), _function("sqrt")
_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
