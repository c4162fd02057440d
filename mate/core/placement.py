"""The layout of a new episode: rejection sampling of where cameras, obstacles and targets start."""

import math

import numpy as np

from mate.config import Config
from mate.config.sections import LENS_KEYS
from mate.constants import EDGE_CLEARANCE, MAP_LIMIT, MAX_VIEWING_ANGLE, WAREHOUSE_HALF_WIDTH, WAREHOUSE_OFFSET
from mate.core.geometry import clip, length
from mate.core.motion import sight_range_at
from mate.core.records import cameras_of, obstacles_of, targets_of
from mate.jit.decorators import inline
from mate.jit.rng import below, draw, drawn_since, uniform
from mate.jit.views import Record

MAX_DRAWS = 500
MAX_LAYOUTS = 100
_MAX_WORK = 8 * 10**9  # numbers drawn, times the discs that a draw is held against: a few seconds
ALL_PLACED = -1
_WAREHOUSE_CLEARING = 0.75 * WAREHOUSE_HALF_WIDTH
_UNPLACED = math.inf  # as an x, it is clear of everything

# The part of the configuration that only a reset needs. A site is one configured location or range. Those of
# cameras come first, and have a lens; then come those of targets, and of obstacles.
SITE = np.dtype([(name, "f8") for name in ("x_low", "x_high", "y_low", "y_high", *LENS_KEYS)])
PLAN = np.dtype(
    [
        ("step_size", "f8"),
        ("radius_low", "f8"),
        ("radius_high", "f8"),
        ("num_high_capacity", "i8"),
        ("num_cargoes", "i8"),
        ("shuffle", "?"),
        ("start_with_cargoes", "?"),
    ],
    align=True,
)


def plan_of(config: Config) -> np.ndarray:
    plan = np.zeros(1, PLAN)
    plan["step_size"] = config.target.step_size
    plan["radius_low"], plan["radius_high"] = config.obstacle.radius_range
    plan["num_high_capacity"] = math.floor(config.num_targets * config.high_capacity_target_split + 1e-9)
    plan["num_cargoes"] = config.num_cargoes_per_target * config.num_targets
    plan["shuffle"] = config.shuffle_entities
    plan["start_with_cargoes"] = config.targets_start_with_cargoes
    return plan


def sites_of(config: Config) -> np.ndarray:
    ranges = (*config.camera.ranges, *config.target.ranges, *config.obstacle.ranges)
    sites = np.array([(*each, *(0.0 for _ in LENS_KEYS)) for each in ranges], SITE)
    for name in LENS_KEYS:
        sites[name][: config.num_cameras] = config.camera[name]
    return sites


@inline
def assign_capacities(world: Record, plan: Record) -> None:
    targets, left = targets_of(world), plan.num_high_capacity
    for index in range(len(targets)):
        is_high = below(world, len(targets) - index) < left if plan.shuffle else left > 0
        left -= is_high
        targets[index].capacity = 1.0 + is_high
        targets[index].step_size = plan.step_size / targets[index].capacity


@inline
def lay_out(world: Record, plan: Record, sites: np.ndarray) -> tuple[int, int]:
    """Place everything, and start again if a target finds no room. A large, crowded map gets fewer attempts.

    Returns the site of a target that found no room, or `ALL_PLACED`; and how many obstacles with a
    range found none, and were given radius 0. An obstacle at a fixed place always stays.
    """
    first_stream, discs = world.stream, world.num_cameras + world.num_obstacles
    homeless = dropped = 0
    for _ in range(MAX_LAYOUTS):
        homeless, dropped = _lay_out_once(world, plan, sites)
        if homeless == ALL_PLACED or drawn_since(world, first_stream) * discs > _MAX_WORK:
            break
    return homeless, dropped


@inline
def _lay_out_once(world: Record, plan: Record, sites: np.ndarray) -> tuple[int, int]:
    cameras, targets, obstacles = cameras_of(world), targets_of(world), obstacles_of(world)
    _assign_sites(world, cameras, 0, plan.shuffle)
    _assign_sites(world, targets, len(cameras), plan.shuffle)
    _assign_sites(world, obstacles, len(cameras) + len(targets), plan.shuffle)

    # Within a kind, fixed sites go first, as they have no way to make room for others.
    for turn in range(2 * len(cameras)):
        camera = cameras[turn % len(cameras)]
        if _is_fixed(sites[camera.site]) == (turn < len(cameras)):
            _place_camera(world, plan, camera, sites[camera.site])
    dropped, has_overlaps = 0, False
    for turn in range(2 * len(obstacles)):
        obstacle = obstacles[turn % len(obstacles)]
        is_fixed = _is_fixed(sites[obstacle.site])
        if is_fixed == (turn < len(obstacles)) and not _place_obstacle(world, plan, obstacle, sites[obstacle.site]):
            if is_fixed:
                has_overlaps |= obstacle.radius > 0
            else:
                obstacle.radius, dropped = 0.0, dropped + 1
    if has_overlaps:
        _move_cameras_off_obstacles(world, plan, sites)
    for index in range(len(targets)):
        if not _place_target(world, targets[index], sites[targets[index].site]):
            return targets[index].site - len(cameras), dropped
    return ALL_PLACED, dropped


@inline
def _assign_sites(world: Record, entities: np.ndarray, first_site: int, shuffle: bool) -> None:
    for index in range(len(entities)):
        other = below(world, index + 1) if shuffle else index
        entities[index].site = entities[other].site
        entities[other].site = first_site + index
        entities[index].x = _UNPLACED


@inline
def _is_fixed(site: Record) -> bool:
    return site.x_low == site.x_high and site.y_low == site.y_high


@inline
def _place_camera(world: Record, plan: Record, camera: Record, site: Record) -> None:
    camera.min_viewing_angle, camera.max_sight_range = site.min_viewing_angle, site.max_sight_range
    camera.rotation_step, camera.zooming_step = site.rotation_step, site.zooming_step
    cameras, x, y = cameras_of(world), 0.0, 0.0
    for _ in range(MAX_DRAWS):
        x, y = _draw_point(world, site, camera.radius)
        camera.orientation = camera.rotation_step * math.floor(draw(world) * math.ceil(360.0 / camera.rotation_step))
        camera.viewing_angle = uniform(world, camera.min_viewing_angle, MAX_VIEWING_ANGLE)
        camera.sight_range = sight_range_at(camera.viewing_angle, camera.min_viewing_angle, camera.max_sight_range)
        fits = _is_clear(world, x, y, camera.radius + plan.step_size)
        for index in range(len(cameras) if fits else 0):
            other = cameras[index]
            fits &= length(other.x - x, other.y - y) >= 0.1 * min(camera.sight_range, other.sight_range)
        if fits:
            break
    camera.x, camera.y = x, y


@inline
def _move_cameras_off_obstacles(world: Record, plan: Record, sites: np.ndarray) -> None:
    """Draw again each camera that a fixed obstacle has been put on, since it might be left blind."""
    for index in range(world.num_cameras):
        camera = cameras_of(world)[index]
        is_clear = _is_clear_of(obstacles_of(world), camera.x, camera.y, camera.radius + plan.step_size)
        if not is_clear and not _is_fixed(sites[camera.site]):
            camera.x = _UNPLACED
            _place_camera(world, plan, camera, sites[camera.site])


@inline
def _place_obstacle(world: Record, plan: Record, obstacle: Record, site: Record) -> bool:
    """Returns whether the obstacle found room. If not, it keeps its last draw."""
    x, y, radius, fits = 0.0, 0.0, 0.0, False
    has_no_choice = _is_fixed(site) and plan.radius_low == plan.radius_high and plan.radius_low > 0
    for _ in range(1 if has_no_choice else MAX_DRAWS):
        radius = uniform(world, plan.radius_low, plan.radius_high)
        x, y = _draw_point(world, site, radius)
        fits = _is_clear(world, x, y, radius + plan.step_size)
        if fits:
            break
    obstacle.x, obstacle.y, obstacle.radius = x, y, radius
    return fits


@inline
def _place_target(world: Record, target: Record, site: Record) -> bool:
    for _ in range(MAX_DRAWS):
        target.x, target.y = _draw_point(world, site, 0.0)
        if _is_clear(world, target.x, target.y, 0.0):
            return True
    return False


@inline
def _draw_point(world: Record, site: Record, radius: float) -> tuple[float, float]:
    limit = max(MAP_LIMIT - EDGE_CLEARANCE * radius, 0.0)
    x, y = uniform(world, site.x_low, site.x_high), uniform(world, site.y_low, site.y_high)
    return clip(x, -limit, limit), clip(y, -limit, limit)


@inline
def _is_clear(world: Record, x: float, y: float, room: float) -> bool:
    """Whether a point is at least `room` away from the warehouses and all that is placed."""
    return (
        length(abs(x) - WAREHOUSE_OFFSET, abs(y) - WAREHOUSE_OFFSET) >= _WAREHOUSE_CLEARING + room
        and _is_clear_of(cameras_of(world), x, y, room)
        and _is_clear_of(obstacles_of(world), x, y, room)
    )


@inline
def _is_clear_of(discs: np.ndarray, x: float, y: float, room: float) -> bool:
    for index in range(len(discs)):
        disc = discs[index]
        if (disc.x - x) ** 2 + (disc.y - y) ** 2 < (disc.radius + room) ** 2:
            return False
    return True
