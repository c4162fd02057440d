"""The cameras that pool what they see, and let the first of them plan for all."""

import functools
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from mate.agents.base import CameraAgentBase
from mate.agents.heuristic.planning import POSE, Workspace, plan
from mate.agents.observation_views import (
    OWN_CAMERA,
    TARGET_SLOT,
    header_of,
    own_camera,
    own_camera_as_team,
    target_slots,
)
from mate.agents.script import BatchContext, Script, ScriptedAgent
from mate.agents.steering import DRIFTER, drift, turn_towards
from mate.constants import Team
from mate.engine.messaging.costs import dense_cost
from mate.engine.messaging.mailbox import Mailbox, messages_in, row_of, send
from mate.engine.messaging.messages import REQUESTS, RESPONSES
from mate.jit.decorators import kernel
from mate.jit.memory import clear, copy_start
from mate.jit.stages import PerThread, Stages
from mate.jit.views import array_at
from mate.layout import Counts, observation_parts

_STATE = np.dtype(DRIFTER)
_PLANNER = 0


class _Memory(NamedTuple):
    """Only `agent_states` outlasts a step."""

    agent_states: np.ndarray
    cameras: np.ndarray  # (worlds, cameras): private rows, as the planner has heard
    targets: np.ndarray  # (worlds, targets): slots
    goals: np.ndarray  # (worlds, members): poses


@kernel
def _request(
    start: int, stop: int, observations: np.ndarray, active: np.ndarray, memory: _Memory, outbox: Mailbox
) -> None:
    for world in range(start, stop):
        outbox.counts[world] = 0
        clear(memory.cameras[world])
        clear(memory.targets[world])
        clear(memory.goals[world])
        for member in range(memory.goals.shape[1] if active[world] else 0):
            row = row_of(outbox, world, member)
            copy_start(observations[world, member], outbox.payload[row])
            send(outbox, world, member, _PLANNER, row, dense_cost(outbox.payload[row]))


@kernel
def _read_requests(start: int, stop: int, inbox: Mailbox, memory: _Memory) -> None:
    for world in range(start, stop):
        for message in messages_in(inbox, world):
            slots = target_slots(inbox.payload[message.row])
            if message.recipient == _PLANNER:
                memory.cameras[message.world, message.sender] = own_camera(inbox.payload[message.row])
                for index in range(len(slots)):
                    if slots[index].seen:
                        memory.targets[message.world, index] = slots[index]


@kernel
def _respond(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    memory: _Memory,
    workspace: Workspace,
    poses: np.ndarray,
    outbox: Mailbox,
) -> None:
    for world in range(start, stop):
        outbox.counts[world] = 0
        if active[world] and header_of(observations[world, 0]).index == _PLANNER:
            clear(poses)
            plan(workspace, memory.agent_states[world, 0], memory.cameras[world], memory.targets[world], poses)
            for index in range(len(poses)):
                if poses[index].is_set:
                    row = row_of(outbox, world, index)
                    outbox.payload[row, 0], outbox.payload[row, 1] = (
                        poses[index].orientation,
                        poses[index].viewing_angle,
                    )
                    send(outbox, world, _PLANNER, index, row, dense_cost(outbox.payload[row]))


@kernel
def _read_responses(start: int, stop: int, inbox: Mailbox, memory: _Memory) -> None:
    for world in range(start, stop):
        for message in messages_in(inbox, world):
            goal, pose = memory.goals[message.world, message.recipient], inbox.payload[message.row]
            goal.orientation, goal.viewing_angle, goal.is_set = pose[0], pose[1], True


@kernel
def _act(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    memory: _Memory,
    workspace: Workspace,
    actions: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(actions.shape[1] if active[world] else 0):
            state, observation = memory.agent_states[world, member], observations[world, member]
            camera, goal = own_camera(observation), memory.goals[world, member]
            if not goal.is_set:
                alone = array_at(goal, 0, POSE, (1,))
                plan(workspace, state, own_camera_as_team(observation), target_slots(observation), alone)
            action = turn_towards(camera, goal.orientation, goal.viewing_angle) if goal.is_set else drift(state, camera)
            state.last_turn, state.last_zoom = action
            actions[world, member, 0], actions[world, member, 1] = action


def _finite_vector(content: object) -> np.ndarray:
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

    def decode(self, payload: np.ndarray, sender: int) -> object:
        return payload.copy()

    def encode(self, content: object) -> np.ndarray | None:
        vector, width = _finite_vector(content), observation_parts(Team.CAMERA, self.counts)["teammate"].stop
        is_observation = len(vector) >= width and tuple(vector[: len(self.counts)]) == self.counts
        return vector[:width] if is_observation else None


@dataclass(frozen=True)
class HeuristicResponseCodec:
    """A payload is the orientation and the viewing angle that the plan gives the recipient."""

    ID: ClassVar[str] = "heuristic camera response"

    def decode(self, payload: np.ndarray, sender: int) -> object:
        return tuple(payload.tolist())

    def encode(self, content: object) -> np.ndarray | None:
        vector = _finite_vector(content)
        return vector if len(vector) == 2 else None


class _HeuristicCameraScript(Script):
    READS = "teammate"  # a request is a whole observation

    def __init__(self, context: BatchContext) -> None:
        super().__init__(context, _STATE)
        worlds, members, (cameras, targets, _) = context.worlds, context.members, context.counts
        heard = np.zeros((worlds, cameras), OWN_CAMERA), np.zeros((worlds, targets), TARGET_SLOT)
        self._memory = _Memory(self.agent_states, *heard, np.zeros((worlds, members), POSE))
        self._workspace = PerThread(functools.partial(Workspace.for_team, cameras, targets))
        observation = np.dtype((np.float64, (observation_parts(Team.CAMERA, context.counts)[self.READS].stop,)))
        self._open_outbox(REQUESTS, HeuristicRequestCodec(context.counts), members, members, observation)
        self._open_outbox(RESPONSES, HeuristicResponseCodec(), cameras, cameras, np.dtype((np.float64, (2,))))

    def add_observe(self, stages: Stages, observations: np.ndarray, active: np.ndarray) -> None:
        stages.add(_request, observations, active, self._memory, self.outboxes[REQUESTS], cost=self._cost(30))

    def add_send(self, stages: Stages, phase: int, observations: np.ndarray, active: np.ndarray) -> None:
        if phase == RESPONSES:
            scratch = self._workspace, PerThread(lambda: np.zeros(self.context.counts.cameras, POSE))
            stages.add(
                _respond, observations, active, self._memory, *scratch, self.outboxes[phase], cost=self._cost(2000)
            )

    def add_receive(self, stages: Stages, phase: int, inbox: Mailbox) -> None:
        stages.add(_read_requests if phase == REQUESTS else _read_responses, inbox, self._memory)

    def add_act(self, stages: Stages, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        stages.add(_act, observations, active, self._memory, self._workspace, actions, cost=self._cost(300))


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
