"""The greedy target, with a dodge."""

import numpy as np

from mate.agents.greedy_target import GreedyTargetAgent, GreedyTargetScript
from mate.agents.observation_views import camera_slots, own_target
from mate.agents.script import BatchContext, Script
from mate.agents.steering import within_speed
from mate.core.geometry import bearing, cos_sin, length, shorten, wrap
from mate.jit.decorators import inline, kernel
from mate.jit.stages import Stages
from mate.jit.views import Record

_CAUTION = 1.2  # times a camera's sector


@inline
def _is_threat(camera: Record, target: Record) -> bool:
    dx, dy = target.x - camera.x, target.y - camera.y
    if not camera.seen or length(dx, dy) > _CAUTION * length(camera.sight_x, camera.sight_y):
        return False
    # The angle keeps its sign, as in the published agent: all that is clockwise of the heading counts as inside.
    return wrap(bearing(dx, dy) - bearing(camera.sight_x, camera.sight_y)) <= _CAUTION * camera.viewing_angle / 2


@inline
def _way_out(cameras: np.ndarray, target: Record) -> tuple[float, float]:
    """The vector to the target from the centre of the threat that it is deepest in, or zero."""
    way_out, least = (0.0, 0.0), np.inf
    for index in range(len(cameras)):
        camera = cameras[index]
        if _is_threat(camera, target):
            share = 1.0 / (1.0 + cos_sin(camera.viewing_angle / 2)[1])
            dx, dy = target.x - camera.x - share * camera.sight_x, target.y - camera.y - share * camera.sight_y
            distance = length(dx, dy) / ((1.0 - share) * length(camera.sight_x, camera.sight_y))
            if distance < least:
                way_out, least = (dx, dy), distance
    return way_out


@kernel
def _dodge(
    start: int, stop: int, observations: np.ndarray, active: np.ndarray, noise_scale: float, actions: np.ndarray
) -> None:
    for world in range(start, stop):
        for member in range(actions.shape[1] if active[world] else 0):
            target, move = own_target(observations[world, member]), actions[world, member]
            dx, dy = _way_out(camera_slots(observations[world, member]), target)
            dx, dy = shorten(dx, dy, noise_scale * target.step_size)
            if dx * move[0] + dy * move[1] >= 0.0:
                move[0], move[1] = within_speed(target, move[0] + dx, move[1] + dy)


class _HeuristicTargetScript(GreedyTargetScript):
    READS = "opponent"

    def add_act(self, stages: Stages, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        super().add_act(stages, observations, active, actions)
        stages.add(_dodge, observations, active, self.noise_scale, actions, cost=self._cost(30))


class HeuristicTargetAgent(GreedyTargetAgent):
    """A :class:`GreedyTargetAgent` that veers away from the middle of a camera's view, unless that sets it back.

    Args:
        seed: For its random numbers.
        noise_scale: The size of its noise and of its dodge, as a share of its top speed.
    """

    _STATE_ID = "HeuristicTargetAgent"

    def _script(self, context: BatchContext) -> Script:
        return _HeuristicTargetScript(context, self.noise_scale)
