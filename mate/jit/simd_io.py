"""SIMD loads and stores of eight adjacent values, and gathers and scatters of a field of eight records."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from llvmlite import ir
from numba import TypingError, types
from numba.core import cgutils
from numba.extending import intrinsic

from mate.jit.decorators import inline
from mate.jit.simd import FLOATS, LANES, LANES_TYPE, vector_of
from mate.jit.views import array_at

if TYPE_CHECKING:
    from mate.jit.intrinsic_types import Builder, Context, Intrinsic, Signature, Type, Typing, Value, Values

FLAGS_AT_ONCE = 64

_int32, _int64 = ir.IntType(32), ir.IntType(64)
_WORD = np.dtype(np.uint64)
_AS_BOOLEANS = np.unpackbits(np.arange(2**LANES, dtype=np.uint8), bitorder="little").view(_WORD)
_PAIR = ir.VectorType(ir.DoubleType(), 2)


def _address(context: Context, builder: Builder, type_: Type, holder: Value, index: Value, vector: ir.Type) -> Value:
    if isinstance(type_, types.Record):
        start = builder.bitcast(holder, ir.DoubleType().as_pointer())
    else:
        start = context.make_array(type_)(context, builder, holder).data
    return builder.bitcast(builder.gep(start, [index]), vector.as_pointer())


@intrinsic
def load(typing: Typing, source: Type, start: Type) -> Intrinsic:
    """Eight values of a row of floats, or of a record that begins with floats. Not bounds-checked."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        return builder.load(_address(context, builder, source, values[0], values[1], FLOATS), align=1)

    return LANES_TYPE(source, types.intp), lower


@intrinsic
def store(typing: Typing, row: types.Array, start: Type, values: Type, count: Type) -> Intrinsic:
    """Write the first `count` lanes to a contiguous row of floats."""

    def lower(context: Context, builder: Builder, signature: Signature, arguments: Values) -> None:
        array, index, vector, wanted = arguments
        if context.enable_boundscheck:
            size = context.make_array(row)(context, builder, array).nitems
            cgutils.do_boundscheck(context, builder, builder.add(index, builder.sub(wanted, _int64(1))), size)
        if row.dtype == types.float32:
            vector = builder.fptrunc(vector, ir.VectorType(ir.FloatType(), LANES))
        # Callers pass a constant, so only one of these branches is left after inlining.
        for width in range(1, LANES + 1):
            with builder.if_then(builder.icmp_signed("==", wanted, _int64(width))):
                part = _shuffle(builder, vector, vector, range(width))
                builder.store(part, _address(context, builder, row, array, index, part.type), align=1)

    return types.void(row, types.intp, values, types.intp), lower


@intrinsic
def look_up(typing: Typing, table: Type, places: Type, offset: Type) -> Intrinsic:
    """``table[int(place) + offset]`` for each lane, or for a scalar. Not bounds-checked."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        start = _address(context, builder, table, values[0], values[2], ir.DoubleType())
        if places != LANES_TYPE:
            return builder.load(builder.gep(start, [builder.fptosi(values[1], _int64)]))
        indices = builder.fptosi(values[1], ir.VectorType(_int32, LANES))
        pointers = [builder.gep(start, [builder.extract_element(indices, _int32(lane))]) for lane in range(LANES)]
        return vector_of(builder, [builder.load(pointer) for pointer in pointers])

    return places(table, places, types.intp), lower


@inline
def store_flags(row: np.ndarray, start: int, flags: int) -> None:
    """Write eight bits to a contiguous row of booleans, whose length is a multiple of eight."""
    array_at(row, 0, _WORD, (len(row) // LANES,))[np.uintp(start) // np.uintp(LANES)] = _AS_BOOLEANS[np.uintp(flags)]


@intrinsic
def flags_at(typing: Typing, table: Type, start: Type, count: Type) -> Intrinsic:
    """Up to 64 booleans of a contiguous table as the bits of an integer. It reads 64, whatever `count` is."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        vector = ir.VectorType(ir.IntType(8), FLAGS_AT_ONCE)
        loaded = builder.load(_address(context, builder, table, values[0], values[1], vector), align=1)
        flags = builder.bitcast(builder.icmp_unsigned("!=", loaded, vector(None)), _int64)
        wanted = builder.and_(flags, builder.not_(builder.shl(_int64(-1), values[2])))
        return builder.select(builder.icmp_signed("<", values[2], _int64(FLAGS_AT_ONCE)), wanted, flags)

    return types.int64(table, types.intp, types.intp), lower


def _at_fields(
    context: Context,
    builder: Builder,
    signature: Signature,
    values: Values,
    kind: ir.Type,
    visit: Callable[[Values], None],
) -> None:
    """Call `visit` with pointers to a field of eight records. Past the end, the last record is repeated."""
    records, _, field = signature.args[:3]
    array = context.make_array(records)(context, builder, values[0])
    offset, start = records.dtype.offset(field.literal_value), builder.gep(array.data, [values[1]])
    last = builder.sub(builder.sub(array.nitems, values[1]), _int64(1))

    def pointer(lane: Value) -> Value:
        return cgutils.get_record_member(builder, builder.gep(start, [lane]), offset, kind)

    def clamped(lane: int) -> Value:
        return builder.select(builder.icmp_signed("<", _int64(lane), last), _int64(lane), last)

    # With eight or just four records, which is usual, the places are constants.
    with builder.if_else(builder.icmp_signed(">=", last, _int64(LANES - 1))) as (eight, fewer):
        with eight:
            visit([pointer(_int64(lane)) for lane in range(LANES)])
        with fewer, builder.if_else(builder.icmp_signed("==", last, _int64(3))) as (four, other):
            with four:
                visit([pointer(_int64(min(lane, 3))) for lane in range(LANES)])
            with other:
                visit([pointer(clamped(lane)) for lane in range(LANES)])


def _shuffle(builder: Builder, left: Value, right: Value, places: Sequence[int]) -> Value:
    return builder.shuffle_vector(left, right, ir.VectorType(_int32, len(places))(list(places)))


@intrinsic(prefer_literal=True)
def gather(typing: Typing, records: types.Array, first: Type, field: types.StringLiteral) -> Intrinsic:
    """One field of eight records from `first` on, as float64."""
    if not isinstance(field, types.StringLiteral):
        raise TypingError("the name of a field must be a literal")
    kind = records.dtype.typeof(field.literal_value)

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        result = cgutils.alloca_once(builder, FLOATS)

        def visit(pointers: Values) -> None:
            numbers = [
                context.cast(builder, context.unpack_value(builder, kind, at), kind, types.float64) for at in pointers
            ]
            builder.store(vector_of(builder, numbers), result)

        _at_fields(context, builder, signature, values, context.get_data_type(kind), visit)
        return builder.load(result)

    return LANES_TYPE(records, types.intp, field), lower


def _require_adjacent(records: types.Array, field: types.StringLiteral, next_field: types.StringLiteral) -> None:
    """Refuse to compile, unless the second field is a float64 that follows the first, which is one too."""
    if not all(isinstance(each, types.StringLiteral) for each in (field, next_field)):
        raise TypingError("the names of fields must be literals")
    record, names = records.dtype, (field.literal_value, next_field.literal_value)
    are_floats = all(record.typeof(name) == types.float64 for name in names)
    if not are_floats or record.offset(names[1]) - record.offset(names[0]) != _WORD.itemsize:
        raise TypingError(f"{names[0]} and {names[1]} must be adjacent float64 fields")


@intrinsic(prefer_literal=True)
def gather_pair(
    typing: Typing, records: types.Array, first: Type, field: types.StringLiteral, next_field: types.StringLiteral
) -> Intrinsic:
    """`gather` of two adjacent fields, such as x and y, at the cost of one."""
    _require_adjacent(records, field, next_field)

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        results = [cgutils.alloca_once(builder, FLOATS) for _ in range(2)]

        def joined(parts: Values) -> Value:
            if len(parts) == 1:
                return parts[0]
            half = len(parts) // 2
            return _shuffle(builder, joined(parts[:half]), joined(parts[half:]), range(2 * len(parts)))

        def visit(pointers: Values) -> None:
            pairs = [builder.load(pointer, align=8) for pointer in pointers]
            evens, odds = joined(pairs[::2]), joined(pairs[1::2])
            for side, result in enumerate(results):
                places = [lane - lane % 2 + side + lane % 2 * LANES for lane in range(LANES)]
                builder.store(_shuffle(builder, evens, odds, places), result)

        _at_fields(context, builder, signature, values, _PAIR, visit)
        return context.make_tuple(builder, signature.return_type, [builder.load(result) for result in results])

    return types.UniTuple(LANES_TYPE, 2)(records, types.intp, field, next_field), lower


@intrinsic(prefer_literal=True)
def scatter_pair(
    typing: Typing,
    records: types.Array,
    first: Type,
    field: types.StringLiteral,
    next_field: types.StringLiteral,
    xs: Type,
    ys: Type,
) -> Intrinsic:
    """The reverse of `gather_pair`. Lanes past the last record are lost."""
    _require_adjacent(records, field, next_field)

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> None:
        def visit(pointers: Values) -> None:
            for lane in reversed(range(LANES)):  # so that the last record's own lane is written last
                builder.store(_shuffle(builder, values[4], values[5], [lane, LANES + lane]), pointers[lane], align=8)

        _at_fields(context, builder, signature, values, _PAIR, visit)

    return types.void(records, types.intp, field, next_field, xs, ys), lower


def _transposed(builder: Builder, vectors: list[Value]) -> list[Value]:
    """The transpose of up to eight vectors. Each round swaps the off-diagonal blocks of one size."""
    vectors = vectors + vectors[-1:] * (LANES - len(vectors))
    for size in (1, 2, 4):
        low = [lane + LANES - size if lane & size else lane for lane in range(LANES)]
        high = [place + size for place in low]
        vectors = [
            _shuffle(builder, vectors[row & ~size], vectors[row | size], high if row & size else low)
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
                    part = _shuffle(builder, block[row], block[row], list(range(min(LANES, len(vectors) - at))))
                    address = builder.bitcast(builder.gep(start, [_int64(at)]), part.type.as_pointer())
                    builder.store(part, address, align=1)

    return types.void(rows, types.intp, columns, mask), lower
