"""One target's step: settle its role, then haul cargo or hold a post."""

import numpy as np

from mate.agents.expert.targets.danger import reckon_danger
from mate.agents.expert.targets.footwork import Move, head_for, or_break_free
from mate.agents.expert.targets.posts import choose_post
from mate.agents.expert.targets.roles import decoys_wanted, is_anyone_hauling, judge_cameras, rank_as_decoy
from mate.agents.expert.targets.routes import door_of, plan_route, waypoint
from mate.constants import NOWHERE, NUM_WAREHOUSES
from mate.core.geometry import length
from mate.core.jit import inline
from mate.core.views import Record

# In steps
_JUDGING_PERIOD = 4
_ROUTE_PERIOD = 8
_POST_PERIOD = 30
_POST_STAGGER = 7  # decoys choose in turn, so that two don't rush to fill the same gap


@inline
def _errand(mind: Record, target: Record) -> int:
    """The cargo's goal; or else the nearest warehouse that may have more; or else `NOWHERE`."""
    nearest, least = NOWHERE, np.inf
    for warehouse in range(NUM_WAREHOUSES):
        if target.goal_bits[warehouse]:
            return warehouse
        x, y = door_of(warehouse, target.x, target.y, 0.0)
        distance = length(x - target.x, y - target.y)
        if mind.trip and warehouse == mind.goal:  # a detour is no reason to change one's mind
            distance = 0.0
        if distance < least and not mind.empty >> warehouse & 1:
            nearest, least = warehouse, distance
    return nearest


@inline
def _haul(mind: Record, target: Record, cameras: np.ndarray, obstacles: np.ndarray, goal: int) -> Move:
    if goal != mind.goal:
        mind.goal, mind.trip, mind.setbacks = goal, 0.0, max(mind.setbacks - 1, 0)
    if not mind.trip or (mind.step + mind.index) % _ROUTE_PERIOD == 0:
        reckon_danger(mind, cameras, obstacles)
        plan_route(mind, target, cameras, obstacles)
    mind.trip += target.step_size
    x, y = waypoint(mind, target, cameras, obstacles)
    dx, dy = head_for(target, cameras, obstacles, x, y)
    return or_break_free(mind, target, dx, dy)


@inline
def decide(mind: Record, target: Record, cameras: np.ndarray, obstacles: np.ndarray, team: np.ndarray) -> Move:
    if mind.step % _JUDGING_PERIOD == 0:
        judge_cameras(mind, cameras, obstacles, team)
    own, goal = team[mind.index], _errand(mind, target)
    rank, decoys = rank_as_decoy(mind, team), decoys_wanted(mind, team, len(cameras))

    # Decoys deliver last. They don't count as hauling then, or they would wait for each other.
    own.is_hauling = goal != NOWHERE and rank >= decoys
    if own.is_hauling or (goal != NOWHERE and not is_anyone_hauling(mind, team)):
        own.has_post = False
        return _haul(mind, target, cameras, obstacles, goal)

    if not own.has_post or (mind.step + _POST_STAGGER * rank) % _POST_PERIOD == 0:
        choose_post(mind, cameras, obstacles, team, 45.0 + 360.0 * rank / max(decoys, 1))
        own.has_post, mind.trip = True, 0.0
    return head_for(target, cameras, obstacles, own.post_x, own.post_y)
