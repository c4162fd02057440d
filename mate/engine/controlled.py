"""Which members the user controls: whole teams, or one member in each world.

Inside a game, teams are always whole. These classes convert between its arrays and the user's.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from gymnasium import spaces

from mate.engine.observations import Observations, arrays_for
from mate.engine.programs import Array, add_matching, reshaped
from mate.jit.decorators import inline, kernel
from mate.jit.simd import LANES, Lanes, lane_of, pack
from mate.jit.simd_io import load
from mate.jit.stages import Stages
from mate.layout import Counts


@kernel
def _mean(start: int, stop: int, rows: np.ndarray, means: np.ndarray) -> None:
    """Adds in NumPy's order, which has eight partial sums, so that a reward equals ``info[team]["reward"].mean()``."""
    whole = rows.shape[1] // LANES * LANES
    for index in range(start, stop):
        row, sums = rows[index], pack((0.0,))
        for first in range(0, whole, LANES):
            sums = sums + load(row, first)
        total = _sum_of_four(sums, 0) + _sum_of_four(sums, 4)
        for column in range(whole, len(row)):
            total += row[column]
        means[index] = total / len(row)


@inline
def _sum_of_four(sums: Lanes, first: int) -> float:
    return (lane_of(sums, first) + lane_of(sums, first + 1)) + (lane_of(sums, first + 2) + lane_of(sums, first + 3))


@kernel
def _select(start: int, stop: int, members: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    for index in range(start, stop):
        for column in range(out.shape[1]):
            out[index, column] = values[index, members[index], column]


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

    def add_mask(self, stages: Stages, everybody: np.ndarray) -> np.ndarray:
        """The user's part of a (worlds, members) mask, which these stages fill."""
        return everybody

    def select(self, values: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """The user's part of a (worlds, members, ...) array, which is of all worlds or of `rows`."""
        return values

    def expand(self, team: int, actions: np.ndarray) -> np.ndarray:
        """The user's (worlds, count, ...) actions, with an entry for each member."""
        return actions

    def arrays_for(self, space: spaces.Space, team: int, worlds: int, new: Callable[..., Array]) -> Observations:
        """Arrays from ``new(shape, dtype)`` for the user's observations, if each member's have this space."""
        return arrays_for(space, (worlds, *self.shape(team)), new)

    def add_reward(self, stages: Stages, rewards: np.ndarray, out: Array) -> None:
        """Fill `out` with each world's reward, from those of its members."""
        stages.add(_mean, rewards, out)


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

    def add_mask(self, stages: Stages, everybody: np.ndarray) -> np.ndarray:
        return add_matching(stages, everybody, self.index, np.arange(everybody.shape[1]))

    def select(self, values: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        return values[np.arange(len(values)), self.index if rows is None else self.index[rows]]

    def expand(self, team: int, actions: np.ndarray) -> np.ndarray:
        return actions.repeat(self.counts[team], axis=1)

    def add_selection(self, stages: Stages, values: Observations, out: Observations) -> None:
        """`select` as stages that fill `out`, for an array or for a dict of arrays."""
        if isinstance(values, dict):
            for key, part in values.items():
                self.add_selection(stages, part, out[key])
        else:
            size = math.prod(values.shape[2:])
            stages.add(_select, self.index, reshaped(values, values.shape[1], size), reshaped(out))

    def add_reward(self, stages: Stages, rewards: np.ndarray, out: Array) -> None:
        self.add_selection(stages, rewards, out)
