"""The moves that scripted agents share: aiming and drifting for cameras, walking for targets."""

from typing import NamedTuple

import numpy as np

from mate.constants import MAX_VIEWING_ANGLE, NOWHERE, WAREHOUSES
from mate.core.geometry import bearing, clip, clipped_bearing, length, shorten, sines, wrap
from mate.jit.decorators import inline
from mate.jit.rng import draw, uniform
from mate.jit.simd import Lanes, floor, maximum, minimum, where
from mate.jit.simd_io import look_up
from mate.jit.views import Record

Action = tuple[float, float]

# What a state needs for `drift`, and for `walk`.
DRIFTER = [("stream", "u8"), ("last_turn", "f8"), ("last_zoom", "f8")]
WALKER = [
    ("stream", "u8"),
    ("noise_x", "f8"),
    ("noise_y", "f8"),
    ("last_x", "f8"),
    ("last_y", "f8"),
    ("has_walked", "?"),
]


class CameraLanes(NamedTuple):
    """What `aim` needs to know of eight cameras."""

    sight_x: Lanes
    sight_y: Lanes
    viewing_angle: Lanes
    max_sight_range: Lanes
    rotation_step: Lanes
    zooming_step: Lanes


@inline
def random_action(state: Record, x_limit: float, y_limit: float) -> Action:
    return uniform(state, -x_limit, x_limit), uniform(state, -y_limit, y_limit)


@inline
def drift(state: Record, camera: Record) -> Action:
    if draw(state) < 0.1:
        return random_action(state, camera.rotation_step, camera.zooming_step)
    return state.last_turn, state.last_zoom


@inline
def _within_steps(camera: Record | CameraLanes, turn: float, zoom: float) -> Action:
    rotation_step, zooming_step = camera.rotation_step, camera.zooming_step
    return clip(turn, -1.0 * rotation_step, rotation_step), clip(zoom, -1.0 * zooming_step, zooming_step)


@inline
def turn_towards(camera: Record, orientation: float, viewing_angle: float) -> Action:
    """The action that brings a camera nearest to a pose."""
    turn = wrap(orientation - bearing(camera.sight_x, camera.sight_y))
    return _within_steps(camera, turn, viewing_angle - camera.viewing_angle)


@inline
def sector_area(camera: Record | CameraLanes) -> float:
    """θR², which zooming never changes."""
    return camera.viewing_angle * (camera.sight_x * camera.sight_x + camera.sight_y * camera.sight_y)


@inline
def aim(camera: Record | CameraLanes, dx: Lanes, dy: Lanes) -> Action:
    """Turn to the point at this offset, and zoom until it is the centre of the largest circle in the sector."""
    ahead, left = dx * camera.sight_x + dy * camera.sight_y, dy * camera.sight_x - dx * camera.sight_y
    zoom = _best_viewing_angle(camera, length(dx, dy)) - camera.viewing_angle
    return _within_steps(camera, clipped_bearing(ahead, left, camera.rotation_step), zoom)


def _zoom_rounds(ratios: np.ndarray) -> np.ndarray:
    """The viewing angle for each ratio of θR² to the squared distance, after 20 rounds of iteration."""
    angles = np.full_like(ratios, MAX_VIEWING_ANGLE)
    for _ in range(20):
        angles = ratios / (1.0 + np.sin(np.radians(np.minimum(angles / 2, 90.0)))) ** 2
    return angles


# The rounds depend on that ratio alone and would cost more than a whole step, so they are tabulated.
_WIDEST_RATIO = 4 * MAX_VIEWING_ANGLE
_KNOTS_PER_UNIT = 4
_ZOOM_TABLE = _zoom_rounds(np.arange(_WIDEST_RATIO * _KNOTS_PER_UNIT + 1) / _KNOTS_PER_UNIT)


@inline
def _best_viewing_angle(camera: Record | CameraLanes, distance: Lanes) -> Lanes:
    area = sector_area(camera)
    narrowest = area / (camera.max_sight_range * camera.max_sight_range)
    is_far = distance * (1.0 + sines(narrowest / 2)) >= camera.max_sight_range
    place = clip(area / (distance * distance), 0.0, _WIDEST_RATIO) * _KNOTS_PER_UNIT
    knot = minimum(floor(place), len(_ZOOM_TABLE) - 4)
    a, b = look_up(_ZOOM_TABLE, knot, 0), look_up(_ZOOM_TABLE, knot, 1)
    c, d = look_up(_ZOOM_TABLE, knot, 2), look_up(_ZOOM_TABLE, knot, 3)
    t = place - knot
    cubic = a + t * (b - a + (t - 1) / 2 * (c - 2 * b + a + (t - 2) * (1 / 3) * (d - 3 * (c - b) - a)))
    return clip(cubic, narrowest, maximum(narrowest, where(is_far, 0.0, MAX_VIEWING_ANGLE)))


@inline
def within_speed(target: Record, x: float, y: float) -> Action:
    """An action clipped to a target's box."""
    return clip(x, -target.step_size, target.step_size), clip(y, -target.step_size, target.step_size)


@inline
def walk(state: Record, target: Record, warehouse: int, noise_scale: float) -> Action:
    """Head for a warehouse, with noise that changes more often while the way is blocked."""
    speed = target.step_size
    if not state.has_walked:
        state.noise_x, state.noise_y = random_action(state, speed / 2, speed / 2)
        state.last_x, state.last_y, state.has_walked = target.x, target.y, True
    is_blocked = (target.x - state.last_x) ** 2 + (target.y - state.last_y) ** 2 <= (0.2 * speed) ** 2
    if draw(state) < (0.75 if is_blocked else 0.05):
        state.noise_x, state.noise_y = random_action(state, noise_scale * speed, noise_scale * speed)
    state.last_x, state.last_y = target.x, target.y

    dx = dy = 0.0
    if warehouse != NOWHERE:
        dx, dy = shorten(WAREHOUSES[warehouse, 0] - target.x, WAREHOUSES[warehouse, 1] - target.y, speed)
    return within_speed(target, dx + state.noise_x, dy + state.noise_y)
