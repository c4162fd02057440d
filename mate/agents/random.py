"""Agents that hold a random action for a while."""

import numpy as np

from mate.agents.base import CameraAgentBase, TargetAgentBase
from mate.agents.observation_views import own_camera, own_target
from mate.agents.script import BatchContext, Script, ScriptedAgent
from mate.agents.steering import random_action
from mate.constants import Team
from mate.errors import whole_number
from mate.jit.decorators import kernel
from mate.jit.stages import Stages

_STATE = np.dtype([("stream", "u8"), ("steps_left", "i8"), ("x", "f8"), ("y", "f8")])


@kernel
def _act(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    agent_states: np.ndarray,
    is_camera: bool,
    frame_skip: int,
    actions: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(agent_states.shape[1] if active[world] else 0):
            state = agent_states[world, member]
            if state.steps_left == 0:
                if is_camera:
                    camera = own_camera(observations[world, member])
                    state.x, state.y = random_action(state, camera.rotation_step, camera.zooming_step)
                else:
                    speed = own_target(observations[world, member]).step_size
                    state.x, state.y = random_action(state, speed, speed)
                state.steps_left = frame_skip
            state.steps_left -= 1
            actions[world, member, 0], actions[world, member, 1] = state.x, state.y


class _RandomScript(Script):
    def __init__(self, context: BatchContext, team: Team, frame_skip: int) -> None:
        super().__init__(context, _STATE)
        self._settings = (team is Team.CAMERA, frame_skip)

    def add_act(self, stages: Stages, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        stages.add(_act, observations, active, self.agent_states, *self._settings, actions, cost=self._cost(5))


class _RandomAgent(ScriptedAgent):
    def __init__(self, seed: int | None = None, frame_skip: int = 20) -> None:
        super().__init__(seed)
        self.frame_skip = whole_number("frame_skip", frame_skip, 1, 2**62)


class RandomCameraAgent(_RandomAgent, CameraAgentBase):
    """Draws an action uniformly from its box, and holds it for `frame_skip` steps."""

    _STATE_ID = "RandomCameraAgent"

    def _script(self, context: BatchContext) -> Script:
        return _RandomScript(context, self.TEAM, self.frame_skip)


class RandomTargetAgent(_RandomAgent, TargetAgentBase):
    """Draws a move uniformly from its box, and holds it for `frame_skip` steps."""

    _STATE_ID = "RandomTargetAgent"

    def _script(self, context: BatchContext) -> Script:
        return _RandomScript(context, self.TEAM, self.frame_skip)
