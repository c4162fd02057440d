"""SIMD vectors of eight float64 values, for kernels.

The rules loop over a handful of entities, too few for LLVM to vectorise by itself. `Lanes` is
such a vector. It takes the usual arithmetic, and compares to a `Mask` of eight booleans. LLVM
maps them to whatever vector instructions the machine has. The functions here take plain numbers
too, so a rule that is written with them serves one entity or eight.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from mate.jit.decorators import inline

if TYPE_CHECKING:
    from mate.jit.intrinsic_types import Builder, Context, Intrinsic, Signature, Type, Typing, Value, Values

LANES = 8
_NUMBERS = tuple(range(LANES))
_ZERO_AND_ONE = np.array([0.0, 1.0])

# A type checker sees one lane, since whatever takes a vector also takes a scalar.
Lanes: TypeAlias = float
Mask: TypeAlias = bool

FLOATS = ir.VectorType(ir.DoubleType(), LANES)
BOOLEANS = ir.VectorType(ir.IntType(1), LANES)
_int32, _int64 = ir.IntType(32), ir.IntType(64)
_WORDS = ir.VectorType(ir.IntType(64), LANES)


class _LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


LANES_TYPE, MASK_TYPE = _LanesType("Lanes"), _MaskType("Mask")
register_model(_LanesType)(lambda manager, type_: models.PrimitiveModel(manager, type_, FLOATS))
register_model(_MaskType)(lambda manager, type_: models.PrimitiveModel(manager, type_, BOOLEANS))


def vector_of(builder: Builder, values: Values) -> Value:
    vector = FLOATS([0.0] * LANES)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _int32(lane))
    return vector


def _operands(context: Context, builder: Builder, signature: Signature, values: Values) -> list[Value]:
    """The arguments of a call. Scalars become floats, and are broadcast if any argument is a vector."""

    def operand(value: Value, type_: Type) -> Value:
        if not isinstance(type_, types.Number):
            return value
        number = context.cast(builder, value, type_, types.float64)
        return vector_of(builder, [number] * LANES) if _has_lanes(signature.args) else number

    return list(map(operand, values, signature.args))


def _has_lanes(arguments: tuple[Type, ...]) -> bool:
    return LANES_TYPE in arguments or MASK_TYPE in arguments


def _define(function: Callable[..., object], operand: Type, result: Type, emit: Callable[..., Value]) -> None:
    """Overload a binary operator for vectors. One of its operands may be a scalar."""

    def typer(left: Type, right: Type) -> Type | None:
        return result if operand in (left, right) else None

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        return emit(builder, *_operands(context, builder, signature, values))

    type_callable(function)(lambda context: typer)
    for pair in ((operand, operand), (operand, types.Number), (types.Number, operand)):
        lower_builtin(function, *pair)(lower)


def _compare(symbol: str) -> Callable[..., Value]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


def _keep_if(symbol: str) -> Callable[..., Value]:
    return lambda builder, left, right: builder.select(builder.fcmp_ordered(symbol, left, right), left, right)


_define(operator.add, LANES_TYPE, LANES_TYPE, ir.IRBuilder.fadd)
_define(operator.sub, LANES_TYPE, LANES_TYPE, ir.IRBuilder.fsub)
_define(operator.mul, LANES_TYPE, LANES_TYPE, ir.IRBuilder.fmul)
_define(operator.truediv, LANES_TYPE, LANES_TYPE, ir.IRBuilder.fdiv)
_define(operator.lt, LANES_TYPE, MASK_TYPE, _compare("<"))
_define(operator.le, LANES_TYPE, MASK_TYPE, _compare("<="))
_define(operator.gt, LANES_TYPE, MASK_TYPE, _compare(">"))
_define(operator.ge, LANES_TYPE, MASK_TYPE, _compare(">="))
_define(operator.and_, MASK_TYPE, MASK_TYPE, ir.IRBuilder.and_)
_define(operator.or_, MASK_TYPE, MASK_TYPE, ir.IRBuilder.or_)


def _operation(result: Type, emit: Callable[..., Value], *arguments: Type) -> Intrinsic:
    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        return emit(builder, *_operands(context, builder, signature, values))

    return result(*arguments), lower


def _arithmetic(emit: Callable[..., Value], *arguments: Type) -> Intrinsic:
    return _operation(LANES_TYPE if _has_lanes(arguments) else types.float64, emit, *arguments)


@intrinsic
def minimum(typing: Typing, left: Type, right: Type) -> Intrinsic:
    """The smaller value in each lane."""
    return _arithmetic(_keep_if("<"), left, right)


@intrinsic
def maximum(typing: Typing, left: Type, right: Type) -> Intrinsic:
    """The larger value in each lane."""
    return _arithmetic(_keep_if(">"), left, right)


@intrinsic
def where(typing: Typing, condition: Type, chosen: Type, otherwise: Type) -> Intrinsic:
    """Choose lane by lane with a mask, or for all lanes with one boolean."""

    def emit(builder: Builder, booleans: Value, *options: Value) -> Value:
        if condition != MASK_TYPE and options[0].type == FLOATS:  # LLVM would branch, and often guess wrong
            booleans = builder.bitcast(builder.sext(booleans, ir.IntType(LANES)), BOOLEANS)
        return builder.select(booleans, *options)

    return _arithmetic(emit, condition, chosen, otherwise)


def _call(name: str) -> Callable[..., Value]:
    def emit(builder: Builder, *values: Value) -> Value:
        type_ = values[0].type
        full_name = f"llvm.{name}.{'v8f64' if type_ == FLOATS else 'f64'}"
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(type_, [type_] * len(values)), full_name
        )
        return builder.call(function, values)

    return emit


@intrinsic
def sqrt(typing: Typing, values: Type) -> Intrinsic:
    """The square root of each lane."""
    return _arithmetic(_call("sqrt"), values)


@intrinsic
def floor(typing: Typing, values: Type) -> Intrinsic:
    return _arithmetic(_call("floor"), values)


@intrinsic
def absolute(typing: Typing, values: Type) -> Intrinsic:
    return _arithmetic(_call("fabs"), values)


@intrinsic
def multiply_add(typing: Typing, left: Type, right: Type, addend: Type) -> Intrinsic:
    """``left * right + addend``, in one instruction where the machine has one."""
    return _arithmetic(_call("fmuladd"), left, right, addend)


@intrinsic
def lane_of(typing: Typing, values: Type, lane: Type) -> Intrinsic:
    """The number in one lane. A scalar is its own lane 0."""

    def lower(context: Context, builder: Builder, signature: Signature, arguments: Values) -> Value:
        return builder.extract_element(*arguments) if values == LANES_TYPE else arguments[0]

    return types.float64(values, types.intp), lower


@intrinsic
def with_lane(typing: Typing, values: Type, lane: Type, number: Type) -> Intrinsic:
    """The same lanes, with another number in one."""

    def lower(context: Context, builder: Builder, signature: Signature, arguments: Values) -> Value:
        vector, place, new = arguments
        return builder.insert_element(vector, new, place) if values == LANES_TYPE else new

    return values(values, types.intp, types.float64), lower


@intrinsic
def bits(typing: Typing, mask: Type) -> Intrinsic:
    """A mask as an integer, with lane 0 in the lowest bit."""

    def emit(builder: Builder, booleans: Value) -> Value:
        return builder.zext(builder.bitcast(booleans, ir.IntType(LANES)) if mask == MASK_TYPE else booleans, _int64)

    return _operation(types.int64, emit, mask)


@inline
def lowest_of(values: Lanes) -> float:
    """The smallest number in any lane."""
    low = minimum(minimum(lane_of(values, 0), lane_of(values, 4)), minimum(lane_of(values, 1), lane_of(values, 5)))
    high = minimum(minimum(lane_of(values, 2), lane_of(values, 6)), minimum(lane_of(values, 3), lane_of(values, 7)))
    return minimum(low, high)


@inline
def first_lanes(count: int) -> Mask:
    """True in the first `count` lanes."""
    return pack(_NUMBERS) < count


@inline
def first_bits(count: int) -> int:
    """`first_lanes` as `bits`, for a `count` above zero."""
    return (1 << min(count, LANES)) - 1


@inline
def as_number(flag: bool) -> float:
    """1 or 0 from a table. For a plain conversion LLVM may branch, and often guess wrong."""
    return _ZERO_AND_ONE[int(flag)]


@intrinsic
def trailing_zeros(typing: Typing, number: Type) -> Intrinsic:
    """The index of an integer's lowest set bit, or its width if it is 0."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return number(number), lower


@inline
def take_bit(members: int) -> tuple[int, int]:
    """The index of the lowest bit that is set, and the bits that are left."""
    return trailing_zeros(members), members & (members - 1)


@intrinsic
def alternate(typing: Typing, even: Type, odd: Type) -> Intrinsic:
    """One number in the even lanes, and another in the odd ones."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        pair = ir.VectorType(ir.DoubleType(), 2)(None)
        for place, value in enumerate(values):
            pair = builder.insert_element(pair, value, _int32(place))
        return builder.shuffle_vector(pair, pair, ir.VectorType(_int32, LANES)([0, 1] * (LANES // 2)))

    return LANES_TYPE(types.float64, types.float64), lower


@intrinsic
def pack(typing: Typing, numbers: types.BaseTuple) -> Intrinsic:
    """A tuple of numbers in the first lanes, and zeros in the rest."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        items = zip(cgutils.unpack_tuple(builder, values[0]), numbers, strict=True)
        return vector_of(builder, [context.cast(builder, *item, types.float64) for item in items])

    return LANES_TYPE(numbers), lower


@intrinsic
def union(typing: Typing, left: Type, right: Type) -> Intrinsic:
    """The unions of eight pairs of sets. Each lane holds the bits of an integer, as `load` finds them."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        return builder.bitcast(builder.or_(*(builder.bitcast(value, _WORDS) for value in values)), FLOATS)

    return LANES_TYPE(LANES_TYPE, LANES_TYPE), lower


@intrinsic
def is_subset(typing: Typing, part: Type, whole: Type) -> Intrinsic:
    """Which of eight sets, in the form that `union` takes, lie within their counterparts."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        members, others = (builder.bitcast(value, _WORDS) for value in values)
        return builder.icmp_unsigned("==", builder.and_(members, others), members)

    return MASK_TYPE(LANES_TYPE, LANES_TYPE), lower
