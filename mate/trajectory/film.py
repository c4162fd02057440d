"""A trajectory as a film, in which one can seek. It draws what was stored, and plays nothing."""

from typing import TYPE_CHECKING

import numpy as np

from mate.constants import Team
from mate.engine.members import find_member, members_by_name
from mate.engine.states import flatten, snapshot_of
from mate.trajectory.trajectory import Trajectory
from mate.utils.picture_size import Size
from mate.viewer.history import TRAIL_STEPS
from mate.viewer.playback import Film

if TYPE_CHECKING:
    from mate.rendering import Window

_JUMPS = {"comma": -1, "left": -30, "right": 30, "down": -300, "up": 300}


class Replay(Film):
    """The moments from `start` to `stop`, both included, which are indices into the trajectory's states."""

    PAUSING_KEYS = ("comma",)

    def __init__(self, trajectory: Trajectory, start: int, stop: int, observer: str | None = None) -> None:
        self._worlds = snapshot_of(trajectory.states).worlds
        self._start, self._stop = start, stop
        self.position = start
        if observer is not None:
            find_member(observer, self._worlds.counts)
        self._observer = observer
        # The total is known only if the recording began with the episode.
        self._rewards = None if self._worlds["step"][0] else trajectory.rewards[:, Team.TARGET]

    def frame(self, size: Size) -> np.ndarray:
        from mate.rendering import paint
        from mate.viewer.scenes import observer_in, scene_of_world

        now, name = self.position, self._observer
        alone = self._worlds.copy(slice(now, now + 1))
        scene = scene_of_world(
            alone,
            flatten(alone)[0],
            trails=self._worlds.private_rows(Team.TARGET)[max(now - TRAIL_STEPS, 0) : now, :, :2],
            reward=None if self._rewards is None else sum(self._rewards[:now].tolist()),
            observer=None if name is None else observer_in(alone, 0, *find_member(name, alone.counts)),
        )
        return paint(scene, size)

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
                names = [None, *members_by_name(self._worlds.counts), None]
                self._observer = names[names.index(self._observer) + 1] if key == "tab" else None
