"""Who sees whom. Each test takes one observer and eight of the things that it may see."""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mate.core.jit import inline
from mate.core.lanes import (
    LANES,
    Lanes,
    Mask,
    bits,
    gather,
    load,
    maximum,
    multiply_add,
    negation,
    sqrt,
    store,
)
from mate.core.records import (
    cameras_of,
    cameras_seen_by,
    cameras_unhidden_from,
    obstacles_of,
    obstacles_seen_by,
    tangents_from,
    targets_of,
    targets_seen_by,
)
from mate.core.streams import branch, fraction, label
from mate.core.views import Record

_TRANSMITTANCE = label("transmittance")
_CAMERAS_AT_ONCE = 4
_EDGE = 1e-9  # what lies exactly on a sector's outline is inside, whatever rounding does


@inline
def _distances(dx: Lanes, dy: Lanes) -> Lanes:
    return sqrt(multiply_add(dx, dx, dy * dy))


@inline
def _in_sector(camera: Record, dx: Lanes, dy: Lanes, distances: Lanes) -> Mask:
    ahead = multiply_add(dx, camera.sight_x, dy * camera.sight_y)
    within_angle = ahead >= multiply_add(distances, camera.cos_half_angle, -_EDGE) * camera.sight_range
    return within_angle & (distances <= camera.sight_range + _EDGE)


@inline
def _in_shadow(world: Record, observer: int, dx: Lanes, dy: Lanes, distances: Lanes) -> Mask:
    """Whether an obstacle cuts the line from a camera to each point.

    Drop a perpendicular from the obstacle's centre onto the line. It does, if the foot of that lies
    farther out than the tangent from the camera is long, and nearer than the point.
    """
    camera, obstacles, tangents = cameras_of(world)[observer], obstacles_of(world), tangents_from(world, observer)
    inverse = 1.0 / maximum(distances, 1e-300)
    cos, sin = dx * inverse, dy * inverse
    start = multiply_add(cos, -camera.x, sin * -camera.y)
    in_shadow = distances < (np.inf if camera.is_buried else 0.0)
    for index in range(len(obstacles)):
        foot = multiply_add(cos, obstacles[index].x, multiply_add(sin, obstacles[index].y, start))
        in_shadow = in_shadow | ((foot > tangents[index]) & (foot < distances))
    return in_shadow


@inline
def _in_range(target: Record, xs: Lanes, ys: Lanes, radii: Lanes | float) -> Mask:
    dx, dy, reach = xs - target.x, ys - target.y, radii + target.sight_range
    return multiply_add(dx, dx, dy * dy) <= reach * reach


@inline
def survey(world: Record) -> None:
    """Work out the sight that is fixed for an episode, as cameras and obstacles never move."""
    cameras, obstacles = cameras_of(world), obstacles_of(world)
    for observer in range(len(cameras)):
        camera, seen, tangents = cameras[observer], obstacles_seen_by(world, observer), tangents_from(world, observer)
        camera.is_buried = False
        for index in range(len(obstacles)):
            obstacle = obstacles[index]
            squared_distance = (obstacle.x - camera.x) ** 2 + (obstacle.y - camera.y) ** 2
            seen[index] = squared_distance < (camera.max_sight_range + obstacle.radius) ** 2
            squared_tangent = squared_distance - obstacle.radius**2
            camera.is_buried |= squared_tangent < 0
            tangents[index] = math.sqrt(max(squared_tangent, 0.0)) if obstacle.radius > _EDGE else np.inf
        for first in range(0, len(cameras), LANES):
            dx, dy = gather(cameras, first, "x") - camera.x, gather(cameras, first, "y") - camera.y
            distances = _distances(dx, dy)
            can_be_hidden = distances > (0.0 if world.transmittance < 1.0 else np.inf)
            hidden = can_be_hidden & _in_shadow(world, observer, dx, dy, distances)
            store(cameras_unhidden_from(world, observer), first, negation(hidden), LANES)


@inline
def look(world: Record) -> None:
    """Work out the rest of the cameras' sight, for the present positions."""
    _cameras_look_at_targets(world)
    _cameras_look_at_cameras(world)
    world.targets_have_looked = False


@inline
def _cameras_look_at_targets(world: Record) -> None:
    cameras, targets = cameras_of(world), targets_of(world)
    for first in range(0, len(targets), LANES):
        xs, ys = gather(targets, first, "x"), gather(targets, first, "y")
        count, tracked, hidden = min(LANES, len(targets) - first), 0, 0
        for observer in range(len(cameras)):
            camera = cameras[observer]
            dx, dy = xs - camera.x, ys - camera.y
            distances = _distances(dx, dy)
            in_sector = _in_sector(camera, dx, dy, distances)
            in_shadow = _in_shadow(world, observer, dx, dy, distances)
            in_view = in_sector & negation(in_shadow)
            store(targets_seen_by(world, observer), first, in_view, LANES)
            tracked |= bits(in_view)

            # Hidden pairs are few and come at random, so they are gathered up for one loop.
            place = observer % _CAMERAS_AT_ONCE
            hidden |= (bits(in_sector & in_shadow) & ((1 << count) - 1)) << (place * LANES)
            if place == _CAMERAS_AT_ONCE - 1 or observer == len(cameras) - 1:
                tracked |= _look_through_obstacles(world, hidden, observer - place, first)
                hidden = 0
        for lane in range(count):
            targets[first + lane].is_tracked = tracked >> lane & 1


@inline
def _look_through_obstacles(world: Record, hidden: int, first_camera: int, first_target: int) -> int:
    """Draw for each pair in `hidden`, which has a byte for each camera. Returns a bit for each target seen."""
    # A draw belongs to its step and pair, so leaving out those that can't matter shifts no other.
    draws = branch(branch(world.key, _TRANSMITTANCE), world.step)
    tracked = 0
    while hidden:
        bit = trailing_zeros(hidden)
        observer, lane = first_camera + bit // LANES, bit % LANES
        is_seen = fraction(branch(draws, observer * world.num_targets + first_target + lane)) < world.transmittance
        targets_seen_by(world, observer)[first_target + lane] = is_seen
        tracked |= is_seen << lane
        hidden &= hidden - 1
    return tracked


@inline
def _cameras_look_at_cameras(world: Record) -> None:
    cameras = cameras_of(world)
    for first in range(0, len(cameras), LANES):
        xs, ys = gather(cameras, first, "x"), gather(cameras, first, "y")
        for observer in range(len(cameras)):
            camera = cameras[observer]
            dx, dy = xs - camera.x, ys - camera.y
            unhidden = load(cameras_unhidden_from(world, observer), first)
            in_view = _in_sector(camera, dx, dy, _distances(dx, dy)) & unhidden
            store(cameras_seen_by(world, observer), first, in_view, LANES)


@inline
def let_targets_look(world: Record) -> None:
    """Bring the targets' sight up to date. No rule needs it, so it waits for a reader."""
    if world.targets_have_looked:
        return
    world.targets_have_looked = True
    cameras, targets, obstacles = cameras_of(world), targets_of(world), obstacles_of(world)
    for first in range(0, len(cameras), LANES):
        xs, ys, radii = (gather(cameras, first, "x"), gather(cameras, first, "y"), gather(cameras, first, "radius"))
        for index in range(len(targets)):
            seen = cameras_seen_by(world, len(cameras) + index)
            store(seen, first, _in_range(targets[index], xs, ys, radii), LANES)
    for first in range(0, len(obstacles), LANES):
        xs, ys = gather(obstacles, first, "x"), gather(obstacles, first, "y")
        radii = gather(obstacles, first, "radius")
        for index in range(len(targets)):
            seen = obstacles_seen_by(world, len(cameras) + index)
            store(seen, first, _in_range(targets[index], xs, ys, radii), LANES)
    for first in range(0, len(targets), LANES):
        xs, ys = gather(targets, first, "x"), gather(targets, first, "y")
        for index in range(len(targets)):
            seen = targets_seen_by(world, len(cameras) + index)
            store(seen, first, _in_range(targets[index], xs, ys, 0.0), LANES)
