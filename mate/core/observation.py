"""Writes observations, each value once, in its final form and type.

A value is written as ``(value - origin) * scale + offset``. The origin is the observer's position
for relative coordinates, and zero otherwise. A `scaling` holds scales and offsets in the layout of
an observation, or is None. A row that is too short for a whole observation gets its first parts.
"""

import numpy as np

from mate.constants import WAREHOUSE_HALF_WIDTH, WAREHOUSES
from mate.core.jit import inline, kernel
from mate.core.lane_io import load, store
from mate.core.lanes import LANES, Lanes, multiply_add, pack, where
from mate.core.records import (
    cameras_of,
    cameras_seen_by,
    fetch_ahead,
    obstacles_of,
    obstacles_seen_by,
    targets_of,
    targets_seen_by,
    world_at,
)
from mate.core.sight import let_targets_look
from mate.core.views import Record
from mate.layout import CAMERA_ROW, HEADER_WIDTH, OBSTACLE_ROW, TARGET_ROW, slot_of, width_of

_CAMERA, _TARGET = width_of(CAMERA_ROW), width_of(TARGET_ROW)
_CAMERA_SLOT, _TARGET_SLOT, _OBSTACLE_SLOT = (width_of(slot_of(row)) for row in (CAMERA_ROW, TARGET_ROW, OBSTACLE_ROW))
_CENTRES = tuple(WAREHOUSES.ravel().tolist())
_CENTRES_AT = HEADER_WIDTH - 1 - len(_CENTRES)
_ONES = (1.0,) * LANES
_AS_NUMBER = np.array([0.0, 1.0])
_LANE_NUMBERS = tuple(float(lane) for lane in range(LANES))


@kernel
def observe_as_cameras(
    start: int, stop: int, worlds: np.ndarray, relative: bool, scaling: np.ndarray | None, out: np.ndarray
) -> None:
    for index in range(start, stop):
        world = world_at(worlds, index)
        cameras, targets, obstacles = cameras_of(world), targets_of(world), obstacles_of(world)
        fetch_ahead(worlds, index)
        for member in range(len(cameras)):
            row = out[index, member]
            at, origin = _write_own(row, scaling, relative, world, member, cameras[member], _CAMERA)
            at = _write_slots(row, at, scaling, origin, targets, targets_seen_by(world, member), _TARGET_SLOT)
            at = _write_slots(row, at, scaling, origin, obstacles, obstacles_seen_by(world, member), _OBSTACLE_SLOT)
            _write_slots(row, at, scaling, origin, cameras, cameras_seen_by(world, member), _CAMERA_SLOT)


@kernel
def observe_as_targets(
    start: int, stop: int, worlds: np.ndarray, relative: bool, scaling: np.ndarray | None, out: np.ndarray
) -> None:
    for index in range(start, stop):
        world = world_at(worlds, index)
        cameras, targets, obstacles = cameras_of(world), targets_of(world), obstacles_of(world)
        fetch_ahead(worlds, index)
        if out.shape[2] > HEADER_WIDTH + _TARGET:
            let_targets_look(world)
        for member in range(len(targets)):
            row, me = out[index, member], len(cameras) + member
            at, origin = _write_own(row, scaling, relative, world, member, targets[member], _TARGET)
            at = _write_slots(row, at, scaling, origin, cameras, cameras_seen_by(world, me), _CAMERA_SLOT)
            at = _write_slots(row, at, scaling, origin, obstacles, obstacles_seen_by(world, me), _OBSTACLE_SLOT)
            _write_slots(row, at, scaling, origin, targets, targets_seen_by(world, me), _TARGET_SLOT)


@inline
def _write(row: np.ndarray, at: int, scaling: np.ndarray | None, values: Lanes, count: int) -> None:
    if scaling is not None:
        values = values * load(scaling[0], at) + load(scaling[1], at)
    store(row, at, values, count)


@inline
def _write_own(
    row: np.ndarray, scaling: np.ndarray | None, relative: bool, world: Record, member: int, me: Record, width: int
) -> tuple[int, Lanes]:
    """Write the header and the private row. Returns where slots begin, and their origin."""
    x, y = (me.x, me.y) if relative else (0.0, 0.0)
    counts = pack((world.num_cameras, world.num_targets, world.num_obstacles, member))
    _write(row, 0, scaling, counts, _CENTRES_AT)
    _write(row, _CENTRES_AT, scaling, pack(_CENTRES) - pack((x, y, x, y, x, y, x, y)), LANES)
    _write(row, HEADER_WIDTH - 1, scaling, pack((WAREHOUSE_HALF_WIDTH,)), 1)
    # Two pieces that overlap cover a row of 8 to 16 values exactly.
    _write(row, HEADER_WIDTH, scaling, load(me, 0), LANES)
    _write(row, HEADER_WIDTH + width - LANES, scaling, load(me, width - LANES), LANES)
    return HEADER_WIDTH + width, pack((x, y))


@inline
def _write_slots(
    row: np.ndarray,
    at: int,
    scaling: np.ndarray | None,
    origin: Lanes,
    entities: np.ndarray,
    seen: np.ndarray,
    width: int,
) -> int:
    """Write each entity's public values and a 1 if it is seen, else zeros. Returns where they end."""
    if at < len(row):
        is_public = pack(_LANE_NUMBERS) < width - 1
        scale, offset = pack(_ONES), pack((0.0,))
        if scaling is not None:
            scale, offset = load(scaling[0], at), load(scaling[1], at)
        shift = (0.0 - origin) * scale
        for index in range(len(entities)):
            slot = multiply_add(where(is_public, load(entities[index], 0), 1.0), scale, shift)
            store(row, at + index * width, multiply_add(slot, _AS_NUMBER[int(seen[index])], offset), width)
    return at + len(entities) * width
