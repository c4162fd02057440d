"""Observations: a `Percept` is what a team knows, and an `ObservationFormat` how that is written.

Wrappers amend one or the other, so however many there are, each value is written once.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from mate.config import Config
from mate.constants import MAP_WIDTH, Team
from mate.core.worlds import Worlds, counts_of
from mate.engine.observation_kernels import observe_as_cameras, observe_as_targets
from mate.engine.spaces import bounds_of, box
from mate.jit.stages import Eager, Output, Stages
from mate.layout import Counts, columns_by_index, observation_parts

_WRITERS = (observe_as_cameras, observe_as_targets)
_VALUE_COST = 0.7  # nanoseconds

Observations = np.ndarray | dict[str, "Observations"]  # each array is (worlds, members, ...)
Allocate = Callable[[tuple[int, ...], np.dtype], np.ndarray]  # as `np.empty`


class Percept(NamedTuple):
    """The worlds as one team perceives them: the true ones, or a copy with other sight or beliefs."""

    worlds: Worlds
    noise: np.ndarray | None = None  # on opponents' positions: (worlds, members, opponents, 2)
    rows: np.ndarray | None = None  # which of the game's worlds these are, if not all

    def of(self, rows: np.ndarray) -> "Percept":
        return Percept(self.worlds.copy(rows), None if self.noise is None else self.noise[rows], rows)


@dataclass(frozen=True, eq=False)
class ObservationFormat:
    """The form in which a team's observations are written."""

    team: Team
    counts: Counts
    dtype: np.dtype
    last_part: str = "teammate"
    relative: bool = False
    rescaled: bool = False
    is_for_script: bool = False  # a built-in agent's, which a task may change but not reshape
    buffer: np.ndarray | None = None  # to write into, in place of a new array

    def reusing(self, num_worlds: int) -> "ObservationFormat":
        """The same format, writing to the same array each time."""
        return replace(self, buffer=np.zeros((num_worlds, *self.shape), self.dtype))

    @functools.cached_property
    def shape(self) -> tuple[int, int]:
        """Members, and values for each."""
        return self.counts[self.team], observation_parts(self.team, self.counts)[self.last_part].stop

    @functools.cached_property
    def scaling(self) -> np.ndarray | None:
        return rescaling(self.team, self.counts) if self.rescaled else None

    def allocator(self, num_worlds: int, allocate: Allocate) -> Callable[[], np.ndarray]:
        """What gives the array for the next observations."""
        if (buffer := self.buffer) is not None:
            return lambda: buffer
        return functools.partial(allocate, (num_worlds, *self.shape), self.dtype)

    def add_write(
        self, stages: Stages, percept: Percept, out: np.ndarray | Output, wanted: np.ndarray | None = None
    ) -> None:
        """Fill `out`, of shape (worlds, members, values). With a mask of `wanted` worlds, the rest hold anything."""
        arguments = percept.worlds.raw, wanted, self.relative, self.scaling, out
        stages.add(_WRITERS[self.team], *arguments, cost=_VALUE_COST * math.prod(self.shape))
        if percept.noise is not None:
            stages.call(self._blur, out, percept.noise, percept.worlds)

    def write(self, percept: Percept, threads: int, allocate: Allocate = np.empty) -> np.ndarray:
        """`add_write`, at once."""
        out = self.allocator(len(percept.worlds), allocate)()
        self.add_write(Eager(len(out), threads), percept, out)
        return out

    def space(self, config: Config) -> spaces.Box:
        """The space of one member's observation."""
        counts = counts_of(config)
        low, high = bounds_of(observation_parts(self.team, counts), counts, config)
        if self.scaling is not None:
            scale, offset = self.scaling[:2]
            low, high = low * scale + offset, high * scale + offset
        return box(low, high, self.dtype)

    def _blur(self, observations: np.ndarray, noise: np.ndarray, worlds: Worlds) -> None:
        part = observation_parts(self.team, worlds.counts)["opponent"]
        if part.rows and part.stop <= self.shape[1]:
            scale = 1.0 if self.scaling is None else self.scaling[0, part.start]
            places = part.of(observations)[..., :2]
            places += noise * scale * worlds.sight(self.team).opponents[..., None]
            np.clip(places, -MAP_WIDTH * scale, MAP_WIDTH * scale, out=places)


@functools.lru_cache(maxsize=32)
def rescaling(team: Team, counts: Counts) -> np.ndarray:
    """The scales and offsets that map each value's span to [-1, 1]."""
    columns = columns_by_index(observation_parts(team, counts))
    low, high = np.array([column.span or (-1.0, 1.0) for column in columns]).T
    scaling = np.zeros((3, len(columns)))  # kernels load whole lanes, so they read into a spare row
    scaling[:2] = 2 / (high - low), (low + high) / (low - high)
    return scaling
