"""`RescaledObservation`, by the original's protocol."""

from typing import Any

import numpy as np

import mate
from mate.constants import Team
from mate.legacy.observations import rescale_observation
from mate.legacy.spaces import box, tuple_of
from mate.legacy.wrappers.base import ObservationWrapper, is_single_team


class RescaledObservation(ObservationWrapper, modern=mate.RescaledObservation):
    _HOOKS = ("observation", "rescale_observation")
    single_team = is_single_team()

    def _describe(self) -> None:
        engine, own = self._stack.engine, self._stack.team
        for team in Team:
            plain = self._inside(f"{team.label}_observation_space")
            space = box(self.rescale_observation(plain.low, team), self.rescale_observation(plain.high, team))
            if own is team.opponent:
                self.opponent_observation_space = space
                self.opponent_joint_observation_space = tuple_of([space] * engine.worlds.counts[team])
            elif team in engine.affected_teams or not engine.worlds.counts[team]:
                self._set_space("observation_space", team, space)

    def observation(self, observation: Any) -> Any:
        return self._for_each_team(self.rescale_observation, observation)

    def rescale_observation(self, observation: np.ndarray, team: Team) -> np.ndarray:
        return rescale_observation(observation, team, *self._stack.world.worlds.counts)
