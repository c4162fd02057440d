"""Agents that hold a random action for a while."""

import numpy as np

from mate.agents.base import CameraAgentBase, TargetAgentBase
from mate.agents.script import Cast, Script, ScriptedAgent
from mate.agents.senses import own_camera, own_target
from mate.agents.steering import random_action
from mate.constants import Team
from mate.core.jit import kernel
from mate.errors import whole_number

_MIND = np.dtype([("stream", "u8"), ("steps_left", "i8"), ("x", "f8"), ("y", "f8")])


@kernel
def _act(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    minds: np.ndarray,
    is_camera: bool,
    frame_skip: int,
    actions: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(minds.shape[1] if active[world] else 0):
            mind = minds[world, member]
            if mind.steps_left == 0:
                if is_camera:
                    camera = own_camera(observations[world, member])
                    mind.x, mind.y = random_action(mind, camera.rotation_step, camera.zooming_step)
                else:
                    speed = own_target(observations[world, member]).step_size
                    mind.x, mind.y = random_action(mind, speed, speed)
                mind.steps_left = frame_skip
            mind.steps_left -= 1
            actions[world, member, 0], actions[world, member, 1] = mind.x, mind.y


class _RandomScript(Script):
    def __init__(self, cast: Cast, team: Team, frame_skip: int) -> None:
        super().__init__(cast, _MIND)
        self._settings = (team is Team.CAMERA, frame_skip)

    def act(self, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        self._run(_act, observations, active, self.minds, *self._settings, actions)


class _RandomAgent(ScriptedAgent):
    def __init__(self, seed: int | None = None, frame_skip: int = 20) -> None:
        super().__init__(seed)
        self.frame_skip = whole_number("frame_skip", frame_skip, 1, 2**62)


class RandomCameraAgent(_RandomAgent, CameraAgentBase):
    """Draws an action uniformly from its box, and holds it for `frame_skip` steps."""

    def _script(self, cast: Cast) -> Script:
        return _RandomScript(cast, self.TEAM, self.frame_skip)


class RandomTargetAgent(_RandomAgent, TargetAgentBase):
    """Draws a move uniformly from its box, and holds it for `frame_skip` steps."""

    def _script(self, cast: Cast) -> Script:
        return _RandomScript(cast, self.TEAM, self.frame_skip)
