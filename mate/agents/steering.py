"""The moves that scripted agents share: aiming and drifting for cameras, walking for targets."""

import math

from mate.constants import MAX_VIEWING_ANGLE, NOWHERE, WAREHOUSES
from mate.core.geometry import bearing, clip, cos_sin, length, shorten, wrap
from mate.core.jit import inline
from mate.core.streams import draw, uniform
from mate.core.views import Record

Action = tuple[float, float]

# What a mind needs for `drift`, and for `walk`.
DRIFTER = [("stream", "u8"), ("last_turn", "f8"), ("last_zoom", "f8")]
WALKER = [
    ("stream", "u8"),
    ("noise_x", "f8"),
    ("noise_y", "f8"),
    ("last_x", "f8"),
    ("last_y", "f8"),
    ("has_walked", "?"),
]


@inline
def random_action(mind: Record, x_limit: float, y_limit: float) -> Action:
    return uniform(mind, -x_limit, x_limit), uniform(mind, -y_limit, y_limit)


@inline
def drift(mind: Record, camera: Record) -> Action:
    if draw(mind) < 0.1:
        return random_action(mind, camera.rotation_step, camera.zooming_step)
    return mind.last_turn, mind.last_zoom


@inline
def turn_towards(camera: Record, orientation: float, viewing_angle: float) -> Action:
    """The action that brings a camera nearest to a pose."""
    turn, zoom = (wrap(orientation - bearing(camera.sight_x, camera.sight_y)), viewing_angle - camera.viewing_angle)
    return clip(turn, -camera.rotation_step, camera.rotation_step), clip(
        zoom, -camera.zooming_step, camera.zooming_step
    )


@inline
def sector_area(camera: Record) -> float:
    """θR², which zooming never changes."""
    return camera.viewing_angle * (camera.sight_x * camera.sight_x + camera.sight_y * camera.sight_y)


@inline
def aim(camera: Record, x: float, y: float) -> Action:
    """Turn to a point, and zoom until it is the centre of the largest circle in the sector."""
    dx, dy = x - camera.x, y - camera.y
    return turn_towards(camera, bearing(dx, dy), _best_viewing_angle(camera, length(dx, dy)))


@inline
def _best_viewing_angle(camera: Record, distance: float) -> float:
    area = sector_area(camera)
    narrowest = area / camera.max_sight_range**2
    if distance * (1.0 + cos_sin(narrowest / 2)[1]) >= camera.max_sight_range:
        return narrowest
    if distance <= math.sqrt(area / MAX_VIEWING_ANGLE) / 2:
        return MAX_VIEWING_ANGLE
    angle = MAX_VIEWING_ANGLE
    for _ in range(20):
        angle = area / (distance * (1.0 + cos_sin(min(angle / 2, 90.0))[1])) ** 2
    return clip(angle, narrowest, MAX_VIEWING_ANGLE)


@inline
def within_speed(target: Record, x: float, y: float) -> Action:
    """An action clipped to a target's box."""
    return clip(x, -target.step_size, target.step_size), clip(y, -target.step_size, target.step_size)


@inline
def walk(mind: Record, target: Record, warehouse: int, noise_scale: float) -> Action:
    """Head for a warehouse, with noise that changes more often while the way is blocked."""
    speed = target.step_size
    if not mind.has_walked:
        mind.noise_x, mind.noise_y = random_action(mind, speed / 2, speed / 2)
        mind.last_x, mind.last_y, mind.has_walked = target.x, target.y, True
    is_blocked = (target.x - mind.last_x) ** 2 + (target.y - mind.last_y) ** 2 <= (0.2 * speed) ** 2
    if draw(mind) < (0.75 if is_blocked else 0.05):
        mind.noise_x, mind.noise_y = random_action(mind, noise_scale * speed, noise_scale * speed)
    mind.last_x, mind.last_y = target.x, target.y

    dx = dy = 0.0
    if warehouse != NOWHERE:
        dx, dy = shorten(WAREHOUSES[warehouse, 0] - target.x, WAREHOUSES[warehouse, 1] - target.y, speed)
    return within_speed(target, dx + mind.noise_x, dy + mind.noise_y)
