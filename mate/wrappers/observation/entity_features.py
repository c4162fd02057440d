"""Turns plain observations into the features of `EntityObservation`.

The kernels read nothing but the plain vectors, so they can't reveal more. Each mask says which rows are seen.
"""

import math

import numpy as np

from mate.constants import MAP_LIMIT, MAP_WIDTH, NUM_WAREHOUSES, WAREHOUSES
from mate.core.geometry import bearing, clip, length
from mate.jit.decorators import inline, kernel
from mate.jit.memory import clear
from mate.layout import CAMERA_ROW, HEADER_WIDTH, OBSTACLE_ROW, TARGET_ROW, slot_of, width_of

LIMIT = 1.5  # no feature is further from zero

_PLACE = ("range", "cos", "sin")
_OBSTACLE = (*_PLACE, "radius", "apparent_radius")
_POSE = ("heading_cos", "heading_sin", "viewing_angle", "sight_range")
_WAREHOUSES = tuple(
    f"warehouse_{index}_{name}" for index in range(NUM_WAREHOUSES) for name in (*_PLACE, "is_goal", "is_empty")
)
FEATURES = (  # indexed by team
    {
        "self": ("x", "y", *_POSE, "centre_ahead", "centre_left", "max_sight_range", "rotation_step", "zooming_step"),
        "opponents": (*_PLACE, "side_margin", "far_margin", "is_loaded"),
        "obstacles": _OBSTACLE,
        "teammates": (*_PLACE, *_POSE),
    },
    {
        "self": ("x", "y", "is_loaded", "step_size", "capacity", "sight_range", *_PLACE, *_WAREHOUSES),
        "opponents": (*_PLACE, "side_margin", "far_margin", *_POSE, "radius"),
        "obstacles": _OBSTACLE,
        "teammates": (*_PLACE, "is_loaded"),
    },
)

_CAMERA, _TARGET = width_of(CAMERA_ROW), width_of(TARGET_ROW)
_CAMERA_SLOT, _TARGET_SLOT, _OBSTACLE_SLOT = (width_of(slot_of(row)) for row in (CAMERA_ROW, TARGET_ROW, OBSTACLE_ROW))
# Places in a row, after its x and y
_RADIUS, _SIGHT_X, _SIGHT_Y, _VIEWING_ANGLE, _MAX_SIGHT_RANGE, _ROTATION_STEP, _ZOOMING_STEP = range(2, 9)
_SIGHT_RANGE, _IS_LOADED, _STEP_SIZE, _CAPACITY, _GOAL_BITS = range(2, 7)
_EMPTY_BITS = _GOAL_BITS + NUM_WAREHOUSES
_CENTRES = tuple(WAREHOUSES.ravel().tolist())
_RADIUS_UNIT = 200.0

Frame = tuple[float, float, float, float]  # an origin, and the cosine and sine of a heading


@kernel
def describe_for_cameras(
    start: int,
    stop: int,
    plain: np.ndarray,
    counts: np.ndarray,
    own: np.ndarray,
    opponents: np.ndarray,
    opponents_mask: np.ndarray,
    obstacles: np.ndarray,
    obstacles_mask: np.ndarray,
    teammates: np.ndarray,
    teammates_mask: np.ndarray,
) -> None:
    for world in range(start, stop):
        clear(own[world])
        _clear_rows(opponents[world], opponents_mask[world])
        _clear_rows(obstacles[world], obstacles_mask[world])
        _clear_rows(teammates[world], teammates_mask[world])
        for member in range(plain.shape[1]):
            row, me, at = plain[world, member], own[world, member], HEADER_WIDTH
            frame, half_angle, sight_range = _sector_at(row, at)
            me[0], me[1] = _scaled(frame[0], MAP_LIMIT), _scaled(frame[1], MAP_LIMIT)
            _write_pose(me, 2, row, at, (0.0, 0.0, 1.0, 0.0))
            ahead, left = _seen_from(frame, 0.0, 0.0)
            me[6], me[7] = _scaled(ahead, MAP_LIMIT), _scaled(left, MAP_LIMIT)
            me[8] = _scaled(row[at + _MAX_SIGHT_RANGE], MAP_WIDTH)
            me[9], me[10] = math.tanh(row[at + _ROTATION_STEP] / 10.0), math.tanh(row[at + _ZOOMING_STEP] / 10.0)
            at += _CAMERA

            for target in range(counts[1]):
                if row[at + _TARGET_SLOT - 1] > 0.5:
                    out, opponents_mask[world, member, target] = opponents[world, member, target], True
                    _write_place(out, 0, frame, row[at], row[at + 1])
                    _write_margins(out, frame, half_angle, sight_range, row[at], row[at + 1])
                    out[5] = row[at + _IS_LOADED] > 0.5
                at += _TARGET_SLOT
            at = _write_obstacles(obstacles[world, member], obstacles_mask[world, member], row, at, counts[2], frame)
            for camera in range(min(counts[0], teammates.shape[2])):
                if row[at + _CAMERA_SLOT - 1] > 0.5:
                    out, teammates_mask[world, member, camera] = teammates[world, member, camera], True
                    _write_place(out, 0, frame, row[at], row[at + 1])
                    _write_pose(out, 3, row, at, frame)
                at += _CAMERA_SLOT


@kernel
def describe_for_targets(
    start: int,
    stop: int,
    plain: np.ndarray,
    counts: np.ndarray,
    own: np.ndarray,
    opponents: np.ndarray,
    opponents_mask: np.ndarray,
    obstacles: np.ndarray,
    obstacles_mask: np.ndarray,
    teammates: np.ndarray,
    teammates_mask: np.ndarray,
) -> None:
    for world in range(start, stop):
        clear(own[world])
        _clear_rows(opponents[world], opponents_mask[world])
        _clear_rows(obstacles[world], obstacles_mask[world])
        _clear_rows(teammates[world], teammates_mask[world])
        for member in range(plain.shape[1]):
            row, me, at = plain[world, member], own[world, member], HEADER_WIDTH
            frame = row[at], row[at + 1], 1.0, 0.0  # a target has no heading, and moves along the map's axes
            me[0], me[1] = _scaled(frame[0], MAP_LIMIT), _scaled(frame[1], MAP_LIMIT)
            me[2], me[3] = row[at + _IS_LOADED] > 0.5, math.tanh(row[at + _STEP_SIZE] / 20.0)
            me[4], me[5] = _scaled(row[at + _CAPACITY], 2.0), _scaled(row[at + _SIGHT_RANGE], MAP_WIDTH)
            for warehouse in range(NUM_WAREHOUSES):
                x, y, first = _CENTRES[2 * warehouse], _CENTRES[2 * warehouse + 1], 9 + 5 * warehouse
                _write_place(me, first, frame, x, y)
                me[first + 3], me[first + 4] = (
                    row[at + _GOAL_BITS + warehouse] > 0,
                    row[at + _EMPTY_BITS + warehouse] > 0,
                )
                if me[first + 3]:
                    _write_place(me, 6, frame, x, y)
            at += _TARGET

            for camera in range(counts[0]):
                if row[at + _CAMERA_SLOT - 1] > 0.5:
                    out, opponents_mask[world, member, camera] = opponents[world, member, camera], True
                    _write_place(out, 0, frame, row[at], row[at + 1])
                    lens, half_angle, sight_range = _sector_at(row, at)
                    _write_margins(out, lens, half_angle, sight_range, frame[0], frame[1])
                    _write_pose(out, 5, row, at, frame)
                    out[9] = _scaled(row[at + _RADIUS], _RADIUS_UNIT)
                at += _CAMERA_SLOT
            at = _write_obstacles(obstacles[world, member], obstacles_mask[world, member], row, at, counts[2], frame)
            for target in range(min(counts[1], teammates.shape[2])):
                if row[at + _TARGET_SLOT - 1] > 0.5:
                    out, teammates_mask[world, member, target] = teammates[world, member, target], True
                    _write_place(out, 0, frame, row[at], row[at + 1])
                    out[3] = row[at + _IS_LOADED] > 0.5
                at += _TARGET_SLOT


@inline
def _clear_rows(rows: np.ndarray, mask: np.ndarray) -> None:
    clear(rows)
    clear(mask)


@inline
def _scaled(value: float, unit: float) -> float:
    return clip(value * (1.0 / unit), -LIMIT, LIMIT)


@inline
def _polar(x: float, y: float) -> tuple[float, float, float]:
    """A vector's length, and the cosine and sine of its direction, which are zero if it has none."""
    size = length(x, y)
    inverse = 1.0 / size if size > 1e-9 else 0.0
    return size, x * inverse, y * inverse


@inline
def _seen_from(frame: Frame, x: float, y: float) -> tuple[float, float]:
    """How far a point is ahead, and to the left."""
    x, y = x - frame[0], y - frame[1]
    return x * frame[2] + y * frame[3], y * frame[2] - x * frame[3]


@inline
def _sector_at(row: np.ndarray, at: int) -> tuple[Frame, float, float]:
    """The frame, half of the viewing angle, and the sight range of the camera whose values begin at `at`."""
    sight_range, cos, sin = _polar(row[at + _SIGHT_X], row[at + _SIGHT_Y])
    return (row[at], row[at + 1], cos, sin), 0.5 * row[at + _VIEWING_ANGLE], sight_range


@inline
def _write_place(out: np.ndarray, first: int, frame: Frame, x: float, y: float) -> float:
    """Returns the distance."""
    ahead, left = _seen_from(frame, x, y)
    distance, out[first + 1], out[first + 2] = _polar(ahead, left)
    out[first] = _scaled(distance, MAP_WIDTH)
    return distance


@inline
def _write_margins(out: np.ndarray, frame: Frame, half_angle: float, sight_range: float, x: float, y: float) -> None:
    """How far a point is inside a sector: from its nearer side, and from its arc."""
    ahead, left = _seen_from(frame, x, y)
    out[3] = _scaled(half_angle - abs(bearing(ahead, left)), 90.0)
    out[4] = _scaled(sight_range - length(ahead, left), MAP_LIMIT)


@inline
def _write_pose(out: np.ndarray, first: int, row: np.ndarray, at: int, frame: Frame) -> None:
    lens, half_angle, sight_range = _sector_at(row, at)
    out[first], out[first + 1] = _seen_from((0.0, 0.0, frame[2], frame[3]), lens[2], lens[3])
    out[first + 2], out[first + 3] = _scaled(half_angle - 45.0, 45.0), _scaled(sight_range, MAP_WIDTH)


@inline
def _write_obstacles(slots: np.ndarray, mask: np.ndarray, row: np.ndarray, at: int, count: int, frame: Frame) -> int:
    """Returns where their slots end."""
    end = at + count * _OBSTACLE_SLOT
    for obstacle in range(min(count, len(slots))):
        if row[at + _OBSTACLE_SLOT - 1] > 0.5:
            out, mask[obstacle], radius = slots[obstacle], True, row[at + _RADIUS]
            distance = _write_place(out, 0, frame, row[at], row[at + 1])
            out[3], out[4] = _scaled(radius, _RADIUS_UNIT), clip(radius / max(distance, 1e-9), 0.0, 1.0)
        at += _OBSTACLE_SLOT
    return end
