"""The cameras that pool what they see, and let the first of them plan for all."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mate.agents.base import CameraAgentBase
from mate.agents.heuristic.planning import POSE, plan
from mate.agents.observation_views import OWN_CAMERA, TARGET_SLOT, own_camera, target_slots
from mate.agents.script import BatchContext, Script, ScriptedAgent
from mate.agents.steering import DRIFTER, drift, turn_towards
from mate.constants import Team
from mate.engine.messaging.costs import dense_costs
from mate.engine.messaging.messages import PHASES, REQUESTS, RESPONSES, Codec, MessageBatch
from mate.jit.decorators import kernel
from mate.layout import HEADER, Counts, observation_parts

_STATE = np.dtype(DRIFTER)
_PLANNER = 0
_INDEX = [column.name for column in HEADER].index("index")


@kernel
def _read_requests(envelopes: np.ndarray, payload: np.ndarray, cameras: np.ndarray, targets: np.ndarray) -> None:
    for message in range(len(envelopes)):
        envelope, slots = envelopes[message], target_slots(payload[message])
        if envelope.recipient == _PLANNER:
            cameras[envelope.world, envelope.sender] = own_camera(payload[message])
            for index in range(targets.shape[1]):
                if slots[index].seen:
                    targets[envelope.world, index] = slots[index]


@kernel
def _act(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    agent_states: np.ndarray,
    goals: np.ndarray,
    actions: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(agent_states.shape[1] if active[world] else 0):
            state, camera, goal = (
                agent_states[world, member],
                own_camera(observations[world, member]),
                goals[world, member],
            )
            action = turn_towards(camera, goal.orientation, goal.viewing_angle) if goal.is_set else drift(state, camera)
            state.last_turn, state.last_zoom = action
            actions[world, member, 0], actions[world, member, 1] = action


def _finite_vector(content: Any) -> np.ndarray:
    """The numbers in a message, or none if it holds anything else."""
    try:
        vector = np.array(content, np.float64)
    except (TypeError, ValueError, OverflowError):
        return np.empty(0)
    return vector if vector.ndim == 1 and np.isfinite(vector).all() else np.empty(0)


@dataclass(frozen=True)
class HeuristicRequestCodec:
    """A payload is the sender's whole observation, for the camera that plans."""

    ID: ClassVar[str] = "heuristic camera request"
    counts: Counts

    def decode(self, payload: np.ndarray, sender: int) -> Any:
        return payload.copy()

    def measure(self, payloads: np.ndarray, costs: np.ndarray) -> None:
        dense_costs(payloads, costs)

    def encode(self, content: Any) -> np.ndarray | None:
        vector, width = _finite_vector(content), observation_parts(Team.CAMERA, self.counts)["teammate"].stop
        is_observation = len(vector) >= width and tuple(vector[: len(self.counts)]) == self.counts
        return vector[:width] if is_observation else None


@dataclass(frozen=True)
class HeuristicResponseCodec:
    """A payload is the orientation and the viewing angle that the plan gives the recipient."""

    ID: ClassVar[str] = "heuristic camera response"

    def decode(self, payload: np.ndarray, sender: int) -> Any:
        return tuple(payload.tolist())

    def measure(self, payloads: np.ndarray, costs: np.ndarray) -> None:
        dense_costs(payloads, costs)

    def encode(self, content: Any) -> np.ndarray | None:
        vector = _finite_vector(content)
        return vector if len(vector) == 2 else None


class _HeuristicCameraScript(Script):
    READS = "teammate"  # a request is a whole observation
    TALKS_IN = PHASES

    def __init__(self, context: BatchContext) -> None:
        super().__init__(context, _STATE)
        self._parts = observation_parts(Team.CAMERA, context.counts)
        # Nothing below outlasts a step.
        self._active = np.zeros(context.worlds, bool)
        self._cameras = np.zeros((context.worlds, context.counts.cameras), OWN_CAMERA)  # as the planner has heard
        self._targets = np.zeros((context.worlds, context.counts.targets), TARGET_SLOT)
        self._goals = np.zeros((context.worlds, context.members), POSE)

    def language(self, phase: int) -> Codec:
        return HeuristicRequestCodec(self.context.counts) if phase == REQUESTS else HeuristicResponseCodec()

    def observe(self, observations: np.ndarray, active: np.ndarray) -> None:
        self._active[:] = active
        self._cameras["max_sight_range"] = self._targets["seen"] = self._goals["is_set"] = False

    def send(self, phase: int, observations: np.ndarray) -> MessageBatch | None:
        return self._requests(observations) if phase == REQUESTS else self._responses(observations)

    def _requests(self, observations: np.ndarray) -> MessageBatch | None:
        senders = self._active[:, None].repeat(self.context.members, axis=1).nonzero()
        if not len(senders[0]):
            return None
        return MessageBatch.addressed(senders[0], senders[1], _PLANNER, observations[senders], self.language(REQUESTS))

    def _responses(self, observations: np.ndarray) -> MessageBatch | None:
        worlds = np.flatnonzero(self._active & (observations[:, 0, _INDEX] == _PLANNER))
        heard = self._cameras.take(worlds, axis=0), self._targets.take(worlds, axis=0)
        poses = plan(self.agent_states, worlds * self.context.members, *heard, self.context.threads)
        chosen = poses["is_set"].nonzero()
        if not len(chosen[0]):
            return None
        payload = np.column_stack([poses["orientation"][chosen], poses["viewing_angle"][chosen]])
        return MessageBatch.addressed(worlds[chosen[0]], _PLANNER, chosen[1], payload, self.language(RESPONSES))

    def receive(self, phase: int, batch: MessageBatch) -> None:
        if phase == REQUESTS:
            _read_requests(batch.envelopes, batch.payload, self._cameras, self._targets)
        else:
            goals, inboxes = self._goals, (batch.envelopes["world"], batch.envelopes["recipient"])
            goals["orientation"][inboxes], goals["viewing_angle"][inboxes] = batch.payload.T
            goals["is_set"][inboxes] = True

    def act(self, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        if len(alone := np.flatnonzero(active[:, None] & ~self._goals["is_set"])):
            views = observations.reshape(-1, observations.shape[-1])
            own, seen = (views[alone, part.start : part.stop] for part in (self._parts["own"], self._parts["opponent"]))
            poses = plan(self.agent_states, alone, own.view(OWN_CAMERA), seen.view(TARGET_SLOT), self.context.threads)
            self._goals.reshape(-1)[alone] = poses[:, 0]
        self._run(_act, observations, active, self.agent_states, self._goals, actions)


class HeuristicCameraAgent(ScriptedAgent, CameraAgentBase):
    """Follows a plan for the whole team, which spreads the cameras over the targets that any of them sees.

    Camera 0 gets everyone's observations in the request phase, and answers each with a pose to move towards,
    ``(orientation, viewing_angle)``. A camera that gets none plans alone, and with no target in reach it drifts.

    Args:
        seed: For its random numbers.
    """

    _STATE_ID = "HeuristicCameraAgent"

    def _script(self, context: BatchContext) -> Script:
        return _HeuristicCameraScript(context)
