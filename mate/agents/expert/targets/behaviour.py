"""One target's step: settle its role, then haul cargo or hold a post."""

import numpy as np

from mate.agents.expert.targets.danger import reckon_danger
from mate.agents.expert.targets.posts import choose_post
from mate.agents.expert.targets.roles import decoys_wanted, is_anyone_hauling, judge_cameras, rank_as_decoy
from mate.agents.expert.targets.routes import door_of, plan_route, waypoint
from mate.agents.expert.targets.steering import Move, head_for, or_break_free
from mate.constants import NOWHERE, NUM_WAREHOUSES
from mate.core.geometry import length
from mate.jit.decorators import inline
from mate.jit.views import Record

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
        if state.trip and warehouse == state.goal:  # a detour is no reason to change one's state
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
def decide(state: Record, target: Record, cameras: np.ndarray, obstacles: np.ndarray, team: np.ndarray) -> Move:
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
