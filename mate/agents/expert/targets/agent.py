"""The expert target's kernels, its script and its agent object."""

import numpy as np

from mate.agents.base import TargetAgentBase
from mate.agents.expert.targets.behaviour import decide
from mate.agents.expert.targets.memory import CAMERA, MEMBER, OBSTACLE, STATE, look_around
from mate.agents.expert.targets.messages import MESSAGE, WIDTH, ExpertTargetCodec, is_due, read, write
from mate.agents.observation_views import own_target
from mate.agents.script import BatchContext, Script, ScriptedAgent, take_flagged
from mate.engine.messaging.messages import RESPONSES, MessageBatch
from mate.jit.decorators import kernel
from mate.jit.views import record_at


@kernel
def _observe(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    agent_states: np.ndarray,
    cameras: np.ndarray,
    obstacles: np.ndarray,
    teams: np.ndarray,
    drafts: np.ndarray,
    writes: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(agent_states.shape[1] if active[world] else 0):
            seat = world, member
            look_around(agent_states[seat], cameras[seat], obstacles[seat], teams[seat], observations[seat])
            if is_due(agent_states[seat]):
                message = record_at(drafts[seat], 0, MESSAGE)
                write(message, agent_states[seat], cameras[seat], obstacles[seat], teams[seat])
                writes[seat] = True


@kernel
def _read(
    envelopes: np.ndarray,
    payload: np.ndarray,
    agent_states: np.ndarray,
    cameras: np.ndarray,
    obstacles: np.ndarray,
    teams: np.ndarray,
) -> None:
    for index in range(len(envelopes)):
        seat, sender = (envelopes[index].world, envelopes[index].recipient), envelopes[index].sender
        if sender != agent_states[seat].index:
            read(
                record_at(payload[index], 0, MESSAGE),
                agent_states[seat],
                teams[seat][sender],
                cameras[seat],
                obstacles[seat],
            )


@kernel
def _act(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    agent_states: np.ndarray,
    cameras: np.ndarray,
    obstacles: np.ndarray,
    teams: np.ndarray,
    actions: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(agent_states.shape[1] if active[world] else 0):
            seat = world, member
            move = decide(
                agent_states[seat], own_target(observations[seat]), cameras[seat], obstacles[seat], teams[seat]
            )
            actions[world, member, 0], actions[world, member, 1] = move


class _ExpertTargetScript(Script):
    READS = "obstacle"
    TALKS_IN = (RESPONSES,)
    GRAIN = 16
    codec = ExpertTargetCodec()

    def __init__(self, context: BatchContext) -> None:
        super().__init__(context, STATE)
        self._cameras = context.remember("cameras", CAMERA, context.counts.cameras)
        self._obstacles = context.remember("obstacles", OBSTACLE, context.counts.obstacles)
        self._teams = context.remember("teams", MEMBER, context.counts.targets)
        self._drafts = context.remember("drafts", np.float64, WIDTH)
        self._writes = context.remember("writes", bool)

    @property
    def _knowledge(self) -> tuple[np.ndarray, ...]:
        return self.agent_states, self._cameras, self._obstacles, self._teams

    def observe(self, observations: np.ndarray, active: np.ndarray) -> None:
        self._run(_observe, observations, active, *self._knowledge, self._drafts, self._writes)

    def send(self, phase: int, observations: np.ndarray) -> MessageBatch | None:
        if (envelopes := take_flagged(self._writes)) is None:
            return None
        return MessageBatch(envelopes, self._drafts[envelopes["world"], envelopes["sender"]], self.codec)

    def receive(self, phase: int, batch: MessageBatch) -> None:
        _read(batch.envelopes, batch.payload, *self._knowledge)

    def act(self, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        self._run(_act, observations, active, *self._knowledge, actions)


class ExpertTargetAgent(ScriptedAgent, TargetAgentBase):
    """The strongest built-in target. Decoys draw the cameras inwards, while the rest take the least watched way.

    Every fourth step it broadcasts ``{"non_empty_warehouses": set, "bulletin": array}`` as a response. A member
    that hears from nobody carries cargo like the others. With decoys, episodes last up to twice as long.

    Args:
        seed: For its random numbers.

    >>> targets = mate.ExpertTargetAgent()
    >>> result = mate.run_match("2v4-9", "greedy", targets, episodes=4)
    >>> result.normalized_target_reward.mean > 0.7
    True
    """

    _STATE_ID = "ExpertTargetAgent"

    def _script(self, context: BatchContext) -> Script:
        return _ExpertTargetScript(context)
