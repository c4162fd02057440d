"""Visibility: who sees whom. Each test runs on eight SIMD lanes, which hold the entities or the occluders."""

import numpy as np

from mate.core.occlusion import is_in_shadow, note_tangents
from mate.core.records import (
    BY_CAMERAS,
    BY_TARGETS,
    cameras_of,
    cameras_seen,
    cameras_unhidden,
    discs_of,
    obstacles_of,
    obstacles_seen,
    targets_of,
    targets_seen,
)
from mate.jit.decorators import inline
from mate.jit.rng import branch, fraction, label
from mate.jit.simd import LANES, Lanes, absolute, bits, first_bits, multiply_add, take_bit
from mate.jit.simd_io import flags_at, gather_pair, load, store_flags
from mate.jit.views import Record

_TRANSMITTANCE = label("transmittance")
_CAMERAS_AT_ONCE = 7  # a byte for each fits in a positive integer
_EDGE = 1e-9  # what lies exactly on a sector's outline is inside, whatever rounding does


@inline
def _in_sector(camera: Record, xs: Lanes, ys: Lanes) -> int:
    """A bit for each point inside. Both sides of each test are squared, which saves a root."""
    dx, dy = xs - camera.x, ys - camera.y
    squares = multiply_add(dx, dx, dy * dy)
    ahead = multiply_add(dx, camera.sight_x, multiply_add(dy, camera.sight_y, _EDGE * camera.sight_range))
    within_angle = ahead * absolute(ahead) >= squares * (camera.cos_half_angle * camera.sight_range) ** 2
    return bits(within_angle & (squares <= (camera.sight_range + _EDGE) ** 2))


@inline
def survey(world: Record) -> None:
    """Work out what is fixed for an episode, as cameras and obstacles never move."""
    cameras, obstacles = cameras_of(world), obstacles_of(world)
    _list_as_discs(world, cameras, 0)
    _list_as_discs(world, obstacles, len(cameras))
    for observer in range(len(cameras)):
        camera, seen = cameras[observer], obstacles_seen(world, BY_CAMERAS)[observer]
        note_tangents(world, observer)
        for index in range(len(obstacles)):
            obstacle = obstacles[index]
            squared_distance = (obstacle.x - camera.x) ** 2 + (obstacle.y - camera.y) ** 2
            seen[index] = squared_distance < (camera.max_sight_range + obstacle.radius) ** 2
        for index in range(len(cameras)):
            other = cameras[index]
            can_be_hidden = world.transmittance < 1.0 and (other.x != camera.x or other.y != camera.y)
            is_hidden = can_be_hidden and is_in_shadow(world, observer, other.x, other.y)
            cameras_unhidden(world)[observer, index] = not is_hidden


@inline
def _list_as_discs(world: Record, entities: np.ndarray, first: int) -> None:
    xs, ys, radii = discs_of(world)
    for index in range(len(entities)):
        entity = entities[index]
        xs[first + index], ys[first + index], radii[first + index] = entity.x, entity.y, entity.radius


@inline
def look(world: Record) -> None:
    """Work out which targets the cameras see. No rule needs any other sight, so that is computed lazily."""
    _cameras_look_at_targets(world)
    world.cameras_have_looked = world.targets_have_looked = False


@inline
def _cameras_look_at_targets(world: Record) -> None:
    cameras, targets = cameras_of(world), targets_of(world)
    for first in range(0, len(targets), LANES):
        xs, ys = gather_pair(targets, first, "x", "y")
        tracked = 0
        # Pairs in a sector are few and come at random, so those of several cameras are gathered for one loop.
        for first_camera in range(0, len(cameras), _CAMERAS_AT_ONCE):
            pairs = 0
            for place in range(min(_CAMERAS_AT_ONCE, len(cameras) - first_camera)):
                camera = cameras[first_camera + place]
                in_sector = _in_sector(camera, xs, ys) & (first_bits(len(targets) - first) * camera.is_active)
                store_flags(targets_seen(world, BY_CAMERAS)[first_camera + place], first, in_sector)
                pairs |= in_sector << (place * LANES)
            tracked |= _look_past_obstacles(world, pairs, first_camera, first)
        for lane in range(min(LANES, len(targets) - first)):
            targets[first + lane].is_tracked = tracked >> lane & 1


@inline
def _look_past_obstacles(world: Record, pairs: int, first_camera: int, first_target: int) -> int:
    """Settle the sight of `pairs`, which has a byte for each camera. Returns a bit for each target seen."""
    # A draw belongs to its step and pair, so leaving out those that can't matter shifts no other.
    draws = branch(branch(world.key, _TRANSMITTANCE), world.step)
    targets, tracked = targets_of(world), 0
    while pairs:
        bit, pairs = take_bit(pairs)
        observer, lane = first_camera + bit // LANES, bit % LANES
        index = first_target + lane
        shines_through = fraction(branch(draws, observer * len(targets) + index)) < world.transmittance
        is_seen = shines_through | (not is_in_shadow(world, observer, targets[index].x, targets[index].y))
        targets_seen(world, BY_CAMERAS)[observer, index] = is_seen
        tracked |= is_seen << lane
    return tracked


@inline
def let_cameras_look(world: Record) -> None:
    """Bring the cameras' sight of each other up to date."""
    if world.cameras_have_looked:
        return
    world.cameras_have_looked = True
    cameras, (xs, ys, _) = cameras_of(world), discs_of(world)
    for observer in range(len(cameras)):
        for first in range(0, len(cameras), LANES):
            in_sector = _in_sector(cameras[observer], load(xs, first), load(ys, first))
            unhidden = flags_at(cameras_unhidden(world)[observer], first, LANES)
            store_flags(cameras_seen(world, BY_CAMERAS)[observer], first, in_sector & unhidden)
    for observer in range(len(cameras)):
        if not cameras[observer].is_active:
            blind(world, observer)


@inline
def blind(world: Record, camera: int) -> None:
    """Let a camera see no target, and no camera but itself. It still knows the obstacles, which never move."""
    for index in range(world.num_targets):
        targets_seen(world, BY_CAMERAS)[camera, index] = False
    for index in range(world.num_cameras):
        cameras_seen(world, BY_CAMERAS)[camera, index] = index == camera


@inline
def let_targets_look(world: Record) -> None:
    """Bring the targets' sight up to date."""
    if world.targets_have_looked:
        return
    world.targets_have_looked = True
    targets, (xs, ys, radii) = targets_of(world), discs_of(world)
    for first in range(0, world.num_cameras, LANES):
        cameras = load(xs, first), load(ys, first), load(radii, first)
        _sense(targets, cameras, world.num_cameras, cameras_seen(world, BY_TARGETS), first)
    for first in range(0, world.num_obstacles, LANES):
        disc = world.num_cameras + first
        obstacles = load(xs, disc), load(ys, disc), load(radii, disc)
        _sense(targets, obstacles, world.num_obstacles, obstacles_seen(world, BY_TARGETS), first)
    for first in range(0, len(targets), LANES):
        x, y = gather_pair(targets, first, "x", "y")
        _sense(targets, (x, y, 0.0), len(targets), targets_seen(world, BY_TARGETS), first)


@inline
def _sense(targets: np.ndarray, discs: tuple[Lanes, Lanes, Lanes], count: int, seen: np.ndarray, first: int) -> None:
    """Note which of eight discs each target's range reaches. They are those from `first` on, of `count`."""
    xs, ys, radii = discs
    for index in range(len(targets)):
        target = targets[index]
        dx, dy, reach = xs - target.x, ys - target.y, radii + target.sight_range
        in_range = multiply_add(dx, dx, dy * dy) <= reach * reach
        store_flags(seen[index], first, bits(in_range) & first_bits(count - first))
