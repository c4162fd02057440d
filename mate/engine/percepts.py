"""`Percept`: what one team knows of the worlds, as masks and noise that wrappers of sight edit."""

import functools
from typing import NamedTuple

import numpy as np

from mate.constants import NUM_WAREHOUSES, Team
from mate.core.records import BY_CAMERAS, WORLD, full_dtype, offsets_of, targets_of, world_at
from mate.core.sight import let_cameras_look, let_targets_look
from mate.core.worlds import Sight, Worlds
from mate.jit.decorators import kernel
from mate.jit.memory import copy_start
from mate.jit.simd import LANES
from mate.jit.simd_io import load, store
from mate.jit.stages import Stages
from mate.jit.views import array_at
from mate.layout import TARGET_ROW, Counts, width_of

_TABLES = tuple(f"seen_{kind}" for kind in Counts._fields)
_BYTE = np.dtype(np.uint8)
_TARGET_WIDTH = width_of(TARGET_ROW)
EMPTY_BITS_AT = _TARGET_WIDTH - NUM_WAREHOUSES  # in a target's row


class Percept(NamedTuple):
    """What a team perceives. Each part is the truth, until a wrapper replaces it by a copy that its stages edit.

    Attributes:
        masks: Who sees whom. A kernel reads a row as it reads a world's sight, as in
            ``targets_seen(world_at(masks, index), team)``, since it is either a world or a short excerpt of one.
        beliefs: The targets' private rows, if their empty bits aren't the true ones. Each row is padded.
        noise: On the positions of the opponents that are seen, with the shape (worlds, members, opponents, 2).
    """

    worlds: Worlds
    team: Team
    masks: np.ndarray
    beliefs: np.ndarray | None = None
    noise: np.ndarray | None = None

    @classmethod
    def truth(cls, worlds: Worlds, team: Team) -> "Percept":
        return cls(worlds, team, worlds.raw)

    @property
    def own_rows(self) -> np.ndarray:
        """The members' private rows, as they know them."""
        return self.worlds.private_rows(self.team) if self.beliefs is None else self.beliefs[..., :_TARGET_WIDTH]

    def sight(self) -> Sight:
        """Who sees whom, for Python to read once the stages have run."""
        if self.masks is self.worlds.raw:
            return self.worlds.sight(self.team)
        counts = self.worlds.counts
        return Sight.of(np.ndarray(len(self.masks), _excerpt_dtype(counts), self.masks), counts, self.team)

    def with_own_masks(self, stages: Stages) -> "Percept":
        """The same percept, with masks that later stages may edit."""
        if self.masks is not self.worlds.raw:
            return self
        masks = _blank_excerpt(self.worlds.counts).repeat(len(self.worlds), axis=0)
        stages.add(_copy_masks, self.worlds.raw, int(self.team), masks)
        return self._replace(masks=masks)

    def with_own_beliefs(self, stages: Stages) -> "Percept":
        """The same percept of the targets, with private rows that later stages may edit."""
        if self.beliefs is not None:
            return self
        # The padding also gives `own_rows` gaps, as the true rows have, so that no agent's kernel is compiled twice.
        rows = np.zeros((len(self.worlds), self.worlds.counts.targets, EMPTY_BITS_AT + LANES))
        stages.add(_copy_beliefs, self.worlds.raw, rows)
        return self._replace(beliefs=rows)


@functools.lru_cache(maxsize=32)
def _excerpt_dtype(counts: Counts) -> np.dtype:
    """A world's record and its tables of sight, without all that lies between them."""
    whole = full_dtype(counts)
    return np.dtype([(name, whole[name]) for name in (*(WORLD.names or ()), *_TABLES, "margin")], align=True)


def _blank_excerpt(counts: Counts) -> np.ndarray:
    excerpt = np.zeros(1, _excerpt_dtype(counts))
    sizes = {f"num_{kind}": count for kind, count in counts._asdict().items()}
    for name, value in (offsets_of(excerpt.dtype) | sizes).items():
        excerpt[name] = value
    return excerpt.view(np.uint64).reshape(1, -1)


@kernel
def _copy_masks(start: int, stop: int, worlds: np.ndarray, team: int, masks: np.ndarray) -> None:
    for index in range(start, stop):
        world, excerpt = world_at(worlds, index), world_at(masks, index)
        if team == BY_CAMERAS:
            let_cameras_look(world)
        else:
            let_targets_look(world)
        size = (world.unhidden_at - world.seen_cameras_at,)  # the three tables lie end to end
        tables = array_at(world, world.seen_cameras_at, _BYTE, size)
        copy_start(tables, array_at(excerpt, excerpt.seen_cameras_at, _BYTE, size))


@kernel
def _copy_beliefs(start: int, stop: int, worlds: np.ndarray, rows: np.ndarray) -> None:
    for index in range(start, stop):
        targets = targets_of(world_at(worlds, index))
        for member in range(len(targets)):
            for first in (0, _TARGET_WIDTH - LANES):  # two pieces that overlap cover a row
                store(rows[index, member], first, load(targets[member], first), LANES)
