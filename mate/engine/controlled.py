"""Which members the user controls: whole teams, or one member in each world.

Inside a game, teams are always whole. These classes convert between its arrays and the user's.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mate.jit.decorators import kernel
from mate.jit.stages import Stages
from mate.layout import Counts

_PAIRWISE_FROM = 8  # NumPy adds fewer numbers one by one, and takes ten times as long for that as `_mean`


@kernel
def _mean(start: int, stop: int, rows: np.ndarray, means: np.ndarray) -> None:
    for row in range(start, stop):
        total = 0.0
        for column in range(rows.shape[1]):
            total += rows[row, column]
        means[row] = total / rows.shape[1]


class WholeTeams:
    """The user controls every member, so arrays keep their axis over members."""

    is_single = False

    def __init__(self, counts: Counts) -> None:
        self.counts = counts

    def shape(self, team: int) -> tuple[int, ...]:
        """The leading axes of the user's arrays for a team, in one world."""
        return (self.counts[team],)

    def count(self, team: int) -> int:
        """How many of a team the user controls in each world."""
        return self.counts[team]

    def indices(self, team: int, world: int) -> Sequence[int]:
        """Their indices in the team."""
        return range(self.counts[team])

    def mask(self, team: int) -> np.ndarray | None:
        """The same for all worlds, as a (worlds, members) mask, or None for everybody."""
        return None

    def select(self, values: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """The user's part of a (worlds, members, ...) array, which is of all worlds or of `rows`."""
        return values

    def expand(self, team: int, actions: np.ndarray) -> np.ndarray:
        """The user's (worlds, count, ...) actions, with an entry for each member."""
        return actions

    def add_reward(self, stages: Stages, rewards: np.ndarray) -> Any:
        """An output with each world's reward, from those of its members."""
        means = stages.output((len(rewards),), rewards.dtype)
        if rewards.shape[1] < _PAIRWISE_FROM and rewards.dtype == np.float64:
            stages.add(_mean, rewards, means)
        else:
            stages.call(np.mean, rewards, 1, None, means)
        return means


class SingleMember(WholeTeams):
    """The user controls the member at `index` in each world, and arrays have no axis over members."""

    is_single = True

    def __init__(self, counts: Counts, index: np.ndarray) -> None:
        super().__init__(counts)
        self.index = index

    def shape(self, team: int) -> tuple[int, ...]:
        return ()

    def count(self, team: int) -> int:
        return 1

    def indices(self, team: int, world: int) -> Sequence[int]:
        return [int(self.index[world])]

    def mask(self, team: int) -> np.ndarray:
        return np.arange(self.counts[team]) == self.index[:, None]

    def select(self, values: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        return values[np.arange(len(values)), self.index if rows is None else self.index[rows]]

    def expand(self, team: int, actions: np.ndarray) -> np.ndarray:
        return actions.repeat(self.counts[team], axis=1)

    def add_reward(self, stages: Stages, rewards: np.ndarray) -> Any:
        stages.call(self._select_into, rewards, own := stages.output((len(rewards),), rewards.dtype))
        return own

    def _select_into(self, values: np.ndarray, out: np.ndarray) -> None:
        out[...] = self.select(values)
