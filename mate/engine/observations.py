"""`ObservationFormat`: how a `Percept` is written as plain vectors.

Wrappers amend the percept or the format, so however many there are, each value is written once.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from mate.config import Config
from mate.constants import Team
from mate.core.worlds import counts_of
from mate.engine.observation_kernels import add_noise, observe_as_cameras, observe_as_targets, write_empty_bits
from mate.engine.percepts import Percept
from mate.engine.programs import Array
from mate.engine.spaces import bounds_of, box
from mate.jit.stages import Output, Stages
from mate.layout import Counts, columns_by_index, observation_parts, width_of

_WRITERS = (observe_as_cameras, observe_as_targets)
_VALUE_COST = 0.7  # nanoseconds
_STREAMED_ABOVE = 12 * 2**20  # bytes; a smaller array stays in the CPU's caches

Observations = Any  # an array of shape (worlds, members, ...), or a dict of such arrays


class Appended(NamedTuple):
    """Values that a wrapper appends to a team's plain vectors: `width` for each of `slots` entities of one kind."""

    team: Team
    kind: str  # "self", "opponents" or "teammates"
    slots: int
    width: int
    bounds: tuple[float, float]
    as_flags: bool = False  # whether an entity's row only says which of them are above zero

    @property
    def size(self) -> int:
        return self.slots * self.width


@dataclass(frozen=True, eq=False)
class ObservationFormat:
    """The form in which a team's observations are written."""

    team: Team
    counts: Counts
    dtype: np.dtype
    last_part: str = "teammate"
    relative: bool = False
    rescaled: bool = False
    is_for_script: bool = False  # a built-in agent's, which a hook may change but not reshape
    is_for_tracks: bool = False  # rows of unseen opponents keep their appended values, until the tracks mask them

    @functools.cached_property
    def shape(self) -> tuple[int, int]:
        """Members, and values for each."""
        return self.counts[self.team], observation_parts(self.team, self.counts)[self.last_part].stop

    @functools.cached_property
    def scaling(self) -> np.ndarray | None:
        return rescaling(self.team, self.counts) if self.rescaled else None

    @functools.cached_property
    def opponent_slots(self) -> tuple[int, int, float]:
        """Where the opponents' slots begin, how wide each is, and the factor on its coordinates."""
        part = observation_parts(self.team, self.counts)["opponent"]
        scale = 1.0 if self.scaling is None else float(self.scaling[0, part.start])
        return part.start, width_of(part.columns), scale

    def add_write(self, stages: Stages, percept: Percept, out: Array) -> None:
        """Add the stages that fill `out`, of shape (worlds, members, values)."""
        streams = isinstance(out, Output) and math.prod(out.shape) * out.dtype.itemsize > _STREAMED_ABOVE
        arguments = percept.worlds.raw, percept.masks, streams, self.relative, self.scaling, out
        stages.add(_WRITERS[self.team], *arguments, cost=_VALUE_COST * math.prod(self.shape))
        if percept.beliefs is not None:
            stages.add(write_empty_bits, percept.beliefs, out)
        if percept.noise is not None and self.opponent_slots[0] < self.shape[1]:
            stages.add(add_noise, percept.noise, *self.opponent_slots, out)

    def space(self, config: Config) -> spaces.Box:
        """The space of one member's observation."""
        counts = counts_of(config)
        low, high = bounds_of(observation_parts(self.team, counts), counts, config)
        if self.scaling is not None:
            scale, offset = self.scaling[:2]
            low, high = low * scale + offset, high * scale + offset
        return box(low, high, self.dtype)


@functools.lru_cache(maxsize=32)
def rescaling(team: Team, counts: Counts) -> np.ndarray:
    """The scales and offsets that map each value's span to [-1, 1]."""
    columns = columns_by_index(observation_parts(team, counts))
    low, high = np.array([column.span or (-1.0, 1.0) for column in columns]).T
    scaling = np.zeros((3, len(columns)))  # kernels load whole lanes, so they read into a spare row
    scaling[:2] = 2 / (high - low), (low + high) / (low - high)
    return scaling


def arrays_for(space: spaces.Space, leading: tuple[int, ...], new: Callable[..., Array] = np.zeros) -> Observations:
    """An array from ``new(shape, dtype)`` for each `Box` of a space, with more axes in front."""
    if isinstance(space, spaces.Dict):
        return {key: arrays_for(part, leading, new) for key, part in space.items()}
    return new((*leading, *(space.shape or ())), space.dtype)
