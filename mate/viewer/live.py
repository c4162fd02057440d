"""A window that follows a game."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from mate.engine.game import Actions, Game, Start
from mate.engine.programs import add_mask
from mate.errors import real_number, whole_number
from mate.jit.program import Program
from mate.utils.picture_size import DEFAULT_SIZE, Size, as_size
from mate.viewer.history import with_history
from mate.wrappers.base import GameWrapper

if TYPE_CHECKING:
    from mate.rendering import Window

DEFAULT_FPS = 60


class Screen:
    """A window that opens when it is first needed. Copies and pickles leave it behind, and open their own."""

    def __init__(self, size: Size = DEFAULT_SIZE, fps: float | None = DEFAULT_FPS, title: str = "MATE") -> None:
        self._settings = as_size(size), None if fps is None else real_number("fps", fps, 0.01), title
        self._window: Window | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Screen, self._settings

    def open(self) -> "Window":
        if self._window is None:
            from mate.rendering import Window

            self._window = Window(*self._settings)
        return self._window

    def show(self, paint: Callable[[Size], np.ndarray], wait: bool = True) -> None:
        """Show a picture that fills the window. Once a person has closed that, nothing is painted."""
        window = self.open()
        if not window.closed:
            window.show(paint(window.picture_size), wait)

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
            self._window = None


class PygletRendering(GameWrapper):
    """Show one world in a resizable window, after each reset and step.

    The window opens at the first reset. If you close it, the environment goes on unseen, at full speed.
    Put this inside :func:`FrameSkip` to see the skipped steps too. ``render_mode="human"`` is this
    wrapper, innermost.

    Args:
        window_size: One side, or (width, height), in pixels.
        fps: Steps wait so that there are at most this many a second. With None they never wait.
        env_index: Which world of a vector environment.

    >>> envs = mate.PygletRendering(mate.make_vec(num_envs=4), window_size=500, env_index=3)
    >>> envs.render_mode
    'human'
    """

    # The environment around it sets this, as that knows its callbacks and all its wrappers.
    paint: Callable[[int, Size], np.ndarray]

    def __init__(
        self, env: Game, window_size: Size = DEFAULT_SIZE, fps: float | None = DEFAULT_FPS, env_index: int = 0
    ) -> None:
        self._world = whole_number("env_index", env_index, 0, len(env.worlds) - 1)
        title = env.worlds.config.name + (f", world {self._world}" if len(env.worlds) > 1 else "")
        self.screen = Screen(window_size, fps, title)
        super().__init__(with_history(env), "none")

    def before_reset(self, start: Start) -> None:
        self.screen.open()  # first, so that with no display nothing changes

    def add_reset(self, program: Program, due: np.ndarray) -> None:
        program.call(self._show_if_marked, due)

    def add_step(self, program: Program, actions: Actions) -> None:
        program.call(self.screen.open)
        running = add_mask(program, self.worlds)
        self.inner.add_step(program, actions)
        program.call(self._show_if_marked, running)

    def _show_if_marked(self, worlds: np.ndarray) -> None:
        if worlds[self._world]:
            self.show()

    def close(self) -> None:
        self.screen.close()

    def show(self, wait: bool = True) -> None:
        self.screen.show(lambda size: self.paint(self._world, size), wait)
