"""Agents that ignore the other team: a camera that keeps turning, and a target that does the rounds."""

import numpy as np

from mate.agents.base import CameraAgentBase, TargetAgentBase
from mate.agents.script import Cast, Script, ScriptedAgent
from mate.agents.senses import own_camera, own_target
from mate.agents.steering import WALKER, walk
from mate.constants import NUM_WAREHOUSES, WAREHOUSE_HALF_WIDTH, WAREHOUSES
from mate.core.geometry import length
from mate.core.jit import inline, kernel
from mate.core.streams import below, uniform
from mate.core.views import Record
from mate.errors import real_number

_CAMERA_MIND = np.dtype([("stream", "u8"), ("share", "f8")])
_TARGET_MIND = np.dtype([*WALKER, ("warehouse", "i1"), ("direction", "i1")], align=True)
_ARRIVAL = 0.9 * WAREHOUSE_HALF_WIDTH


@kernel
def _turn(
    start: int, stop: int, observations: np.ndarray, active: np.ndarray, minds: np.ndarray, actions: np.ndarray
) -> None:
    for world in range(start, stop):
        for member in range(minds.shape[1] if active[world] else 0):
            mind, camera = minds[world, member], own_camera(observations[world, member])
            mind.share = uniform(mind, 0.0, 0.4)
            actions[world, member, 0] = mind.share * camera.rotation_step
            actions[world, member, 1] = mind.share * camera.zooming_step


@inline
def _next_warehouse(mind: Record, target: Record) -> int:
    for stops in range(1, 1 if target.is_loaded else NUM_WAREHOUSES + 1):
        warehouse = (mind.warehouse + stops * mind.direction) % NUM_WAREHOUSES
        if not target.empty_bits[warehouse]:
            return warehouse
    return (mind.warehouse + mind.direction) % NUM_WAREHOUSES


@kernel
def _do_the_rounds(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    minds: np.ndarray,
    noise_scale: float,
    actions: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(minds.shape[1] if active[world] else 0):
            mind, target = minds[world, member], own_target(observations[world, member])
            if not mind.has_walked:
                mind.warehouse, mind.direction = below(mind, NUM_WAREHOUSES), 2 * below(mind, 2) - 1
            if length(WAREHOUSES[mind.warehouse, 0] - target.x, WAREHOUSES[mind.warehouse, 1] - target.y) <= _ARRIVAL:
                mind.warehouse = _next_warehouse(mind, target)
            actions[world, member, 0], actions[world, member, 1] = walk(mind, target, mind.warehouse, noise_scale)


class _NaiveCameraScript(Script):
    def act(self, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        self._run(_turn, observations, active, self.minds, actions)


class _NaiveTargetScript(Script):
    def __init__(self, cast: Cast, noise_scale: float) -> None:
        super().__init__(cast, _TARGET_MIND)
        self._noise_scale = float(noise_scale)

    def act(self, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        self._run(_do_the_rounds, observations, active, self.minds, self._noise_scale, actions)


class NaiveCameraAgent(ScriptedAgent, CameraAgentBase):
    """Keeps turning anticlockwise and widening its view, at a random share of its limits, up to 0.4."""

    def _script(self, cast: Cast) -> Script:
        return _NaiveCameraScript(cast, _CAMERA_MIND)


class NaiveTargetAgent(ScriptedAgent, TargetAgentBase):
    """Visits the warehouses in a circle, whatever it carries. With no load, it passes over empty ones.

    Args:
        seed: For its random numbers.
        noise_scale: The size of the noise on its moves, as a share of its top speed.
    """

    def __init__(self, seed: int | None = None, noise_scale: float = 0.5) -> None:
        super().__init__(seed)
        self.noise_scale = real_number("noise_scale", noise_scale)

    def _script(self, cast: Cast) -> Script:
        return _NaiveTargetScript(cast, self.noise_scale)
