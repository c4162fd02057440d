"""Chooses a decoy's post: the place where it best turns cameras away from the routes along the map's edges."""

import math

import numpy as np

from mate.agents.expert.targets.grid import NODE_X, NODE_Y, place_of
from mate.agents.expert.targets.memory import is_blocked, is_in_touch
from mate.constants import MAX_VIEWING_ANGLE
from mate.core.geometry import clip, cos_sin, length
from mate.core.occlusion import is_hidden
from mate.jit.decorators import inline
from mate.jit.views import Record

_LANES_BEGIN = 800.0
_POSTS = np.flatnonzero(np.maximum(abs(NODE_X), abs(NODE_Y)) < 700.0)
_HOME_RADIUS = 400.0
_SIGHT_PAST_TARGET = 0.23  # how far beyond its target a camera sees, as a share of its reach

# Harm is counted in units of distance from camera to decoy: the nearer it is, the less a carrier can distract.
_OVERREACH_HARM, _WORST_OVERREACH = 7.5, 200.0  # for each unit by which the sector juts into the lanes
_HIDDEN_HARM = 700.0
_OUT_OF_REACH_HARM = 2000.0
_TRAVEL_HARM, _AWAY_FROM_HOME_HARM = 0.1, 0.15


@inline
def _overreach(camera: Record, dx: float, dy: float, distance: float) -> float:
    """How far a sector juts into the lanes once it is turned and zoomed on to a decoy."""
    area = camera.viewing_angle * (camera.sight_x**2 + camera.sight_y**2)
    sight_range = clip(distance + _SIGHT_PAST_TARGET * camera.reach, math.sqrt(area / MAX_VIEWING_ANGLE), camera.reach)
    cos, sin = cos_sin(area / sight_range**2 / 2)
    dx, dy = dx * sight_range / distance, dy * sight_range / distance
    farthest = 0.0
    for along, aside in ((1.0, 0.0), (cos, sin), (cos, -sin)):
        farthest = max(farthest, abs(camera.x + along * dx - aside * dy), abs(camera.y + along * dy + aside * dx))
    return clip(farthest - _LANES_BEGIN, 0.0, _WORST_OVERREACH)


@inline
def _harm(camera: Record, obstacles: np.ndarray, x: float, y: float, least: float) -> float:
    """What a camera can still do with a decoy at a place, or `least` if another decoy holds it to that."""
    dx, dy = x - camera.x, y - camera.y
    distance = max(length(dx, dy), 1.0)
    if distance > 0.9 * camera.reach:
        return min(_OUT_OF_REACH_HARM + 0.1 * distance, least)
    harm = distance
    if harm < least:
        harm += _OVERREACH_HARM * _overreach(camera, dx, dy, distance)
    if harm < least:
        harm += _HIDDEN_HARM * is_hidden(obstacles, camera.x, camera.y, x, y, 10.0)
    return min(harm, least)


@inline
def choose_post(state: Record, cameras: np.ndarray, obstacles: np.ndarray, team: np.ndarray, home: float) -> None:
    """Take the post that leaves the cameras least harmful, given where the other decoys stand.

    `home` is a bearing from the centre. It spreads the decoys out while few cameras are known.
    """
    own, harms = team[state.index], state.scratch
    home_x, home_y = cos_sin(home)
    for post in range(len(_POSTS)):
        x, y = place_of(_POSTS[post])
        from_home = length(x - _HOME_RADIUS * home_x, y - _HOME_RADIUS * home_y)
        harms[post] = _TRAVEL_HARM * length(x - own.x, y - own.y) + _AWAY_FROM_HOME_HARM * from_home

    for index in range(len(cameras)):
        camera, least = cameras[index], np.inf
        if not camera.seen_at:
            continue
        for other in range(len(team)):
            if team[other].has_post and is_in_touch(state, team, other):
                least = _harm(camera, obstacles, team[other].post_x, team[other].post_y, least)
        for post in range(len(_POSTS)):
            x, y = place_of(_POSTS[post])
            harms[post] += _harm(camera, obstacles, x, y, least)

    least = np.inf
    for post in range(len(_POSTS)):
        x, y = place_of(_POSTS[post])
        if harms[post] < least and not is_blocked(cameras, obstacles, x, y):
            least, own.post_x, own.post_y = harms[post], x, y
