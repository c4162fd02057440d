"""The original's constants. Its spaces have the ranges that `RescaledObservation` maps to [-1, 1]."""

from collections.abc import Iterable

import numpy as np
from gymnasium import spaces

from mate import constants, layout
from mate.agents.base import AgentBase
from mate.engine.spaces import box

_TALLIES = ("num_cameras", "num_targets", "num_obstacles", "index", "goal_bits")


def space_of(columns: Iterable[layout.Column]) -> spaces.Box:
    """A column that isn't rescaled gets bounds under which `normalize_observation` leaves it alone."""
    spans = [column.span or ((0.0, np.inf) if column.name in _TALLIES else (-1.0, 1.0)) for column in columns]
    return box(*np.array(spans).T)


def _row_space(row: layout.Row, private: bool = True) -> spaces.Box:
    return space_of(column for column in row if private or not column.private for _ in range(column.width))


TERRAIN_SIZE = constants.MAP_LIMIT
TERRAIN_WIDTH = constants.MAP_WIDTH
TERRAIN_SPACE = box(np.full(2, -TERRAIN_SIZE), np.full(2, TERRAIN_SIZE))
WAREHOUSES = constants.WAREHOUSES
NUM_WAREHOUSES = constants.NUM_WAREHOUSES
WAREHOUSE_RADIUS = constants.WAREHOUSE_HALF_WIDTH
MAX_CAMERA_VIEWING_ANGLE = constants.MAX_VIEWING_ANGLE
TARGET_RADIUS = 0.0

PRESERVED_SPACE = _row_space(layout.HEADER)
CAMERA_STATE_SPACE_PUBLIC = _row_space(layout.CAMERA_ROW, private=False)
CAMERA_STATE_SPACE_PRIVATE = _row_space(layout.CAMERA_ROW)
TARGET_STATE_SPACE_PUBLIC = _row_space(layout.TARGET_ROW, private=False)
TARGET_STATE_SPACE_PRIVATE = _row_space(layout.TARGET_ROW)
OBSTACLE_STATE_SPACE = _row_space(layout.OBSTACLE_ROW)

PRESERVED_DIM = OBSERVATION_OFFSET = layout.HEADER_WIDTH
CAMERA_STATE_DIM_PUBLIC = CAMERA_STATE_SPACE_PUBLIC.shape[0]
CAMERA_STATE_DIM_PRIVATE = CAMERA_STATE_SPACE_PRIVATE.shape[0]
TARGET_STATE_DIM_PUBLIC = TARGET_STATE_SPACE_PUBLIC.shape[0]
TARGET_STATE_DIM_PRIVATE = TARGET_STATE_SPACE_PRIVATE.shape[0]
OBSTACLE_STATE_DIM = OBSTACLE_STATE_SPACE.shape[0]

CAMERA_DEFAULT_ACTION = TARGET_DEFAULT_ACTION = AgentBase.DEFAULT_ACTION
CAMERA_ACTION_DIM = TARGET_ACTION_DIM = len(AgentBase.DEFAULT_ACTION)
