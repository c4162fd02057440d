"""Runs a film in a window, with pause, single steps and speed, or into a video."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from mate.utils.picture_size import Size

if TYPE_CHECKING:
    from mate.rendering import VideoWriter, Window

FPS = 30  # at speed 1, each frame is one step
MIN_SPEED, MAX_SPEED = 1 / 16, 16
_SPEED_FACTORS = {"equal": 2, "plus": 2, "num_add": 2, "minus": 0.5, "num_subtract": 0.5}


class Film(ABC):
    """An episode that can be drawn step by step, as it is played or from a recording."""

    PAUSING_KEYS: tuple[str, ...] = ()  # the keys of `react` that also pause the film

    @abstractmethod
    def frame(self, size: Size) -> np.ndarray:
        """The picture of the present moment."""

    @abstractmethod
    def advance(self) -> bool:
        """Go on to the next moment. Returns whether there was one."""

    def has_more(self) -> bool:
        """Whether it is known that another moment follows, as it is after seeking back from the end."""
        return False

    def legend(self) -> dict[str, str]:
        """The keys that `react` knows, and what they do."""
        return {}

    def react(self, presses: list[str], window: "Window") -> None:  # noqa: B027
        """Take the input since the last frame. It is called while paused too."""


class Playback:
    """Plays a film once. A video gets each moment that is reached, whatever the pauses and the speed."""

    def __init__(self, film: Film, size: Size, video: "VideoWriter | None") -> None:
        self._film, self._size, self._video = film, size, video
        self._speed, self._is_paused, self._has_ended = 1.0, False, False
        self._steps_due = 0.0
        self._record()

    def advance(self) -> bool:
        """Play one step. Returns whether there was one."""
        self._has_ended = not self._film.advance()
        if not self._has_ended:
            self._record()
        return not self._has_ended

    def watch(self, window: "Window", speed: float = 1.0, stay: bool = False) -> None:
        """Play until the window is closed, or, unless it is to `stay` open, until the film ends."""
        self._speed, frame = speed, None
        while not window.closed and (stay or not self._has_ended):
            window.legend = self.legend()
            if frame is None or frame.shape[1::-1] != window.picture_size:
                frame = self._film.frame(window.picture_size)
            window.show(frame)
            presses = window.presses()
            self._film.react(presses, window)
            self._has_ended &= not self._film.has_more()
            steps = 0 if window.closed else self._steps_for(presses)
            if sum(self.advance() for _ in range(steps)) or presses:
                frame = None

    def _steps_for(self, presses: list[str]) -> int:
        """Obey the keys, and say how many steps this frame gets."""
        for key in presses:
            if key == "space":
                self._is_paused = not self._is_paused
            elif key in self._film.PAUSING_KEYS:
                self._is_paused = True
            elif key == "period":
                self._is_paused = True
                self._steps_due += 1
            self._speed = min(max(self._speed * _SPEED_FACTORS.get(key, 1), MIN_SPEED), MAX_SPEED)
        steps, self._steps_due = divmod(self._steps_due + (0 if self._is_paused else self._speed), 1)
        return int(steps)

    def legend(self) -> dict[str, str]:
        """The keys, and what they would do now."""
        return {
            "Space": "resume" if self._is_paused else "pause",
            ".": "one step",
            "- +": f"speed {self._speed:.3g}x",
            **self._film.legend(),
            "Esc": "quit (the episode is over)" if self._has_ended else "quit",
        }

    def _record(self) -> None:
        if self._video is not None:
            self._video.write(self._film.frame(self._size))
