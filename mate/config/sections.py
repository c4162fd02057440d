"""The sections of a configuration: where the entities of one kind start, and what they are like."""

from typing import Annotated

import numpy as np

from mate.config import limits
from mate.config.frozen_mapping import FrozenMapping
from mate.config.values import (
    Interval,
    PerEntity,
    Point,
    Range,
    entities,
    interval,
    number,
    one_or_each,
    optional,
    point,
    rectangle,
)
from mate.constants import EDGE_CLEARANCE, MAP_LIMIT, MAX_VIEWING_ANGLE
from mate.errors import MateError

LENS_KEYS = ("min_viewing_angle", "max_sight_range", "rotation_step", "zooming_step")  # each camera may have its own

_radius = number(0, limits.MAX_RADIUS)
_sight_range = number(limits.MIN_POSITIVE, limits.MAX_SIGHT_RANGE)
_angle_step = number(limits.MIN_POSITIVE, limits.MAX_ANGLE_STEP)


class Section(FrozenMapping):
    """What all three kinds have: fixed places, and ranges to draw places from."""

    location: Annotated[tuple[Point, ...], optional(entities(point))] = ()
    location_random_range: Annotated[tuple[Range, ...], optional(entities(rectangle))] = ()

    def __init__(self, path: str, given: object) -> None:
        super().__init__(path, given)
        if self.count > limits.MAX_ENTITIES:
            raise MateError(f"{path} lists {self.count} entities; the limit is {limits.MAX_ENTITIES}")

    @property
    def count(self) -> int:
        """How many entities there are."""
        return len(self.location) + len(self.location_random_range)

    @property
    def ranges(self) -> tuple[Range, ...]:
        """``(x_low, x_high, y_low, y_high)`` of each entity. Fixed ones come first, with no width."""
        return tuple((x, x, y, y) for x, y in self.location) + self.location_random_range


class CameraSection(Section):
    """The cameras. Angles are in degrees.

    All but `radius` may be a tuple with a value for each camera, in the order of `ranges`.
    """

    radius: Annotated[float, _radius] = 40.0
    min_viewing_angle: Annotated[PerEntity, one_or_each(number(limits.MIN_POSITIVE, MAX_VIEWING_ANGLE))] = 90.0
    max_sight_range: Annotated[PerEntity, one_or_each(_sight_range)] = 500.0
    rotation_step: Annotated[PerEntity, one_or_each(_angle_step)] = 5.0
    zooming_step: Annotated[PerEntity, one_or_each(_angle_step)] = 2.5

    def __init__(self, path: str, given: object) -> None:
        super().__init__(path, given)
        for key in LENS_KEYS:
            if isinstance(self[key], tuple) and len(self[key]) != self.count:
                raise MateError(
                    f"{path}.{key} must be one number, or a list with one for each of the {self.count} cameras, "
                    f"not a list of {len(self[key])}"
                )


class TargetSection(Section):
    """The targets."""

    step_size: Annotated[float, number(limits.MIN_STEP_SIZE, limits.MAX_STEP_SIZE)] = 10.0
    sight_range: Annotated[float, _sight_range] = 500.0


class ObstacleSection(Section):
    """The obstacles."""

    radius: Annotated[float | None, optional(_radius)] = None
    radius_random_range: Annotated[Interval | None, optional(interval(_radius))] = None
    transmittance: Annotated[float, number(0, 1)] = 0.0

    def __init__(self, path: str, given: object) -> None:
        super().__init__(path, given)
        if "radius" in self and "radius_random_range" in self:
            raise MateError(f"{path} has both radius and radius_random_range; keep one")
        if self.count and "radius" not in self and "radius_random_range" not in self:
            raise MateError(f"{path} needs radius or radius_random_range")

    @property
    def radius_range(self) -> Interval:
        """The least and the greatest radius, whichever key gave them."""
        return self.radius_random_range or (self.radius or 0.0, self.radius or 0.0)


def values_of(setting: PerEntity) -> tuple[float, ...]:
    """The values of a key that may be a list, for `min` and `max`."""
    return setting if isinstance(setting, tuple) else (setting,)


def check_targets_outside(targets: Section, kind: str, discs: Section, radii: Interval) -> None:
    """Refuse a fixed target that a fixed disc covers at both ends of its range of radii."""
    (target_ids, points), (disc_ids, centres) = _fixed(targets), _fixed(discs)
    covered = np.ones((len(points), len(centres)), dtype=bool)
    for radius in radii:
        reach = MAP_LIMIT - EDGE_CLEARANCE * radius
        covered &= np.linalg.norm(points[:, None] - centres.clip(-reach, reach), axis=-1) < radius
    if covered.any():
        target, disc = np.argwhere(covered)[0]
        raise MateError(
            f"target.{_key_of(targets, target_ids[target])} at {points[target].tolist()} is inside "
            f"{kind}.{_key_of(discs, disc_ids[disc])} at {centres[disc].tolist()}, of radius {radii[0]:g}"
        )


def _fixed(section: Section) -> tuple[np.ndarray, np.ndarray]:
    """The indices and places of the entities that have only one place to be."""
    ranges = np.array(section.ranges).reshape(-1, 4)
    low, high = ranges[:, 0::2], ranges[:, 1::2]
    indices = np.flatnonzero((low == high).all(axis=1))
    return indices, low[indices]


def _key_of(section: Section, index: int) -> str:
    fixed = len(section.location)
    return f"location[{index}]" if index < fixed else f"location_random_range[{index - fixed}]"
