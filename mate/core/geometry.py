"""Angles, in degrees, and lengths."""

import math

from mate.jit.decorators import inline
from mate.jit.simd import (
    Lanes,
    absolute,
    bits,
    floor,
    lane_of,
    maximum,
    minimum,
    multiply_add,
    pack,
    sqrt,
    take_bit,
    where,
    with_lane,
)

# Of the sine's Taylor series; these are enough to be exact to rounding within ±90°.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(12))
# The same for the arctangent, up to a small slope.
_ARCTANGENT = tuple((-1) ** k / (2 * k + 1) for k in range(8))
_SMALL_SLOPE = 0.1
_SMALL_ANGLE = math.degrees(math.atan(_SMALL_SLOPE))
_NEARLY_STRAIGHT = 1e-9  # a slope
_HUGE = 2.0**520  # any finite number has a finite square, once it is divided by this


@inline
def clip(value: float, low: float, high: float) -> float:
    return minimum(maximum(value, low), high)


@inline
def length(x: float, y: float) -> float:
    return sqrt(x * x + y * y)


@inline
def shorten(x: float, y: float, limit: float) -> tuple[float, float]:
    """The vector itself, or the one of length `limit` in its direction if it is longer."""
    is_huge = x * x + y * y >= math.inf
    x, y = where(is_huge, x / _HUGE, x), where(is_huge, y / _HUGE, y)
    scale = minimum(limit / length(x, y), where(is_huge, _HUGE, 1.0))
    return x * scale, y * scale


@inline
def wrap(angle: float) -> float:
    """The same direction in [-180, 180)."""
    angle = angle - 360.0 * floor((angle + 180.0) * (1.0 / 360.0))
    return where((angle >= -180.0) & (angle < 180.0), angle, -180.0)


@inline
def bearing(x: float, y: float) -> float:
    return math.degrees(math.atan2(y, x))


@inline
def clipped_bearing(x: Lanes, y: Lanes, limit: Lanes) -> Lanes:
    """The `bearing`, wrapped and then clipped to ±`limit`. For a small limit, a short series will do."""
    slope = clip(y / x, -_SMALL_SLOPE, _SMALL_SLOPE)
    square = slope * slope
    fourth = square * square
    high, low = _four_terms(_ARCTANGENT, 4, square, fourth), _four_terms(_ARCTANGENT, 0, square, fourth)
    angle = slope * multiply_add(high, fourth * fourth, low) * (180.0 / math.pi)
    # Behind, only the side matters, unless the point is so nearly straight behind that wrapping may swap sides.
    is_behind = (x <= 0.0) & (absolute(y) > _NEARLY_STRAIGHT * absolute(x))
    angle = where(is_behind, where(y > 0.0, 90.0, -90.0), angle)
    rest = bits(limit > _SMALL_ANGLE) | (bits(x <= 0.0) & ~bits(is_behind))
    while rest:
        lane, rest = take_bit(rest)
        angle = with_lane(angle, lane, wrap(bearing(lane_of(x, lane), lane_of(y, lane))))
    return clip(angle, -1.0 * limit, limit)


@inline
def sines(angles: Lanes) -> Lanes:
    """The sines of eight angles within ±270°, in less time than the C library takes for one."""
    x = maximum(minimum(angles, 180.0 - angles), -180.0 - angles) * (math.pi / 180.0)
    x2 = x * x
    x4 = x2 * x2
    # In three groups of four terms, which the processor works on side by side.
    series = multiply_add(_four_terms(_SINE, 8, x2, x4), x4 * x4, _four_terms(_SINE, 4, x2, x4))
    series = multiply_add(series, x4 * x4, _four_terms(_SINE, 0, x2, x4))
    return maximum(minimum(x * series, 1.0), -1.0)


@inline
def _four_terms(terms: tuple[float, ...], first: int, x2: Lanes, x4: Lanes) -> Lanes:
    low = multiply_add(x2, terms[first + 1], terms[first])
    return multiply_add(multiply_add(x2, terms[first + 3], terms[first + 2]), x4, low)


@inline
def cos_sin(angle: float) -> tuple[float, float]:
    angle = wrap(angle)
    both = sines(pack((90.0 - angle, angle)))
    return lane_of(both, 0), lane_of(both, 1)
