"""The flat global state."""

import functools

import numpy as np
from gymnasium import spaces

from mate.config import Config
from mate.constants import NUM_WAREHOUSES, WAREHOUSE_HALF_WIDTH, WAREHOUSES, Team
from mate.core.records import cameras_of, obstacles_of, targets_of, world_at
from mate.core.worlds import Worlds, counts_of
from mate.engine.spaces import bounds_of, box
from mate.jit.decorators import inline, kernel
from mate.jit.memory import copy_start
from mate.jit.views import array_at
from mate.layout import CAMERA_ROW, HEADER_WIDTH, OBSTACLE_ROW, TARGET_ROW, Counts, state_parts, width_of

_CAMERA, _TARGET, _OBSTACLE = map(width_of, (CAMERA_ROW, TARGET_ROW, OBSTACLE_ROW))
_WAREHOUSES = (*WAREHOUSES.ravel().tolist(), float(WAREHOUSE_HALF_WIDTH))  # the end of the header
_FLOAT = np.dtype(np.float64)


def state_space(config: Config) -> spaces.Box:
    counts = counts_of(config)
    return box(*bounds_of(state_parts(counts), counts, config))


def views_of(worlds: Worlds) -> dict[str, np.ndarray]:
    """Where each part of the global state lies in the worlds' memory."""
    return {
        "cameras": worlds.private_rows(Team.CAMERA),
        "targets": worlds.private_rows(Team.TARGET),
        "obstacles": worlds.obstacle_rows(),
        "freights": worlds["targets"]["freight"][..., None],
        "bounties": worlds["targets"]["bounty"][..., None],
        "waiting": worlds["waiting"],
    }


def flatten(worlds: Worlds) -> np.ndarray:
    """The global state of each world."""
    flat = new_flat(worlds)
    write_flat(0, len(worlds), worlds.raw, flat)
    return flat


def new_flat(worlds: Worlds) -> np.ndarray:
    """An array for `write_flat` to fill."""
    return np.empty((len(worlds), _size_of(worlds.counts)))


@functools.cache
def _size_of(counts: Counts) -> int:
    return state_parts(counts)["waiting"].stop


@kernel
def write_flat(start: int, stop: int, worlds: np.ndarray, flat: np.ndarray) -> None:
    """The stage that writes the global state."""
    for index in range(start, stop):
        world, row = world_at(worlds, index), flat[index]
        targets = targets_of(world)
        row[0], row[1], row[2], row[3] = world.num_cameras, world.num_targets, world.num_obstacles, 0
        for place, value in enumerate(_WAREHOUSES):
            row[HEADER_WIDTH - len(_WAREHOUSES) + place] = value
        at = _write_rows(row, HEADER_WIDTH, cameras_of(world), _CAMERA)
        at = _write_rows(row, at, targets, _TARGET)
        at = _write_rows(row, at, obstacles_of(world), _OBSTACLE)
        for member in range(len(targets)):
            row[at + member], row[at + len(targets) + member] = targets[member].freight, targets[member].bounty
        at += 2 * len(targets)
        for place in range(NUM_WAREHOUSES**2):
            row[at + place] = world.waiting[place // NUM_WAREHOUSES, place % NUM_WAREHOUSES]


@inline
def _write_rows(row: np.ndarray, at: int, entities: np.ndarray, width: int) -> int:
    """Write the first `width` values of each entity. Returns where they end."""
    for index in range(len(entities)):
        copy_start(array_at(entities[index], 0, _FLOAT, (width,)), row[at + index * width :][:width])
    return at + len(entities) * width
