"""Lets kernels read a row of numbers as named records, without copying it."""

from typing import Any, TypeAlias

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

Record: TypeAlias = Any  # one element of a structured array, with its fields as attributes


def address_in(context: Any, builder: Any, type_: Any, holder: Any, offset: Any, element: Any = types.uint8) -> Any:
    """For intrinsics: a pointer to the `element` that lies `offset` bytes into an array or a record."""
    start = holder if isinstance(type_, types.Record) else context.make_array(type_)(context, builder, holder).data
    address = builder.gep(builder.bitcast(start, cgutils.voidptr_t), [offset])
    return builder.bitcast(address, context.get_data_type(element).as_pointer())


@intrinsic
def record_at(typing: Any, holder: Any, offset: Any, dtype: Any) -> Any:
    """The record that begins `offset` bytes into an array or another record."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return address_in(context, builder, holder, values[0], values[1], dtype.dtype)

    return dtype.dtype(holder, types.intp, dtype), lower


@intrinsic
def array_at(typing: Any, holder: Any, offset: Any, dtype: Any, shape: Any) -> Any:
    """The contiguous array that begins `offset` bytes into an array or a record."""
    result = types.Array(dtype.dtype, len(shape), "C")

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sizes = cgutils.unpack_tuple(builder, values[3])
        strides = [context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(dtype.dtype)))]
        for size in reversed(sizes[1:]):
            strides.insert(0, builder.mul(strides[0], size))
        array = context.make_array(result)(context, builder)
        data = address_in(context, builder, holder, values[0], values[1], dtype.dtype)
        populate_array(array, data=data, shape=sizes, strides=strides, itemsize=strides[-1], meminfo=None)
        return array._getvalue()

    return result(holder, types.intp, dtype, types.UniTuple(types.intp, len(shape))), lower
