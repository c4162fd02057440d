"""The cameras that pool what they see, and let the first of them plan for all."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mate.agents.base import CameraAgentBase
from mate.agents.planning import POSE, Desk, plan
from mate.agents.script import Cast, Script, ScriptedAgent, take_flagged
from mate.agents.senses import OWN_CAMERA, TARGET_SLOT, header_of, own_camera, own_camera_as_team, target_slots
from mate.agents.steering import DRIFTER, drift, turn_towards
from mate.constants import Team
from mate.core.jit import kernel
from mate.layout import Counts, observation_parts
from mate.messages import PHASES, REQUESTS, Codec, Letters

_MIND = np.dtype(DRIFTER[::-1])  # numba warns of a record that is the start of another, here the greedy camera's
_PLANNER = 0


@kernel
def _read_requests(envelopes: np.ndarray, payload: np.ndarray, cameras: np.ndarray, targets: np.ndarray) -> None:
    for letter in range(len(envelopes)):
        envelope, slots = envelopes[letter], target_slots(payload[letter])
        if envelope.recipient == _PLANNER:
            cameras[envelope.world, envelope.sender] = own_camera(payload[letter])
            for index in range(targets.shape[1]):
                if slots[index].seen:
                    targets[envelope.world, index] = slots[index]


@kernel
def _plan_for_teams(
    start: int,
    stop: int,
    desk: Desk,
    observations: np.ndarray,
    active: np.ndarray,
    minds: np.ndarray,
    cameras: np.ndarray,
    targets: np.ndarray,
    plans: np.ndarray,
) -> None:
    for world in range(start, stop):
        if active[world] and header_of(observations[world, 0]).index == _PLANNER:
            plan(desk, minds[world, 0], cameras[world], targets[world])
            for index in range(plans.shape[1]):
                plans[world, index] = desk.poses[index]


@kernel
def _act(
    start: int,
    stop: int,
    desk: Desk,
    observations: np.ndarray,
    active: np.ndarray,
    minds: np.ndarray,
    goals: np.ndarray,
    actions: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(minds.shape[1] if active[world] else 0):
            mind, observation, goal = minds[world, member], observations[world, member], goals[world, member]
            if not goal.is_set:
                plan(desk, mind, own_camera_as_team(observation), target_slots(observation))
                goal = desk.poses[0]
            if goal.is_set:
                action = turn_towards(own_camera(observation), goal.orientation, goal.viewing_angle)
            else:
                action = drift(mind, own_camera(observation))
            mind.last_turn, mind.last_zoom = action
            actions[world, member, 0], actions[world, member, 1] = action


def _finite_vector(content: Any) -> np.ndarray:
    """The numbers in a message, or none if it holds anything else."""
    try:
        vector = np.array(content, np.float64)
    except (TypeError, ValueError, OverflowError):
        return np.empty(0)
    return vector if vector.ndim == 1 and np.isfinite(vector).all() else np.empty(0)


@dataclass(frozen=True)
class _Observations:
    counts: Counts

    def decode(self, payload: np.ndarray, sender: int) -> Any:
        return payload.copy()

    def encode(self, content: Any) -> np.ndarray | None:
        vector, width = _finite_vector(content), observation_parts(Team.CAMERA, self.counts)["teammate"].stop
        is_observation = len(vector) >= width and tuple(vector[: len(self.counts)]) == self.counts
        return vector[:width] if is_observation else None


@dataclass(frozen=True)
class _Poses:
    def decode(self, payload: np.ndarray, sender: int) -> Any:
        return tuple(payload.tolist())

    def encode(self, content: Any) -> np.ndarray | None:
        vector = _finite_vector(content)
        return vector if len(vector) == 2 else None


class _HeuristicCameraScript(Script):
    READS = "teammate"  # a request is a whole observation
    TALKS_IN = PHASES
    GRAIN = 32

    def __init__(self, cast: Cast) -> None:
        super().__init__(cast, _MIND)
        # Nothing below outlasts a step.
        self._active = np.zeros(cast.worlds, bool)
        self._cameras = np.zeros((cast.worlds, cast.counts.cameras), OWN_CAMERA)  # as the planner has heard
        self._targets = np.zeros((cast.worlds, cast.counts.targets), TARGET_SLOT)
        self._goals = np.zeros((cast.worlds, cast.members), POSE)

    def language(self, phase: int) -> Codec:
        return _Observations(self.cast.counts) if phase == REQUESTS else _Poses()

    def observe(self, observations: np.ndarray, active: np.ndarray) -> None:
        self._active[:] = active
        self._cameras["max_sight_range"] = self._targets["seen"] = self._goals["is_set"] = False

    def send(self, phase: int, observations: np.ndarray) -> Letters | None:
        if phase == REQUESTS:
            world, sender = np.divmod(np.flatnonzero(self._active.repeat(self.cast.members)), self.cast.members)
            return Letters.addressed(world, sender, _PLANNER, observations[world, sender], self.language(phase))
        plans = np.zeros(self._cameras.shape, POSE)
        heard = self._cameras, self._targets
        self._run(self._at_a_desk, _plan_for_teams, observations, self._active, self.minds, *heard, plans)
        if (addresses := take_flagged(plans["is_set"].copy())) is None:
            return None
        poses = np.column_stack([plans["orientation"][addresses], plans["viewing_angle"][addresses]])
        return Letters.addressed(addresses[0], _PLANNER, addresses[1], poses, self.language(phase))

    def receive(self, phase: int, letters: Letters) -> None:
        if phase == REQUESTS:
            _read_requests(letters.envelopes, letters.payload, self._cameras, self._targets)
        else:
            goals, inboxes = self._goals, (letters.envelopes["world"], letters.envelopes["recipient"])
            goals["orientation"][inboxes], goals["viewing_angle"][inboxes] = letters.payload.T
            goals["is_set"][inboxes] = True

    def act(self, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        self._run(self._at_a_desk, _act, observations, active, self.minds, self._goals, actions)

    def _at_a_desk(self, start: int, stop: int, planner: Any, *arguments: Any) -> None:
        planner(start, stop, Desk.for_team(self.cast.counts.cameras, self.cast.counts.targets), *arguments)


class HeuristicCameraAgent(ScriptedAgent, CameraAgentBase):
    """Follows a plan for the whole team, which spreads the cameras over the targets that any of them sees.

    Each camera sends camera 0 its observation as a request. The response is a pose to move towards,
    ``(orientation, viewing_angle)``. A camera that gets none plans alone, and with no target in reach it drifts.

    Args:
        seed: For its random numbers.
    """

    def _script(self, cast: Cast) -> Script:
        return _HeuristicCameraScript(cast)
