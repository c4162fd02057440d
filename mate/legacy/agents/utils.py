"""State rows with names, and the functions that convert observations."""

from mate import CameraStatePrivate, CameraStatePublic, ObstacleState, TargetStatePrivate, TargetStatePublic
from mate.agents.states import EntityState as StateBase
from mate.legacy.observations import (
    convert_coordinates,
    normalize_observation,
    rescale_observation,
    split_observation,
)

__all__ = [
    "CameraStatePrivate",
    "CameraStatePublic",
    "ObstacleState",
    "StateBase",
    "TargetStatePrivate",
    "TargetStatePublic",
    "convert_coordinates",
    "normalize_observation",
    "rescale_observation",
    "split_observation",
]
