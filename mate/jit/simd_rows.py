"""A SIMD store of columns, which are worked out for eight entities at once, into a row for each entity."""

from __future__ import annotations

from typing import TYPE_CHECKING

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mate.jit.simd import FLOATS, LANES

if TYPE_CHECKING:
    from mate.jit.intrinsic_types import Builder, Context, Intrinsic, Signature, Type, Typing, Value, Values

_int32, _int64 = ir.IntType(32), ir.IntType(64)


def _picked(builder: Builder, left: Value, right: Value, places: list[int]) -> Value:
    return builder.shuffle_vector(left, right, ir.VectorType(_int32, len(places))(places))


def _transposed(builder: Builder, vectors: list[Value]) -> list[Value]:
    """Of up to eight vectors. Each round swaps the off-diagonal blocks of one size."""
    vectors = vectors + vectors[-1:] * (LANES - len(vectors))
    for size in (1, 2, 4):
        low = [lane + LANES - size if lane & size else lane for lane in range(LANES)]
        high = [place + size for place in low]
        vectors = [
            _picked(builder, vectors[row & ~size], vectors[row | size], high if row & size else low)
            for row in range(LANES)
        ]
    return vectors


@intrinsic
def store_columns(typing: Typing, rows: types.Array, first: Type, columns: types.UniTuple, mask: Type) -> Intrinsic:
    """Write lane i of each column to row i of a contiguous table, from the column `first` on, or 0 outside the mask.

    Lanes past the last row are lost. Not bounds-checked.
    """

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> None:
        table = context.make_array(rows)(context, builder, values[0])
        count, width = cgutils.unpack_tuple(builder, table.shape)
        vectors = [builder.select(values[3], each, FLOATS(None)) for each in cgutils.unpack_tuple(builder, values[2])]
        if rows.dtype == types.float32:
            vectors = [builder.fptrunc(each, ir.VectorType(ir.FloatType(), LANES)) for each in vectors]
        blocks = {at: _transposed(builder, vectors[at : at + LANES]) for at in range(0, len(vectors), LANES)}
        for row in range(LANES):
            with builder.if_then(builder.icmp_signed("<", _int64(row), count), likely=True):
                start = builder.gep(table.data, [builder.add(builder.mul(width, _int64(row)), values[1])])
                for at, block in blocks.items():
                    part = _picked(builder, block[row], block[row], list(range(min(LANES, len(vectors) - at))))
                    address = builder.bitcast(builder.gep(start, [_int64(at)]), part.type.as_pointer())
                    builder.store(part, address, align=1)

    return types.void(rows, types.intp, columns, mask), lower
