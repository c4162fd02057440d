"""SIMD operations on eight sets of up to 64 members. A lane holds the bits of an integer, as `load` finds them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from llvmlite import ir
from numba.extending import intrinsic

from mate.jit.simd import FLOATS, LANES, LANES_TYPE, MASK_TYPE

if TYPE_CHECKING:
    from mate.jit.intrinsic_types import Builder, Context, Intrinsic, Signature, Type, Typing, Value, Values

_WORDS = ir.VectorType(ir.IntType(64), LANES)


@intrinsic
def union(typing: Typing, left: Type, right: Type) -> Intrinsic:
    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        return builder.bitcast(builder.or_(*(builder.bitcast(value, _WORDS) for value in values)), FLOATS)

    return LANES_TYPE(LANES_TYPE, LANES_TYPE), lower


@intrinsic
def is_subset(typing: Typing, part: Type, whole: Type) -> Intrinsic:
    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        members, others = (builder.bitcast(value, _WORDS) for value in values)
        return builder.icmp_unsigned("==", builder.and_(members, others), members)

    return MASK_TYPE(LANES_TYPE, LANES_TYPE), lower
