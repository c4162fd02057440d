"""Writes each finished episode to a file."""

import secrets
import tempfile
import warnings
from collections import deque
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from mate.constants import Team
from mate.core.records import TEAM_REWARD_SCORES
from mate.core.worlds import Worlds
from mate.engine.bare_game import BareGame
from mate.engine.game import Actions, Game
from mate.engine.states import Snapshot, States
from mate.errors import MateError
from mate.tasks.layer import TaskGame
from mate.trajectory.buffer import EpisodeBuffer
from mate.trajectory.layout import max_steps, step_columns
from mate.trajectory.trajectory import Trajectory
from mate.utils.files import FilePath, as_path
from mate.wrappers.base import GameWrapper


class RecordTrajectory(GameWrapper):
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

        # An entry is a step and the world after it. An episode's first has only the world.
        steps = [(name, *column) for name, column in step_columns(worlds.counts).items()]
        self._latest = np.zeros(len(worlds), [("world", np.uint64, worlds.raw.shape[1:]), *steps])
        self._buffer = EpisodeBuffer(len(worlds), self._latest.dtype)
        self._clocks: np.ndarray | None = None  # as they were before a step whose outcome is yet to be noted
        self._finished: deque[int] = deque()  # worlds whose episode is yet to be saved

    def step(self, actions: Actions) -> None:
        self._save_finished()  # what failed last time; if it fails again, nothing has changed
        self.hooks.listeners.append(self._note_actions)
        try:
            self.inner.step(actions)
        finally:
            self.hooks.listeners.pop()
            self._note_outcome()
        try:
            self._save_finished()
        except MateError as error:  # the step has been played, so its results must reach the user
            warnings.warn(f"{error}; the episode is kept, and the next step tries again", stacklevel=1)

    def _note_actions(self, actions: Actions) -> None:
        """Called before each step of the rules. Only now is a task done with the one before."""
        self._note_outcome()
        worlds, latest = self.worlds, self._latest
        worlds.sight(Team.TARGET)
        is_elsewhere = (worlds.raw != latest["world"]).any(axis=1)
        (beginning,) = (worlds.running & (is_elsewhere | (self._buffer.lengths == 0))).nonzero()
        if len(beginning):
            for world in beginning.tolist():
                self._buffer.erase(world)
            self._append(beginning)
        latest["camera_actions"], latest["target_actions"] = actions
        self._clocks = worlds["step"].copy()

    def _note_outcome(self) -> None:
        clocks, self._clocks = self._clocks, None
        if clocks is not None:
            (moved,) = (self.worlds["step"] != clocks).nonzero()
            self.worlds.sight(Team.TARGET)
            self._latest["rewards"] = self._judge.report().scores[:, TEAM_REWARD_SCORES]
            self._append(moved)
            self._finished += moved[~self.worlds.running[moved]].tolist()

    def _append(self, rows: np.ndarray) -> None:
        self._latest["world"][rows] = self.worlds.raw[rows]
        self._buffer.append(rows, self._latest.take(rows))

    def _save_finished(self) -> None:
        while self._finished:
            world = self._finished[0]
            # Names sort by time. The random part keeps recorders, and copies of one, apart without any locks.
            name = f"{datetime.now(UTC):%Y%m%d-%H%M%S-%f}-world-{world}-{secrets.token_hex(6)}.npz"
            self._trajectory_of(world).save(self._directory / name)
            self._buffer.erase(self._finished.popleft())

    def _trajectory_of(self, world: int) -> Trajectory:
        entries = self._buffer.read(world)
        steps = {name: entries[name][1:] for name in step_columns(self.worlds.counts)}
        return Trajectory(States(Snapshot(Worlds(self.worlds.config, entries["world"].copy()))), **steps)


def _writable_folder(directory: FilePath) -> Path:
    folder = as_path("directory", directory).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise MateError(f"cannot record to {folder}: {reason}") from error
    return folder
