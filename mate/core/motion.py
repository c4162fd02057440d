"""How cameras turn and zoom, and how targets move among the discs."""

import math

import numpy as np

from mate.constants import MAP_LIMIT, MAX_VIEWING_ANGLE
from mate.core.geometry import clip, shorten, sines, wrap
from mate.core.jit import inline
from mate.core.lanes import LANES, Lanes, bits, gather, lane_of, minimum, multiply_add, pack
from mate.core.records import cameras_of, obstacles_of, targets_of
from mate.core.views import Record

_COLLISION_THRESHOLD = 1e-6
_SKIN = 1e-9  # targets stop this far outside a disc, so that rounding never leaves one inside
_NO_DISC = -1


@inline
def point_camera(camera: Record, orientation: float, viewing_angle: float) -> None:
    """Set a camera's two angles, and all that follows from them."""
    heading = wrap(orientation)
    angle = clip(viewing_angle, camera.min_viewing_angle, MAX_VIEWING_ANGLE)
    sight_range = camera.max_sight_range * math.sqrt(camera.min_viewing_angle / angle)
    ratios = sines(pack((90.0 - heading, heading, 90.0 - angle / 2)))
    camera.orientation, camera.viewing_angle, camera.sight_range = heading, angle, sight_range
    camera.sight_x, camera.sight_y = sight_range * lane_of(ratios, 0), sight_range * lane_of(ratios, 1)
    camera.cos_half_angle = lane_of(ratios, 2)


@inline
def turn_cameras(world: Record, actions: np.ndarray) -> None:
    cameras = cameras_of(world)
    for index in range(len(cameras)):
        camera = cameras[index]
        turn = clip(actions[index, 0], -camera.rotation_step, camera.rotation_step)
        zoom = clip(actions[index, 1], -camera.zooming_step, camera.zooming_step)
        point_camera(camera, camera.orientation + turn, camera.viewing_angle + zoom)


@inline
def move_targets(world: Record, actions: np.ndarray) -> None:
    targets = targets_of(world)
    for first in range(0, len(targets), LANES):
        xs, ys = gather(targets, first, "x"), gather(targets, first, "y")
        reach = gather(targets, first, "step_size") + _SKIN
        near_a_disc = _near(cameras_of(world), xs, ys, reach) | _near(obstacles_of(world), xs, ys, reach)
        for index in range(first, min(first + LANES, len(targets))):
            target = targets[index]
            dx, dy = shorten(actions[index, 0], actions[index, 1], target.step_size)
            if near_a_disc >> (index - first) & 1:
                x, y = _move_among_discs(world, target.x, target.y, dx, dy)
            else:
                x, y = _onto_map(target.x + dx, target.y + dy)
            target.is_colliding = max(abs(target.x + dx - x), abs(target.y + dy - y)) > _COLLISION_THRESHOLD
            target.velocity_x, target.velocity_y = x - target.x, y - target.y
            target.x, target.y = x, y


@inline
def _near(discs: np.ndarray, xs: Lanes, ys: Lanes, reach: Lanes) -> int:
    """A bit for each of eight targets that could touch one of the discs in this step."""
    least = reach
    for index in range(len(discs)):
        disc = discs[index]
        dx, dy, limit = xs - disc.x, ys - disc.y, reach + disc.radius
        least = minimum(multiply_add(dx, dx, dy * dy) - limit * limit, least)
    return bits(least <= 0.0)


@inline
def _onto_map(x: float, y: float) -> tuple[float, float]:
    return clip(x, -MAP_LIMIT, MAP_LIMIT), clip(y, -MAP_LIMIT, MAP_LIMIT)


@inline
def _move_among_discs(world: Record, start_x: float, start_y: float, dx: float, dy: float) -> tuple[float, float]:
    """Travel to the first contact, then slide along the tangent until a second disc is met."""
    share, touched = _first_contact(world, start_x, start_y, dx, dy, _NO_DISC)
    bend_x, bend_y = x, y = start_x + share * dx, start_y + share * dy
    if touched != _NO_DISC:
        centre_x, centre_y, _ = _disc(world, touched)
        normal_x, normal_y = x - centre_x, y - centre_y
        along = (1.0 - share) * (dy * normal_x - dx * normal_y) / (normal_x * normal_x + normal_y * normal_y)
        dx, dy = -normal_y * along, normal_x * along
        share, _ = _first_contact(world, x, y, dx, dy, touched)
        x, y = x + share * dx, y + share * dy
    if max(abs(x), abs(y)) <= MAP_LIMIT:
        return x, y

    # Clipping is a slide along the border, which a disc that hangs over it must stop.
    if max(abs(bend_x), abs(bend_y)) <= MAP_LIMIT:
        start_x, start_y, bend_x, bend_y = bend_x, bend_y, x, y
    share = min(_share_on_map(start_x, bend_x), _share_on_map(start_y, bend_y))
    exit_x, exit_y = start_x + share * (bend_x - start_x), start_y + share * (bend_y - start_y)
    x, y = _onto_map(x, y)
    share, touched = _first_contact(world, exit_x, exit_y, x - exit_x, y - exit_y, _NO_DISC)
    if touched == _NO_DISC:
        return x, y
    return _onto_map(exit_x + share * (x - exit_x), exit_y + share * (y - exit_y))


@inline
def _share_on_map(start: float, end: float) -> float:
    """How much of a move along one axis is made before it leaves the map."""
    return 1.0 if abs(end) <= MAP_LIMIT else (math.copysign(MAP_LIMIT, end) - start) / (end - start)


@inline
def _disc(world: Record, index: int) -> tuple[float, float, float]:
    """Discs are numbered through: first the cameras' bodies, then the obstacles."""
    if index < world.num_cameras:
        camera = cameras_of(world)[index]
        return camera.x, camera.y, camera.radius
    obstacle = obstacles_of(world)[index - world.num_cameras]
    return obstacle.x, obstacle.y, obstacle.radius


@inline
def _first_contact(world: Record, x: float, y: float, dx: float, dy: float, ignored: int) -> tuple[float, int]:
    """The share of a move that is free, and the disc that ends it."""
    free, touched = 1.0, _NO_DISC
    for index in range(world.num_cameras + world.num_obstacles):
        centre_x, centre_y, radius = _disc(world, index)
        share = _contact(x - centre_x, y - centre_y, dx, dy, radius)
        if share < free and index != ignored:
            free, touched = share, index
    return free, touched


@inline
def _contact(x: float, y: float, dx: float, dy: float, radius: float) -> float:
    """The share of a move from (x, y) after which it enters a disc at the origin, or 1."""
    approach = -(x * dx + y * dy)
    outside = x * x + y * y - (radius + _SKIN) ** 2
    aside = x * dy - y * dx
    discriminant = (radius + _SKIN) ** 2 * (dx * dx + dy * dy) - aside * aside
    if (approach > 0.0) & (discriminant > 0.0) & (radius > 0.0):
        return clip(outside / (approach + math.sqrt(discriminant)), 0.0, 1.0)
    return 1.0
