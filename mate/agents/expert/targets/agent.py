"""The expert target's kernels, its script and its agent object."""

import numpy as np

from mate.agents.base import TargetAgentBase
from mate.agents.expert.targets.behaviour import decide
from mate.agents.expert.targets.memory import CAMERA, MEMBER, OBSTACLE, STATE, look_around, look_at_obstacles
from mate.agents.expert.targets.messages import MESSAGE, WIDTH, ExpertTargetCodec, bulletin_cost, is_due, read, write
from mate.agents.observation_views import own_target
from mate.agents.script import BatchContext, Script, ScriptedAgent
from mate.engine.messaging.mailbox import Mailbox, messages_in, row_of, send
from mate.engine.messaging.messages import EVERYONE, RESPONSES
from mate.jit.decorators import kernel
from mate.jit.memory import copy_start
from mate.jit.stages import Stages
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
    outbox: Mailbox,
) -> None:
    for world in range(start, stop):
        outbox.counts[world] = 0
        for member in range(agent_states.shape[1] if active[world] else 0):
            at = world, member
            look_around(agent_states[at], cameras[at], obstacles[at], teams[at], observations[at])
            if is_due(agent_states[at]):
                write(record_at(drafts[at], 0, MESSAGE), agent_states[at], cameras[at], obstacles[at], teams[at])
                row = row_of(outbox, world, member)
                copy_start(drafts[at], outbox.payload[row])
                send(outbox, world, member, EVERYONE, row, bulletin_cost(outbox.payload[row]))


@kernel
def _read(
    start: int,
    stop: int,
    inbox: Mailbox,
    agent_states: np.ndarray,
    cameras: np.ndarray,
    obstacles: np.ndarray,
    teams: np.ndarray,
) -> None:
    for world in range(start, stop):
        for message in messages_in(inbox, world):
            at, content = (message.world, message.recipient), record_at(inbox.payload[message.row], 0, MESSAGE)
            if message.sender != agent_states[at].index:
                read(content, agent_states[at], teams[at][message.sender], cameras[at], obstacles[at])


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
            at = world, member
            look_at_obstacles(obstacles[at], observations[at])  # again, to overrule its teammates' news
            move = decide(agent_states[at], own_target(observations[at]), cameras[at], obstacles[at], teams[at])
            actions[world, member, 0], actions[world, member, 1] = move


class _ExpertTargetScript(Script):
    READS = "obstacle"

    def __init__(self, context: BatchContext) -> None:
        super().__init__(context, STATE)
        self._cameras = context.remember("cameras", CAMERA, context.counts.cameras)
        self._obstacles = context.remember("obstacles", OBSTACLE, context.counts.obstacles)
        self._teams = context.remember("teams", MEMBER, context.counts.targets)
        self._drafts = context.remember("drafts", np.float64, WIDTH)
        members, row = context.members, np.dtype((np.float64, (WIDTH,)))
        self._outbox = self._open_outbox(RESPONSES, ExpertTargetCodec(), members, members, row)

    @property
    def _knowledge(self) -> tuple[np.ndarray, ...]:
        return self.agent_states, self._cameras, self._obstacles, self._teams

    def add_observe(self, stages: Stages, observations: np.ndarray, active: np.ndarray) -> None:
        stages.add(_observe, observations, active, *self._knowledge, self._drafts, self._outbox, cost=self._cost(50))

    def add_receive(self, stages: Stages, phase: int, inbox: Mailbox) -> None:
        stages.add(_read, inbox, *self._knowledge, cost=self._cost(50))

    def add_act(self, stages: Stages, observations: np.ndarray, active: np.ndarray, actions: np.ndarray) -> None:
        stages.add(_act, observations, active, *self._knowledge, actions, cost=self._cost(1000))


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
