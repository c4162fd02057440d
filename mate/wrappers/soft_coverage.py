"""How far inside or outside the cameras' views each target is.

A view's outline is found exactly. Rays from the camera cut its sector into wedges, each of which ends
in one arc: of the rim, or of the far side of one obstacle. Stretches of those rays join the arcs.
A sector spans 180° at most, so a ray is named by the sine of its angle to the heading.
"""

import math

import numpy as np

from mate.constants import Team
from mate.core.geometry import clip, cos_sin, length
from mate.core.records import BY_CAMERAS, cameras_of, obstacles_of, obstacles_seen, targets_of, targets_seen, world_at
from mate.core.worlds import Worlds
from mate.jit.decorators import inline, kernel
from mate.jit.thread_pool import parallel_for
from mate.jit.views import Record

Ray = tuple[float, float]  # a unit vector
Circle = tuple[float, float, float]  # its centre, from the camera, and its radius

_CUTS_PER_OBSTACLE = 4


def soft_coverage(worlds: Worlds, team: Team, threads: int) -> np.ndarray:
    """Each member's term: its scores added up where the target is seen. If none is, tanh of the best."""
    counts = worlds.counts
    scores, terms = np.empty((len(worlds), counts.cameras, counts.targets)), np.empty((len(worlds), counts[team]))
    scratch = np.empty((len(worlds), 2 + _CUTS_PER_OBSTACLE * counts.obstacles))
    parallel_for(_score_pairs, len(worlds), threads, worlds.raw, scratch, scores)
    _sum_up(scores, worlds.sight(Team.CAMERA).opponents, team is Team.CAMERA, terms)
    return terms


@kernel
def _sum_up(scores: np.ndarray, seen: np.ndarray, by_camera: bool, terms: np.ndarray) -> None:
    for world in range(len(terms)):
        for member in range(terms.shape[1]):
            total, largest, has_seen = 0.0, -np.inf, False
            for other in range(scores.shape[2 if by_camera else 1]):
                pair = (world, member, other) if by_camera else (world, other, member)
                total += scores[pair] * seen[pair]
                largest = max(largest, scores[pair])
                has_seen |= seen[pair]
            terms[world, member] = total if has_seen else math.tanh(largest)


@kernel
def _score_pairs(start: int, stop: int, worlds: np.ndarray, scratch: np.ndarray, scores: np.ndarray) -> None:
    for index in range(start, stop):
        world = world_at(worlds, index)
        cameras, targets = cameras_of(world), targets_of(world)
        opaque = obstacles_of(world)[: world.num_obstacles if world.transmittance < 1.0 else 0]
        for member in range(len(cameras)):
            camera, gaps, cuts = cameras[member], scores[index, member], scratch[start]
            in_reach, seen = obstacles_seen(world, BY_CAMERAS)[member], targets_seen(world, BY_CAMERAS)[member]
            sine = cos_sin(camera.viewing_angle / 2)[1]
            count = _cut_sector(camera, sine, opaque, in_reach, cuts)
            _walk_outline(camera, opaque, in_reach, cuts[:count], targets, gaps)
            inradius = camera.sight_range / (1.0 + 1.0 / sine)
            for target in range(len(targets)):
                gaps[target] = math.sqrt(gaps[target]) / (inradius if seen[target] else -inradius)


@inline
def _cut_sector(camera: Record, sine: float, obstacles: np.ndarray, in_reach: np.ndarray, cuts: np.ndarray) -> int:
    """List the sector's sides, and between them the rays that graze an obstacle or meet one on the rim."""
    cuts[0], cuts[1], count = -sine, sine, 2
    rim = camera.max_sight_range
    for index in range(len(obstacles)):
        if not in_reach[index]:
            continue
        x, y, radius = _circle_of(camera, obstacles[index])
        distance = length(x, y)
        ahead = (x * camera.sight_x + y * camera.sight_y) / (distance * camera.sight_range)
        left = (y * camera.sight_x - x * camera.sight_y) / (distance * camera.sight_range)
        grazing = math.sqrt(1.0 - (radius / distance) ** 2)
        on_rim = (rim**2 + distance**2 - radius**2) / (2.0 * rim * distance)
        for cos in (grazing, on_rim):  # of the angle between the ray and the way to the centre
            if abs(cos) <= 1.0:
                for sin in (math.sqrt(1.0 - cos * cos), -math.sqrt(1.0 - cos * cos)):
                    cut = left * cos + ahead * sin
                    if abs(cut) < sine and ahead * cos - left * sin > 0:
                        count = _insert(cuts, count, cut)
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
def _walk_outline(
    camera: Record, obstacles: np.ndarray, in_reach: np.ndarray, cuts: np.ndarray, targets: np.ndarray, gaps: np.ndarray
) -> None:
    """Fill `gaps` with each target's squared distance to the outline."""
    for target in range(len(targets)):
        gaps[target] = np.inf
    right, reached = _ray(camera, cuts[0]), 0.0
    for cut in range(1, len(cuts)):
        left = _ray(camera, cuts[cut])
        end = _end_of(_ray(camera, (cuts[cut - 1] + cuts[cut]) / 2), camera, obstacles, in_reach)
        begins = _far_side(right, end)
        for target in range(len(targets)):
            x, y = targets[target].x - camera.x, targets[target].y - camera.y
            gap = min(_gap_to_ray(x, y, right, reached, begins), _gap_to_arc(x, y, end, right, left))
            gaps[target] = min(gaps[target], gap)
        right, reached = left, _far_side(left, end)
    for target in range(len(targets)):
        x, y = targets[target].x - camera.x, targets[target].y - camera.y
        gaps[target] = min(gaps[target], _gap_to_ray(x, y, right, reached, 0.0))


@inline
def _circle_of(camera: Record, obstacle: Record) -> Circle:
    return obstacle.x - camera.x, obstacle.y - camera.y, obstacle.radius


@inline
def _ray(camera: Record, sine: float) -> Ray:
    cos, sin = math.sqrt(max(1.0 - sine * sine, 0.0)) / camera.sight_range, sine / camera.sight_range
    return camera.sight_x * cos - camera.sight_y * sin, camera.sight_y * cos + camera.sight_x * sin


@inline
def _end_of(ray: Ray, camera: Record, obstacles: np.ndarray, in_reach: np.ndarray) -> Circle:
    """The circle on whose far side a ray ends."""
    end, nearest = (0.0, 0.0, camera.max_sight_range), camera.max_sight_range
    for index in range(len(obstacles)):
        x, y, radius = circle = _circle_of(camera, obstacles[index])
        if in_reach[index] and abs(ray[0] * y - ray[1] * x) < radius and 0.0 < _far_side(ray, circle) < nearest:
            end, nearest = circle, _far_side(ray, circle)
    return end


@inline
def _far_side(ray: Ray, circle: Circle) -> float:
    """How far along a ray that meets a circle it leaves it."""
    x, y, radius = circle
    return ray[0] * x + ray[1] * y + math.sqrt(max(radius**2 - (ray[0] * y - ray[1] * x) ** 2, 0.0))


@inline
def _gap_to_ray(x: float, y: float, ray: Ray, one_end: float, other_end: float) -> float:
    along = clip(ray[0] * x + ray[1] * y, min(one_end, other_end), max(one_end, other_end))
    return (x - along * ray[0]) ** 2 + (y - along * ray[1]) ** 2


@inline
def _gap_to_arc(x: float, y: float, circle: Circle, right: Ray, left: Ray) -> float:
    """Infinite if the arc is nearest at one of its ends, as those belong to the rays."""
    centre_x, centre_y, radius = circle
    dx, dy = x - centre_x, y - centre_y
    distance = length(dx, dy)
    # The circle's nearest point, times `distance`: only its direction matters.
    near_x, near_y = centre_x * distance + dx * radius, centre_y * distance + dy * radius
    in_wedge = (right[0] * near_y > right[1] * near_x) & (near_x * left[1] > near_y * left[0])
    return (distance - radius) ** 2 if in_wedge & (near_x * dx + near_y * dy > 0) else np.inf
