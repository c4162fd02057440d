"""How likely a target is to be seen at each node of the grid."""

import math

import numpy as np

from mate.agents.expert.targets.grid import NODE_X, NODE_Y, NODES
from mate.core.geometry import cos_sin, length
from mate.jit.decorators import inline
from mate.jit.views import Record

_f4 = np.float32  # the loops over nodes stay in single precision, for twice the SIMD width
_ZERO, _HALF, _ONE = _f4(0.0), _f4(0.5), _f4(1.0)

_MARGIN = _f4(50.0)  # kept from a sector's outline
_OUTLINE_BLUR, _SHADOW_BLUR = _f4(130.0), _f4(60.0)
_SHADE = _f4(0.85)  # the share of the danger that a shadow takes away
_ANY_POSE = 0.1  # the chance of being seen, within reach, by a camera whose pose is unknown
_TRUSTED_TURN = 130.0  # a pose fades as the camera may have turned this many degrees
_LEAST_RESTLESSNESS = 0.1  # degrees a step
_LEAD = 7  # steps until a target gets to the places that it is choosing between


@inline
def _ramp(depth: np.float32, blur: np.float32) -> np.float32:
    """From 0 to 1 across an edge that is `blur` wide."""
    value = depth * (_ONE / blur) + _HALF
    value = value if value > _ZERO else _ZERO
    return value if value < _ONE else _ONE


@inline
def _paint_view(chances: np.ndarray, camera: Record, trust: float) -> None:
    """The chance of lying in a camera's sector: its last pose as far as that is trusted, else any pose."""
    sight_range = length(camera.sight_x, camera.sight_y)
    x, y, radius, reach = _f4(camera.x), _f4(camera.y), _f4(sight_range), _f4(camera.reach)
    ahead_x, ahead_y = _f4(camera.sight_x / sight_range), _f4(camera.sight_y / sight_range)
    cos, sin = cos_sin(camera.viewing_angle / 2)
    known, unknown = _f4(trust), _f4((1.0 - trust) * _ANY_POSE)
    for node in range(NODES):
        dx, dy = NODE_X[node] - x, NODE_Y[node] - y
        distance = np.sqrt(dx * dx + dy * dy)
        from_side = (dx * ahead_x + dy * ahead_y) * _f4(sin) - abs(dx * ahead_y - dy * ahead_x) * _f4(cos)
        inside = _ramp(from_side + _MARGIN, _OUTLINE_BLUR) * _ramp(radius - distance + _MARGIN, _OUTLINE_BLUR)
        chances[node] = known * inside + unknown * _ramp(reach - distance, _OUTLINE_BLUR)


@inline
def _paint_shadow(chances: np.ndarray, camera: Record, obstacle: Record) -> None:
    distance = length(obstacle.x - camera.x, obstacle.y - camera.y)
    if not 0 < obstacle.radius < distance < camera.reach:
        return
    x, y, begins = _f4(camera.x), _f4(camera.y), _f4(distance)
    along_x, along_y = _f4((obstacle.x - camera.x) / distance), _f4((obstacle.y - camera.y) / distance)
    slope = _f4(obstacle.radius / math.sqrt(distance**2 - obstacle.radius**2))
    for node in range(NODES):
        dx, dy = NODE_X[node] - x, NODE_Y[node] - y
        along = dx * along_x + dy * along_y
        shade = _SHADE * _ramp(along * slope - abs(dx * along_y - dy * along_x), _SHADOW_BLUR)
        chances[node] *= _ONE - (shade if along > begins else _ZERO)


@inline
def reckon_danger(state: Record, cameras: np.ndarray, obstacles: np.ndarray) -> None:
    """Set each node's toll to the chance that some known camera sees it."""
    toll, chances = state.toll, state.scratch
    for node in range(NODES):
        toll[node] = _ZERO
    for index in range(len(cameras)):
        camera = cameras[index]
        if not camera.seen_at:
            continue
        turn = (state.step - camera.seen_at + _LEAD) * (camera.restlessness + _LEAST_RESTLESSNESS)
        _paint_view(chances, camera, math.exp(-max(turn, 0.0) / _TRUSTED_TURN))
        for obstacle in range(len(obstacles)):
            _paint_shadow(chances, camera, obstacles[obstacle])
        for node in range(NODES):
            toll[node] += (_ONE - toll[node]) * chances[node]
