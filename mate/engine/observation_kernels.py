"""Writes observations in their final form and type.

Most slots are unseen, so all are first written as empty. A value is written as
``(value - origin) * scale + offset``. The origin is the observer's position for relative coordinates,
and zero otherwise. A `scaling` holds scales and offsets in the layout of an observation, or is None.
A row that is too short for a whole observation gets its first parts. With `streams`, each world is first written in
the last one's place, and then copied past the caches.
"""

import numpy as np

from mate.constants import MAP_WIDTH, NUM_WAREHOUSES, WAREHOUSE_HALF_WIDTH, WAREHOUSES
from mate.core.geometry import clip
from mate.core.records import (
    BY_CAMERAS,
    BY_TARGETS,
    cameras_of,
    cameras_seen,
    obstacles_of,
    obstacles_seen,
    targets_of,
    targets_seen,
    world_at,
)
from mate.core.sight import let_cameras_look, let_targets_look
from mate.jit.decorators import inline, kernel
from mate.jit.memory import clear, finish_streams, stream
from mate.jit.simd import (
    LANES,
    Lanes,
    alternate,
    as_number,
    first_lanes,
    multiply_add,
    pack,
    take_bit,
    where,
    with_lane,
)
from mate.jit.simd_io import FLAGS_AT_ONCE, flags_at, load, store
from mate.jit.views import Record
from mate.layout import CAMERA_ROW, HEADER_WIDTH, OBSTACLE_ROW, TARGET_ROW, slot_of, width_of

_CAMERA, _TARGET = width_of(CAMERA_ROW), width_of(TARGET_ROW)
_CAMERA_SLOT, _TARGET_SLOT, _OBSTACLE_SLOT = (width_of(slot_of(row)) for row in (CAMERA_ROW, TARGET_ROW, OBSTACLE_ROW))
_CENTRES = tuple(WAREHOUSES.ravel().tolist())
_ONES = (1.0,) * LANES
_CENTRES_AT = HEADER_WIDTH - 1 - len(_CENTRES)

Scaling = np.ndarray | None


@kernel
def observe_as_cameras(
    start: int,
    stop: int,
    worlds: np.ndarray,
    masks: np.ndarray,
    streams: bool,
    relative: bool,
    scaling: Scaling,
    out: np.ndarray,
) -> None:
    for index in range(start, stop):
        place = stop - 1 if streams else index
        world, sight, rows = world_at(worlds, index), world_at(masks, index), out[place]
        cameras, targets, obstacles = cameras_of(world), targets_of(world), obstacles_of(world)
        _write_nothing_seen(rows, scaling)
        at = _write_own(rows, relative, scaling, world, cameras, _CAMERA)
        at = _write_seen(rows, at, relative, scaling, cameras, targets, targets_seen(sight, BY_CAMERAS), _TARGET_SLOT)
        at = _write_all(
            rows, at, relative, scaling, cameras, obstacles, obstacles_seen(sight, BY_CAMERAS), _OBSTACLE_SLOT
        )
        if at < rows.shape[1]:
            let_cameras_look(world)
        _write_seen(rows, at, relative, scaling, cameras, cameras, cameras_seen(sight, BY_CAMERAS), _CAMERA_SLOT)
        if place != index:
            stream(rows, out[index])
    finish_streams()


@kernel
def observe_as_targets(
    start: int,
    stop: int,
    worlds: np.ndarray,
    masks: np.ndarray,
    streams: bool,
    relative: bool,
    scaling: Scaling,
    out: np.ndarray,
) -> None:
    for index in range(start, stop):
        place = stop - 1 if streams else index
        world, sight, rows = world_at(worlds, index), world_at(masks, index), out[place]
        cameras, targets, obstacles = cameras_of(world), targets_of(world), obstacles_of(world)
        let_targets_look(world)
        _write_nothing_seen(rows, scaling)
        at = _write_own(rows, relative, scaling, world, targets, _TARGET)
        at = _write_seen(rows, at, relative, scaling, targets, cameras, cameras_seen(sight, BY_TARGETS), _CAMERA_SLOT)
        at = _write_seen(
            rows, at, relative, scaling, targets, obstacles, obstacles_seen(sight, BY_TARGETS), _OBSTACLE_SLOT
        )
        _write_seen(rows, at, relative, scaling, targets, targets, targets_seen(sight, BY_TARGETS), _TARGET_SLOT)
        if place != index:
            stream(rows, out[index])
    finish_streams()


@kernel
def write_empty_bits(start: int, stop: int, beliefs: np.ndarray, out: np.ndarray) -> None:
    """Replace the empty bits in the targets' own rows. No format shifts or scales those."""
    for index in range(start, stop):
        for member in range(out.shape[1]):
            for column in range(_TARGET - NUM_WAREHOUSES, _TARGET):
                out[index, member, HEADER_WIDTH + column] = beliefs[index, member, column]


@kernel
def add_noise(start: int, stop: int, noise: np.ndarray, first: int, width: int, scale: float, out: np.ndarray) -> None:
    """Move the opponents that are seen, whose slots begin at `first`."""
    limit = MAP_WIDTH * scale
    for index in range(start, stop):
        for member in range(noise.shape[1]):
            row = out[index, member]
            for opponent in range(noise.shape[2]):
                at = np.uintp(first + opponent * width)
                if row[at + np.uintp(width - 1)]:
                    for axis in range(2):
                        moved = row[at + np.uintp(axis)] + noise[index, member, opponent, axis] * scale
                        row[at + np.uintp(axis)] = clip(moved, -limit, limit)


@inline
def _write_nothing_seen(rows: np.ndarray, scaling: Scaling) -> None:
    if scaling is None:
        clear(rows)
    else:
        last = rows.shape[1] - LANES
        for member in range(len(rows)):
            for at in range(HEADER_WIDTH + LANES, last, LANES):
                store(rows[member], at, load(scaling[1], at), LANES)
            store(rows[member], last, load(scaling[1], last), LANES)


@inline
def _write(row: np.ndarray, at: int, scaling: Scaling, values: Lanes, count: int) -> None:
    if scaling is not None:
        values = values * load(scaling[0], at) + load(scaling[1], at)
    store(row, at, values, count)


@inline
def _write_own(
    rows: np.ndarray, relative: bool, scaling: Scaling, world: Record, members: np.ndarray, width: int
) -> int:
    """Write each member's header and private row. Returns where the slots begin."""
    header = pack((world.num_cameras, world.num_targets, world.num_obstacles, 0))
    for member in range(len(members)):
        row, me = rows[member], members[member]
        x, y = (me.x, me.y) if relative else (0.0, 0.0)
        store(row, 0, with_lane(header, _CENTRES_AT - 1, member), _CENTRES_AT)
        _write(row, _CENTRES_AT, scaling, pack(_CENTRES) - alternate(x, y), LANES)
        _write(row, HEADER_WIDTH - 1, scaling, pack((WAREHOUSE_HALF_WIDTH,)), 1)
        # Two pieces that overlap cover a row of 8 to 16 values exactly.
        _write(row, HEADER_WIDTH, scaling, load(me, 0), LANES)
        _write(row, HEADER_WIDTH + width - LANES, scaling, load(me, width - LANES), LANES)
    return HEADER_WIDTH + width


@inline
def _slot_units(at: int, relative: bool, scaling: Scaling) -> tuple[Lanes, Lanes, Lanes]:
    """For each value of a slot: its scale, the pull of the observer's x or y on it, and its offset."""
    scale, offset = pack(_ONES), pack((0.0,))
    if scaling is not None:
        scale, offset = load(scaling[0], at), load(scaling[1], at)
    return scale, where(first_lanes(2 * relative), 0.0 - scale, 0.0), offset


@inline
def _slot(entity: Record, width: int, scale: Lanes, shift: Lanes) -> Lanes:
    """An entity's public values and a 1, still without their offsets."""
    values = where(first_lanes(width - 1), load(entity, 0), 1.0)
    return multiply_add(values, scale, shift)


@inline
def _write_seen(
    rows: np.ndarray,
    at: int,
    relative: bool,
    scaling: Scaling,
    members: np.ndarray,
    entities: np.ndarray,
    seen: np.ndarray,
    width: int,
) -> int:
    """Fill the slots of the entities that members see. Returns where the slots end."""
    scale, pull, offset = _slot_units(at, relative, scaling)
    pairs, per_column = seen.size if at < rows.shape[1] else 0, 1.0 / seen.shape[1]
    for first in range(0, pairs, FLAGS_AT_ONCE):
        flags = flags_at(seen, first, pairs - first)
        while flags:
            bit, flags = take_bit(flags)
            member = int((first + bit + 0.5) * per_column)  # quicker than dividing whole numbers
            index = first + bit - member * seen.shape[1]
            me = members[np.uintp(member)]  # unsigned, or numba would allow for a negative index
            slot = _slot(entities[np.uintp(index)], width, scale, alternate(me.x, me.y) * pull)
            store(rows[np.uintp(member)], at + index * width, slot + offset, width)
    return at + len(entities) * width


@inline
def _write_all(
    rows: np.ndarray,
    at: int,
    relative: bool,
    scaling: Scaling,
    members: np.ndarray,
    entities: np.ndarray,
    seen: np.ndarray,
    width: int,
) -> int:
    """As `_write_seen`, but quicker where most are seen."""
    scale, pull, offset = _slot_units(at, relative, scaling)
    for member in range(len(members) if at < rows.shape[1] else 0):
        shift = alternate(members[member].x, members[member].y) * pull
        for index in range(len(entities)):
            slot = _slot(entities[index], width, scale, shift)
            store(rows[member], at + index * width, multiply_add(slot, as_number(seen[member, index]), offset), width)
    return at + len(entities) * width
