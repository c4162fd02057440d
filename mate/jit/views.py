"""Intrinsics that reinterpret memory as a record or an array, without copying it."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

if TYPE_CHECKING:
    from mate.jit.intrinsic_types import Builder, Context, Intrinsic, Signature, Type, Typing, Value, Values

Record: TypeAlias = np.record  # one element of a structured array, with its fields as attributes


def address_in(
    context: Context, builder: Builder, type_: Type, holder: Value, offset: Value, element: Type = types.uint8
) -> Value:
    """For intrinsics: a pointer to the `element` that lies `offset` bytes past an array, a record or an address."""
    if isinstance(type_, types.Integer):
        start = builder.inttoptr(holder, cgutils.voidptr_t)
    else:
        start = holder if isinstance(type_, types.Record) else context.make_array(type_)(context, builder, holder).data
    address = builder.gep(builder.bitcast(start, cgutils.voidptr_t), [offset])
    return builder.bitcast(address, context.get_data_type(element).as_pointer())


@intrinsic
def record_at(typing: Typing, holder: Type, offset: Type, dtype: types.DType) -> Intrinsic:
    """The record that begins `offset` bytes past the start of an array or another record, or past an address."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        return address_in(context, builder, holder, values[0], values[1], dtype.dtype)

    return dtype.dtype(holder, types.intp, dtype), lower


@intrinsic
def array_at(typing: Typing, holder: Type, offset: Type, dtype: types.DType, shape: types.UniTuple) -> Intrinsic:
    """As `record_at`, for a contiguous array."""
    result = types.Array(dtype.dtype, len(shape), "C")

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        sizes = cgutils.unpack_tuple(builder, values[3])
        strides = [context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(dtype.dtype)))]
        for size in reversed(sizes[1:]):
            strides.insert(0, builder.mul(strides[0], size))
        array = context.make_array(result)(context, builder)  # all zeros, so it has no owner
        array.data = address_in(context, builder, holder, values[0], values[1], dtype.dtype)
        array.shape, array.strides = cgutils.pack_array(builder, sizes), cgutils.pack_array(builder, strides)
        array.itemsize = strides[-1]
        array.nitems = functools.reduce(lambda count, size: builder.mul(count, size, flags=["nsw"]), sizes)
        return array._getvalue()

    return result(holder, types.intp, dtype, types.UniTuple(types.intp, len(shape))), lower
