"""Assigns the roles of decoy and carrier. Each member does so by itself, from the same messages."""

import math

import numpy as np

from mate.agents.expert.targets.memory import is_in_touch
from mate.core.geometry import bearing, length
from mate.core.occlusion import is_hidden
from mate.jit.decorators import inline
from mate.jit.views import Record

_ON_AXIS = 7.0  # degrees
_DRIFT = 8.0  # how far a teammate typically moves across a camera's view in a step
_PRIOR_HITS = 2.0  # a prior, as hits before any is seen
_LEAST_HIT_RATE = 0.3  # cameras that follow score 0.5 to 0.9, and those that don't, 0


@inline
def _judge_pose(state: Record, camera: Record, obstacles: np.ndarray, team: np.ndarray) -> None:
    """Count how much more often than by chance a sector with targets in it has one on its axis."""
    is_hit, miss_by_chance = False, 1.0
    for index in range(len(team)):
        member = team[index]
        dx, dy = member.x - camera.x, member.y - camera.y
        distance = length(dx, dy)
        if not member.heard_at or distance > length(camera.sight_x, camera.sight_y):
            continue
        offset = abs(bearing(dx * camera.sight_x + dy * camera.sight_y, dy * camera.sight_x - dx * camera.sight_y))
        if offset < camera.viewing_angle / 2 and not is_hidden(obstacles, camera.x, camera.y, member.x, member.y):
            tolerance = _ON_AXIS + math.degrees(abs(member.sent_at - camera.seen_at) * _DRIFT / max(distance, 1.0))
            is_hit |= offset < tolerance
            miss_by_chance *= max(1.0 - 2.0 * tolerance / camera.viewing_angle, 0.0)
    if miss_by_chance < 1.0:
        state.hits += is_hit - (1.0 - miss_by_chance)
        state.trials += miss_by_chance


@inline
def judge_cameras(state: Record, cameras: np.ndarray, obstacles: np.ndarray, team: np.ndarray) -> None:
    """Gather evidence on whether cameras follow targets. If they don't, a decoy only loses its bounty."""
    for index in range(len(cameras)):
        camera = cameras[index]
        if camera.seen_at > camera.judged_at:
            camera.judged_at = camera.seen_at
            _judge_pose(state, camera, obstacles, team)


@inline
def decoys_wanted(state: Record, team: np.ndarray, num_cameras: int) -> int:
    """The number of decoys: three in eight of the members heard from. More would only slow the deliveries."""
    if state.hits + _PRIOR_HITS < _LEAST_HIT_RATE * state.trials:
        return 0
    heard = 0
    for index in range(len(team)):
        heard += team[index].heard_at > 0
    return min((3 * heard + 4) // 8, num_cameras)


@inline
def rank_as_decoy(state: Record, team: np.ndarray) -> int:
    """Slow members come first, as fast ones are better at slipping past."""
    rank, capacity = 0, team[state.index].capacity
    for index in range(len(team)):
        rank += team[index].capacity > capacity or (team[index].capacity == capacity and index < state.index)
    return rank


@inline
def is_anyone_hauling(state: Record, team: np.ndarray) -> bool:
    found = False
    for index in range(len(team)):
        found |= team[index].is_hauling > 0 and is_in_touch(state, team, index)
    return found
