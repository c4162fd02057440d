"""The wrappers that record episodes: `Recorder` in memory, and `RecordTrajectory` to files."""

import functools
import os
import secrets
import warnings
import weakref
from pathlib import Path

import numpy as np

from mate.core.records import TEAM_REWARD_SCORES
from mate.engine.game import Actions, Game, Start
from mate.engine.memory import Saved
from mate.errors import MateError
from mate.jit.program import Program
from mate.tasks.layer import TaskLayer
from mate.trajectory.layout import max_steps
from mate.trajectory.recordings import Recordings
from mate.utils.file_names import FileNames
from mate.utils.files import FilePath, as_path
from mate.utils.outputs import write_each
from mate.wrappers.base import GameWrapper, inserted

_watched: "weakref.WeakSet[RecordTrajectory]" = weakref.WeakSet()  # those that have a finalizer, which no copy has


class Recorder(GameWrapper):
    """Notes each step of the rules in `recordings`, however far inside this layer the step is played."""

    def __init__(self, inner: Game) -> None:
        super().__init__(inner, "none")
        self._longest = max_steps(self.worlds.counts)
        self._check_step_limit()
        self._judge: Game = next(iter(self.layers_of(TaskLayer)), self.layers[0].inner)  # whose rewards count
        self.recordings = Recordings(self.worlds)
        if len(under_way := np.flatnonzero(self.worlds["episode"])):
            self.recordings.note_start(under_way)

    def before_reset(self, start: Start) -> None:
        self._check_step_limit()
        self._note_outcome()

    def add_reset(self, program: Program, due: np.ndarray) -> None:
        program.call(self._note_start, due)

    def _note_start(self, due: np.ndarray) -> None:
        if len(rows := due.nonzero()[0]):
            self.recordings.note_start(rows)
            self._save_or_warn()

    def roll_back(self, rows: np.ndarray, saved: Saved) -> None:
        self.recordings.note_undoing(rows)
        self._save_or_warn()

    def add_step(self, program: Program, actions: Actions) -> None:
        program.call(self._before_step)
        with (
            inserted(self.insertions.before_rules, lambda later, moves: later.call(self._note_actions, moves)),
            inserted(self.insertions.before_edits, lambda later: later.call(self._note_outcome)),
        ):
            self.inner.add_step(program, actions)
        program.call(self._after_step)

    def _before_step(self) -> None:
        self._check_step_limit()
        self._note_outcome()
        self._save()  # what failed last time; if it fails again, nothing has changed

    def _after_step(self) -> None:
        self._note_outcome()
        self._save_or_warn()

    def close(self) -> None:
        self._note_outcome()
        self.recordings.end_all()
        self._save()

    def _check_step_limit(self) -> None:
        """Refuse a step limit that no file could hold. ``max_cycles`` can be assigned at any time."""
        if (steps := self.worlds.config.max_episode_steps) > self._longest:
            raise MateError(
                f"a trajectory of {self.worlds.config.name} holds at most {self._longest:,} steps, and "
                f"max_episode_steps is {steps:,}; lower that"
            )

    def _note_actions(self, actions: Actions) -> None:
        self._note_outcome()
        if len(strays := self.recordings.strays()):
            self.recordings.note_start(strays)
            self._save()
        self.recordings.note_actions(actions)

    def _note_outcome(self) -> None:
        """Note the step under way, if any: after a task has judged it, and before a hook edits the worlds again."""
        if self.recordings.is_in_step:
            self.recordings.note_outcome(self._judge.report().scores[:, TEAM_REWARD_SCORES])

    def _save(self) -> None:
        """Store the recordings that have ended. A plain `Recorder` leaves them in memory, until the next begin."""

    def _save_or_warn(self) -> None:
        try:
            self._save()
        except MateError as error:  # the worlds have changed, so the results must reach the user
            warnings.warn(f"{error}; the episode is kept, and the next step or close() tries again", stacklevel=1)


class RecordTrajectory(Recorder):
    """Write each episode to a file of its own, which :meth:`Trajectory.load` reads.

    Wherever it stands among the wrappers, it records every step of the game, with both teams' continuous
    actions. An episode that a reset, ``set_states`` or ``close`` cuts short is written too, marked as truncated.
    A file's name has ``-seed-N-`` in it, where N is the episode's seed.

    Args:
        directory: It is made if need be. Any number of recorders may share it.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     env = mate.FrameSkip(mate.MultiCamera(mate.make(max_episode_steps=5)), 5)
    ...     env = mate.RecordTrajectory(env, folder)
    ...     _ = env.reset(seed=7), env.step(np.zeros((4, 2)))
    ...     [mate.Trajectory.load(path) for path in pathlib.Path(folder).glob("*-seed-7-*")]
    [<Trajectory of 5 steps of MultiAgentTracking(4v8, 9)>]
    """

    def __init__(self, env: Game, directory: FilePath) -> None:
        super().__init__(env)
        self._folder = _Folder(_writable_folder(directory), self.recordings)

    def _before_step(self) -> None:
        if self not in _watched:
            weakref.finalize(self, self._folder.save_unclosed, os.getpid())
            _watched.add(self)
        super()._before_step()

    def _save(self) -> None:
        self._folder.save()


class _Folder:
    """Writes a recorder's files. It doesn't refer to the recorder, so it can still write once that is gone."""

    def __init__(self, path: Path, recordings: Recordings) -> None:
        self._path, self._recordings, self._names = path, recordings, FileNames()

    def save(self) -> None:
        """Write each recording that is due, even if another cannot be written."""
        write_each(functools.partial(self._save_world, world) for world in self._recordings.due())

    def save_unclosed(self, process: int) -> None:
        """Write what is under way when a recorder is dropped, or Python exits, with no ``close``."""
        if process == os.getpid() and self._path.is_dir():  # a forked child leaves that to its parent
            self._recordings.end_all()
            self.save()

    def _save_world(self, world: int) -> None:
        recordings = self._recordings
        trajectory = recordings.trajectory(world)
        if world not in recordings.names:
            seed, episode = (trajectory.states.random[name][0] for name in ("seed", "episode"))
            recordings.names[world] = self._names.new(f"world-{world}-seed-{seed}-episode-{episode}")
        trajectory.save(self._path / f"{recordings.names[world]}.npz")
        recordings.is_unsaved[world] = False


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
