"""`TeamBatch`: a batch in which one team is played, with what cooperative learners ask of it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.engine.infos import Info
from mate.engine.spaces import box
from mate.errors import MateError
from mate.integrations.batch import Batch, Outcome


class TeamBatch(Batch):
    """A `Batch` of one team. Arrays begin with axes over worlds and the `size` members who are played."""

    def __init__(self, envs: object, user: str) -> None:
        super().__init__(envs, user)
        if len(self.members) > 1:
            raise MateError(f"{user} trains one team: choose it with MultiCamera, MultiTarget or a Single* wrapper")
        ((self.team, self.size),) = self.members.items()
        self.num_worlds: int = self.envs.num_envs
        self.member_action_space = self.action_space(self.team)
        self._coverage_sums, self._steps = np.zeros(self.num_worlds), np.zeros(self.num_worlds)

    def reset(
        self, rows: np.ndarray | None = None, seed: int | Sequence[int] | None = None, options: object = None
    ) -> None:
        super().reset(rows, seed, options)
        chosen = slice(None) if rows is None else rows
        self._coverage_sums[chosen] = self._steps[chosen] = 0

    def step(self, actions: Mapping[Team, np.ndarray]) -> Outcome:
        clock = self._game.worlds["step"]
        before = clock.copy()
        outcome = super().step(actions)
        steps = clock - before
        self._steps += steps
        self._coverage_sums += steps * outcome.info["coverage_rate"]
        return outcome

    def metrics(self, info: Info) -> Info:
        """An info's numbers for each world, and the mean coverage of each episode so far."""
        numbers = {key: values for key, values in info.items() if isinstance(values, np.ndarray) and values.ndim == 1}
        return numbers | {"episode_coverage_rate": self._coverage_sums / np.maximum(self._steps, 1)}

    def member_infos(self, info: Info, worlds: np.ndarray) -> list[list[Info]]:
        """For each member of these worlds, the `metrics` and its own details."""
        shared = {key: values[worlds].tolist() for key, values in self.metrics(info).items()}
        own = {
            key: values[worlds].tolist() if values.ndim == 2 else values[worlds]
            for key, values in info[self.team.label].items()
        }
        infos = []
        for row, numbers in enumerate(zip(*shared.values(), strict=True)):
            world = dict(zip(shared, numbers, strict=True))
            infos.append([world | {key: own[key][row][member] for key in own} for member in range(self.size)])
        return infos

    def vector_space(self) -> spaces.Box:
        """The space of one member's `vectors`."""
        space = self.observation_space(self.team)
        if isinstance(space, spaces.Box):
            return box(space.low.ravel(), space.high.ravel(), np.float32)
        return spaces.Box(-np.inf, np.inf, (_length_of(space),), np.float32)

    def vectors(self, rows: np.ndarray | None = None) -> np.ndarray:
        """Observations as (worlds, members, values). The parts of a dict are joined in the order of their keys."""
        return _joined(self.observe(self.team, rows))


def _length_of(space: spaces.Space) -> int:
    return sum(map(_length_of, space.values())) if isinstance(space, spaces.Dict) else int(np.prod(space.shape or ()))


def _joined(observations: Any) -> np.ndarray:
    if isinstance(observations, Mapping):
        return np.concatenate([_joined(observations[key]) for key in sorted(observations)], axis=2)
    return observations.reshape(*observations.shape[:2], -1)
