"""The exact outline of what a camera could see in all directions, and the distance to the part of it in a sector.

Rays from the camera cut the outline into wedges, each of which ends in one arc: of the rim, which is the circle of
the camera's longest sight, or of the far side of one obstacle. Stretches of those rays join the arcs. An outline
stays the same while the camera turns and zooms, so it is traced once. All places are relative to the camera.
"""

import math

import numpy as np

from mate.core.geometry import bearing, clip, cos_sin, length, wrap
from mate.core.occlusion import half_chord, half_width
from mate.jit.decorators import inline
from mate.jit.simd import (
    Lanes,
    alternate,
    bits,
    lane_of,
    lowest_of,
    minimum,
    multiply_add,
    sqrt,
    take_bit,
    where,
    with_lane,
)
from mate.jit.views import Record

Ray = tuple[float, float]  # a unit vector

_HAIR = 1e-11  # degrees; cuts that are closer together are one
_NEAR_TIE = 1.001  # of squared distances
_GRAZING = 1e-9  # a ray that is no deeper in a circle only touches it


def _floats(names: str) -> np.dtype:
    return np.dtype([(name, "f8") for name in names.split()])


# The two angles are those of the rays that graze the circle.
CIRCLE = _floats("x y radius right_angle left_angle")
# A wedge has the circle that it ends on, and the ray on its right, which is part of the outline from `near` to `far`.
WEDGE = _floats("x y radius angle ray_x ray_y near far")
# A camera's wedges are those from `first` up to `stop`. Its sector last began in `latest`, so a search starts there.
OUTLINE = np.dtype([("first", "i4"), ("stop", "i4"), ("latest", "i4")])


def most_wedges(obstacles: int) -> int:
    """An obstacle cuts an outline at its two tangents, and where its far side passes behind another circle."""
    return 1 + 4 * obstacles


@inline
def trace(camera: Record, obstacles: np.ndarray, circles: np.ndarray, wedges: np.ndarray, first: int, room: int) -> int:
    """Write a camera's wedges from `first` on, anticlockwise from -180°. Returns where they stop."""
    num_circles = _list_circles(camera, obstacles, circles)
    stop, right, previous = first, -180.0, -1
    while right < 180.0 and stop < first + room:
        left, end = _next_wedge(circles, num_circles, right)
        if end != previous:
            wedge, circle = wedges[stop], circles[end]
            wedge.x, wedge.y, wedge.radius = circle.x, circle.y, circle.radius
            wedge.angle, (wedge.ray_x, wedge.ray_y) = right, cos_sin(right)
            stop += 1
        right, previous = left, end
    for index in range(first, stop):
        wedge, before = wedges[index], wedges[index - 1 if index > first else stop - 1]
        own, other = _far_side((wedge.ray_x, wedge.ray_y), wedge), _far_side((wedge.ray_x, wedge.ray_y), before)
        wedge.near, wedge.far = min(own, other), max(own, other)
    return stop


@inline
def _list_circles(camera: Record, obstacles: np.ndarray, circles: np.ndarray) -> int:
    """List the rim, and then the obstacles that reach inside it. Returns how many circles that makes."""
    rim, count = circles[0], 1
    rim.x, rim.y, rim.radius = 0.0, 0.0, camera.max_sight_range
    for index in range(len(obstacles)):
        obstacle, circle = obstacles[index], circles[count]
        circle.x, circle.y, circle.radius = obstacle.x - camera.x, obstacle.y - camera.y, obstacle.radius
        distance = length(circle.x, circle.y)
        if circle.radius > _GRAZING and distance < rim.radius + circle.radius:
            centre, spread = bearing(circle.x, circle.y), half_width(circle.radius, distance)
            circle.right_angle, circle.left_angle = wrap(centre - spread), wrap(centre + spread)
            count += 1
    return count


@inline
def _next_wedge(circles: np.ndarray, count: int, right: float) -> tuple[float, int]:
    """An angle up to which all rays from `right` on end on one circle, and the index of that circle."""
    left = 180.0
    for index in range(1, count):
        left = _narrowed(right, _narrowed(right, left, circles[index].right_angle), circles[index].left_angle)
    while True:  # between two grazing rays, the end can change only where it crosses another circle
        end, narrower = _end_of(cos_sin((right + left) / 2), circles, count), left
        for index in range(count):
            narrower = _narrowed_to_crossings(right, narrower, circles[end], circles[index])
        if narrower == left:
            return left, end
        left = narrower


@inline
def _narrowed(right: float, left: float, cut: float) -> float:
    """The left side of a wedge, after a cut that may lie outside it."""
    return where((right + _HAIR < cut) & (cut < left - _HAIR), cut, left)


@inline
def _narrowed_to_crossings(right: float, left: float, circle: Record, other: Record) -> float:
    """The left side of a wedge, after cuts through the two points that two circles may have in common."""
    dx, dy = other.x - circle.x, other.y - circle.y
    square = dx * dx + dy * dy
    if not (circle.radius - other.radius) ** 2 < square < (circle.radius + other.radius) ** 2:
        return left
    along = (square + circle.radius**2 - other.radius**2) / (2 * square)  # in units of the way between the centres
    aside = math.sqrt(max(circle.radius**2 / square - along**2, 0.0))
    for side in (aside, -aside):
        left = _narrowed(right, left, bearing(circle.x + along * dx - side * dy, circle.y + along * dy + side * dx))
    return left


@inline
def _end_of(ray: Ray, circles: np.ndarray, count: int) -> int:
    """The index of the circle on whose far side a ray ends."""
    end, nearest = 0, circles[0].radius
    for index in range(1, count):
        circle = circles[index]
        if abs(ray[0] * circle.y - ray[1] * circle.x) < circle.radius:
            far = _far_side(ray, circle)
            if 0 < far < nearest:
                end, nearest = index, far
    return end


@inline
def _far_side(ray: Ray, circle: Record) -> float:
    """How far along a ray that meets a circle it leaves it."""
    return ray[0] * circle.x + ray[1] * circle.y + half_chord(circle.radius, ray[0] * circle.y - ray[1] * circle.x)


@inline
def squared_distances(
    camera: Record, sine: float, outline: Record, wedges: np.ndarray, x: Lanes, y: Lanes, wanted: int
) -> Lanes:
    """The squared distance from eight points to the outline of a camera's sector.

    It walks through the wedges from the sector's right side to its left. `sine` is of half the viewing angle.
    Only the points with a bit in `wanted`, or with none the nearest, get the rounding of `_rounded_tip`.
    """
    start, inverse = wrap(camera.orientation - camera.viewing_angle / 2), 1.0 / camera.sight_range
    cos, sin = camera.cos_half_angle * inverse, sine * inverse
    index, stop = _wedge_at(outline, wedges, start), start + camera.viewing_angle
    wedge, right, left = wedges[np.uintp(index)], _turned(camera, cos, -sin), _turned(camera, cos, sin)
    gaps = _gap_to_ray(x, y, right, 0.0, _far_side(right, wedge))
    tip_gaps = tips = alternate(np.inf, np.inf)  # to the nearest tip of a shadow, and the index of its wedge
    while True:
        index += 1
        if index == outline.stop:
            index, stop = outline.first, stop - 360.0
        following = wedges[np.uintp(index)]
        if not following.angle < stop:
            break
        ray = following.ray_x, following.ray_y
        to_ray = _gap_to_ray(x, y, ray, following.near, following.far)
        is_tip = (multiply_add(x, ray[0], y * ray[1]) < following.near) & (to_ray < tip_gaps)
        tip_gaps, tips = where(is_tip, to_ray, tip_gaps), where(is_tip, index, tips)
        gaps = minimum(minimum(_gap_to_arc(x, y, wedge, right, ray), to_ray), gaps)
        right, wedge = ray, following
    to_side = _gap_to_ray(x, y, left, 0.0, _far_side(left, wedge))
    gaps = minimum(minimum(_gap_to_arc(x, y, wedge, right, left), to_side), gaps)

    at_tips = bits(tip_gaps <= gaps) & (wanted | (wanted == 0) * bits(gaps <= lowest_of(gaps) * _NEAR_TIE))
    while at_tips:  # few points are nearest to a tip
        lane, at_tips = take_bit(at_tips)
        index = int(lane_of(tips, lane))
        wedge, before = wedges[np.uintp(index)], wedges[np.uintp(max(index - 1, outline.first))]
        ray, near = (wedge.ray_x, wedge.ray_y), _rounded_tip(camera, wedge, before)
        gaps = with_lane(gaps, lane, _gap_to_ray(lane_of(x, lane), lane_of(y, lane), ray, near, wedge.far))
    return gaps


@inline
def _wedge_at(outline: Record, wedges: np.ndarray, angle: float) -> int:
    """The index of the wedge that holds an angle."""
    index = outline.latest
    while wedges[np.uintp(index)].angle > angle:
        index -= 1
    while index + 1 < outline.stop and wedges[np.uintp(index + 1)].angle <= angle:
        index += 1
    outline.latest = index
    return index


@inline
def _turned(camera: Record, cos: float, sin: float) -> Ray:
    """The ray at an angle to a camera's heading, from a cosine and a sine that are divided by its sight range."""
    return camera.sight_x * cos - camera.sight_y * sin, camera.sight_y * cos + camera.sight_x * sin


@inline
def _rounded_tip(camera: Record, wedge: Record, before: Record) -> float:
    """A wedge's `near`, with its ray worked out from the camera's heading, as published rewards have it.

    Where the ray grazes a circle, a root swells its rounding to 1e-7 of the score, so the cached length won't do.
    """
    is_own = _far_side((wedge.ray_x, wedge.ray_y), wedge) <= wedge.near
    circle, side = (wedge, -1.0) if is_own else (before, 1.0)
    if not abs((wedge.ray_x * circle.y - wedge.ray_y * circle.x) * side + circle.radius) < _GRAZING:
        return wedge.near
    distance = length(circle.x, circle.y)
    cos = math.sqrt(max(1.0 - (circle.radius / distance) ** 2, 0.0))  # of the ray's angle from the circle's centre
    ahead = (circle.x * camera.sight_x + circle.y * camera.sight_y) / (distance * camera.sight_range)
    aside = (circle.y * camera.sight_x - circle.x * camera.sight_y) / (distance * camera.sight_range)
    sine = aside * cos + ahead * (side * math.sqrt(1.0 - cos**2))  # of its angle from the heading
    cosine = math.sqrt(max(1.0 - sine**2, 0.0))
    return _far_side(_turned(camera, cosine / camera.sight_range, sine / camera.sight_range), circle)


@inline
def _gap_to_ray(x: Lanes, y: Lanes, ray: Ray, near: float, far: float) -> Lanes:
    """The squared distance to a stretch of a ray."""
    along = clip(multiply_add(x, ray[0], y * ray[1]), near, far)
    dx, dy = multiply_add(along, -ray[0], x), multiply_add(along, -ray[1], y)
    return multiply_add(dx, dx, dy * dy)


@inline
def _gap_to_arc(x: Lanes, y: Lanes, circle: Record, right: Ray, left: Ray) -> Lanes:
    """The squared distance to an arc. It is infinite if an end is nearest, as the ends belong to the rays."""
    dx, dy = x - circle.x, y - circle.y
    distance = sqrt(multiply_add(dx, dx, dy * dy))
    # The circle's nearest point, times `distance`: only its direction matters.
    near_x = multiply_add(distance, circle.x, dx * circle.radius)
    near_y = multiply_add(distance, circle.y, dy * circle.radius)
    past_right = multiply_add(near_y, right[0], near_x * -right[1])
    before_left = multiply_add(near_x, left[1], near_y * -left[0])
    on_far_side = multiply_add(near_x, dx, near_y * dy)
    is_on_arc = minimum(minimum(past_right, before_left), on_far_side) > 0.0  # joining masks is slow without AVX-512
    return where(is_on_arc, (distance - circle.radius) * (distance - circle.radius), np.inf)
