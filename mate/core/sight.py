"""Who sees whom. Each test takes one observer and eight of the things that it may see."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mate.core.geometry import length
from mate.core.jit import inline
from mate.core.lanes import LANES, Lanes, Mask, bits, gather, maximum, minimum, sqrt, store
from mate.core.records import (
    cameras_of,
    cameras_seen_by,
    cameras_unhidden_from,
    obstacles_of,
    obstacles_seen_by,
    targets_of,
    targets_seen_by,
)
from mate.core.streams import branch, fraction, label
from mate.core.views import Record

_TRANSMITTANCE = label("transmittance")
_EDGE = 1e-9  # what lies exactly on a sector's outline is inside, whatever rounding does


@inline
def _in_sector(camera: Record, dx: Lanes, dy: Lanes) -> Mask:
    distance = sqrt(dx * dx + dy * dy)
    ahead = dx * camera.sight_x + dy * camera.sight_y
    within_angle = ahead >= (distance * camera.cos_half_angle - _EDGE) * camera.sight_range
    return within_angle & (distance <= camera.sight_range + _EDGE)


@inline
def _in_plain_sight(camera: Record, obstacles: np.ndarray, dx: Lanes, dy: Lanes) -> Mask:
    """Whether the line from a camera to each point stays out of every obstacle."""
    inverse = 1.0 / maximum(dx * dx + dy * dy, 1e-300)
    clear = inverse >= 0.0
    for index in range(len(obstacles)):
        obstacle = obstacles[index]
        centre_x, centre_y = obstacle.x - camera.x, obstacle.y - camera.y
        nearest = minimum(maximum((dx * centre_x + dy * centre_y) * inverse, 0.0), 1.0)
        gap_x, gap_y = nearest * dx - centre_x, nearest * dy - centre_y
        clear = clear & (gap_x * gap_x + gap_y * gap_y >= obstacle.radius * obstacle.radius)
    return clear


@inline
def _in_range(target: Record, xs: Lanes, ys: Lanes, radii: Lanes | float) -> Mask:
    dx, dy, reach = xs - target.x, ys - target.y, radii + target.sight_range
    return dx * dx + dy * dy <= reach * reach


@inline
def survey(world: Record) -> None:
    """Work out the sight that is fixed for an episode, as cameras and obstacles never move."""
    cameras, obstacles = cameras_of(world), obstacles_of(world)
    for observer in range(len(cameras)):
        camera, seen = cameras[observer], obstacles_seen_by(world, observer)
        for index in range(len(obstacles)):
            obstacle = obstacles[index]
            distance = length(obstacle.x - camera.x, obstacle.y - camera.y)
            seen[index] = distance < camera.max_sight_range + obstacle.radius
        opaque = obstacles[: len(obstacles) if world.transmittance < 1.0 else 0]
        for first in range(0, len(cameras), LANES):
            dx, dy = gather(cameras, first, "x") - camera.x, gather(cameras, first, "y") - camera.y
            store(cameras_unhidden_from(world, observer), first, _in_plain_sight(camera, opaque, dx, dy), LANES)


@inline
def look(world: Record) -> None:
    """Work out the rest of sight, for the present positions."""
    _cameras_look_at_targets(world)
    _cameras_look_at_cameras(world)
    _targets_look(world)


@inline
def _cameras_look_at_targets(world: Record) -> None:
    cameras, targets, obstacles = cameras_of(world), targets_of(world), obstacles_of(world)
    # A draw belongs to its step and pair, so leaving out those that can't matter shifts no other.
    draws = branch(branch(world.key, _TRANSMITTANCE), world.step)
    for first in range(0, len(targets), LANES):
        xs, ys = gather(targets, first, "x"), gather(targets, first, "y")
        count, tracked = min(LANES, len(targets) - first), 0
        for observer in range(len(cameras)):
            camera, seen = cameras[observer], targets_seen_by(world, observer)
            dx, dy = xs - camera.x, ys - camera.y
            in_sector = _in_sector(camera, dx, dy)
            in_view = in_sector & _in_plain_sight(camera, obstacles, dx, dy)
            store(seen, first, in_view, LANES)
            tracked |= bits(in_view)

            hidden = (bits(in_sector) ^ bits(in_view)) & ((1 << count) - 1)
            while hidden:
                lane = trailing_zeros(hidden)
                pair = observer * len(targets) + first + lane
                shows_through = fraction(branch(draws, pair)) < world.transmittance
                seen[first + lane] = shows_through
                tracked |= shows_through << lane
                hidden &= hidden - 1
        for lane in range(count):
            targets[first + lane].is_tracked = tracked >> lane & 1


@inline
def _cameras_look_at_cameras(world: Record) -> None:
    cameras = cameras_of(world)
    for first in range(0, len(cameras), LANES):
        xs, ys = gather(cameras, first, "x"), gather(cameras, first, "y")
        for observer in range(len(cameras)):
            camera = cameras[observer]
            seen, unhidden = cameras_seen_by(world, observer), cameras_unhidden_from(world, observer)
            in_sector = bits(_in_sector(camera, xs - camera.x, ys - camera.y))
            for lane in range(LANES):
                seen[first + lane] = (in_sector >> lane) & unhidden[first + lane]


@inline
def _targets_look(world: Record) -> None:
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
