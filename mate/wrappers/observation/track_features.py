"""The values that `OpponentTracks` adds to an opponent's row. Each function works on eight tracks at once."""

import math

import numpy as np

from mate.constants import MAP_LIMIT, MAP_WIDTH
from mate.core.geometry import clip, length
from mate.jit.decorators import inline
from mate.jit.simd import Lanes, absolute, maximum, minimum, multiply_add, sqrt, where
from mate.wrappers.observation.entity_features import LIMIT

_SHARED = ("range", "cos", "sin", "x", "y", "age", "seen", "told")
_MOTION = ("velocity_x", "velocity_y", "receding", "crossing")
_FORECAST = ("next_bearing", "next_side_margin", "next_far_margin", "turn_pull", "edge_pull", "zoom_pull")
COLUMNS = ((*_SHARED, *_MOTION, *_FORECAST), _SHARED)  # indexed by the observer's team; cameras don't move

LOOK_AHEAD = 40  # for how many steps an unseen target is taken to keep its velocity
_HORIZON = 10.0  # how many steps ahead the forecast is
_SPEED_UNIT = 20.0
_TINY = 1e-9
# Of the arctangent on [0, 1], to within 1e-5 radians (Abramowitz and Stegun, 4.4.47)
_ARCTANGENT = (0.9998660, -0.3302995, 0.1801410, -0.0851330, 0.0208351)

Pair = tuple[Lanes, Lanes]
Columns = tuple[Lanes, ...]
# The steps since the latest sighting, whether the opponent is seen now, and the steps since a teammate saw it
Knowledge = tuple[Lanes, Lanes, Lanes]


@inline
def describe_camera(own: np.ndarray, place: Pair, knowledge: Knowledge) -> Columns:
    """A target's `COLUMNS` about a camera. `own` is the observer's ``"self"``."""
    distance, cos, sin = _way_to(own, place)
    position = _ranged(distance), cos, sin, place[0] * (1 / MAP_LIMIT), place[1] * (1 / MAP_LIMIT)
    return position + _freshness(knowledge)


@inline
def describe_target(own: np.ndarray, last_place: Pair, velocity: Pair, knowledge: Knowledge) -> Columns:
    """A camera's `COLUMNS` about a target."""
    age = knowledge[0]
    heading, place = (1.0 * own[2], 1.0 * own[3]), _extrapolated(last_place, velocity, age)
    distance, outward_x, outward_y = _way_to(own, place)
    cos, sin = _turned((outward_x, outward_y), heading)
    position = _ranged(distance), cos, sin, place[0] * (1 / MAP_LIMIT), place[1] * (1 / MAP_LIMIT)

    speed_x, speed_y = velocity[0] * (1 / _SPEED_UNIT), velocity[1] * (1 / _SPEED_UNIT)
    receding, crossing = _turned((speed_x, speed_y), (outward_x, outward_y))
    motion = _limited(speed_x), _limited(speed_y), _limited(receding), _limited(crossing)

    freshness = _freshness(knowledge)
    # A stale track is worth less, and so is a target that a teammate has in view.
    weight = (1.0 - 0.85 * freshness[2]) * 20.0 / (20.0 + age)
    forecast = _forecast(own, _extrapolated(last_place, velocity, age + _HORIZON), weight)
    return position + freshness + motion + forecast


@inline
def _freshness(knowledge: Knowledge) -> tuple[Lanes, Lanes, Lanes]:
    age, seen, report_age = knowledge
    return age / (age + 10.0), seen, _bump(report_age * 0.25)


@inline
def _forecast(own: np.ndarray, place: Pair, weight: Lanes) -> Columns:
    """Where a target will be, relative to the camera's present sector, and which controls would keep it in view."""
    half_angle, sight_range, longest_range = 45.0 * (own[4] + 1.0), own[5] * MAP_WIDTH, own[8] * MAP_WIDTH
    x, y = place[0] - own[0] * MAP_LIMIT, place[1] - own[1] * MAP_LIMIT
    distance = length(x, y)
    bearing = _bearing(_turned((x, y), (1.0 * own[2], 1.0 * own[3])))
    side, far = (half_angle - absolute(bearing)) * (1 / 15), (sight_range - distance) * (1 / 150)
    near_side, near_arc = _bump(side), _bump(far)

    # The sector's area is fixed, so this is half of the widest angle at which the camera sees that far.
    widest = minimum(half_angle * sight_range * sight_range / (distance * distance + _TINY), 90.0)
    is_in_reach = _sigmoid((0.85 * longest_range - distance) * (1 / 150))
    turn = _unit(bearing * (1 / 30)) * is_in_reach * _bump(maximum(absolute(bearing) - widest, 0.0) * (1 / 45))
    edge = _unit(bearing * (1 / 15)) * near_side * _sigmoid(far + 1.0)
    zoom = near_side * _sigmoid(far) - near_arc * _sigmoid(side)
    margins = _unit(bearing * (1 / 90)), _unit(side * 0.5), _unit(far * 0.5)
    return margins + (weight * turn, weight * edge, weight * zoom)  # noqa: RUF005


@inline
def _extrapolated(place: Pair, velocity: Pair, steps: Lanes) -> Pair:
    steps = minimum(steps, LOOK_AHEAD)
    x, y = place[0] + velocity[0] * steps, place[1] + velocity[1] * steps
    return clip(x, -MAP_LIMIT, MAP_LIMIT), clip(y, -MAP_LIMIT, MAP_LIMIT)


@inline
def _way_to(own: np.ndarray, place: Pair) -> tuple[Lanes, Lanes, Lanes]:
    """The distance from the observer, and the direction on the map."""
    x, y = place[0] - own[0] * MAP_LIMIT, place[1] - own[1] * MAP_LIMIT
    distance = length(x, y)
    inverse = 1.0 / maximum(distance, _TINY)
    return distance, x * inverse, y * inverse


@inline
def _turned(vector: Pair, direction: Pair) -> Pair:
    """How far a vector goes along a direction, and to the left of it."""
    return vector[0] * direction[0] + vector[1] * direction[1], vector[1] * direction[0] - vector[0] * direction[1]


@inline
def _bearing(vector: Pair) -> Lanes:
    """In degrees. The C library has no arctangent for eight numbers at once."""
    ahead, aside = absolute(vector[0]), absolute(vector[1])
    slope = minimum(ahead, aside) / maximum(maximum(ahead, aside), _TINY)
    square = slope * slope
    series = multiply_add(square, _ARCTANGENT[4], _ARCTANGENT[3])
    for term in (_ARCTANGENT[2], _ARCTANGENT[1], _ARCTANGENT[0]):
        series = multiply_add(series, square, term)
    angle = slope * series * (180 / math.pi)
    angle = where(aside > ahead, 90.0 - angle, angle)
    angle = where(vector[0] < 0.0, 180.0 - angle, angle)
    return where(vector[1] < 0.0, 0.0 - angle, angle)


@inline
def _bump(x: Lanes) -> Lanes:
    """1 at zero, and a half at ±1."""
    return 1.0 / (1.0 + x * x)


@inline
def _sigmoid(x: Lanes) -> Lanes:
    return 0.5 + 0.5 * x / sqrt(1.0 + x * x)


@inline
def _ranged(distance: Lanes) -> Lanes:
    return minimum(distance * (1 / MAP_WIDTH), LIMIT)


@inline
def _limited(x: Lanes) -> Lanes:
    return clip(x, -LIMIT, LIMIT)


@inline
def _unit(x: Lanes) -> Lanes:
    return clip(x, -1.0, 1.0)
