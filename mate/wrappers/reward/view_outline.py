"""The exact outlines of cameras' views, for eight cameras at a time: each SIMD lane is one camera.

Rays from the camera cut its sector into wedges, each of which ends in one arc: of the rim, or of the far side of
one obstacle. Stretches of those rays join the arcs. A sector spans 180° at most, so a ray is named by the sine of
its angle to the heading. All places are relative to the camera.
"""

from typing import NamedTuple

import numpy as np

from mate.core.geometry import clip, length, sines, wrap
from mate.core.records import BY_CAMERAS, cameras_of, discs_of, obstacles_of, obstacles_seen
from mate.jit.decorators import inline
from mate.jit.simd import LANES, Lanes, Mask, absolute, alternate, bits, lowest_of, maximum, minimum, sqrt, where
from mate.jit.simd_io import flags_at, load, store
from mate.jit.views import Record

Ray = tuple[float, float]  # a unit vector
Circle = tuple[float, float, float]  # its centre and its radius

_CUTS_PER_OBSTACLE = 4
_SLACK = 1e-3  # far more than rounding can be off by
_ROW = ("f8", (LANES,))


def _rows(names: str) -> np.dtype:
    return np.dtype([(name, *_ROW) for name in names.split()])


_CAMERAS = _rows("sight_x sight_y sight_range rim viewing_angle wedges")
_CIRCLES = _rows("x y radius")
# A cut, its ray, and the wedge on its left: the circle that it ends on, and how far out it does so on its two rays.
_WEDGES = _rows("cut ray_x ray_y end_x end_y end_radius begins reaches")


class Outlines(NamedTuple):
    """Scratch space for eight outlines. Each field of its records has a value for each camera."""

    cameras: np.ndarray  # one record
    obstacles: np.ndarray  # those in view
    wedges: np.ndarray

    @classmethod
    def empty(cls, obstacles: int) -> "Outlines":
        most_cuts = 2 + _CUTS_PER_OBSTACLE * obstacles
        return cls(np.zeros(1, _CAMERAS), np.zeros(obstacles, _CIRCLES), np.zeros(most_cuts, _WEDGES))


@inline
def list_obstacles_in_view(world: Record, member: int, found: np.ndarray) -> int:
    """List the obstacles that are within a camera's reach and may overlap its sector. Returns how many there are."""
    camera, (xs, ys, radii), count = cameras_of(world)[member], discs_of(world), 0
    opaque = world.num_obstacles if world.transmittance < 1.0 else 0
    sine = sqrt(1.0 - camera.cos_half_angle**2)
    for first in range(0, opaque, LANES):
        disc = world.num_cameras + first
        x, y = load(xs, disc) - camera.x, load(ys, disc) - camera.y
        ahead, aside = x * camera.sight_x + y * camera.sight_y, absolute(y * camera.sight_x - x * camera.sight_y)
        may_overlap = aside * camera.cos_half_angle - ahead * sine < (load(radii, disc) + _SLACK) * camera.sight_range
        in_view = bits(may_overlap) & flags_at(obstacles_seen(world, BY_CAMERAS)[member], first, LANES)
        for lane in range(min(LANES, opaque - first)):  # with no branch that could be guessed wrong
            found[np.uintp(count)] = first + lane
            count += in_view >> lane & 1
    return count


@inline
def put_camera(outlines: Outlines, lane: int, world: Record, member: int, in_view: np.ndarray, most: int) -> None:
    """Give a lane its camera and the obstacles `in_view`. Another lane has the `most` of those."""
    camera, own, at = cameras_of(world)[member], outlines.cameras[0], np.uintp(lane)
    own.sight_x[at], own.sight_y[at], own.sight_range[at] = camera.sight_x, camera.sight_y, camera.sight_range
    own.rim[at], own.viewing_angle[at] = camera.max_sight_range, camera.viewing_angle
    for place in range(len(in_view)):
        obstacle, circle = obstacles_of(world)[in_view[place]], outlines.obstacles[place]
        circle.x[at], circle.y[at], circle.radius[at] = obstacle.x - camera.x, obstacle.y - camera.y, obstacle.radius
    for place in range(len(in_view), most):
        outlines.obstacles[np.uintp(place)].x[at] = np.nan  # it fails every comparison


@inline
def trace(outlines: Outlines, obstacles: int, sine: Lanes) -> None:
    """Work out the outlines, once all lanes have their cameras and at most so many obstacles.

    `sine` is their `half_angle_sines`.
    """
    camera, wedges = outlines.cameras[0], outlines.wedges
    count = _cut_sector(outlines, obstacles, sine)
    right = load(wedges[0].cut, 0)
    right_ray = _ray(camera, right)
    _note_ray(wedges[0], right_ray)
    for index in range(count):
        wedge, left = wedges[index], load(wedges[index + 1].cut, 0)
        left_ray, end = _ray(camera, left), _end_of(_ray(camera, (right + left) / 2.0), outlines, obstacles)
        _note_ray(wedges[index + 1], left_ray)
        store(wedge.end_x, 0, end[0], LANES)
        store(wedge.end_y, 0, end[1], LANES)
        store(wedge.end_radius, 0, end[2], LANES)
        store(wedge.begins, 0, _far_side(right_ray, end), LANES)
        store(wedge.reaches, 0, _far_side(left_ray, end), LANES)
        right, right_ray = left, left_ray


@inline
def _note_ray(wedge: Record, ray: Ray) -> None:
    store(wedge.ray_x, 0, ray[0], LANES)
    store(wedge.ray_y, 0, ray[1], LANES)


@inline
def _circle_of(circles: Record) -> Circle:
    return load(circles.x, 0), load(circles.y, 0), load(circles.radius, 0)


@inline
def half_angle_sines(outlines: Outlines) -> Lanes:
    return sines(wrap(load(outlines.cameras[0].viewing_angle, 0) / 2))


@inline
def _cut_sector(outlines: Outlines, obstacles: int, sine: Lanes) -> int:
    """List the sector's sides, and between them the rays that graze an obstacle or meet one on the rim.

    A lane with fewer cuts than another has its left side again and again. Returns the most wedges of any.
    """
    camera, wedges = outlines.cameras[0], outlines.wedges
    sight_x, sight_y, rim = load(camera.sight_x, 0), load(camera.sight_y, 0), load(camera.rim, 0)
    store(wedges[0].cut, 0, 0.0 - sine, LANES)
    store(wedges[1].cut, 0, sine, LANES)
    listed, counts = 2, alternate(1.0, 1.0)
    for index in range(obstacles):
        x, y, radius = _circle_of(outlines.obstacles[index])
        distance = length(x, y)
        ahead = (x * sight_x + y * sight_y) / (distance * load(camera.sight_range, 0))
        left = (y * sight_x - x * sight_y) / (distance * load(camera.sight_range, 0))
        grazing = sqrt(1.0 - (radius / distance) * (radius / distance))
        on_rim = (rim * rim + distance * distance - radius * radius) / (2.0 * rim * distance)
        for cos in (grazing, on_rim):  # of the angle between the ray and the way to the centre
            if bits(cos * cos <= 1.0):
                root = sqrt(1.0 - cos * cos)
                for sin in (root, 0.0 - root):
                    ray = left * cos + ahead * sin
                    is_inside = (absolute(ray) < sine) & (ahead * cos - left * sin > 0.0)
                    _insert(wedges, listed, where(is_inside, ray, sine))
                    listed, counts = listed + 1, counts + where(is_inside, 1.0, 0.0)
    store(camera.wedges, 0, counts, LANES)
    return int(-lowest_of(0.0 - counts))


@inline
def _insert(wedges: np.ndarray, count: int, cut: Lanes) -> None:
    """Keep each lane's cuts in order. None lies beyond the sides."""
    before = load(wedges[0].cut, 0)
    for index in range(1, count):
        other = load(wedges[index].cut, 0)
        # In the other order, LLVM would make this a masked store, which some processors take long over.
        store(wedges[index].cut, 0, maximum(minimum(cut, other), before), LANES)
        before = other
    store(wedges[np.uintp(count)].cut, 0, before, LANES)


@inline
def _ray(camera: Record, sine: Lanes) -> Ray:
    sight_x, sight_y, sight_range = load(camera.sight_x, 0), load(camera.sight_y, 0), load(camera.sight_range, 0)
    cos, sin = sqrt(maximum(1.0 - sine * sine, 0.0)) / sight_range, sine / sight_range
    return sight_x * cos - sight_y * sin, sight_y * cos + sight_x * sin


@inline
def _end_of(ray: Ray, outlines: Outlines, obstacles: int) -> Circle:
    """The circle on whose far side a ray ends."""
    nearest = end_radius = load(outlines.cameras[0].rim, 0)
    end_x = end_y = alternate(0.0, 0.0)
    for index in range(obstacles):
        x, y, radius = circle = _circle_of(outlines.obstacles[index])
        far = _far_side(ray, circle)
        ends = _are_positive(radius - absolute(ray[0] * y - ray[1] * x), far, nearest - far)
        nearest, end_radius = where(ends, far, nearest), where(ends, radius, end_radius)
        end_x, end_y = where(ends, x, end_x), where(ends, y, end_y)
    return end_x, end_y, end_radius


@inline
def _are_positive(first: Lanes, second: Lanes, third: Lanes) -> Mask:
    """With one comparison, since joining masks is slow without AVX-512."""
    return minimum(minimum(first, second), third) > 0.0


@inline
def _far_side(ray: Ray, circle: Circle) -> Lanes:
    """How far along a ray that meets a circle it leaves it."""
    x, y, radius = circle
    aside = ray[0] * y - ray[1] * x
    return ray[0] * x + ray[1] * y + sqrt(maximum(radius * radius - aside * aside, 0.0))


@inline
def squared_distances(outlines: Outlines, lane: int, x: Lanes, y: Lanes) -> Lanes:
    """From eight points to the outline of one camera."""
    wedges, at = outlines.wedges, np.uintp(lane)
    gaps, right, reached = alternate(np.inf, np.inf), (wedges[0].ray_x[at], wedges[0].ray_y[at]), 0.0
    for index in range(int(outlines.cameras[0].wedges[at])):
        wedge, left = wedges[index], (wedges[index + 1].ray_x[at], wedges[index + 1].ray_y[at])
        end = wedge.end_x[at], wedge.end_y[at], wedge.end_radius[at]
        gap = minimum(_gap_to_arc(x, y, end, right, left), _gap_to_ray(x, y, right, reached, wedge.begins[at]))
        gaps, right, reached = minimum(gap, gaps), left, wedge.reaches[at]
    return minimum(_gap_to_ray(x, y, right, reached, 0.0), gaps)


@inline
def _gap_to_ray(x: Lanes, y: Lanes, ray: Ray, one_end: float, other_end: float) -> Lanes:
    along = clip(ray[0] * x + ray[1] * y, minimum(one_end, other_end), maximum(one_end, other_end))
    dx, dy = x - along * ray[0], y - along * ray[1]
    return dx * dx + dy * dy


@inline
def _gap_to_arc(x: Lanes, y: Lanes, circle: Circle, right: Ray, left: Ray) -> Lanes:
    """Infinite if the arc is nearest at one of its ends, as those belong to the rays."""
    centre_x, centre_y, radius = circle
    dx, dy = x - centre_x, y - centre_y
    distance = length(dx, dy)
    # The circle's nearest point, times `distance`: only its direction matters.
    near_x, near_y = centre_x * distance + dx * radius, centre_y * distance + dy * radius
    past_right, before_left = right[0] * near_y - right[1] * near_x, near_x * left[1] - near_y * left[0]
    is_on_arc = _are_positive(past_right, before_left, near_x * dx + near_y * dy)
    return where(is_on_arc, (distance - radius) * (distance - radius), np.inf)
