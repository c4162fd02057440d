"""The wrapper by which a person steers one camera or target."""

import math
from collections.abc import Collection

import numpy as np

from mate.constants import Team
from mate.engine.game import Actions, Game
from mate.engine.members import Member
from mate.jit.program import Program
from mate.wrappers.base import GameWrapper

_DIRECTIONS = {("left", "a"): (-1, 0), ("right", "d"): (1, 0), ("up", "w"): (0, 1), ("down", "s"): (0, -1)}
_WHEEL = {"wheel_up": -1, "wheel_down": 1}
_STEPS_PER_NOTCH = 4
LEGENDS = {
    Team.CAMERA: {"Left Right": "turn", "Up Down, wheel": "zoom", "Hold click": "aim there"},
    Team.TARGET: {"Arrows": "move", "Hold click": "go there"},
}


class KeyboardControl(GameWrapper):
    """Replaces one member's action. Its agent still observes and talks, so it can take over again at any time."""

    def __init__(self, inner: Game) -> None:
        super().__init__(inner, "none")
        self.member: Member | None = None
        self._held: set[str] = set()
        self._tapped: set[str] = set()  # a key that is let go between two steps still counts once
        self._pointer: tuple[float, float] | None = None
        self._wheel = 0  # steps of zooming that are still to come

    def listen(self, presses: list[str], held: Collection[str], pointer: tuple[float, float] | None) -> None:
        self._tapped.update(presses)
        self._held, self._pointer = set(held), pointer
        self._wheel += _STEPS_PER_NOTCH * sum(_WHEEL.get(key, 0) for key in presses)

    def add_step(self, program: Program, actions: Actions) -> None:
        program.call(self._steer, actions, steered := self.new_actions())
        self.inner.add_step(program, steered)

    def _steer(self, actions: Actions, steered: Actions) -> None:
        keys, self._tapped = self._held | self._tapped, set()
        wheel = int(np.sign(self._wheel))
        self._wheel -= wheel
        for team in self.teams:
            steered[team][...] = actions[team]
        if self.member is not None:
            team, index = self.member
            steered[team][0, index] = self._motion(team, index, keys, wheel)

    def _motion(self, team: Team, index: int, keys: set[str], wheel: int) -> tuple[float, float]:
        """The action that the keys and the mouse ask for. The rules cut it down to what the member can do."""
        me = self.worlds.members(team)[0, index]
        right, up = sum((np.array(way) for names, way in _DIRECTIONS.items() if keys.intersection(names)), np.zeros(2))
        offset = None
        if "mouse_left" in keys and self._pointer is not None:
            offset = self._pointer[0] - me["x"], self._pointer[1] - me["y"]
        if team is Team.TARGET:
            return offset or (right * me["step_size"], up * me["step_size"])
        turn = -right * me["rotation_step"]
        if offset is not None:
            turn = (math.degrees(math.atan2(offset[1], offset[0])) - me["orientation"] + 180) % 360 - 180
        return turn, (wheel - up) * me["zooming_step"]
