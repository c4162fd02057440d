"""Agents that ignore the other team: a camera that keeps turning, and a target that does the rounds."""

import numpy as np

from mate.agents.base import CameraAgentBase, TargetAgentBase
from mate.agents.observation_views import own_camera, own_target
from mate.agents.script import BatchContext, Script, ScriptedAgent
from mate.agents.steering import WALKER, walk
from mate.constants import NUM_WAREHOUSES, WAREHOUSE_HALF_WIDTH, WAREHOUSES
from mate.core.geometry import length
from mate.errors import real_number
from mate.jit.decorators import inline, kernel
from mate.jit.rng import below, uniform
from mate.jit.stages import Stages
from mate.jit.views import Record

_CAMERA_STATE = np.dtype([("stream", "u8"), ("share", "f8")])
_TARGET_STATE = np.dtype([*WALKER, ("warehouse", "i1"), ("direction", "i1")], align=True)
_ARRIVAL = 0.9 * WAREHOUSE_HALF_WIDTH


@kernel
def _turn(
    start: int, stop: int, observations: np.ndarray, active: np.ndarray, agent_states: np.ndarray, actions: np.ndarray
) -> None:
    for world in range(start, stop):
        for member in range(agent_states.shape[1] if active[world] else 0):
            state, camera = agent_states[world, member], own_camera(observations[world, member])
            state.share = uniform(state, 0.0, 0.4)
            actions[world, member, 0] = state.share * camera.rotation_step
            actions[world, member, 1] = state.share * camera.zooming_step


@inline
def _next_warehouse(state: Record, target: Record) -> int:
    for stops in range(1, 1 if target.is_loaded else NUM_WAREHOUSES + 1):
        warehouse = (state.warehouse + stops * state.direction) % NUM_WAREHOUSES
        if not target.empty_bits[warehouse]:
            return warehouse
    return (state.warehouse + state.direction) % NUM_WAREHOUSES


@kernel
def _do_the_rounds(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    agent_states: np.ndarray,
    noise_scale: float,
    actions: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(agent_states.shape[1] if active[world] else 0):
            state, target = agent_states[world, member], own_target(observations[world, member])
            if not state.has_walked:
                state.warehouse, state.direction = below(state, NUM_WAREHOUSES), 2 * below(state, 2) - 1
            if length(WAREHOUSES[state.warehouse, 0] - target.x, WAREHOUSES[state.warehouse, 1] - target.y) <= _ARRIVAL:
                state.warehouse = _next_warehouse(state, target)
            actions[world, member, 0], actions[world, member, 1] = walk(state, target, state.warehouse, noise_scale)


class _NaiveCameraScript(Script):
    def add_act(self, stages: Stages, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        stages.add(_turn, observations, active, self.agent_states, actions, cost=self._cost(5))


class _NaiveTargetScript(Script):
    def __init__(self, context: BatchContext, noise_scale: float) -> None:
        super().__init__(context, _TARGET_STATE)
        self._noise_scale = float(noise_scale)

    def add_act(self, stages: Stages, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        stages.add(
            _do_the_rounds, observations, active, self.agent_states, self._noise_scale, actions, cost=self._cost(20)
        )


class NaiveCameraAgent(ScriptedAgent, CameraAgentBase):
    """Keeps turning anticlockwise and widening its view, at a random share of its limits, up to 0.4."""

    _STATE_ID = "NaiveCameraAgent"

    def _script(self, context: BatchContext) -> Script:
        return _NaiveCameraScript(context, _CAMERA_STATE)


class NaiveTargetAgent(ScriptedAgent, TargetAgentBase):
    """Visits the warehouses in a circle, whatever it carries. With no load, it passes over empty ones.

    Args:
        seed: For its random numbers.
        noise_scale: The size of the noise on its moves, as a share of its top speed.
    """

    _STATE_ID = "NaiveTargetAgent"

    def __init__(self, seed: int | None = None, noise_scale: float = 0.5) -> None:
        super().__init__(seed)
        self.noise_scale = real_number("noise_scale", noise_scale)

    def _script(self, context: BatchContext) -> Script:
        return _NaiveTargetScript(context, self.noise_scale)
