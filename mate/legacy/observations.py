"""Functions that describe, convert and split observations. The converters also take arrays of them."""

from functools import partial

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from mate.constants import Team
from mate.engine.observations import rescaling
from mate.errors import MateError, whole_number
from mate.layout import Counts, Part, as_team, columns_by_index, observation_parts, observation_slices_of
from mate.legacy.constants import space_of

_SLOTS = ("opponent", "obstacle", "teammate")


def _parts_of(team: Team, *counts: int) -> dict[str, Part]:
    checked = (whole_number(f"num_{kind}", count) for kind, count in zip(Counts._fields, counts, strict=True))
    return observation_parts(as_team(team), Counts(*checked))


def _copy_of(observation: ArrayLike, size: int) -> np.ndarray:
    copy = np.array(observation, np.float64)
    if copy.shape[-1:] != (size,):
        raise MateError(f"expected {size} values along the last axis, but the observation has shape {copy.shape}")
    return copy


def observation_space_of(team: Team, num_cameras: int, num_targets: int, num_obstacles: int) -> spaces.Box:
    """The ranges from which `rescale_observation` maps."""
    return space_of(columns_by_index(_parts_of(team, num_cameras, num_targets, num_obstacles)))


def observation_indices_of(team: Team, num_cameras: int, num_targets: int, num_obstacles: int) -> np.ndarray:
    """The six boundaries of an observation's five parts."""
    return np.array([0, *(part.stop for part in _parts_of(team, num_cameras, num_targets, num_obstacles).values())])


def coordinate_mask_of(team: Team, num_cameras: int, num_targets: int, num_obstacles: int) -> np.ndarray:
    """Which values `convert_coordinates` may shift."""
    parts = _parts_of(team, num_cameras, num_targets, num_obstacles)
    mask = np.array([column.name == "warehouses" for column in columns_by_index(parts)])
    for kind in _SLOTS:
        parts[kind].of(mask)[:, :2] = True
    return mask


def convert_coordinates(
    observation: ArrayLike, team: Team, num_cameras: int, num_targets: int, num_obstacles: int
) -> np.ndarray:
    """A plain observation as `RelativeCoordinates` would have given it."""
    parts = _parts_of(team, num_cameras, num_targets, num_obstacles)
    converted = _copy_of(observation, parts["teammate"].stop)
    origin = parts["own"].of(converted)[..., :2]
    (warehouses,) = np.nonzero([column.name == "warehouses" for column in columns_by_index(parts)])
    converted[..., warehouses.reshape(-1, 2)] -= origin
    for kind in _SLOTS:
        slots = parts[kind].of(converted)
        slots[..., :2] -= origin * slots[..., -1:]
    return converted


def rescale_observation(
    observation: ArrayLike, team: Team, num_cameras: int, num_targets: int, num_obstacles: int
) -> np.ndarray:
    """An observation as `RescaledObservation` would have given it."""
    size = _parts_of(team, num_cameras, num_targets, num_obstacles)["teammate"].stop
    scale, offset = rescaling(as_team(team), Counts(num_cameras, num_targets, num_obstacles))[:2]
    return _copy_of(observation, size) * scale + offset


def split_observation(
    observation: ArrayLike, team: Team, num_cameras: int, num_targets: int, num_obstacles: int
) -> tuple[np.ndarray, ...]:
    """The header, the own state, and the slots of opponents, obstacles and teammates."""
    bounds = observation_indices_of(team, num_cameras, num_targets, num_obstacles)
    return tuple(np.split(_copy_of(observation, bounds[-1]), bounds[1:-1], axis=-1))


def normalize_observation(observation: ArrayLike, observation_space: spaces.Box) -> np.ndarray:
    """Map each value with two bounds to [-1, 1]. One with only a lower bound is measured from that."""
    low, high = observation_space.low, observation_space.high
    normalized = _copy_of(observation, low.shape[-1]) - np.where(np.isfinite(low), low, 0.0)
    has_span = np.isfinite(low) & np.isfinite(high) & (high > low)
    normalized[..., has_span] = 2 * normalized[..., has_span] / (high[has_span] - low[has_span]) - 1
    return normalized


camera_observation_space_of = partial(observation_space_of, Team.CAMERA)
target_observation_space_of = partial(observation_space_of, Team.TARGET)
camera_observation_indices_of = partial(observation_indices_of, Team.CAMERA)
target_observation_indices_of = partial(observation_indices_of, Team.TARGET)
camera_observation_slices_of = partial(observation_slices_of, Team.CAMERA)
target_observation_slices_of = partial(observation_slices_of, Team.TARGET)
camera_coordinate_mask_of = partial(coordinate_mask_of, Team.CAMERA)
target_coordinate_mask_of = partial(coordinate_mask_of, Team.TARGET)
