"""`RelativeCoordinates`, by the original's protocol."""

from typing import Any

import numpy as np

import mate
from mate.constants import Team
from mate.legacy.observations import convert_coordinates
from mate.legacy.wrappers.base import ObservationWrapper, is_single_team


class RelativeCoordinates(ObservationWrapper, modern=mate.RelativeCoordinates):
    _HOOKS = ("observation", "convert_coordinates")
    single_team = is_single_team()

    def observation(self, observation: Any) -> Any:
        return self._for_each_team(self.convert_coordinates, observation)

    def convert_coordinates(self, observation: np.ndarray, team: Team) -> np.ndarray:
        return convert_coordinates(observation, team, *self._stack.world.worlds.counts)
