"""Lets agents notice that a wrapper has moved an obstacle or changed a lens, which the game's rules never do."""

import numpy as np

from mate.core.geometry import length
from mate.jit.decorators import inline

# Both allow for the rounding of float32 observations.
_SAME_AREA = 1e-5  # a share
_SURELY_IN_RANGE = 1.0  # a length


@inline
def is_another_lens(area: float, earlier_area: float) -> bool:
    """Whether two values of θR² differ by more than rounding. Zooming leaves that product the same."""
    return abs(area - earlier_area) > _SAME_AREA * earlier_area


@inline
def update_obstacles(known: np.ndarray, slots: np.ndarray, x: float, y: float, sight_range: float) -> None:
    """Copy the obstacles that an observer at (x, y) sees, and forget those that it should see but doesn't.

    An obstacle that isn't `known` has radius 0.
    """
    for index in range(len(known)):
        obstacle, slot = known[index], slots[index]
        is_expected = length(obstacle.x - x, obstacle.y - y) < sight_range + obstacle.radius - _SURELY_IN_RANGE
        if slot.seen or is_expected:  # an unseen slot is all zeros
            obstacle.x, obstacle.y, obstacle.radius = slot.x, slot.y, slot.radius
