"""Writes each finished episode to a file."""

import secrets
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mate.core.records import TEAM_REWARD_SCORES
from mate.core.worlds import Worlds
from mate.engine.bare_game import BareGame
from mate.engine.game import Actions, Game, Start
from mate.engine.states import Snapshot, States
from mate.errors import MateError
from mate.tasks.layer import TaskGame
from mate.trajectory.buffer import EpisodeBuffer
from mate.trajectory.layout import max_steps, step_columns
from mate.trajectory.trajectory import Trajectory
from mate.utils.file_names import FileNames
from mate.utils.files import FilePath, as_path
from mate.wrappers.closing import ClosingWrapper


class _Pending(NamedTuple):
    """The worlds that are playing a step whose outcome is yet to be noted, as they were before it."""

    rows: np.ndarray
    keys: np.ndarray
    steps: np.ndarray
    lengths: np.ndarray  # of their recordings


class RecordTrajectory(ClosingWrapper):
    """Write each episode that ends to a file of its own, which :meth:`Trajectory.load` reads.

    Wherever it stands among the wrappers, it records every step of the game, with both teams' continuous
    actions. A reset or ``set_states`` drops the unfinished recording of each world that it changes.

    Args:
        directory: It is made if need be. Any number of recorders may share it.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     env = mate.FrameSkip(mate.MultiCamera(mate.make(max_episode_steps=5)), 5)
    ...     env = mate.RecordTrajectory(env, folder)
    ...     _ = env.reset(seed=0), env.step(np.zeros((4, 2)))
    ...     [mate.Trajectory.load(path) for path in pathlib.Path(folder).iterdir()]
    [<Trajectory of 5 steps of MultiAgentTracking(4v8, 9)>]
    """

    def __init__(self, env: Game, directory: FilePath) -> None:
        super().__init__(env, "none")
        worlds, config = self.worlds, self.worlds.config
        if config.max_episode_steps > (longest := max_steps(worlds.counts)):
            raise MateError(
                f"a trajectory of {config.name} holds at most {longest:,} steps, and max_episode_steps is "
                f"{config.max_episode_steps:,}; lower that"
            )
        self._directory = _writable_folder(directory)
        self._rules: BareGame = self.layers[0].inner
        self._judge: Game = next(iter(self.layers_of(TaskGame)), self._rules)
        self._names = FileNames()

        # An entry is a step and the world after it. An episode's first has only the world.
        steps = [(name, *column) for name, column in step_columns(worlds.counts).items()]
        self._entries = np.zeros(len(worlds), [("world", np.uint64, worlds.raw.shape[1:]), *steps])  # being made
        self._buffer = EpisodeBuffer(len(worlds), self._entries.dtype)
        self._was_set = np.zeros(len(worlds), bool)  # by a reset or `set_states`, since the last step
        self._pending: _Pending | None = None
        self._finished: dict[int, str] = {}  # worlds whose episode is yet to be saved, and its file's name

    # Ctrl-C may come between any two lines. So each method below can be run again from its start, and
    # marks its work as done last.

    def reset(self, start: Start) -> None:
        self._note_outcome()
        self._was_set[start.rows] = True
        super().reset(start)

    def step(self, actions: Actions) -> None:
        self._note_outcome()
        self._save_finished()  # what failed last time; if it fails again, nothing has changed
        listeners = self.hooks.listeners
        try:
            if self._note_actions not in listeners:
                listeners.append(self._note_actions)
            self.inner.step(actions)
        finally:
            if self._note_actions in listeners:
                listeners.remove(self._note_actions)
            self._note_outcome()
        try:
            self._save_finished()
        except MateError as error:  # the step has been played, so its results must reach the user
            warnings.warn(f"{error}; the episode is kept, and the next step or close() tries again", stacklevel=1)

    def close(self) -> None:
        self._note_outcome()
        self._save_finished()

    def _note_actions(self, actions: Actions) -> None:
        """Called before each step of the rules. Only now is a task done with the one before."""
        self._note_outcome()
        worlds = self.worlds
        worlds.complete_sight()
        (rows,) = worlds.running.nonzero()
        self._catch_up(rows)
        self._was_set[:] = False
        self._entries["camera_actions"], self._entries["target_actions"] = actions
        self._pending = _Pending(rows, worlds["key"][rows], worlds["step"][rows], self._buffer.lengths[rows])

    def _catch_up(self, rows: np.ndarray) -> None:
        """Make each world's last entry hold it as it is now.

        A wrapper's edit in mid-episode is put into that entry, so that the next actions lead on from it. After any
        other change, the recording begins anew.
        """
        worlds, buffer = self.worlds, self._buffer
        entries = buffer.last(rows)
        differs = (entries["world"] != worlds.raw[rows]).any(axis=1) | (buffer.lengths[rows] == 0)
        if not differs.any():
            return
        rows, entries = rows[differs], entries[differs]
        before = Worlds(worlds.config, entries["world"].copy())
        goes_on = (before["key"] == worlds["key"][rows]) & (before["step"] == worlds["step"][rows])
        for world in rows[self._was_set[rows] | ~goes_on].tolist():
            buffer.erase(world)
        entries["world"] = worlds.raw[rows]
        buffer.put(rows, np.maximum(buffer.lengths[rows] - 1, 0), entries)

    def _note_outcome(self) -> None:
        if (pending := self._pending) is None:
            return
        worlds, entries = self.worlds, self._entries
        has_moved = (worlds["key"][pending.rows] == pending.keys) & (worlds["step"][pending.rows] == pending.steps + 1)
        moved = pending.rows[has_moved]
        worlds.complete_sight()
        entries["rewards"] = self._judge.report().scores[:, TEAM_REWARD_SCORES]
        entries["world"][moved] = worlds.raw[moved]
        self._buffer.put(moved, pending.lengths[has_moved], entries.take(moved))
        for world in moved[~worlds.running[moved]].tolist():
            if world not in self._finished:
                self._finished[world] = f"{self._names.new(f'world-{world}')}.npz"
        self._pending = None

    def _save_finished(self) -> None:
        for world, name in list(self._finished.items()):
            if self._buffer.lengths[world]:
                self._trajectory_of(world).save(self._directory / name)
                self._buffer.erase(world)
            del self._finished[world]

    def _trajectory_of(self, world: int) -> Trajectory:
        entries = self._buffer.read(world)
        steps = {name: entries[name][1:] for name in step_columns(self.worlds.counts)}
        return Trajectory(States(Snapshot(Worlds(self.worlds.config, entries["world"].copy()))), **steps)


def _writable_folder(directory: FilePath) -> Path:
    folder = as_path("directory", directory).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe = folder / f".draft-{secrets.token_hex(8)}.part"  # on Windows, `tempfile` would try for ever
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        reason = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise MateError(f"cannot record to {folder}: {reason}") from error
    return folder
