"""A row of rays across each camera's view, and the first disc that each of them meets."""

import numpy as np

from mate.core.geometry import bearing, cos_sin, length, wrap
from mate.core.occlusion import half_chord, half_width
from mate.core.records import cameras_of, obstacles_of, targets_of, world_at
from mate.jit.decorators import inline, kernel
from mate.jit.views import Record

_TARGET_RADIUS = 16.0  # at the least; the rules' targets are points
_SPARE = 1.01  # a target that is midway between two rays meets both, whatever rounding does

# These are observations, so they don't follow the palette of the pictures. None gives a goal away.
_COLORS = np.array([(0, 0, 0), (40, 100, 230), (30, 180, 130), (240, 110, 20), (140, 150, 170)], np.uint8)
_NOTHING, _CAMERA, _UNLOADED, _LOADED, _OBSTACLE = range(len(_COLORS))


@kernel
def scan(start: int, stop: int, worlds: np.ndarray, farthest: float, depth: np.ndarray, instance: np.ndarray) -> None:
    """Fill two arrays of (worlds, cameras, rays). Ids count from 1 through cameras, targets and obstacles."""
    for index in range(start, stop):
        world = world_at(worlds, index)
        for member in range(world.num_cameras):
            _scan_from(world, member, depth[index, member], instance[index, member])
            for ray in range(depth.shape[2]):
                depth[index, member, ray] = min(depth[index, member, ray], farthest)


@kernel
def color(start: int, stop: int, worlds: np.ndarray, instance: np.ndarray, rgb: np.ndarray) -> None:
    for index in range(start, stop):
        world = world_at(worlds, index)
        for member in range(instance.shape[1]):
            for ray in range(instance.shape[2]):
                kind = _kind_of(world, instance[index, member, ray])
                for channel in range(3):
                    rgb[index, member, ray, channel] = _COLORS[kind, channel]


@inline
def _kind_of(world: Record, thing: int) -> int:
    target = thing - 1 - world.num_cameras
    if target < 0:
        return _CAMERA if thing else _NOTHING
    if target < world.num_targets:
        return _LOADED if targets_of(world)[target].is_loaded else _UNLOADED
    return _OBSTACLE


@inline
def _scan_from(world: Record, member: int, depth: np.ndarray, instance: np.ndarray) -> None:
    cameras, targets, obstacles = cameras_of(world), targets_of(world), obstacles_of(world)
    camera = cameras[member]
    for ray in range(len(depth)):
        depth[ray], instance[ray] = camera.sight_range, 0
    if not camera.is_active:
        return
    for index in range(len(cameras)):
        other = cameras[index]
        if _distance(camera, other) > other.radius:  # neither its own body blinds it, nor one on the same mast
            _meet(camera, other, other.radius, 1 + index, depth, instance)
    half_gap = cos_sin(camera.viewing_angle / (2 * len(depth)))[1]  # between two rays, at a distance of 1
    for index in range(len(targets)):
        reach = min(_distance(camera, targets[index]), camera.sight_range)
        radius = max(_TARGET_RADIUS, _SPARE * half_gap * reach)
        _meet(camera, targets[index], radius, 1 + len(cameras) + index, depth, instance)
    for index in range(len(obstacles)):
        _meet(
            camera, obstacles[index], obstacles[index].radius, 1 + len(cameras) + len(targets) + index, depth, instance
        )


@inline
def _distance(camera: Record, disc: Record) -> float:
    return length(disc.x - camera.x, disc.y - camera.y)


@inline
def _meet(camera: Record, disc: Record, radius: float, thing: int, depth: np.ndarray, instance: np.ndarray) -> None:
    """End at this disc those rays that meet it before anything else so far."""
    distance = _distance(camera, disc)
    if radius <= 0 or distance - radius > camera.sight_range:
        return
    gap = camera.viewing_angle / len(depth)
    leftmost = (camera.viewing_angle - gap) / 2
    direction = wrap(bearing(disc.x - camera.x, disc.y - camera.y) - camera.orientation)
    half_angle = half_width(radius, distance)
    first = max(np.ceil((leftmost - direction - half_angle) / gap), 0.0)
    last = min(np.floor((leftmost - direction + half_angle) / gap), len(depth) - 1.0)
    if not first <= last:
        return
    for ray in range(int(first), int(last) + 1):
        cos, sin = cos_sin(leftmost - ray * gap - direction)
        hit = max(distance * cos - half_chord(radius, distance * sin), 0.0)
        if hit <= depth[ray]:
            depth[ray], instance[ray] = hit, thing
