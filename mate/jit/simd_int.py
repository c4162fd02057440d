"""SIMD on integers: vectors of 32 bytes, which are loaded from and stored to contiguous arrays.

A vector has its array's type, so one kernel serves int16 and int32. Sums wrap around, and no index is checked.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, models, register_model

VECTOR_BYTES = 32

_Definition: TypeAlias = tuple[Signature, Callable[..., ir.Value | None]]


class _Vector(types.Type):
    def __init__(self, dtype: types.Integer) -> None:
        super().__init__(f"Vector({dtype})")
        self.llvm_type = ir.VectorType(ir.IntType(dtype.bitwidth), 8 * VECTOR_BYTES // dtype.bitwidth)


register_model(_Vector)(lambda manager, type_: models.PrimitiveModel(manager, type_, type_.llvm_type))


def _address(context: BaseContext, builder: ir.IRBuilder, type_: types.Array, values: Sequence[ir.Value]) -> ir.Value:
    start = context.make_array(type_)(context, builder, values[0]).data
    return builder.bitcast(builder.gep(start, [values[1]]), _Vector(type_.dtype).llvm_type.as_pointer())


@intrinsic
def load(typing: Context, array: types.Array, start: types.Integer) -> _Definition:
    """The vector that begins at a flat index."""
    return (
        _Vector(array.dtype)(array, types.intp),
        lambda context, builder, _, values: builder.load(_address(context, builder, array, values), align=1),
    )


@intrinsic
def store(typing: Context, array: types.Array, start: types.Integer, vector: _Vector) -> _Definition:
    """Write a vector, from a flat index on."""

    def lower(context: BaseContext, builder: ir.IRBuilder, _: Signature, values: Sequence[ir.Value]) -> None:
        builder.store(values[2], _address(context, builder, array, values), align=1)

    return types.void(array, types.intp, _Vector(array.dtype)), lower


@intrinsic
def zeros_like(typing: Context, vector: _Vector) -> _Definition:
    return vector(vector), lambda *_: vector.llvm_type(None)


@intrinsic
def add(typing: Context, left: _Vector, right: _Vector) -> _Definition:
    return left(left, left), lambda context, builder, _, pair: builder.add(*pair)


@intrinsic
def maximum(typing: Context, left: _Vector, right: _Vector) -> _Definition:
    return left(left, left), lambda context, builder, _, pair: builder.select(builder.icmp_signed(">", *pair), *pair)


@intrinsic
def minimum(typing: Context, left: _Vector, right: _Vector) -> _Definition:
    return left(left, left), lambda context, builder, _, pair: builder.select(builder.icmp_signed("<", *pair), *pair)
