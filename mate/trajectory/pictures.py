"""The pictures of a recorded episode: its scenes, its figures, and what a notebook displays."""

import base64
import contextlib
import functools
import html
import io
import math
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image

from mate.constants import Team
from mate.engine.members import find_member
from mate.engine.states import States, flatten, snapshot_of
from mate.errors import MissingExtraError, whole_number
from mate.rendering import Scene, VideoWriter, paint
from mate.rendering.overview import Overview, draw_overview
from mate.rendering.painter import check_drawable, draw_scene, paint_with
from mate.rendering.sketch import Drawing
from mate.viewer.history import TRAIL_STEPS
from mate.viewer.scenes import observer_in, scene_of_world

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NOTEBOOK_FRAMES = 300
_NOTEBOOK_SIZE = 480  # pixels
_NOTEBOOK_FPS = 20
_NOTEBOOK_BITRATE = 1_400_000  # bits a second, so that a video has at most 3 MB
_NOTEBOOK_EFFORT = 1_000_000  # frames times the square of the entities, which is how a frame's time grows
_FEWEST_FRAMES = 10


class Pictures:
    """Draws the states and rewards of a `Trajectory`. It shows what was stored, and plays nothing."""

    def __init__(self, states: States, rewards: np.ndarray) -> None:
        self._states, self._steps = states, len(rewards)
        self._worlds = snapshot_of(states).worlds
        self._first_step = int(self._worlds["step"][0])
        # The total is known only if the recording began with the episode.
        self._totals = None if self._first_step else np.append(0, rewards[:, Team.TARGET].cumsum())

    def scene(self, step: int, observer: str | None = None) -> Scene:
        """The scene of ``states[step]``, whole or as one member saw it."""
        alone = self._worlds.copy(slice(step, step + 1))
        member = None if observer is None else find_member(observer, alone.counts)
        return scene_of_world(
            alone,
            flatten(alone)[0],
            trails=self._worlds.private_rows(Team.TARGET)[max(step - TRAIL_STEPS, 0) : step, :, :2],
            reward=None if self._totals is None else float(self._totals[step]),
            observer=None if member is None else observer_in(alone.sight(member[0]), 0, *member),
        )

    def drawing_of_step(self, step: int, observer: str | None = None) -> Drawing:
        """The picture of one `scene`."""
        scene = self.scene(step, observer)
        check_drawable(scene)
        return functools.partial(draw_scene, scene=scene)

    def drawing_of_paths(self, start: int, stop: int) -> Drawing:
        """The picture of the targets' paths from ``states[start]`` to ``states[stop]``."""
        states, steps = self._states, slice(start + 1, stop + 1)
        overview = Overview(
            end=self.scene(stop),
            locations=states.targets.location[start : stop + 1],
            moves=states.targets.velocity[steps],
            is_seen=np.any(states.extras["camera_target_view_mask"][steps], axis=1),
            coverage=float(states.extras["coverage_rate"][steps].mean()),
        )
        return functools.partial(draw_overview, overview=overview)

    def plot(self, step: int | None, ax: "Axes | None") -> "Axes":
        """See `Trajectory.plot`."""
        from mate.rendering.figures import plot_drawing

        if step is None:
            drawing = self.drawing_of_paths(0, self._steps)
        else:
            drawing = self.drawing_of_step(whole_number("step", step, 0, self._steps))
        return plot_drawing(drawing, ax)

    def plot_timeline(self, ax: "Axes | None") -> "Axes":
        """See `Trajectory.plot_timeline`."""
        from mate.rendering.timeline import plot_timeline

        extras = self._states.extras
        return plot_timeline(extras["camera_target_view_mask"][1:], extras["coverage_rate"][1:], self._first_step, ax)

    def html(self, caption: str) -> str:
        """An embedded video; or, for a huge map or without the ``video`` extra, the picture of the paths."""
        frames = min(NOTEBOOK_FRAMES, _NOTEBOOK_EFFORT // sum(self._worlds.counts) ** 2)
        if frames > _FEWEST_FRAMES:
            stride = math.ceil(self._steps / (frames - 1))
            with contextlib.suppress(MissingExtraError):
                return _captioned(self._video(stride), caption + f", showing one step in {stride}" * (stride > 1))
        file = io.BytesIO()
        Image.fromarray(paint_with(self.drawing_of_paths(0, self._steps), _NOTEBOOK_SIZE)).save(file, "png")
        return _captioned(
            f'<img alt="The paths of the targets" src="{_data_url("image/png", file.getvalue())}">', caption
        )

    def _video(self, stride: int) -> str:
        with tempfile.TemporaryDirectory(prefix="mate-notebook-") as folder:
            with VideoWriter(Path(folder, "episode.mp4"), _NOTEBOOK_FPS, _NOTEBOOK_BITRATE) as video:
                for step in (*range(0, self._steps, stride), self._steps):
                    video.write(paint(self.scene(step), _NOTEBOOK_SIZE))
            source = _data_url("video/mp4", video.path.read_bytes())
        return f'<video controls loop muted width="{_NOTEBOOK_SIZE}" src="{source}"></video>'


def _captioned(element: str, caption: str) -> str:
    # In a code element, a notebook doesn't take dollar signs for mathematics.
    return f"<div>{element}<br><code>{html.escape(caption)}</code></div>"


def _data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
