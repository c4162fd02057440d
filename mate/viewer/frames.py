"""What `render` returns besides a single picture: an episode's frames, and those of a large batch."""

from collections.abc import Callable, Iterator, Sequence
from typing import overload

import numpy as np

from mate.core.worlds import Worlds
from mate.engine.game import Actions, Game
from mate.engine.memory import Saved
from mate.errors import MateError
from mate.jit.program import Program
from mate.viewer.history import with_history
from mate.wrappers.base import GameWrapper

MAX_BYTES = 2**30  # of the frames that one call paints
_NOTHING = -1


class FrameCollection(GameWrapper):
    """``render_mode="rgb_array_list"``: keeps a frame of each reset, and of each step of the game."""

    paint: Callable[[int], np.ndarray]  # set by the environment, which knows its callbacks and all its wrappers

    def __init__(self, inner: Game) -> None:
        super().__init__(with_history(inner), "none")
        self._frames: list[list[np.ndarray]] = [[] for _ in range(len(self.worlds))]
        self._painted = np.full(len(self.worlds), _NOTHING)  # the step of each world's latest frame
        self.insertions.before_edits.append(self._add_painting)

    def _add_painting(self, program: Program) -> None:
        """A frame is painted only before the next step or edit, so that outer wrappers have had their turn."""
        program.call(self._catch_up_all)

    def add_reset(self, program: Program, due: np.ndarray) -> None:
        program.call(self._forget, due)

    def _forget(self, due: np.ndarray) -> None:
        self._painted[due] = _NOTHING
        for world in due.nonzero()[0]:
            self._frames[world] = []

    def add_step(self, program: Program, actions: Actions) -> None:
        self._add_painting(program)
        self.inner.add_step(program, actions)

    def roll_back(self, rows: np.ndarray, saved: Saved) -> None:
        for world, step in zip(rows, self.worlds["step"][rows], strict=True):
            if (undone := self._painted[world] - step) > 0:
                del self._frames[world][-undone:]
                self._painted[world] = step

    def take(self, world: int) -> list[np.ndarray]:
        """One world's frames since its reset or the last call."""
        self._catch_up(world)
        frames, self._frames[world] = self._frames[world], []
        return frames

    def _catch_up_all(self) -> None:
        for world in range(len(self.worlds)):
            self._catch_up(world)

    def _catch_up(self, world: int) -> None:
        if self._painted[world] != (step := self.worlds["step"][world]):
            self._frames[world].append(self.paint(world))
            self._painted[world] = step


class LazyFrames(Sequence[np.ndarray]):
    """The frames of a batch that is too large to paint whole. Each is painted when it is indexed."""

    def __init__(self, worlds: Worlds, paint: Callable[[int], np.ndarray], size: tuple[int, int]) -> None:
        worlds.complete_sight()  # or painting might, which would pass for a change
        self._worlds, self._moment, self._paint, self._size = worlds, worlds.raw.copy(), paint, size

    def __len__(self) -> int:
        return len(self._moment)

    def __iter__(self) -> Iterator[np.ndarray]:
        return iter(self[:])

    @overload
    def __getitem__(self, index: int) -> np.ndarray: ...

    @overload
    def __getitem__(self, index: slice) -> tuple[np.ndarray, ...]: ...

    def __getitem__(self, index: int | slice) -> np.ndarray | tuple[np.ndarray, ...]:
        chosen = range(len(self))[index]
        if isinstance(chosen, int):
            if self._worlds.raw[chosen].tobytes() != self._moment[chosen].tobytes():
                raise MateError(f"world {chosen} has changed since render(): take a large batch's frames at once")
            return self._paint(chosen)
        width, height = self._size
        if len(chosen) * width * height * 3 > MAX_BYTES:
            raise MateError(
                f"{len(chosen)} frames of {width} × {height} would take over 1 GiB; "
                "pick a world with render()[i] or render(env_index=...), or call set_render_size"
            )
        return tuple(self[world] for world in chosen)
