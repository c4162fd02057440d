"""Soft coverage: how far inside or outside the cameras' views each target is."""

import math
from typing import NamedTuple

import numpy as np

from mate.constants import Team
from mate.core.geometry import sines
from mate.core.records import BY_CAMERAS, OBSTACLE, cameras_of, discs_of, targets_of, targets_seen, world_at
from mate.core.worlds import Worlds
from mate.jit.decorators import inline, kernel
from mate.jit.simd import LANES, Lanes, absolute, alternate, bits, lane_of, lowest_of, minimum, sqrt, take_bit, where
from mate.jit.simd_io import flags_at, gather_pair, load, store
from mate.jit.stages import PerThread, Stages
from mate.jit.views import Record, array_at
from mate.layout import Counts
from mate.wrappers.reward.view_outline import CIRCLE, OUTLINE, WEDGE, most_wedges, squared_distances, trace


class OutlineCache(NamedTuple):
    """A cache of each camera's outline in each world.

    It keeps the layout that each outline was traced from, and compares that with the world before each use.
    So it is no part of a state, and nothing has to tell it of a reset or an edit.
    """

    layouts: np.ndarray  # (worlds, 4, cameras + obstacles): the rows of `discs_of`, and the cameras' longest sights
    outlines: np.ndarray  # (worlds, cameras)
    wedges: np.ndarray  # (worlds, most wedges of all cameras); those in use lie together, for the CPU's caches

    @classmethod
    def of(cls, worlds: Worlds) -> "OutlineCache":
        count, (cameras, _, obstacles) = len(worlds), worlds.counts
        layouts, outlines = np.zeros((count, 4, _padded(cameras + obstacles))), np.zeros((count, cameras), OUTLINE)
        return cls(layouts, outlines, np.zeros((count, cameras * most_wedges(obstacles)), WEDGE))


class _Scratch(NamedTuple):
    """Room for the work on one world."""

    circles: np.ndarray
    depths: np.ndarray  # (cameras, targets): the distance to the outline, over the sector's inradius

    @classmethod
    def empty(cls, counts: Counts) -> "_Scratch":
        return cls(np.zeros(1 + counts.obstacles, CIRCLE), np.zeros((counts.cameras, _padded(counts.targets))))


def _padded(count: int) -> int:
    return -(-count // LANES) * LANES


def add_soft_coverage(stages: Stages, worlds: Worlds, cache: OutlineCache, team: Team, terms: np.ndarray) -> None:
    """Fill in each member's term: its scores added up where the target is seen. If none is, tanh of the best."""
    scratch, cost = PerThread(lambda: _Scratch.empty(worlds.counts)), 12 * worlds.counts.cameras * worlds.counts.targets
    stages.add(_soft_coverage, worlds.raw, cache, team is Team.CAMERA, scratch, terms, cost=cost)


def pair_scores(worlds: Worlds) -> np.ndarray:
    """The scores that those terms are made of, (worlds, cameras, targets). One is negative if the target is unseen."""
    targets, cache, scratch = worlds.counts.targets, OutlineCache.of(worlds), _Scratch.empty(worlds.counts)
    scores, terms = np.where(worlds.sight(Team.CAMERA).opponents, 1.0, -1.0), np.empty((len(worlds), targets))
    for world, own in enumerate(scores):
        _soft_coverage(world, world + 1, worlds.raw, cache, False, scratch, terms)
        own *= scratch.depths[:, :targets]
    return scores


@kernel
def _soft_coverage(
    start: int,
    stop: int,
    worlds: np.ndarray,
    cache: OutlineCache,
    by_camera: bool,
    scratch: _Scratch,
    terms: np.ndarray,
) -> None:
    for index in range(start, stop):
        world, outlines, wedges = world_at(worlds, index), cache.outlines[index], cache.wedges[index]
        if _note_layout(world, cache.layouts[index]):
            _trace_outlines(world, outlines, wedges, scratch.circles)
        _measure_depths(world, outlines, wedges, by_camera, scratch.depths)
        if by_camera:
            _sum_up_by_camera(world, scratch.depths, terms[index])
        else:
            _sum_up_by_target(world, scratch.depths, terms[index])


@inline
def _note_layout(world: Record, layout: np.ndarray) -> bool:
    """Store all that a world's outlines depend on. Returns whether any of it has changed."""
    (xs, ys, radii), changes = discs_of(world), 0
    for first in range(0, len(xs), LANES):
        changes |= _note(layout[0], first, load(xs, first)) | _note(layout[1], first, load(ys, first))
        changes |= _note(layout[2], first, where(_is_opaque(world), load(radii, first), 0.0))
    for first in range(0, world.num_cameras, LANES):
        changes |= _note(layout[3], first, gather_pair(cameras_of(world), first, "viewing_angle", "max_sight_range")[1])
    return changes != 0


@inline
def _note(row: np.ndarray, first: int, values: Lanes) -> int:
    """Store eight values, and return a bit for each that is new. The NaNs that pad a row never are."""
    changes = bits(absolute(values - load(row, first)) > 0.0)
    store(row, first, values, LANES)
    return changes


@inline
def _is_opaque(world: Record) -> bool:
    return world.transmittance < 1.0


@inline
def _trace_outlines(world: Record, outlines: np.ndarray, wedges: np.ndarray, circles: np.ndarray) -> None:
    cameras, stop = cameras_of(world), 0
    obstacles = array_at(world, world.obstacles_at, OBSTACLE, (world.num_obstacles * _is_opaque(world),))
    for member in range(len(cameras)):
        outline = outlines[member]
        outline.first = outline.latest = stop
        outline.stop = stop = trace(cameras[member], obstacles, circles, wedges, stop, len(wedges) // len(cameras))


@inline
def _measure_depths(
    world: Record, outlines: np.ndarray, wedges: np.ndarray, by_camera: bool, depths: np.ndarray
) -> None:
    cameras, targets, seen = cameras_of(world), targets_of(world), targets_seen(world, BY_CAMERAS)
    for first_camera in range(0, len(cameras), LANES):
        half_angle_sines = sines(gather_pair(cameras, first_camera, "viewing_angle", "max_sight_range")[0] / 2)
        for first in range(0, len(targets), LANES):
            xs, ys = gather_pair(targets, first, "x", "y")
            for lane in range(min(LANES, len(cameras) - first_camera)):
                member, sine = np.uintp(first_camera + lane), lane_of(half_angle_sines, lane)
                camera = cameras[member]
                # A camera is paid for the targets that it sees, or else for the nearest.
                wanted = flags_at(seen[member], first, LANES) if by_camera else -1
                gaps = squared_distances(camera, sine, outlines[member], wedges, xs - camera.x, ys - camera.y, wanted)
                own = sqrt(gaps) * ((1.0 + sine) / (sine * camera.sight_range))
                store(depths[member], first, own if camera.is_active else own + np.inf, LANES)


@inline
def _sum_up_by_camera(world: Record, depths: np.ndarray, terms: np.ndarray) -> None:
    seen = targets_seen(world, BY_CAMERAS)
    for camera in range(len(terms)):
        own, total, least, has_seen = depths[camera], 0.0, alternate(np.inf, np.inf), 0
        for first in range(0, world.num_targets, LANES):  # lanes past the last target repeat it, but are unseen
            flags = flags_at(seen[camera], first, LANES)
            least, has_seen = minimum(load(own, first), least), has_seen | flags
            while flags:
                lane, flags = take_bit(flags)
                total += own[np.uintp(first + lane)]
        terms[camera] = total if has_seen else _miss(lowest_of(least))


@inline
def _sum_up_by_target(world: Record, depths: np.ndarray, terms: np.ndarray) -> None:
    seen = targets_seen(world, BY_CAMERAS)
    for target in range(len(terms)):
        total, least, has_seen = 0.0, np.inf, False
        for camera in range(world.num_cameras):
            depth, is_seen = depths[camera, target], seen[camera, target]
            total, least, has_seen = total + where(is_seen, depth, 0.0), minimum(depth, least), has_seen | is_seen
        terms[target] = total if has_seen else _miss(least)


@inline
def _miss(depth: float) -> float:
    """tanh(-depth), in a form that the C library is faster at."""
    return 1.0 - 2.0 / (1.0 + math.exp(-2.0 * depth))
