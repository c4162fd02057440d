"""Soft coverage: how far inside or outside the cameras' views each target is."""

import math
from typing import NamedTuple

import numpy as np

from mate.constants import Team
from mate.core.records import BY_CAMERAS, cameras_of, targets_of, targets_seen, world_at
from mate.core.worlds import Worlds
from mate.jit.decorators import inline, kernel
from mate.jit.simd import LANES, lane_of, minimum, sqrt, where
from mate.jit.simd_io import gather_pair, load, store
from mate.jit.stages import PerThread, Stages
from mate.jit.views import Record, array_at
from mate.layout import Counts
from mate.wrappers.reward.view_outline import (
    Outlines,
    half_angle_sines,
    list_obstacles_in_view,
    put_camera,
    squared_distances,
    trace,
)

_CAMERAS_AT_ONCE = 64
_INDEX = np.dtype(np.uintp)
_VIEW = np.dtype([("world", "i8"), ("member", "u8"), ("obstacles", "i8")])


class _Scratch(NamedTuple):
    """For the cameras of a few worlds."""

    views: np.ndarray
    in_view: np.ndarray  # for each, the indices of its obstacles
    order: np.ndarray
    depths: np.ndarray  # (cameras, targets): the distance to the outline, over the sector's inradius
    outlines: Outlines

    @classmethod
    def empty(cls, counts: Counts) -> "_Scratch":
        cameras, targets = max(_CAMERAS_AT_ONCE, counts.cameras), -(-counts.targets // LANES) * LANES
        in_view, order = np.zeros((cameras, counts.obstacles + 1), np.uintp), np.zeros(cameras + 1, np.uintp)
        depths = np.zeros((cameras, targets))
        return cls(np.zeros(cameras, _VIEW), in_view, order, depths, Outlines.empty(counts.obstacles))


def add_soft_coverage(stages: Stages, worlds: Worlds, team: Team, terms: np.ndarray) -> None:
    """Fill in each member's term: its scores added up where the target is seen. If none is, tanh of the best."""
    scratch, cost = PerThread(lambda: _Scratch.empty(worlds.counts)), 20 * worlds.counts.cameras * worlds.counts.targets
    stages.add(_soft_coverage, worlds.raw, team is Team.CAMERA, scratch, terms, cost=cost)


def pair_scores(worlds: Worlds) -> np.ndarray:
    """The scores that those terms are made of, (worlds, cameras, targets). One is negative if the target is unseen."""
    (cameras, targets, _), scratch = worlds.counts, _Scratch.empty(worlds.counts)
    scores, terms = np.where(worlds.sight(Team.CAMERA).opponents, 1.0, -1.0), np.empty((len(worlds), cameras))
    for world, own in enumerate(scores):
        _soft_coverage(world, world + 1, worlds.raw, True, scratch, terms)
        own *= scratch.depths[:cameras, :targets]
    return scores


@kernel
def _soft_coverage(
    start: int, stop: int, worlds: np.ndarray, by_camera: bool, scratch: _Scratch, terms: np.ndarray
) -> None:
    cameras = world_at(worlds, start).num_cameras
    at_once = len(scratch.views) // max(cameras, 1)
    for first in range(start, stop, at_once):
        last = min(first + at_once, stop)
        count = _list_views(worlds, first, last, scratch)
        for group in range(0, count, LANES):
            _measure_depths(worlds, scratch, group, min(LANES, count - group))
        for index in range(first, last):
            _sum_up(scratch.depths, (index - first) * cameras, world_at(worlds, index), by_camera, terms[index])


@inline
def _list_views(worlds: np.ndarray, start: int, stop: int, scratch: _Scratch) -> int:
    """List the cameras, and order them by their obstacles in view, so that the lanes of a group have the same work."""
    count = most = 0
    for index in range(start, stop):
        world = world_at(worlds, index)
        for member in range(world.num_cameras):
            view = scratch.views[np.uintp(count)]
            view.world, view.member = index, member
            view.obstacles = list_obstacles_in_view(world, member, scratch.in_view[np.uintp(count)])
            count, most = count + 1, max(most, view.obstacles)
    ordered = 0
    for obstacles in range(most + 1):
        for place in range(count):
            scratch.order[np.uintp(ordered)] = place
            ordered += scratch.views[place].obstacles == obstacles
    return count


@inline
def _measure_depths(worlds: np.ndarray, scratch: _Scratch, first: int, count: int) -> None:
    """For up to eight cameras, from `first` on in their order. Spare lanes repeat the last."""
    outlines, last = scratch.outlines, np.uintp(first + count - 1)
    most = scratch.views[scratch.order[last]].obstacles
    for lane in range(LANES):
        place = scratch.order[min(np.uintp(first + lane), last)]
        view = scratch.views[place]
        in_view = array_at(scratch.in_view[place], 0, _INDEX, (view.obstacles,))
        put_camera(outlines, lane, world_at(worlds, view.world), view.member, in_view, most)
    sine = half_angle_sines(outlines)
    trace(outlines, most, sine)

    inradii = load(outlines.cameras[0].sight_range, 0) / (1.0 + 1.0 / sine)
    for lane in range(count):
        place = scratch.order[np.uintp(first + lane)]
        world = world_at(worlds, scratch.views[place].world)
        camera, targets = cameras_of(world)[scratch.views[place].member], targets_of(world)
        for target in range(0, len(targets), LANES):
            xs, ys = gather_pair(targets, target, "x", "y")
            depths = sqrt(squared_distances(outlines, lane, xs - camera.x, ys - camera.y)) / lane_of(inradii, lane)
            store(scratch.depths[place], target, depths if camera.is_active else depths + np.inf, LANES)


@inline
def _sum_up(depths: np.ndarray, first: int, world: Record, by_camera: bool, terms: np.ndarray) -> None:
    seen = targets_seen(world, BY_CAMERAS)
    for member in range(len(terms)):
        total, least, has_seen = 0.0, np.inf, False
        for other in range(world.num_targets if by_camera else world.num_cameras):
            camera, target = (member, other) if by_camera else (other, member)
            depth, is_seen = (
                depths[np.uintp(first + camera), np.uintp(target)],
                seen[np.uintp(camera), np.uintp(target)],
            )
            total, least, has_seen = total + where(is_seen, depth, 0.0), minimum(depth, least), has_seen | is_seen
        terms[member] = total if has_seen else math.tanh(-least)
