"""The memory layout of a world, and the accessors that kernels use on it.

A world is one row of memory: a `WORLD` record, then its cameras, targets and obstacles, then who
sees whom. A batch is an array of such rows, so it is one argument to a kernel and one array to
copy. The record says where the rest lies, so one compiled kernel serves maps of every size.
"""

import functools
from enum import IntEnum

import numpy as np

from mate.constants import NUM_WAREHOUSES, Team
from mate.jit.decorators import inline, view
from mate.jit.simd import LANES
from mate.jit.views import Record, array_at, record_at
from mate.layout import CAMERA_ROW, OBSTACLE_ROW, TARGET_ROW, Counts, fields_of


class Score(IntEnum):
    """The float64 values that a world begins with: how its last step went."""

    coverage_rate = 0
    real_coverage_rate = 1
    mean_transport_rate = 2
    num_delivered_cargoes = 3
    camera_team_reward = 4
    target_team_reward = 5
    terminated = 6
    truncated = 7


TEAM_REWARD_SCORES = (Score.camera_team_reward, Score.target_team_reward)  # indexed by team

BY_CAMERAS, BY_TARGETS = map(int, Team)

# Each entity begins with its private state row.
CAMERA = np.dtype(
    [
        *fields_of(CAMERA_ROW),
        ("orientation", "f8"),
        ("min_viewing_angle", "f8"),
        ("sight_range", "f8"),
        ("cos_half_angle", "f8"),
        ("site", "i4"),  # which of the configuration's locations it was given
        ("is_active", "?"),  # one that is off sees nothing and doesn't turn; see `sight.look` and `motion.turn_cameras`
        ("is_buried", "?"),  # its centre is inside an obstacle, which only an edited state can bring about
    ],
    align=True,
)
TARGET = np.dtype(
    [
        *fields_of(TARGET_ROW),
        ("velocity_x", "f8"),  # the last real move
        ("velocity_y", "f8"),
        ("freight", "f8"),
        ("bounty", "f8"),
        ("site", "i4"),
        ("is_colliding", "?"),
        ("is_tracked", "?"),
        ("has_delivered", "?"),  # in the last step
    ],
    align=True,
)
OBSTACLE = np.dtype([*fields_of(OBSTACLE_ROW), ("site", "i8")], align=True)

_BOOL, _FLOAT = np.dtype(np.bool_), np.dtype(np.float64)
_FLOAT_SIZE = _FLOAT.itemsize
_KINDS = Counts._fields
_ARRAYS = (*_KINDS, "discs", "tangents", *(f"seen_{kind}" for kind in _KINDS), "unhidden")

WORLD = np.dtype(
    [
        *((score.name, "f8") for score in Score),
        # Counters and random streams
        ("step", "i8"),
        ("undelivered", "f8"),
        ("sparse_return", "f8"),
        ("key", "u8"),  # every stream of the episode branches off this
        ("stream", "u8"),  # the cargo's; during a reset, the layout's
        # The configuration
        ("max_episode_steps", "i8"),
        ("transmittance", "f8"),
        ("freight_scale", "f8"),
        ("bounty_scale", "f8"),
        ("is_sparse", "i2"),
        ("cameras_have_looked", "?"),  # at each other; sight that no rule needs is worked out when someone asks
        ("targets_have_looked", "?"),
        *((f"num_{kind}", "i4") for kind in _KINDS),
        *((f"{name}_at", "i4") for name in _ARRAYS),
        # The next episode's key comes from these
        ("seed", "u8"),
        ("episode", "i8"),
        ("waiting", "f8", (NUM_WAREHOUSES, NUM_WAREHOUSES)),  # where it waits, its goal
    ],
    align=True,
)


@functools.lru_cache(maxsize=32)
def full_dtype(counts: Counts) -> np.dtype:
    """A whole world as one NumPy record.

    The ``seen_*`` tables have a row for each camera and then for each target. Their columns are
    padded with False to whole `LANES`.
    """
    observers = counts.cameras + counts.targets
    cameras, targets, obstacles = (-(-count // LANES) * LANES for count in counts)
    fields = [
        *((name, WORLD[name]) for name in WORLD.names or ()),
        ("cameras", CAMERA, (counts.cameras,)),
        ("targets", TARGET, (counts.targets,)),
        ("obstacles", OBSTACLE, (counts.obstacles,)),
        ("discs", "f8", (3 * (counts.cameras + counts.obstacles) + LANES,)),  # see `discs_of`
        ("tangents", "f8", (counts.cameras, counts.obstacles)),  # from each camera to each obstacle: their lengths
        ("padding", "f8", (LANES - 1,)),  # read as numbers, booleans would be subnormal, and slow
        ("seen_cameras", "?", (observers, cameras)),
        ("seen_targets", "?", (observers, targets)),
        ("seen_obstacles", "?", (observers, obstacles)),
        ("unhidden", "?", (counts.cameras, cameras)),  # no obstacle stands between two cameras
        ("margin", "f8", (LANES,)),  # loading eight lanes or 64 flags from any of these stays inside its world
    ]
    return np.dtype(fields, align=True)


def offsets_of(dtype: np.dtype) -> dict[str, int]:
    """The values of a world's ``*_at`` fields."""
    return {f"{name}_at": field[1] for name, field in (dtype.fields or {}).items() if name in _ARRAYS}


@inline
def world_at(worlds: np.ndarray, index: int | np.intp) -> Record:
    return record_at(worlds, index * worlds.strides[0], WORLD)


@inline
def is_over(world: Record) -> bool:
    return world.terminated + world.truncated > 0


@view
def cameras_of(world: Record) -> np.ndarray:
    return array_at(world, world.cameras_at, CAMERA, (world.num_cameras,))


@view
def targets_of(world: Record) -> np.ndarray:
    return array_at(world, world.targets_at, TARGET, (world.num_targets,))


@view
def obstacles_of(world: Record) -> np.ndarray:
    return array_at(world, world.obstacles_at, OBSTACLE, (world.num_obstacles,))


@view
def discs_of(world: Record) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The x, y and radius of each camera and then each obstacle. The row of x is followed by eight NaNs."""
    count = world.num_cameras + world.num_obstacles
    ys_at = world.discs_at + (count + LANES) * _FLOAT_SIZE
    return (
        array_at(world, world.discs_at, _FLOAT, (count,)),
        array_at(world, ys_at, _FLOAT, (count,)),
        array_at(world, ys_at + count * _FLOAT_SIZE, _FLOAT, (count,)),
    )


@view
def tangents_from(world: Record, camera: int) -> np.ndarray:
    row_at = world.tangents_at + camera * world.num_obstacles * _FLOAT_SIZE
    return array_at(world, row_at, _FLOAT, (world.num_obstacles,))


@view
def _table(world: Record, table_at: int, columns: int, first_row: int, rows: int) -> np.ndarray:
    padded = (columns + LANES - 1) & -LANES
    return array_at(world, table_at + first_row * padded, _BOOL, (rows, padded))


@view
def cameras_seen(world: Record, team: int) -> np.ndarray:
    """Which cameras each member of a team sees."""
    first, members = _observers(world, team)
    return _table(world, world.seen_cameras_at, world.num_cameras, first, members)


@view
def targets_seen(world: Record, team: int) -> np.ndarray:
    first, members = _observers(world, team)
    return _table(world, world.seen_targets_at, world.num_targets, first, members)


@view
def obstacles_seen(world: Record, team: int) -> np.ndarray:
    first, members = _observers(world, team)
    return _table(world, world.seen_obstacles_at, world.num_obstacles, first, members)


@inline
def _observers(world: Record, team: int) -> tuple[int, int]:
    """A team's first row in the ``seen_*`` tables, and how many it has."""
    return (0, world.num_cameras) if team == BY_CAMERAS else (world.num_cameras, world.num_targets)


@view
def cameras_unhidden(world: Record) -> np.ndarray:
    return _table(world, world.unhidden_at, world.num_cameras, 0, world.num_cameras)
