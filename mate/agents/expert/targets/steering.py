"""Turns a place to head for into a move: around discs, and out of dead ends."""

import math

import numpy as np

from mate.constants import MAP_LIMIT
from mate.core.geometry import cos_sin, length, shorten
from mate.jit.decorators import inline
from mate.jit.rng import below, uniform
from mate.jit.views import Record

Move = tuple[float, float]

_LOOKAHEAD = 300.0
_CLEARANCE = 1.0
_TRIAL = 400.0  # a target is stuck if a walk this long has led nowhere


@inline
def _first_in_way(discs: np.ndarray, x: float, y: float, dx: float, dy: float, free: float) -> tuple[float, int]:
    """How far one gets along a unit vector, up to `free`, and the disc that ends it or -1."""
    first = -1
    for index in range(len(discs)):
        disc = discs[index]
        along, aside = (disc.x - x) * dx + (disc.y - y) * dy, (disc.x - x) * dy - (disc.y - y) * dx
        if (along > 0) & (abs(aside) < disc.radius):
            contact = along - math.sqrt(disc.radius**2 - aside**2)
            if contact < free:
                free, first = contact, index
    return free, first


@inline
def _tangent(disc: Record, x: float, y: float, dx: float, dy: float) -> Move:
    """The direction that grazes a disc on the side nearer to (dx, dy), unless that is off the map."""
    distance = length(disc.x - x, disc.y - y)
    to_x, to_y = (disc.x - x) / distance, (disc.y - y) / distance
    side = 1.0 if to_x * dy - to_y * dx >= 0 else -1.0
    if max(abs(disc.x - side * to_y * disc.radius), abs(disc.y + side * to_x * disc.radius)) > MAP_LIMIT:
        side = -side
    sin = min((disc.radius + _CLEARANCE) / distance, 1.0)
    cos = math.sqrt(1.0 - sin * sin)
    return cos * to_x - side * sin * to_y, cos * to_y + side * sin * to_x


@inline
def head_for(target: Record, cameras: np.ndarray, obstacles: np.ndarray, x: float, y: float) -> Move:
    distance = length(x - target.x, y - target.y)
    if distance < 1e-6:
        return 0.0, 0.0
    dx, dy = (x - target.x) / distance, (y - target.y) / distance
    free, camera = _first_in_way(cameras, target.x, target.y, dx, dy, min(distance, _LOOKAHEAD))
    free, obstacle = _first_in_way(obstacles, target.x, target.y, dx, dy, free)
    if obstacle >= 0:
        dx, dy = _tangent(obstacles[obstacle], target.x, target.y, dx, dy)
    elif camera >= 0:
        dx, dy = _tangent(cameras[camera], target.x, target.y, dx, dy)
    return shorten(dx * distance, dy * distance, target.step_size)


@inline
def or_break_free(state: Record, target: Record, dx: float, dy: float) -> Move:
    """The move itself, unless such moves have led nowhere. Then it is a random walk for a while."""
    if state.step < state.wanders_until:
        return state.wander_x, state.wander_y
    if state.effort == 0 or length(target.x - state.anchor_x, target.y - state.anchor_y) > _TRIAL / 4:
        state.anchor_x, state.anchor_y, state.effort = target.x, target.y, 0.0
    state.effort += length(dx, dy)
    if state.effort > _TRIAL:
        state.setbacks, state.effort = state.setbacks + 1, 0.0
        cos, sin = cos_sin(uniform(state, -180.0, 180.0))
        state.wander_x, state.wander_y = cos * target.step_size, sin * target.step_size
        state.wanders_until = state.step + 2 + below(state, int(50.0 * min(state.setbacks, 20) / target.step_size))
    return dx, dy
