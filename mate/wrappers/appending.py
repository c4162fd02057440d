"""`Appending`: the base of the layers that add values of their own to what a team observes."""

from abc import abstractmethod
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.engine.game import Game
from mate.engine.observations import Appended, ObservationFormat, Observations
from mate.engine.percepts import Percept
from mate.engine.spaces import box
from mate.errors import MateError
from mate.jit.decorators import kernel
from mate.jit.memory import copy_start
from mate.jit.stages import Stages
from mate.wrappers.base import GameWrapper
from mate.wrappers.order import Effect


@kernel
def _concatenate(start: int, stop: int, vectors: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    width = vectors.shape[2]
    for index in range(start, stop):
        for member in range(out.shape[1]):
            copy_start(vectors[index, member], out[index, member, :width])
            for column in range(values.shape[2]):
                out[index, member, width + column] = values[index, member, column]


class Appending(GameWrapper):
    """Appends values to the plain vector. A subclass lists them in `appended`, and writes them in `add_values`.

    `EntityObservation` reads that list too, and moves the values from the vector to the rows that they describe.
    """

    def __init__(self, inner: Game, team: Team | str, name: str = "") -> None:
        super().__init__(inner, team, Effect.EXTENDS_VECTOR, name)
        for space in map(inner.observation_space, self.applies_to):
            if len((space.get("state", space) if isinstance(space, spaces.Dict) else space).shape or ()) != 1:
                raise MateError(
                    f"{self.name} extends a vector, or the one under 'state' in a dict, and a task or wrapper "
                    "inside it has left neither; leave it out, or put it inside that wrapper"
                )

    @abstractmethod
    def add_values(self, stages: Stages, percept: Percept, values: np.ndarray) -> None:
        """Fill an array of shape (worlds, members, values) with the team's parts of `appended`, one after another."""

    def _parts_of(self, team: Team) -> list[Appended]:
        return [part for part in self.appended if part.team is team]

    def add_observation(
        self, stages: Stages, percept: Percept, obs_format: ObservationFormat, out: Observations
    ) -> None:
        if not (parts := self._parts_of(obs_format.team)):
            self.inner.add_observation(stages, percept, obs_format, out)
            return
        if isinstance(out, dict):
            vectors, out = self.add_inner_parts(stages, percept, obs_format, out, ["state"])["state"], out["state"]
        else:
            vectors = self.inner.add_written(stages, percept, obs_format)
        self.add_values(stages, percept, values := np.zeros((*vectors.shape[:2], sum(part.size for part in parts))))
        stages.add(_concatenate, vectors, values, out)

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        space = self.inner.presented_space(obs_format)
        if not (parts := self._parts_of(obs_format.team)):
            return space
        if isinstance(space, spaces.Dict):
            return spaces.Dict(
                [(key, _widened(each, parts) if key == "state" else each) for key, each in space.items()]
            )
        return _widened(space, parts)


def _widened(space: Any, parts: list[Appended]) -> spaces.Box:
    low, high = np.repeat([part.bounds for part in parts], [part.size for part in parts], axis=0).T
    return box(np.append(space.low, low), np.append(space.high, high), space.dtype)
