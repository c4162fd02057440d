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
from mate.agents.observation_views import own_camera
from mate.agents.script import BatchContext, Script, ScriptedAgent
from mate.core.occlusion import SHADOW
from mate.engine.messaging.mailbox import Mailbox
from mate.engine.messaging.messages import RESPONSES
from mate.errors import MateError
from mate.jit.decorators import kernel
from mate.jit.stages import PerThread, Stages
from mate.layout import Counts
from mate.utils.array_pool import aligned_record

# Memory grows with cameras × targets, and the time to read messages with cameras² × targets.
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
            # Its own view of the obstacles comes last, as its teammates' messages may be late.
            messages.look_at_obstacles(known.obstacles, observations[world, member])
            update_beliefs(known, scratch)
            # Cameras take turns, so that each makes a best response to the others' current plans.
            has_turn = (known.state.step + known.state.index) % STRIDE == 0
            if has_turn or not known.posts[known.state.index].planned_at:
                plan(known, scratch, camera)
            actions[world, member, 0], actions[world, member, 1] = steer(known, scratch, camera)


def _scratch_for(counts: Counts) -> Scratch:
    return Scratch(
        clouds=np.zeros(counts.targets, CLOUD),
        shadows=np.zeros(counts.obstacles, SHADOW),
        prospects=np.zeros((len(PROSPECT_ROWS), counts.targets * PARTICLES)),
        lattice=aligned_record(LATTICE),
        scores=np.zeros((len(ZOOM_RATES), len(TURNS))),
    )


class _ExpertCameraScript(Script):
    READS = "obstacle"

    def __init__(self, context: BatchContext) -> None:
        counts = context.counts
        if counts.cameras > _MAX_CAMERAS or counts.targets > _MAX_TARGETS:
            raise MateError(
                f"expert cameras play maps of up to {_MAX_CAMERAS} cameras and {_MAX_TARGETS} targets, "
                f"not {counts.cameras} and {counts.targets}"
            )
        super().__init__(context, STATE)
        self._memory = Memory(
            self.agent_states,
            context.remember("posts", POST, counts.cameras),
            context.remember("obstacles", OBSTACLE, counts.obstacles),
            context.remember("tracks", TRACK, counts.targets),
            context.remember("clouds", CLOUD, counts.targets),
        )
        codec, members = messages.ExpertCameraCodec(counts), context.members
        row = np.dtype((np.float64, (codec.width,)))
        self._outbox = self._open_outbox(RESPONSES, codec, members * counts.cameras, members, row)

    def add_observe(self, stages: Stages, observations: np.ndarray, active: np.ndarray) -> None:
        stages.add(messages.observe, observations, active, self._memory, self._outbox, cost=self._cost(100))

    def add_receive(self, stages: Stages, phase: int, inbox: Mailbox) -> None:
        stages.add(messages.read, inbox, self._memory, cost=self._cost(100))

    def add_act(self, stages: Stages, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        scratch = PerThread(lambda: _scratch_for(self.context.counts))
        stages.add(_act, observations, active, self._memory, scratch, actions, cost=self._cost(20_000))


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
