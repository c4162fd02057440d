"""The random waypoint model: a target that walks from one random point of the map to the next."""

import numpy as np

from mate.agents.base import TargetAgentBase
from mate.agents.observation_views import camera_slots, obstacle_slots_of_target, own_target
from mate.agents.script import BatchContext, Script, ScriptedAgent
from mate.constants import MAP_LIMIT
from mate.core.geometry import length, shorten
from mate.jit.decorators import inline, kernel
from mate.jit.rng import uniform
from mate.jit.stages import Stages
from mate.jit.views import Record

_STATE = np.dtype(
    [
        ("stream", "u8"),
        ("x", "f8"),  # the waypoint
        ("y", "f8"),
        ("last_x", "f8"),
        ("last_y", "f8"),
        ("patience", "i8"),  # how many more blocked steps it spends on this waypoint; 0 while it has none
    ]
)
_PATIENCE = 50
_BLOCKED = 0.2  # a move shorter than this share of the top speed
_MAX_DRAWS = 100


@inline
def _is_covered(x: float, y: float, discs: np.ndarray) -> bool:
    """Whether a point is inside any of these slots. One that isn't seen has radius 0."""
    is_covered = False
    for index in range(len(discs)):
        is_covered |= (discs[index].x - x) ** 2 + (discs[index].y - y) ** 2 < discs[index].radius ** 2
    return is_covered


@inline
def _choose_waypoint(state: Record, target: Record, observation: np.ndarray) -> None:
    """Keep the waypoint, unless it is reached, out of reach, or turns out to be inside a disc."""
    moved = length(target.x - state.last_x, target.y - state.last_y)
    state.last_x, state.last_y = target.x, target.y
    if state.patience and moved < _BLOCKED * target.step_size:
        state.patience -= 1
    # Under a frame skip a move is many steps long, and would pass over the waypoint again and again.
    is_done = not state.patience or length(state.x - target.x, state.y - target.y) < max(target.step_size, moved) / 2
    for _ in range(_MAX_DRAWS):
        if is_done:
            state.x, state.y = uniform(state, -MAP_LIMIT, MAP_LIMIT), uniform(state, -MAP_LIMIT, MAP_LIMIT)
            state.patience = _PATIENCE
        is_done = _is_covered(state.x, state.y, obstacle_slots_of_target(observation))
        is_done |= _is_covered(state.x, state.y, camera_slots(observation))
        if not is_done:
            return


@kernel
def _act(
    start: int, stop: int, observations: np.ndarray, active: np.ndarray, agent_states: np.ndarray, actions: np.ndarray
) -> None:
    for world in range(start, stop):
        for member in range(agent_states.shape[1] if active[world] else 0):
            state, target = agent_states[world, member], own_target(observations[world, member])
            _choose_waypoint(state, target, observations[world, member])
            move = shorten(state.x - target.x, state.y - target.y, target.step_size)
            actions[world, member, 0], actions[world, member, 1] = move


class _WaypointScript(Script):
    READS = "obstacle"

    def add_act(self, stages: Stages, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        stages.add(_act, observations, active, self.agent_states, actions, cost=self._cost(30))


class WaypointTargetAgent(ScriptedAgent, TargetAgentBase):
    """Walks straight to one uniformly random free point after another, and ignores cargo and being watched.

    It draws again when it sees that its point is inside an obstacle or a camera, or when it is stuck.

    Args:
        seed: For its random numbers.
    """

    _STATE_ID = "WaypointTargetAgent"

    def _script(self, context: BatchContext) -> Script:
        return _WaypointScript(context, _STATE)
