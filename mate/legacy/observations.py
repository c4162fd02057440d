"""Functions that describe, convert and split observations. The converters also take arrays of them."""

import functools

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from mate.constants import Team
from mate.errors import MateError, whole_number
from mate.layout import Counts, Part, as_team, columns_by_index, observation_parts
from mate.legacy.engine import rescaling
from mate.legacy.spaces import old_gym, space_of

_SLOTS = ("opponent", "obstacle", "teammate")


def _counts(*counts: int) -> Counts:
    return Counts(*(whole_number(f"num_{kind}", count) for kind, count in zip(Counts._fields, counts, strict=True)))


def _parts_of(team: Team, *counts: int) -> dict[str, Part]:
    return observation_parts(as_team(team), _counts(*counts))


def _copy_of(observation: ArrayLike, size: int) -> tuple[np.ndarray, np.ndarray]:
    """A copy that keeps its floating-point type, and a view of its first `size` values. Users append their own."""
    copy = np.array(observation)
    if not copy.ndim or copy.shape[-1] < size:
        raise MateError(f"expected {size} values along the last axis, but the observation has shape {copy.shape}")
    copy = copy if copy.dtype.kind == "f" else copy.astype(np.float64)
    return copy, copy[..., :size]


def observation_space_of(team: Team, num_cameras: int, num_targets: int, num_obstacles: int) -> spaces.Box:
    """The ranges from which `rescale_observation` maps."""
    return _observation_space(as_team(team), _counts(num_cameras, num_targets, num_obstacles), old_gym())


@functools.lru_cache(maxsize=64)
def _observation_space(team: Team, counts: Counts, library: object) -> spaces.Box:
    """`library` only keeps apart the spaces from before and after an import of gym."""
    return space_of(columns_by_index(observation_parts(team, counts)))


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
    converted, _ = _copy_of(observation, parts["teammate"].stop)
    origin = parts["own"].of(converted)[..., :2]
    (warehouses,) = np.nonzero([column.name == "warehouses" for column in columns_by_index({"": parts["header"]})])
    converted[..., warehouses.reshape(-1, 2)] -= origin
    for kind in _SLOTS:
        slots = parts[kind].of(converted)
        slots[..., :2] -= origin * (slots[..., -1:] != 0)
    return converted


def rescale_observation(
    observation: ArrayLike, team: Team, num_cameras: int, num_targets: int, num_obstacles: int
) -> np.ndarray:
    """An observation as `RescaledObservation` would have given it."""
    scale, offset = rescaling(as_team(team), _counts(num_cameras, num_targets, num_obstacles))[:2]
    rescaled, values = _copy_of(observation, len(scale))
    values[:] = values * scale + offset
    return rescaled


def split_observation(
    observation: ArrayLike, team: Team, num_cameras: int, num_targets: int, num_obstacles: int
) -> tuple[np.ndarray, ...]:
    """Views of the header, the own state, and the slots of opponents, obstacles and teammates."""
    array, bounds = np.asarray(observation), observation_indices_of(team, num_cameras, num_targets, num_obstacles)
    if array.shape[-1:] != (bounds[-1],):
        raise MateError(
            f"expected {bounds[-1]} values along the last axis, but the observation has shape {array.shape}"
        )
    return tuple(np.split(array, bounds[1:-1], axis=-1))


def normalize_observation(
    observation: ArrayLike, observation_space: spaces.Box, additional_mask: ArrayLike | None = None
) -> np.ndarray:
    """Map each value with two bounds to [-1, 1]. Any other, or one outside the mask, is measured from its lower one."""
    low, high = observation_space.low, observation_space.high
    normalized, values = _copy_of(observation, low.shape[-1])
    values -= np.where(np.isfinite(low), low, 0.0)
    has_span = np.isfinite(low) & np.isfinite(high) & (high > low)
    if additional_mask is not None:
        has_span &= np.asarray(additional_mask, bool)
    values[..., has_span] = 2 * values[..., has_span] / (high[has_span] - low[has_span]) - 1
    return normalized
