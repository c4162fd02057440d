"""Lets observers see where a target's cargo is bound."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mate.constants import NUM_WAREHOUSES, Team
from mate.engine.game import Game
from mate.engine.observations import ObservationFormat, Percept
from mate.engine.spaces import box
from mate.errors import MateError
from mate.jit.decorators import kernel
from mate.jit.thread_pool import parallel_for
from mate.wrappers.base import GameWrapper
from mate.wrappers.order import Effect

_MAX_WEIGHT = 2.0


@kernel
def _append(start: int, stop: int, vectors: np.ndarray, seen: np.ndarray, bits: np.ndarray, out: np.ndarray) -> None:
    width = vectors.shape[2]
    for world in range(start, stop):
        for member in range(vectors.shape[1]):
            for index in range(width):
                out[world, member, index] = vectors[world, member, index]
            for target in range(bits.shape[1]):
                for warehouse in range(NUM_WAREHOUSES):
                    bit = bits[world, target, warehouse] * seen[world, member, target]
                    out[world, member, width + target * NUM_WAREHOUSES + warehouse] = bit


class WarehouseGoalBits(GameWrapper):
    """Append four values for each target: its goal bits if the observer sees it, and else zeros.

    >>> env = mate.WarehouseGoalBits(mate.make("MATE-4v8-9-v0"), team="camera")
    >>> env.camera_observation_space.shape  # 126 + 8 * 4
    (158,)
    """

    def __init__(self, env: Game, team: Team | str = "both") -> None:
        super().__init__(env, team, Effect.EXTENDS_VECTOR)
        self._width = self.worlds.counts.targets * NUM_WAREHOUSES
        for space in map(env.observation_space, self.applies_to):
            if len((space.get("state", space) if isinstance(space, spaces.Dict) else space).shape or ()) != 1:
                raise MateError(
                    "WarehouseGoalBits extends a vector, or the one under 'state' in a dict, and a task or wrapper "
                    "inside it has left neither; leave it out, or put it inside that wrapper"
                )

    def present(self, percept: Percept, obs_format: ObservationFormat) -> Any:
        observations = self.inner.present(percept, obs_format)
        if obs_format.team not in self.applies_to:
            return observations
        if isinstance(observations, dict):
            return observations | {"state": self._extended(observations["state"], percept, obs_format.team)}
        return self._extended(observations, percept, obs_format.team)

    def _extended(self, vectors: np.ndarray, percept: Percept, team: Team) -> np.ndarray:
        sight = percept.worlds.sight(team)
        seen = sight.opponents if team is Team.CAMERA else sight.teammates
        out = np.empty((*vectors.shape[:2], vectors.shape[2] + self._width), vectors.dtype)
        parallel_for(_append, len(out), self.threads, vectors, seen, percept.worlds["targets"]["goal_bits"], out)
        return out

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        space = self.inner.presented_space(obs_format)
        if obs_format.team not in self.applies_to:
            return space
        if isinstance(space, spaces.Dict):
            return spaces.Dict([(key, self._widened(part) if key == "state" else part) for key, part in space.items()])
        return self._widened(space)

    def _widened(self, space: Any) -> spaces.Box:
        added = np.ones(self._width)
        return box(np.append(space.low, 0 * added), np.append(space.high, _MAX_WEIGHT * added), space.dtype)
