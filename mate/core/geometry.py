"""Angles, in degrees, and lengths."""

import math

from mate.core.jit import inline

# Taylor coefficients, highest first; exact to rounding within ±45°.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(9)))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in reversed(range(9)))


@inline
def clip(value: float, low: float, high: float) -> float:
    value = value if value > low else low
    return value if value < high else high


@inline
def length(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


@inline
def shorten(x: float, y: float, limit: float) -> tuple[float, float]:
    """The vector itself, or the one of length `limit` in its direction if it is longer."""
    if x * x + y * y == math.inf:
        x, y = x * 2.0**-520 * limit, y * 2.0**-520 * limit
        return x * (limit / math.hypot(x, y)), y * (limit / math.hypot(x, y))
    scale = limit / length(x, y)
    scale = scale if scale < 1.0 else 1.0
    return x * scale, y * scale


@inline
def wrap(angle: float) -> float:
    """The same direction in [-180, 180)."""
    angle -= 360.0 * math.floor((angle + 180.0) * (1.0 / 360.0))
    return angle if -180.0 <= angle < 180.0 else -180.0


@inline
def bearing(x: float, y: float) -> float:
    return math.degrees(math.atan2(y, x))


@inline
def cos_sin(angle: float) -> tuple[float, float]:
    """Cosine and sine. Several times faster than the C library's, and exact at right angles."""
    quarters = math.floor(angle * (1.0 / 90.0) + 0.5)
    rest = math.radians(angle - 90.0 * quarters)
    cos = sin = 0.0
    for term in range(len(_SINE)):
        cos = cos * (rest * rest) + _COSINE[term]
        sin = sin * (rest * rest) + _SINE[term]
    sin *= rest
    cos, sin = (-sin if quarters & 1 else cos), (cos if quarters & 1 else sin)
    sign = 1.0 - (quarters & 2)
    return sign * cos, sign * sin
