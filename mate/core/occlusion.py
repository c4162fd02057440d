"""Occlusion: the geometry of a line of sight past discs.

The three tests of whether a point is hidden differ by rounding, and at a point inside a disc.
Published episodes depend on those bits, so the rules and the agents each keep the test that they were released with.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from mate.core.geometry import clip, cos_sin
from mate.core.records import cameras_of, discs_of, obstacles_of, tangents_from
from mate.jit.decorators import inline
from mate.jit.simd import LANES, Lanes, Mask, bits, maximum, multiply_add, sqrt, where
from mate.jit.simd_io import load
from mate.jit.views import Record

_NO_RADIUS = 1e-9  # an obstacle this small hides nothing

# A point is in a shadow if its dot product with (x, y) exceeds both its own distance and `start`.
SHADOW = np.dtype([("x", "f8"), ("y", "f8"), ("start", "f8")])


@inline
def note_tangents(world: Record, observer: int) -> None:
    """Work out the length of a camera's tangent to each obstacle, which `is_in_shadow` needs."""
    camera, obstacles, tangents = cameras_of(world)[observer], obstacles_of(world), tangents_from(world, observer)
    camera.is_buried = False
    for index in range(len(obstacles)):
        obstacle = obstacles[index]
        squared_tangent = (obstacle.x - camera.x) ** 2 + (obstacle.y - camera.y) ** 2 - obstacle.radius**2
        camera.is_buried |= squared_tangent < 0
        tangents[index] = math.sqrt(max(squared_tangent, 0.0)) if obstacle.radius > _NO_RADIUS else np.inf


@inline
def is_in_shadow(world: Record, observer: int, x: float, y: float) -> bool:
    """The rules' test: whether any of a world's obstacles cuts the line from a camera to a point.

    Drop a perpendicular from the obstacle's centre onto the line. The obstacle cuts the line if the foot of that
    lies farther out than the tangent from the camera is long, and nearer than the point. All three
    lengths are multiplied by the line's, which saves a division.
    """
    camera, tangents, (xs, ys, _) = cameras_of(world)[observer], tangents_from(world, observer), discs_of(world)
    dx, dy = x - camera.x, y - camera.y
    square = multiply_add(dx, dx, dy * dy)
    distance = sqrt(square)
    hiders = int(camera.is_buried)
    for first in range(0, len(tangents), LANES):
        disc = world.num_cameras + first
        feet = multiply_add(dx, load(xs, disc) - camera.x, dy * (load(ys, disc) - camera.y))
        hiders |= bits((feet > load(tangents, first) * distance) & (feet < square))
    return hiders != 0


@inline
def is_hidden(obstacles: np.ndarray, camera_x: float, camera_y: float, x: Lanes, y: Lanes, margin: float = 0.0) -> Mask:
    """An agent's test: whether the line from a camera to a point comes within `margin` of an obstacle that it knows.

    An unknown obstacle has radius 0. It takes one point, or eight.
    """
    dx, dy = x - camera_x, y - camera_y
    inverse = 1.0 / maximum(dx * dx + dy * dy, 1e-9)
    hidden = inverse < 0.0
    for index in range(len(obstacles)):
        obstacle = obstacles[index]
        centre_x, centre_y = obstacle.x - camera_x, obstacle.y - camera_y
        nearest = clip((dx * centre_x + dy * centre_y) * inverse, 0.0, 1.0)
        gap_x, gap_y = nearest * dx - centre_x, nearest * dy - centre_y
        reach = where(obstacle.radius > 0, obstacle.radius + margin, 0.0)
        hidden = hidden | (gap_x * gap_x + gap_y * gap_y < reach * reach)
    return hidden


@inline
def cast_shadows(
    camera: Record, heading: float, angle: float, reach: float, obstacles: np.ndarray, shadows: np.ndarray
) -> int:
    """List the shadows that fall into a sector, for `are_in_shadows`. Returns how many there are."""
    (ahead_x, ahead_y), (cos, sin), count = cos_sin(heading), cos_sin(angle / 2), 0
    for index in range(len(obstacles)):
        obstacle, shadow = obstacles[index], shadows[count]
        dx, dy = obstacle.x - camera.x, obstacle.y - camera.y
        tangent = math.sqrt(max(dx * dx + dy * dy - obstacle.radius**2, 1.0))
        shadow.x, shadow.y, shadow.start = dx / tangent, dy / tangent, tangent
        is_ahead = (angle >= 360.0) | (dx * ahead_x + dy * ahead_y > cos * tangent - sin * obstacle.radius)
        count += is_ahead & (obstacle.radius > 0) & (tangent < reach + obstacle.radius)
    return count


@inline
def are_in_shadows(shadows: np.ndarray, count: int, dx: Lanes, dy: Lanes, distance: Lanes) -> Mask:
    """The test for many points: which of eight, given relative to the camera, lie in the first `count` shadows."""
    hidden = distance < 0.0
    for index in range(count):
        shadow = shadows[index]
        hidden = hidden | (dx * shadow.x + dy * shadow.y > maximum(distance, shadow.start))
    return hidden


@inline
def half_width(radius: float, distance: float) -> float:
    """The degrees between the way to a disc's centre and a ray that grazes it. From inside, the disc is all around."""
    return math.degrees(math.asin(radius / distance)) if radius <= distance else 360.0


@inline
def half_chord(radius: float, aside: float) -> float:
    """Half the way that a ray travels inside a disc whose centre is `aside` off its line."""
    return math.sqrt(max(radius**2 - aside**2, 0.0))


def ray_lengths(origin: ArrayLike, angles: ArrayLike, discs: np.ndarray, limit: float, far: bool = False) -> np.ndarray:
    """For NumPy: where each ray enters its first disc or, with `far`, leaves it. No ray is longer than `limit`.

    `angles` are in degrees, and `discs` are rows of x, y and radius.
    """
    radians = np.radians(angles)[..., None]
    x, y, (centre_x, centre_y) = np.cos(radians), np.sin(radians), (discs[:, :2] - origin).T
    along, half_chord_squared = x * centre_x + y * centre_y, discs[:, 2] ** 2 - (x * centre_y - y * centre_x) ** 2
    ends = along + (1.0 if far else -1.0) * np.sqrt(half_chord_squared.clip(0.0))
    return np.where((along > 0) & (half_chord_squared > 0), ends.clip(0.0), limit).min(axis=-1, initial=limit)


def grazing_angles(origin: ArrayLike, discs: np.ndarray) -> np.ndarray:
    """For NumPy: the directions of the two rays that graze each disc, in degrees, and in no order."""
    x, y = (discs[:, :2] - origin).T
    bearings = np.degrees(np.arctan2(y, x))
    half_widths = np.degrees(np.arcsin(discs[:, 2] / np.maximum(np.hypot(x, y), discs[:, 2] + _NO_RADIUS)))
    return np.concatenate([bearings - half_widths, bearings + half_widths])
