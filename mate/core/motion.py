"""How cameras turn and zoom, and how targets move among the discs."""

import math

import numpy as np

from mate.constants import MAP_LIMIT, MAX_VIEWING_ANGLE
from mate.core.geometry import clip, shorten, sines, wrap
from mate.core.records import cameras_of, discs_of, targets_of
from mate.jit.decorators import inline
from mate.jit.simd import (
    LANES,
    Lanes,
    absolute,
    bits,
    first_bits,
    lane_of,
    maximum,
    multiply_add,
    sqrt,
    take_bit,
    with_lane,
)
from mate.jit.simd_io import gather, gather_pair, load, scatter_pair
from mate.jit.views import Record, array_at

_ACTION = np.dtype([("x", "f8"), ("y", "f8")])
_COLLISION_THRESHOLD = 1e-6
_SKIN = 1e-9  # targets stop this far outside a disc, so that rounding never leaves one inside
_NO_DISC = -1


@inline
def sight_range_at(viewing_angle: Lanes, min_viewing_angle: Lanes, max_sight_range: Lanes) -> Lanes:
    """The sight range at a viewing angle. Zooming leaves the area of a sector the same."""
    return max_sight_range * sqrt(min_viewing_angle / viewing_angle)


@inline
def point_cameras(cameras: np.ndarray, first: int, turns: Lanes, zooms: Lanes) -> None:
    """Add to the two angles of eight cameras, and work out all that follows from them."""
    headings, narrowest = gather_pair(cameras, first, "orientation", "min_viewing_angle")
    angles, longest = gather_pair(cameras, first, "viewing_angle", "max_sight_range")
    headings, angles = wrap(headings + turns), clip(angles + zooms, narrowest, MAX_VIEWING_ANGLE)
    ranges = sight_range_at(angles, narrowest, longest)
    scatter_pair(cameras, first, "orientation", "min_viewing_angle", headings, narrowest)
    scatter_pair(cameras, first, "viewing_angle", "max_sight_range", angles, longest)
    scatter_pair(cameras, first, "sight_range", "cos_half_angle", ranges, sines(90.0 - angles / 2))
    scatter_pair(cameras, first, "sight_x", "sight_y", ranges * sines(90.0 - headings), ranges * sines(headings))


@inline
def turn_cameras(world: Record, actions: np.ndarray) -> None:
    cameras = cameras_of(world)
    for first in range(0, len(cameras), LANES):
        turns, zooms = gather_pair(array_at(actions, 0, _ACTION, (len(actions),)), first, "x", "y")
        rotation_steps, zooming_steps = gather_pair(cameras, first, "rotation_step", "zooming_step")
        turns, zooms = (
            clip(turns, 0.0 - rotation_steps, rotation_steps),
            clip(zooms, 0.0 - zooming_steps, zooming_steps),
        )
        inactive = 0
        for lane in range(min(LANES, len(cameras) - first)):
            inactive |= (not cameras[first + lane].is_active) << lane
        while inactive:
            lane, inactive = take_bit(inactive)
            turns, zooms = with_lane(turns, lane, 0.0), with_lane(zooms, lane, 0.0)
        point_cameras(cameras, first, turns, zooms)


@inline
def move_targets(world: Record, actions: np.ndarray) -> None:
    targets, moves = targets_of(world), array_at(actions, 0, _ACTION, (len(actions),))
    for first in range(0, len(targets), LANES):
        start_x, start_y = gather_pair(targets, first, "x", "y")
        dx, dy = gather_pair(moves, first, "x", "y")
        speeds = gather(targets, first, "step_size")
        dx, dy = shorten(dx, dy, speeds)
        x, y = _onto_map(start_x + dx, start_y + dy)

        hindered = _near_a_disc(world, start_x, start_y, dx, dy, speeds) & first_bits(len(targets) - first)
        while hindered:
            lane, hindered = take_bit(hindered)
            target = targets[first + lane]
            end_x, end_y = _move_among_discs(world, target, lane_of(dx, lane), lane_of(dy, lane))
            x, y = with_lane(x, lane, end_x), with_lane(y, lane, end_y)

        colliding = bits(maximum(absolute(start_x + dx - x), absolute(start_y + dy - y)) > _COLLISION_THRESHOLD)
        for lane in range(min(LANES, len(targets) - first)):
            targets[first + lane].is_colliding = colliding >> lane & 1
        scatter_pair(targets, first, "velocity_x", "velocity_y", x - start_x, y - start_y)
        scatter_pair(targets, first, "x", "y", x, y)


@inline
def _may_touch(middle_x: Lanes, middle_y: Lanes, speed: Lanes, disc_x: Lanes, disc_y: Lanes, radius: Lanes) -> int:
    """A bit for each move that may meet its disc: no point of a move is more than half a step from its middle."""
    dx, dy, limit = middle_x - disc_x, middle_y - disc_y, (speed / 2 + 2 * _SKIN) + radius
    return bits(multiply_add(dx, dx, dy * dy) <= limit * limit)


@inline
def _near_a_disc(world: Record, x: Lanes, y: Lanes, dx: Lanes, dy: Lanes, speeds: Lanes) -> int:
    """A bit for each of eight moves that may touch a disc."""
    xs, ys, radii = discs_of(world)
    near = 0
    for disc in range(len(xs)):
        near |= _may_touch(x + dx / 2, y + dy / 2, speeds, xs[disc], ys[disc], radii[disc])
    return near


@inline
def _onto_map(x: float, y: float) -> tuple[float, float]:
    return clip(x, -MAP_LIMIT, MAP_LIMIT), clip(y, -MAP_LIMIT, MAP_LIMIT)


@inline
def _move_among_discs(world: Record, target: Record, dx: float, dy: float) -> tuple[float, float]:
    """Travel to the first contact, then slide along the tangent until a second disc is met."""
    start_x, start_y, speed = target.x, target.y, target.step_size
    share, touched = _first_contact(world, start_x, start_y, dx, dy, speed, _NO_DISC)
    bend_x, bend_y = x, y = start_x + share * dx, start_y + share * dy
    if touched != _NO_DISC:
        xs, ys, _ = discs_of(world)
        normal_x, normal_y = x - xs[touched], y - ys[touched]
        along = (1.0 - share) * (dy * normal_x - dx * normal_y) / (normal_x * normal_x + normal_y * normal_y)
        dx, dy = -normal_y * along, normal_x * along
        share, _ = _first_contact(world, x, y, dx, dy, speed, touched)
        x, y = x + share * dx, y + share * dy
    if max(abs(x), abs(y)) <= MAP_LIMIT:
        return x, y

    # Clipping is a slide along the border, which a disc that hangs over it must stop.
    if max(abs(bend_x), abs(bend_y)) <= MAP_LIMIT:
        start_x, start_y, bend_x, bend_y = bend_x, bend_y, x, y
    share = min(_share_on_map(start_x, bend_x), _share_on_map(start_y, bend_y))
    exit_x, exit_y = start_x + share * (bend_x - start_x), start_y + share * (bend_y - start_y)
    x, y = _onto_map(x, y)
    share, touched = _first_contact(world, exit_x, exit_y, x - exit_x, y - exit_y, speed, _NO_DISC)
    if touched == _NO_DISC:
        return x, y
    return _onto_map(exit_x + share * (x - exit_x), exit_y + share * (y - exit_y))


@inline
def _share_on_map(start: float, end: float) -> float:
    """How much of a move along one axis is made before it leaves the map."""
    return 1.0 if abs(end) <= MAP_LIMIT else (math.copysign(MAP_LIMIT, end) - start) / (end - start)


@inline
def _first_contact(
    world: Record, x: float, y: float, dx: float, dy: float, speed: float, ignored: int
) -> tuple[float, int]:
    """The share of a move that is free, and the disc that ends it."""
    xs, ys, radii = discs_of(world)
    free, touched = 1.0, _NO_DISC
    for first in range(0, len(xs), LANES):
        near = _may_touch(x + dx / 2, y + dy / 2, speed, load(xs, first), load(ys, first), load(radii, first))
        while near:
            lane, near = take_bit(near)
            disc = first + lane
            share = _contact(x - xs[disc], y - ys[disc], dx, dy, radii[disc]) if disc != ignored else 1.0
            if share < free:
                free, touched = share, disc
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
