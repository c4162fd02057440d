"""The expert camera's step, from messages to action."""

import numpy as np

from mate.agents.base import CameraAgentBase
from mate.agents.expert.cameras import messages
from mate.agents.expert.cameras.belief import update_beliefs
from mate.agents.expert.cameras.forecast import PROSPECT_ROWS
from mate.agents.expert.cameras.memory import (
    CLOUD,
    OBSTACLE,
    PARTICLES,
    POST,
    STATE,
    STRIDE,
    TRACK,
    Memory,
    Scratch,
    knowledge_of,
)
from mate.agents.expert.cameras.planning import LATTICE, plan
from mate.agents.expert.cameras.steering import TURNS, ZOOM_RATES, steer
from mate.agents.expert.cameras.views import SHADOW
from mate.agents.observation_views import own_camera
from mate.agents.script import BatchContext, Script, ScriptedAgent, take_flagged
from mate.engine.messaging.messages import RESPONSES, MessageBatch
from mate.errors import MateError
from mate.jit.decorators import kernel
from mate.layout import Counts

# Memory grows with cameras × targets, and talk with cameras² × targets.
_MAX_CAMERAS, _MAX_TARGETS = 100, 200


@kernel
def _act(
    start: int,
    stop: int,
    observations: np.ndarray,
    active: np.ndarray,
    memory: Memory,
    scratch: Scratch,
    actions: np.ndarray,
) -> None:
    for world in range(start, stop):
        for member in range(actions.shape[1] if active[world] else 0):
            known, camera = knowledge_of(memory, world, member), own_camera(observations[world, member])
            update_beliefs(known, scratch)
            # Cameras take turns, so that each answers the plans that the others are keeping to.
            has_turn = (known.state.step + known.state.index) % STRIDE == 0
            if has_turn or not known.posts[known.state.index].planned_at:
                plan(known, scratch, camera)
            actions[world, member, 0], actions[world, member, 1] = steer(known, scratch, camera)


def _scratch_for(counts: Counts) -> Scratch:
    return Scratch(
        clouds=np.zeros(counts.targets, CLOUD),
        shadows=np.zeros(counts.obstacles, SHADOW),
        prospects=np.zeros((len(PROSPECT_ROWS), counts.targets * PARTICLES)),
        lattice=_aligned_zeros(LATTICE),
        scores=np.zeros((len(ZOOM_RATES), len(TURNS))),
    )


def _aligned_zeros(dtype: np.dtype) -> np.ndarray:
    """One record that starts on a cache line, so that no load of its lanes straddles two."""
    spacious = np.zeros(dtype.itemsize + 64, np.uint8)
    return spacious[-spacious.ctypes.data % 64 :][: dtype.itemsize].view(dtype)


class _ExpertCameraScript(Script):
    READS = "obstacle"
    TALKS_IN = (RESPONSES,)
    GRAIN = 4
    codec: messages.ExpertCameraCodec

    def __init__(self, context: BatchContext) -> None:
        counts = context.counts
        if counts.cameras > _MAX_CAMERAS or counts.targets > _MAX_TARGETS:
            raise MateError(
                f"expert cameras play maps of up to {_MAX_CAMERAS} cameras and {_MAX_TARGETS} targets, "
                f"not {counts.cameras} and {counts.targets}"
            )
        super().__init__(context, STATE)
        self.codec = messages.ExpertCameraCodec(counts)
        self._memory = Memory(
            self.agent_states,
            context.remember("posts", POST, counts.cameras),
            context.remember("obstacles", OBSTACLE, counts.obstacles),
            context.remember("tracks", TRACK, counts.targets),
            context.remember("clouds", CLOUD, counts.targets),
        )
        self._outbox = context.remember("outbox", bool, counts.cameras)

    def observe(self, observations: np.ndarray, active: np.ndarray) -> None:
        self._run(messages.observe, observations, active, self._memory, self._outbox)

    def send(self, phase: int, observations: np.ndarray) -> MessageBatch | None:
        if (envelopes := take_flagged(self._outbox)) is None:
            return None
        payload = np.empty((len(envelopes), self.codec.width))
        messages.write(envelopes, observations, self._memory, payload)
        return MessageBatch(envelopes, payload, self.codec)

    def receive(self, phase: int, batch: MessageBatch) -> None:
        messages.read(batch.envelopes, batch.payload, self._memory)

    def act(self, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        self._run(self._act_in, observations, active, actions)

    def _act_in(self, start: int, stop: int, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        """Play some of the worlds, with scratch space that no other thread shares."""
        _act(start, stop, observations, active, self._memory, _scratch_for(self.context.counts), actions)


class ExpertCameraAgent(ScriptedAgent, CameraAgentBase):
    """Forecasts where the targets will go, and plans to cover those that its teammates won't.

    In each response phase it sends its teammates ``{"step", "observation", "planned_at", "plan"}``.
    It plays maps of up to 100 cameras and 200 targets.

    Args:
        seed: For its random numbers.

    >>> match = dict(config="4v8-9", episodes=2, max_episode_steps=200)
    >>> expert = mate.run_match(camera_agent=mate.ExpertCameraAgent(), **match)
    >>> greedy = mate.run_match(camera_agent="greedy", **match)
    >>> expert.coverage_rate.mean > greedy.coverage_rate.mean + 0.1
    True
    """

    _STATE_ID = "ExpertCameraAgent"

    def _script(self, context: BatchContext) -> Script:
        return _ExpertCameraScript(context)
