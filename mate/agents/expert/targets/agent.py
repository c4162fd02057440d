"""The expert target's kernels, its script and its agent object."""

import numpy as np

from mate.agents.base import TargetAgentBase
from mate.agents.expert.targets.danger import reckon_danger
from mate.agents.expert.targets.memory import CAMERA, MEMBER, OBSTACLE, STATE, look_around, look_at_obstacles
from mate.agents.expert.targets.messages import MESSAGE, WIDTH, ExpertTargetCodec, bulletin_cost, is_due, read, write
from mate.agents.expert.targets.posts import choose_post
from mate.agents.expert.targets.roles import decoys_wanted, is_anyone_hauling, judge_cameras, rank_as_decoy
from mate.agents.expert.targets.routes import door_of, plan_route, waypoint
from mate.agents.expert.targets.steering import Move, head_for, or_break_free
from mate.agents.observation_views import own_target
from mate.agents.script import BatchContext, Script, ScriptedAgent
from mate.constants import NOWHERE, NUM_WAREHOUSES
from mate.core.geometry import length
from mate.engine.messaging.mailbox import Mailbox, messages_in, row_of, send
from mate.engine.messaging.messages import EVERYONE, RESPONSES
from mate.jit.decorators import inline, kernel
from mate.jit.memory import copy_start
from mate.jit.stages import Stages
from mate.jit.views import Record, record_at

# In steps
_JUDGING_PERIOD = 4
_ROUTE_PERIOD = 8
_POST_PERIOD = 30
_POST_STAGGER = 7  # decoys choose in turn, so that two don't rush to fill the same gap


@inline
def _errand(state: Record, target: Record) -> int:
    """The cargo's goal; or else the nearest warehouse that may have more; or else `NOWHERE`."""
    nearest, least = NOWHERE, np.inf
    for warehouse in range(NUM_WAREHOUSES):
        if target.goal_bits[warehouse]:
            return warehouse
        x, y = door_of(warehouse, target.x, target.y, 0.0)
        distance = length(x - target.x, y - target.y)
        if state.trip and warehouse == state.goal:  # a detour is no reason to change one's mind
            distance = 0.0
        if distance < least and not state.empty >> warehouse & 1:
            nearest, least = warehouse, distance
    return nearest


@inline
def _haul(state: Record, target: Record, cameras: np.ndarray, obstacles: np.ndarray, goal: int) -> Move:
    if goal != state.goal:
        state.goal, state.trip, state.setbacks = goal, 0.0, max(state.setbacks - 1, 0)
    if not state.trip or (state.step + state.index) % _ROUTE_PERIOD == 0:
        reckon_danger(state, cameras, obstacles)
        plan_route(state, target, cameras, obstacles)
    state.trip += target.step_size
    x, y = waypoint(state, target, cameras, obstacles)
    dx, dy = head_for(target, cameras, obstacles, x, y)
    return or_break_free(state, target, dx, dy)


@inline
def _decide(state: Record, target: Record, cameras: np.ndarray, obstacles: np.ndarray, team: np.ndarray) -> Move:
    """One target's move: it settles its role, and then hauls cargo or holds a post."""
    if state.step % _JUDGING_PERIOD == 0:
        judge_cameras(state, cameras, obstacles, team)
    own, goal = team[state.index], _errand(state, target)
    rank, decoys = rank_as_decoy(state, team), decoys_wanted(state, team, len(cameras))

    # Decoys deliver last. They don't count as hauling then, or they would wait for each other.
    own.is_hauling = goal != NOWHERE and rank >= decoys
    if own.is_hauling or (goal != NOWHERE and not is_anyone_hauling(state, team)):
        own.has_post = False
        return _haul(state, target, cameras, obstacles, goal)

    if not own.has_post or (state.step + _POST_STAGGER * rank) % _POST_PERIOD == 0:
        choose_post(state, cameras, obstacles, team, 45.0 + 360.0 * rank / max(decoys, 1))
        own.has_post, state.trip = True, 0.0
    return head_for(target, cameras, obstacles, own.post_x, own.post_y)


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
            move = _decide(agent_states[at], own_target(observations[at]), cameras[at], obstacles[at], teams[at])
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
