"""`WarehouseGoalBits`: observers see where a target's cargo is bound."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mate.constants import NUM_WAREHOUSES, Team
from mate.core.records import BY_TARGETS, targets_of, targets_seen, world_at
from mate.core.sight import let_targets_look
from mate.engine.game import Game
from mate.engine.observations import ObservationFormat, Observations
from mate.engine.percepts import Percept
from mate.engine.spaces import box
from mate.errors import MateError
from mate.jit.decorators import kernel
from mate.jit.stages import Stages
from mate.wrappers.base import GameWrapper
from mate.wrappers.order import Effect

_MAX_WEIGHT = 2.0


@kernel
def _append(
    start: int, stop: int, worlds: np.ndarray, masks: np.ndarray, team: int, vectors: np.ndarray, out: np.ndarray
) -> None:
    width = vectors.shape[2]
    for index in range(start, stop):
        world = world_at(worlds, index)
        if team == BY_TARGETS:
            let_targets_look(world)
        targets, seen = targets_of(world), targets_seen(world_at(masks, index), team)
        for member in range(vectors.shape[1]):
            for column in range(width):
                out[index, member, column] = vectors[index, member, column]
            for target in range(len(targets)):
                for warehouse in range(NUM_WAREHOUSES):
                    bit = targets[target].goal_bits[warehouse] * seen[member, target]
                    out[index, member, width + target * NUM_WAREHOUSES + warehouse] = bit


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

    def add_observation(
        self, stages: Stages, percept: Percept, obs_format: ObservationFormat, out: Observations
    ) -> None:
        if obs_format.team not in self.applies_to:
            self.inner.add_observation(stages, percept, obs_format, out)
            return
        if isinstance(out, dict):
            vectors = self.add_inner_parts(stages, percept, obs_format, out, ["state"])["state"]
        else:
            vectors = self.inner.add_written(stages, percept, obs_format)
        extended = out["state"] if isinstance(out, dict) else out
        stages.add(_append, self.worlds.raw, percept.masks, int(percept.team), vectors, extended)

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
