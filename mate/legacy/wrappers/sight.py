"""What `EnhancedObservation` and `SharedFieldOfView` share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mate.constants import NUM_WAREHOUSES, Team
from mate.legacy import constants
from mate.legacy.attributes import ReadOnly
from mate.legacy.layer import stack_of
from mate.legacy.wrappers.base import ObservationWrapper, TeamArgument


def _of_the_map(describe: Callable[..., object]) -> ReadOnly:
    return ReadOnly(lambda wrapper: describe(*stack_of(wrapper).world.worlds.counts))


def _empty_bits(*counts: int) -> slice:
    stop = int(constants.target_observation_indices_of(*counts)[2])
    return slice(stop - NUM_WAREHOUSES, stop)


class SightWrapper(ObservationWrapper):
    """Changes who sees whom."""

    team = TeamArgument()
    camera_slices = _of_the_map(constants.camera_observation_slices_of)
    target_slices = _of_the_map(constants.target_observation_slices_of)
    target_indices = _of_the_map(constants.target_observation_indices_of)
    target_empty_bits_slice = _of_the_map(_empty_bits)

    def observation(self, observation: Any) -> Any:
        """`observation`, with the slots and empty bits that the engine gives under this wrapper now."""
        worlds = self._stack.world.current()
        seen = self._stack.engine.observe()

        def fill(values: np.ndarray, team: Team) -> np.ndarray:
            bounds = constants.observation_indices_of(team, *worlds.counts)
            part = slice(bounds[2] - NUM_WAREHOUSES * (team is Team.TARGET), bounds[-1])
            filled = np.array(values, np.float64)
            filled[..., part] = (seen[team] if isinstance(seen, tuple) else seen)[..., part]
            return filled

        return self._for_each_team(fill, observation)

    def _shown_arguments(self) -> str:
        return f"team={self._arguments['team']}"
