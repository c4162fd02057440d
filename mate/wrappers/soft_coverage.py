"""How far inside or outside the cameras' views each target is.

A view's outline is found exactly. Rays from the camera cut its sector into wedges, each of which ends
in one arc: of the rim, or of the far side of one obstacle. Stretches of those rays join the arcs.
A sector spans 180° at most, so a ray is named by the sine of its angle to the heading.
"""

import math

import numpy as np

from mate.constants import Team
from mate.core.geometry import clip, cos_sin, length
from mate.core.records import (
    BY_CAMERAS,
    cameras_of,
    discs_of,
    obstacles_of,
    obstacles_seen,
    targets_of,
    targets_seen,
    world_at,
)
from mate.core.worlds import Worlds
from mate.jit.decorators import inline, kernel
from mate.jit.simd import (
    LANES,
    Lanes,
    absolute,
    alternate,
    as_number,
    bits,
    lane_of,
    maximum,
    minimum,
    sqrt,
    take_bit,
    where,
)
from mate.jit.simd_io import flags_at, gather_pair, load, store
from mate.jit.stages import PerThread, Stages
from mate.jit.views import Record
from mate.layout import Counts

Ray = tuple[float, float]  # a unit vector
Circle = tuple[float, float, float]  # its centre, from the camera, and its radius

_CUTS_PER_OBSTACLE = 4
_SLACK = 1e-3  # far more than rounding can be off by
# The rows of an outline, which has a column for each wedge: its right cut; the x and y of its two rays; the circle that
# it ends on; and how far out that is on each ray.
_CUT, _RIGHT, _LEFT, _END, _BEGINS, _REACHES, _OUTLINE_ROWS = 0, 1, 3, 5, 8, 9, 10


def add_soft_coverage(stages: Stages, worlds: Worlds, team: Team, terms: np.ndarray) -> None:
    """Fill in each member's term: its scores added up where the target is seen. If none is, tanh of the best."""
    counts = worlds.counts
    scratch = PerThread(lambda: _new_outline(counts)), PerThread(lambda: _new_scores(counts))
    cost = 20 * counts.cameras * counts.targets
    stages.add(_soft_coverage, worlds.raw, team is Team.CAMERA, *scratch, terms, cost=cost)


def pair_scores(worlds: Worlds) -> np.ndarray:
    """The scores that those terms are made of, (worlds, cameras, targets)."""
    counts, terms = worlds.counts, np.empty((len(worlds), worlds.counts.cameras))
    scores = np.array([_new_scores(counts)] * len(worlds))
    for world, own in enumerate(scores):
        _soft_coverage(world, world + 1, worlds.raw, True, _new_outline(counts), own, terms)
    return scores[..., : counts.targets]


def _new_outline(counts: Counts) -> np.ndarray:
    return np.zeros((_OUTLINE_ROWS, 2 + _CUTS_PER_OBSTACLE * counts.obstacles + LANES))


def _new_scores(counts: Counts) -> np.ndarray:
    return np.empty((counts.cameras, -(-counts.targets // LANES) * LANES))


@kernel
def _soft_coverage(
    start: int,
    stop: int,
    worlds: np.ndarray,
    by_camera: bool,
    outline: np.ndarray,
    scores: np.ndarray,
    terms: np.ndarray,
) -> None:
    for index in range(start, stop):
        world = world_at(worlds, index)
        for member in range(world.num_cameras):
            _score_targets(world, member, outline, scores[member])
        _sum_up(scores, targets_seen(world, BY_CAMERAS), world, by_camera, terms[index])


@inline
def _sum_up(scores: np.ndarray, seen: np.ndarray, world: Record, by_camera: bool, terms: np.ndarray) -> None:
    for member in range(len(terms)):
        total, largest, has_seen = 0.0, -np.inf, False
        for other in range(world.num_targets if by_camera else world.num_cameras):
            pair = (np.uintp(member), np.uintp(other)) if by_camera else (np.uintp(other), np.uintp(member))
            total += where(seen[pair], scores[pair], 0.0)
            largest = maximum(scores[pair], largest)
            has_seen |= seen[pair]
        terms[member] = total if has_seen else math.tanh(largest)


@inline
def _score_targets(world: Record, member: int, outline: np.ndarray, scores: np.ndarray) -> None:
    """Each target's distance to a camera's outline, over the sector's inradius. It is negative if it is not seen."""
    camera, targets = cameras_of(world)[member], targets_of(world)
    sine = cos_sin(camera.viewing_angle / 2)[1]
    count = _cut_sector(world, member, sine, outline[_CUT])
    _trace_outline(world, member, count, outline)
    inradius = camera.sight_range / (1.0 + 1.0 / sine)
    for first in range(0, len(targets), LANES):
        xs, ys = gather_pair(targets, first, "x", "y")
        gaps = sqrt(_gaps_to_outline(outline, count - 1, xs - camera.x, ys - camera.y)) / inradius
        store(scores, first, where(camera.is_active, gaps, np.inf), LANES)
    for target in range(len(targets)):
        scores[target] *= 2.0 * as_number(targets_seen(world, BY_CAMERAS)[member, target]) - 1.0


@inline
def _obstacles_from(world: Record, member: int, first: int) -> tuple[Circle, int]:
    """Eight obstacles as circles, and a bit for each that is within reach and may overlap the sector."""
    camera, (xs, ys, radii), disc = cameras_of(world)[member], discs_of(world), world.num_cameras + first
    x, y, radius = load(xs, disc) - camera.x, load(ys, disc) - camera.y, load(radii, disc)
    ahead, aside = x * camera.sight_x + y * camera.sight_y, absolute(y * camera.sight_x - x * camera.sight_y)
    beyond_side = aside * camera.cos_half_angle - ahead * sqrt(1.0 - camera.cos_half_angle**2)
    may_overlap = bits(beyond_side < (radius + _SLACK) * camera.sight_range)
    return (x, y, radius), may_overlap & flags_at(obstacles_seen(world, BY_CAMERAS)[member], first, LANES)


@inline
def _num_opaque(world: Record) -> int:
    return world.num_obstacles if world.transmittance < 1.0 else 0


@inline
def _cut_sector(world: Record, member: int, sine: float, cuts: np.ndarray) -> int:
    """List the sector's sides, and between them the rays that graze an obstacle or meet one on the rim."""
    camera, count = cameras_of(world)[member], 2
    cuts[0], cuts[1], rim = -sine, sine, camera.max_sight_range
    for first in range(0, _num_opaque(world), LANES):
        (x, y, radius), in_view = _obstacles_from(world, member, first)
        if not in_view:
            continue
        distance = length(x, y)
        ahead = (x * camera.sight_x + y * camera.sight_y) / (distance * camera.sight_range)
        left = (y * camera.sight_x - x * camera.sight_y) / (distance * camera.sight_range)
        grazing = sqrt(1.0 - (radius / distance) * (radius / distance))
        on_rim = (rim * rim + distance * distance - radius * radius) / (2.0 * rim * distance)
        for cos in (grazing, on_rim):  # of the angle between the ray and the way to the centre
            root = sqrt(1.0 - cos * cos)  # NaN if there is no such ray
            for sin in (root, 0.0 - root):
                rays = left * cos + ahead * sin
                inside = in_view & bits((absolute(rays) < sine) & (ahead * cos - left * sin > 0.0))
                while inside:
                    lane, inside = take_bit(inside)
                    count = _insert(cuts, count, lane_of(rays, lane))
    return count


@inline
def _insert(ordered: np.ndarray, count: int, value: float) -> int:
    at = count
    while ordered[at - 1] > value:
        ordered[at] = ordered[at - 1]
        at -= 1
    ordered[at] = value
    return count + 1


@inline
def _trace_outline(world: Record, member: int, count: int, outline: np.ndarray) -> None:
    """From the `count` cuts, fill in the rest of an `outline`, for eight wedges at a time."""
    camera, cuts = cameras_of(world)[member], outline[_CUT]
    for first in range(0, count - 1, LANES):
        right, left = load(cuts, first), load(cuts, first + 1)
        end = _ends_of(_ray(camera, (right + left) / 2.0), world, member)
        right_ray, left_ray = _ray(camera, right), _ray(camera, left)
        for row, values in enumerate(
            (*right_ray, *left_ray, *end, _far_side(right_ray, end), _far_side(left_ray, end))
        ):
            store(outline[_RIGHT + row], first, values, LANES)


@inline
def _gaps_to_outline(outline: np.ndarray, wedges: int, x: Lanes, y: Lanes) -> Lanes:
    """The squared distances to the outline of eight points, which are given from the camera."""
    gaps, left, reached = alternate(np.inf, np.inf), (0.0, 0.0), 0.0
    for wedge in range(wedges):
        right, left = (
            (outline[_RIGHT, wedge], outline[_RIGHT + 1, wedge]),
            (outline[_LEFT, wedge], outline[_LEFT + 1, wedge]),
        )
        end = outline[_END, wedge], outline[_END + 1, wedge], outline[_END + 2, wedge]
        gap = minimum(_gap_to_arc(x, y, end, right, left), _gap_to_ray(x, y, right, reached, outline[_BEGINS, wedge]))
        reached, gaps = outline[_REACHES, wedge], minimum(gap, gaps)
    return minimum(_gap_to_ray(x, y, left, reached, 0.0), gaps)


@inline
def _ray(camera: Record, sines: Lanes) -> Ray:
    cos, sin = sqrt(maximum(1.0 - sines * sines, 0.0)) / camera.sight_range, sines / camera.sight_range
    return camera.sight_x * cos - camera.sight_y * sin, camera.sight_y * cos + camera.sight_x * sin


@inline
def _ends_of(rays: Ray, world: Record, member: int) -> Circle:
    """For eight rays, the circle on whose far side each ends."""
    camera, obstacles = cameras_of(world)[member], obstacles_of(world)
    nearest = radii = alternate(camera.max_sight_range, camera.max_sight_range)
    xs = ys = alternate(0.0, 0.0)
    for first in range(0, _num_opaque(world), LANES):
        in_view = _obstacles_from(world, member, first)[1]
        while in_view:
            lane, in_view = take_bit(in_view)
            obstacle = obstacles[np.uintp(first + lane)]
            x, y, radius = circle = obstacle.x - camera.x, obstacle.y - camera.y, obstacle.radius
            far = _far_side(rays, circle)
            ends = (absolute(rays[0] * y - rays[1] * x) < radius) & (far > 0.0) & (far < nearest)
            nearest, xs, ys, radii = (
                where(ends, far, nearest),
                where(ends, x, xs),
                where(ends, y, ys),
                where(ends, radius, radii),
            )
    return xs, ys, radii


@inline
def _far_side(ray: Ray, circle: Circle) -> Lanes:
    """How far along a ray that meets a circle it leaves it."""
    x, y, radius = circle
    aside = ray[0] * y - ray[1] * x
    return ray[0] * x + ray[1] * y + sqrt(maximum(radius * radius - aside * aside, 0.0))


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
    in_wedge = (right[0] * near_y > right[1] * near_x) & (near_x * left[1] > near_y * left[0])
    return where(in_wedge & (near_x * dx + near_y * dy > 0.0), (distance - radius) * (distance - radius), np.inf)
