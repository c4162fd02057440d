"""The original's constants, and the functions that describe an observation."""

import functools

import numpy as np
from gymnasium import spaces

from mate import constants, layout
from mate.agents.base import AgentBase
from mate.constants import Team
from mate.layout import observation_slices_of
from mate.legacy.observations import coordinate_mask_of, observation_indices_of, observation_space_of
from mate.legacy.spaces import motion_box, old_gym, space_of

TERRAIN_SIZE = constants.MAP_LIMIT
TERRAIN_WIDTH = constants.MAP_WIDTH
WAREHOUSES = constants.WAREHOUSES
NUM_WAREHOUSES = constants.NUM_WAREHOUSES
WAREHOUSE_RADIUS = constants.WAREHOUSE_HALF_WIDTH
MAX_CAMERA_VIEWING_ANGLE = constants.MAX_VIEWING_ANGLE
TARGET_RADIUS = 0.0

_ROWS = {
    "PRESERVED_SPACE": layout.HEADER,
    "CAMERA_STATE_SPACE_PUBLIC": layout.slot_of(layout.CAMERA_ROW)[:-1],
    "CAMERA_STATE_SPACE_PRIVATE": layout.CAMERA_ROW,
    "TARGET_STATE_SPACE_PUBLIC": layout.slot_of(layout.TARGET_ROW)[:-1],
    "TARGET_STATE_SPACE_PRIVATE": layout.TARGET_ROW,
    "OBSTACLE_STATE_SPACE": layout.OBSTACLE_ROW,
}
_SPACES = ("TERRAIN_SPACE", *_ROWS)

PRESERVED_DIM = OBSERVATION_OFFSET = layout.HEADER_WIDTH
CAMERA_STATE_DIM_PUBLIC = layout.width_of(_ROWS["CAMERA_STATE_SPACE_PUBLIC"])
CAMERA_STATE_DIM_PRIVATE = layout.width_of(layout.CAMERA_ROW)
TARGET_STATE_DIM_PUBLIC = layout.width_of(_ROWS["TARGET_STATE_SPACE_PUBLIC"])
TARGET_STATE_DIM_PRIVATE = layout.width_of(layout.TARGET_ROW)
OBSTACLE_STATE_DIM = layout.width_of(layout.OBSTACLE_ROW)

CAMERA_DEFAULT_ACTION = TARGET_DEFAULT_ACTION = AgentBase.DEFAULT_ACTION
CAMERA_ACTION_DIM = TARGET_ACTION_DIM = len(AgentBase.DEFAULT_ACTION)

camera_observation_space_of = functools.partial(observation_space_of, Team.CAMERA)
target_observation_space_of = functools.partial(observation_space_of, Team.TARGET)
camera_observation_indices_of = functools.partial(observation_indices_of, Team.CAMERA)
target_observation_indices_of = functools.partial(observation_indices_of, Team.TARGET)
camera_observation_slices_of = functools.partial(observation_slices_of, Team.CAMERA)
target_observation_slices_of = functools.partial(observation_slices_of, Team.TARGET)
camera_coordinate_mask_of = functools.partial(coordinate_mask_of, Team.CAMERA)
target_coordinate_mask_of = functools.partial(coordinate_mask_of, Team.TARGET)

__all__ = [
    *_SPACES,
    *(name for name in dir() if name.isupper() and not name.startswith("_")),
    *(name for name in dir() if name.endswith("_of") and name != "space_of"),
]


def __getattr__(name: str) -> spaces.Box:
    """The spaces are made on demand, as their class depends on whether the program has imported gym by then."""
    if name not in _SPACES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _space(name, old_gym())


def __dir__() -> list[str]:
    return [*globals(), *_SPACES]


@functools.cache
def _space(name: str, library: object) -> spaces.Box:
    if name == "TERRAIN_SPACE":
        return motion_box(np.full(2, TERRAIN_SIZE))
    return space_of(column for column in _ROWS[name] for _ in range(column.width))
