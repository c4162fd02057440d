"""Eight numbers at once, for kernels.

The rules loop over a handful of entities, too few for LLVM to vectorise by itself. `Lanes` are
eight float64 values that take the usual arithmetic, and compare to a `Mask` of eight truths. LLVM
maps them to whatever vector instructions the machine has.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

Lanes: TypeAlias = Any
Mask: TypeAlias = Any

_FLOATS = ir.VectorType(ir.DoubleType(), LANES)
_TRUTHS = ir.VectorType(ir.IntType(1), LANES)
_int32, _int64 = ir.IntType(32), ir.IntType(64)


class _LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_lanes, _mask = _LanesType("Lanes"), _MaskType("Mask")
register_model(_LanesType)(lambda manager, type_: models.PrimitiveModel(manager, type_, _FLOATS))
register_model(_MaskType)(lambda manager, type_: models.PrimitiveModel(manager, type_, _TRUTHS))


def _vector(builder: Any, values: list[Any]) -> Any:
    vector = _FLOATS([0.0] * LANES)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _int32(lane))
    return vector


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments of a call, with each plain number repeated in all lanes."""
    return [
        _vector(builder, [context.cast(builder, value, type_, types.float64)] * LANES)
        if isinstance(type_, types.Number)
        else value
        for value, type_ in zip(values, signature.args, strict=True)
    ]


def _define(function: Any, operand: Any, result: Any, emit: Callable[..., Any]) -> None:
    """Teach numba a function of two values, of which one may be a plain number."""

    def typer(left: Any, right: Any) -> Any:
        return result if operand in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature, values))

    type_callable(function)(lambda context: typer)
    for pair in ((operand, operand), (operand, types.Number), (types.Number, operand)):
        lower_builtin(function, *pair)(lower)


def _compare(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


def _keep_if(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.select(builder.fcmp_ordered(symbol, left, right), left, right)


_define(operator.add, _lanes, _lanes, ir.IRBuilder.fadd)
_define(operator.sub, _lanes, _lanes, ir.IRBuilder.fsub)
_define(operator.mul, _lanes, _lanes, ir.IRBuilder.fmul)
_define(operator.truediv, _lanes, _lanes, ir.IRBuilder.fdiv)
_define(operator.lt, _lanes, _mask, _compare("<"))
_define(operator.le, _lanes, _mask, _compare("<="))
_define(operator.gt, _lanes, _mask, _compare(">"))
_define(operator.ge, _lanes, _mask, _compare(">="))
_define(operator.and_, _mask, _mask, ir.IRBuilder.and_)
_define(operator.or_, _mask, _mask, ir.IRBuilder.or_)


def _operation(result: Any, emit: Callable[..., Any], *arguments: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature, values))

    return result(*arguments), lower


@intrinsic
def minimum(typing: Any, left: Any, right: Any) -> Any:
    """The smaller value in each lane."""
    return _operation(_lanes, _keep_if("<"), left, right)


@intrinsic
def maximum(typing: Any, left: Any, right: Any) -> Any:
    """The larger value in each lane."""
    return _operation(_lanes, _keep_if(">"), left, right)


@intrinsic
def where(typing: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """Choose lane by lane with a mask, or for all lanes with one truth."""

    def emit(builder: Any, truths: Any, *options: Any) -> Any:
        if condition != _mask:  # LLVM would branch on a lone truth, and guess wrong half the time
            truths = builder.bitcast(builder.sext(truths, ir.IntType(LANES)), _TRUTHS)
        return builder.select(truths, *options)

    return _operation(_lanes, emit, condition, chosen, otherwise)


def _call(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors))
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v8f64"), vectors)

    return emit


@intrinsic
def sqrt(typing: Any, values: Any) -> Any:
    """The square root of each lane."""
    return _operation(_lanes, _call("sqrt"), values)


@intrinsic
def multiply_add(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    """``left * right + addend``, in one instruction where the machine has one."""
    return _operation(_lanes, _call("fmuladd"), left, right, addend)


@intrinsic
def lane_of(typing: Any, values: Any, lane: Any) -> Any:
    """The number in one lane."""
    return types.float64(values, types.intp), lambda context, builder, signature, pair: builder.extract_element(*pair)


@intrinsic
def negation(typing: Any, mask: Any) -> Any:
    """The opposite of each truth."""
    return _operation(_mask, ir.IRBuilder.not_, mask)


@intrinsic
def bits(typing: Any, mask: Any) -> Any:
    """A mask as an integer, with lane 0 in the lowest bit."""

    def emit(builder: Any, truths: Any) -> Any:
        return builder.zext(builder.bitcast(truths, ir.IntType(LANES)), _int64)

    return _operation(types.int64, emit, mask)


@intrinsic
def pack(typing: Any, numbers: Any) -> Any:
    """A tuple of numbers in the first lanes, and zeros in the rest."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        items = zip(cgutils.unpack_tuple(builder, values[0]), numbers, strict=True)
        return _vector(builder, [context.cast(builder, *item, types.float64) for item in items])

    return _lanes(numbers), lower


@intrinsic(prefer_literal=True)
def gather(typing: Any, records: Any, first: Any, field: Any) -> Any:
    """One field of eight records from `first` on. Past the end, the last record is repeated."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(records)(context, builder, values[0])
        last = builder.sub(array.nitems, _int64(1))
        offset = records.dtype.offset(field.literal_value)
        found = []
        for lane in range(LANES):
            index = builder.add(values[1], _int64(lane))
            index = builder.select(builder.icmp_signed("<", index, last), index, last)
            record = builder.gep(array.data, [index])
            found.append(builder.load(cgutils.get_record_member(builder, record, offset, ir.DoubleType())))
        return _vector(builder, found)

    return _lanes(records, types.intp, field), lower


def _address(context: Any, builder: Any, type_: Any, holder: Any, index: Any, vector: Any) -> Any:
    if isinstance(type_, types.Record):
        start = builder.bitcast(holder, ir.DoubleType().as_pointer())
    else:
        start = context.make_array(type_)(context, builder, holder).data
    return builder.bitcast(builder.gep(start, [index]), vector.as_pointer())


@intrinsic
def load(typing: Any, source: Any, start: Any) -> Any:
    """Eight values of a row of floats or booleans, or of a record that begins with floats. Not bounds-checked."""
    is_mask = getattr(source, "dtype", None) == types.boolean

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), LANES) if is_mask else _FLOATS
        loaded = builder.load(_address(context, builder, source, values[0], values[1], vector), align=1)
        return builder.trunc(loaded, _TRUTHS) if is_mask else loaded

    return (_mask if is_mask else _lanes)(source, types.intp), lower


@intrinsic
def store(typing: Any, row: Any, start: Any, values: Any, count: Any) -> Any:
    """Write the first `count` lanes to a contiguous row of floats, or a mask to one of booleans."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, index, vector, wanted = arguments
        if context.enable_boundscheck:
            size = context.make_array(row)(context, builder, array).nitems
            cgutils.do_boundscheck(context, builder, builder.add(index, builder.sub(wanted, _int64(1))), size)
        element = context.get_data_type(row.dtype)
        if element != vector.type.element:
            convert = builder.zext if values == _mask else builder.fptrunc
            vector = convert(vector, ir.VectorType(element, LANES))
        # Callers pass a constant, so only one of these branches is left after inlining.
        for width in range(1, LANES + 1):
            with builder.if_then(builder.icmp_signed("==", wanted, _int64(width))):
                part = builder.shuffle_vector(vector, vector, ir.VectorType(_int32, width)(list(range(width))))
                builder.store(part, _address(context, builder, row, array, index, part.type), align=1)

    return types.void(row, types.intp, values, types.intp), lower
