"""`Recordings`: the episodes of a batch, noted in memory as they are played."""

import zlib
from typing import NamedTuple

import numpy as np

from mate.core.worlds import Worlds
from mate.engine.game import Actions
from mate.engine.states import Snapshot, States
from mate.trajectory.layout import step_columns
from mate.trajectory.trajectory import Trajectory

_PAGE_LENGTHS = 4, 64  # entries; fewer hardly compress
_PAGES_BYTES = 2**26


class _Step(NamedTuple):
    """The worlds that are playing a step whose outcome is yet to be noted, as they were before it."""

    rows: np.ndarray
    keys: np.ndarray
    steps: np.ndarray
    lengths: np.ndarray  # of their recordings


class Recordings:
    """One recording for each world. A recording that has ended stays until that world plays a step of the next.

    An entry is a step's actions and rewards, and the world as that step left it. The first entry has only the world.
    Ctrl-C may come between any two lines, so each method can be run again from its start.

    Attributes:
        names: The file of each world's recording, once the recorder has chosen one.
        is_unsaved: For each world, whether its recording has changed since the recorder wrote it.
    """

    def __init__(self, worlds: Worlds) -> None:
        steps = [(name, *column) for name, column in step_columns(worlds.counts).items()]
        self.names: dict[int, str] = {}
        self.is_unsaved = np.zeros(len(worlds), bool)
        self._worlds = worlds
        self._latest = np.zeros(len(worlds), [("world", np.uint64, worlds.raw.shape[1:]), *steps])
        self._buffer = _Buffer(len(worlds), self._latest.dtype)
        self._has_ended = np.ones(len(worlds), bool)
        self._step: _Step | None = None

    @property
    def is_in_step(self) -> bool:
        """Whether actions have been noted, and their outcome has not."""
        return self._step is not None

    def due(self) -> list[int]:
        """The worlds whose recordings have ended and are yet to be written."""
        return np.flatnonzero(self._has_ended & self.is_unsaved).tolist()

    def end_all(self) -> None:
        self._has_ended[:] = True

    def note_start(self, rows: np.ndarray) -> None:
        """These worlds have been reset or set. Each that has changed ends its recording, and begins anew from here."""
        self._worlds.complete_sight()
        changed = rows[(self._latest["world"][rows] != self._worlds.raw[rows]).any(axis=1)]
        self._has_ended[changed] = True
        self._latest["world"][changed] = self._worlds.raw[changed]

    def note_undoing(self, rows: np.ndarray) -> None:
        """A failed step or reset of these worlds has been taken back, so their recordings go back too."""
        worlds, lengths, self._step = self._worlds, self._buffer.lengths, None
        worlds.complete_sight()
        last = self._as_worlds(self._buffer.last(rows))
        undone = last["step"] - worlds["step"][rows]
        goes_back = (last["key"] == worlds["key"][rows]) & (undone >= 0) & (undone < lengths[rows])
        goes_back &= (undone == 0) | ~(self._has_ended[rows] & last.running)  # or it was the user who went back
        for world, steps in zip(rows[goes_back].tolist(), undone[goes_back].tolist(), strict=True):
            self._buffer.shorten(world, int(lengths[world]) - steps)
            self._latest["world"][world] = worlds.raw[world]
            self._has_ended[world], self.is_unsaved[world] = not worlds.running[world], lengths[world] > 1
        self.note_start(rows[~goes_back])

    def strays(self) -> np.ndarray:
        """The worlds that have been reset or stepped unnoted, through an environment inside the recorder."""
        latest = self._as_worlds(self._latest)
        return np.flatnonzero((latest["key"] != self._worlds["key"]) | (latest["step"] != self._worlds["step"]))

    def note_actions(self, actions: Actions) -> None:
        """The rules are about to play these. A recording that is `due` has to be written first."""
        worlds, buffer = self._worlds, self._buffer
        (rows,) = worlds.running.nonzero()
        if len(new := rows[self._has_ended[rows]]):
            for world in new.tolist():
                self.names.pop(world, None)
                buffer.shorten(world, 0)
            buffer.put(new, buffer.lengths[new], self._latest.take(new))
            self._has_ended[new] = False
        self._latest["camera_actions"], self._latest["target_actions"] = actions
        self._step = _Step(rows, worlds["key"][rows], worlds["step"][rows], buffer.lengths[rows])

    def note_outcome(self, rewards: np.ndarray) -> None:
        """Add an entry for each world that has played the noted actions. `rewards` has the shape (worlds, teams)."""
        worlds, step = self._worlds, self._step
        assert step is not None
        has_moved = (worlds["key"][step.rows] == step.keys) & (worlds["step"][step.rows] == step.steps + 1)
        moved = step.rows[has_moved]
        worlds.complete_sight()
        self._latest["rewards"] = rewards
        self._latest["world"][moved] = worlds.raw[moved]
        self._buffer.put(moved, step.lengths[has_moved], self._latest.take(moved))
        self.is_unsaved[moved] = True
        self._has_ended[moved] = ~worlds.running[moved]
        self._step = None

    def trajectory(self, world: int) -> Trajectory:
        """One world's recording. If its episode isn't over, its last state is marked as truncated."""
        entries = self._buffer.read(world)
        moments = self._as_worlds(entries)
        if moments.running[-1]:
            moments["truncated"][-1] = True
        steps = {name: entries[name][1:].copy() for name in step_columns(moments.counts)}
        return Trajectory(States(Snapshot(moments)), **steps)

    def _as_worlds(self, entries: np.ndarray) -> Worlds:
        return Worlds(self._worlds.config, entries["world"].copy())


class _Buffer:
    """A growing list of records for each world, written for all worlds at once.

    Each world has one open page. A full one is compressed, as most of a world is the same from step to step.
    """

    def __init__(self, num_worlds: int, dtype: np.dtype) -> None:
        page_length = np.clip(_PAGES_BYTES // (num_worlds * dtype.itemsize), *_PAGE_LENGTHS)
        self.dtype = dtype
        self.lengths = np.zeros(num_worlds, np.int64)
        self._open = np.zeros((num_worlds, page_length, dtype.itemsize), np.uint8)
        self._full: list[list[bytes]] = [[] for _ in range(num_worlds)]

    def put(self, rows: np.ndarray, indices: np.ndarray, entries: np.ndarray) -> None:
        """Write one entry for each of these worlds, at an index that becomes its last. It is safe to repeat."""
        pages, places = np.divmod(indices, self._open.shape[1])
        self._open[rows, places] = entries.view(np.uint8).reshape(len(rows), self.dtype.itemsize)
        is_full = places == self._open.shape[1] - 1
        for world, page in zip(rows[is_full].tolist(), pages[is_full].tolist(), strict=True):
            self._full[world][page:] = [zlib.compress(self._open[world].data, 1)]
        self.lengths[rows] = indices + 1

    def last(self, rows: np.ndarray) -> np.ndarray:
        """A copy of the last entry of each of these worlds. That of a world with no entry means nothing."""
        return self._open[rows, (self.lengths[rows] - 1) % self._open.shape[1]].view(self.dtype)[:, 0]

    def read(self, world: int) -> np.ndarray:
        """All entries of one world."""
        pages, rest = divmod(int(self.lengths[world]), self._open.shape[1])
        parts = [*map(zlib.decompress, self._full[world][:pages]), self._open[world, :rest].tobytes()]
        return np.frombuffer(b"".join(parts), self.dtype)

    def shorten(self, world: int, length: int) -> None:
        """Keep only the first `length` entries of one world."""
        pages, rest = divmod(length, self._open.shape[1])
        last_page = pages - (rest == 0)  # `last` reads the open page, even when that is full
        if 0 <= last_page < len(self._full[world]):
            self._open[world].flat = np.frombuffer(zlib.decompress(self._full[world][last_page]), np.uint8)
        self.lengths[world] = length
        del self._full[world][pages:]
