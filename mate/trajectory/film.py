"""A trajectory as a film, in which one can seek."""

from typing import TYPE_CHECKING

import numpy as np

from mate.core.worlds import counts_of
from mate.engine.members import find_member, members_by_name
from mate.trajectory.trajectory import Trajectory, pictures_of
from mate.utils.picture_size import Size
from mate.viewer.playback import Film

if TYPE_CHECKING:
    from mate.rendering import Window

_JUMPS = {"comma": -1, "left": -30, "right": 30, "down": -300, "up": 300}


class Replay(Film):
    """The film of a trajectory's states from the index `start` to the index `stop`, both included."""

    PAUSING_KEYS = ("comma",)

    def __init__(self, trajectory: Trajectory, start: int, stop: int, observer: str | None = None) -> None:
        self._pictures, self._counts = pictures_of(trajectory), counts_of(trajectory.config)
        self._start, self._stop = start, stop
        self.position = start
        if observer is not None:
            find_member(observer, self._counts)
        self._observer = observer

    def frame(self, size: Size) -> np.ndarray:
        from mate.rendering import paint

        return paint(self._pictures.scene(self.position, self._observer), size)

    def has_more(self) -> bool:
        return self.position < self._stop

    def advance(self) -> bool:
        has_more = self.has_more()
        self.position += has_more
        return has_more

    def legend(self) -> dict[str, str]:
        return {
            ",": "one back",
            "Left Right": f"{_JUMPS['right']} steps",
            "Down Up": f"{_JUMPS['up']} steps",
            "Home 0-9 End": f"seek in {self._stop - self._start} steps",
            "Tab": "next agent's view",
            **({"V": "whole map"} if self._observer else {}),
        }

    def react(self, presses: list[str], window: "Window") -> None:
        tenths = {str(digit): self._start + (self._stop - self._start) * digit // 10 for digit in range(10)}
        places = tenths | {"home": self._start, "end": self._stop}
        for key in presses:
            wanted = places.get(key, self.position + _JUMPS.get(key, 0))
            self.position = min(max(wanted, self._start), self._stop)
            if key in ("tab", "v"):
                names = [None, *members_by_name(self._counts), None]
                self._observer = names[names.index(self._observer) + 1] if key == "tab" else None
