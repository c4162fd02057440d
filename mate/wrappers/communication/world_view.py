"""One world, as the callbacks of communication wrappers see it."""

import functools
from typing import TypeVar

import numpy as np

from mate.agents.states import CameraStatePrivate, EntityState, ObstacleState, TargetStatePrivate
from mate.config import Config
from mate.constants import Team
from mate.core.worlds import Worlds
from mate.engine.states import flatten

State = TypeVar("State", bound=EntityState)


class WorldView:
    """A read-only snapshot of one world, under the names that environments use."""

    def __init__(self, worlds: Worlds, row: int) -> None:
        self._world = worlds.copy(slice(row, row + 1))

    @property
    def config(self) -> Config:
        return self._world.config

    @property
    def num_cameras(self) -> int:
        return self._world.counts.cameras

    @property
    def num_targets(self) -> int:
        return self._world.counts.targets

    @property
    def num_obstacles(self) -> int:
        return self._world.counts.obstacles

    @property
    def episode_step(self) -> int:
        return int(self._world["step"][0])

    def state(self) -> np.ndarray:
        return flatten(self._world)[0]

    @functools.cached_property
    def cameras(self) -> tuple[CameraStatePrivate, ...]:
        return _frozen(CameraStatePrivate, self._world.private_rows(Team.CAMERA)[0])

    @functools.cached_property
    def targets(self) -> tuple[TargetStatePrivate, ...]:
        return _frozen(TargetStatePrivate, self._world.private_rows(Team.TARGET)[0])

    @functools.cached_property
    def obstacles(self) -> tuple[ObstacleState, ...]:
        return _frozen(ObstacleState, self._world.obstacle_rows()[0])


def _frozen(kind: type[State], rows: np.ndarray) -> tuple[State, ...]:
    states = tuple(kind(row, index) for index, row in enumerate(rows))
    for state in states:
        state.state.flags.writeable = False
    return states
