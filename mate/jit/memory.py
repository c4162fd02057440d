"""memset, memcpy, non-temporal stores and prefetches, for kernels. All arrays here are contiguous.

With loops in place of the first two, a batch that writes both teams' observations loses three tenths of its speed.
Where the batch doesn't fit in the CPU's caches, the third gains a sixth, and on AMD's processors the last a quarter.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mate.jit.decorators import inline
from mate.jit.views import address_in

if TYPE_CHECKING:
    from mate.jit.intrinsic_types import Builder, Context, Intrinsic, Signature, Type, Typing, Values

_LINE = 64  # bytes in a cache line
_FETCHED_ABOVE = 2**22  # bytes
_MOST_FETCHED = 4096  # bytes; the hardware follows a longer run by itself


@intrinsic
def clear(typing: Typing, numbers: Type) -> Intrinsic:
    """Fill an array with zeros."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> None:
        array = context.make_array(numbers)(context, builder, values[0])
        cgutils.memset(builder, array.data, builder.mul(array.nitems, array.itemsize), 0)

    return types.void(numbers), lower


@intrinsic
def _copy(typing: Typing, source: Type, target: Type, offset: Type, size: Type) -> Intrinsic:
    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> None:
        old, new = (address_in(context, builder, signature.args[side], values[side], values[2]) for side in (0, 1))
        cgutils.raw_memcpy(builder, new, old, values[3], 1)

    return types.void(source, target, types.intp, types.intp), lower


@inline
def copy_start(source: np.ndarray, target: np.ndarray) -> None:
    """Fill an array from the start of another of its type, which is at least as long."""
    _copy(source, target, 0, target.nbytes)


@intrinsic
def _stream_line(typing: Typing, source: Type, target: Type, offset: Type) -> Intrinsic:
    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> None:
        line = ir.VectorType(ir.IntType(64), _LINE // 8).as_pointer()
        old, new = (address_in(context, builder, signature.args[side], values[side], values[2]) for side in (0, 1))
        store = builder.store(builder.load(builder.bitcast(old, line), align=1), builder.bitcast(new, line), _LINE)
        store.set_metadata("nontemporal", builder.module.add_metadata([cgutils.int32_t(1)]))

    return types.void(source, target, types.intp), lower


@inline
def stream(source: np.ndarray, target: np.ndarray) -> None:
    """Copy an array with non-temporal stores, which don't read what they replace. `finish_streams` must follow."""
    first = min(-int(np.intp(target.ctypes.data)) % _LINE, target.nbytes)
    last = target.nbytes - (target.nbytes - first) % _LINE
    _copy(source, target, 0, first)
    for offset in range(first, last, _LINE):
        _stream_line(source, target, offset)
    _copy(source, target, last, target.nbytes - last)


@intrinsic
def finish_streams(typing: Typing) -> Intrinsic:
    """A memory fence, after which other threads see all non-temporal stores."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> None:
        builder.fence("seq_cst")

    return types.void(), lower


@intrinsic
def _prefetch(typing: Typing, array: Type, offset: Type) -> Intrinsic:
    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> None:
        address = address_in(context, builder, array, *values)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        for_reading, into_every_cache, data = map(cgutils.int32_t, (0, 3, 1))
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, for_reading, into_every_cache, data])

    return types.void(array, types.intp), lower


@inline
def prefetch_row(array: np.ndarray, index: int) -> None:
    """Ask for a row of an array that is too large for the caches. An index past the end is harmless."""
    size = array.strides[0]
    for offset in range(0, min(size, _MOST_FETCHED) * (array.nbytes > _FETCHED_ABOVE), _LINE):
        _prefetch(array, index * size + offset)
