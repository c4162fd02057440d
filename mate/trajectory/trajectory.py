"""`Trajectory`: one episode, and its file."""

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mate.config import Config
from mate.core.records import full_dtype
from mate.core.worlds import counts_of
from mate.engine.states import States, flatten, from_flat, snapshot_of
from mate.engine.states.legality import require_legal
from mate.engine.states.rebuilding import known_of
from mate.errors import MateError
from mate.trajectory.layout import FORMAT, Column, moment_columns, step_columns
from mate.utils.files import FilePath

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mate.trajectory.pictures import Pictures


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """One recorded episode. Step t leads from ``states[t]`` to ``states[t + 1]``; `len` is the number of steps.

    Attributes:
        states: :class:`States` whose leading axis is time. Any of them can be handed to ``set_states``.
        camera_actions: (steps, C, 2), continuous and unclipped, as they reached the game.
        target_actions: (steps, T, 2), likewise.
        rewards: (steps, 2), the cameras' and the targets' team reward.
    """

    states: States
    camera_actions: np.ndarray
    target_actions: np.ndarray
    rewards: np.ndarray

    def __len__(self) -> int:
        return len(self.states) - 1

    def __repr__(self) -> str:
        return f"<Trajectory of {len(self)} step{'s' * (len(self) != 1)} of {self.config.name}>"

    @property
    def config(self) -> Config:
        """The configuration that was played."""
        return self.states.config

    @property
    def camera_target_view_mask(self) -> np.ndarray:
        """Which targets each camera saw, of shape (steps + 1, C, T). ``states.extras`` has the other masks."""
        return self.states.extras["camera_target_view_mask"]

    @property
    def target_camera_view_mask(self) -> np.ndarray:
        """Which cameras each target saw, of shape (steps + 1, T, C)."""
        return self.states.extras["target_camera_view_mask"]

    def plot(self, step: int | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw the episode as vectors, and return the matplotlib axes. It needs the ``plot`` extra.

        Args:
            step: Draw ``states[step]``. By default, draw every target's whole path, which stands out wherever no
                camera saw the target.
            ax: The axes to draw on, whose data coordinates become the map's. By default they fill a new figure of
                pyplot's, 8 cm wide.
        """
        return pictures_of(self).plot(step, ax)

    def plot_timeline(self, ax: "Axes | None" = None) -> "Axes":
        """Chart which camera saw which target over time, under the coverage. `ax` is as for :meth:`plot`."""
        return pictures_of(self).plot_timeline(ax)

    def _repr_html_(self) -> str:
        return pictures_of(self).html(caption=repr(self)[1:-1])

    def save(self, path: FilePath) -> None:
        """Write an ``.npz`` file, whole or not at all. What :meth:`load` would refuse is not written."""
        worlds = snapshot_of(self.states).settled(self.config).worlds
        try:
            require_legal(worlds)
        except MateError as error:
            raise MateError(f"cannot write {path}: {error}") from None
        arrays = {"config": np.array(json.dumps(self.config.to_dict()))}
        for name, (dtype, _) in moment_columns(worlds.counts).items():
            arrays[name] = np.asarray(flatten(worlds) if name == "state" else known_of(worlds, name), dtype)
        if len(self.states) < 2:
            raise MateError(f"cannot write {path}: a trajectory has at least one step")
        for name, (dtype, shape) in step_columns(worlds.counts).items():
            arrays[name] = np.asarray(getattr(self, name), dtype)
            if arrays[name].shape != (len(self), *shape) or not np.isfinite(arrays[name]).all():
                raise MateError(f"cannot write {path}: {name} must be finite, and of shape {(len(self), *shape)}")
        FORMAT.write(path, arrays)

    @classmethod
    def load(cls, path: FilePath) -> "Trajectory":
        """Read a file of any release up to this one. All of it is checked, and nothing in it is executed."""
        archive = FORMAT.read(path)
        settings = archive.mapping("config")
        try:
            config = Config(settings)
        except MateError as error:
            raise archive.refusal(f"its config is wrong: {error}") from None

        def read(columns: dict[str, Column], length: int) -> dict[str, np.ndarray]:
            return {name: archive.array(name, dtype, length, *shape) for name, (dtype, shape) in columns.items()}

        length, counts = len(archive.array("rewards", np.float64, None, 2)), counts_of(config)
        steps, moments = read(step_columns(counts), length), read(moment_columns(counts, archive.version), length + 1)
        if not length:
            raise archive.refusal("it has no steps")
        if moments["episode"].min() < 1:
            raise archive.refusal("episode must be at least 1")
        with archive.expanding((length + 1) * full_dtype(counts).itemsize + moments["state"].nbytes):
            return cls(States(from_flat(config, moments.pop("state"), **moments)), **steps)


def pictures_of(trajectory: Trajectory) -> "Pictures":
    """What draws a trajectory. The libraries for drawing are imported only now."""
    from mate.trajectory.pictures import Pictures

    return Pictures(trajectory.states, trajectory.rewards)
