"""Takes a camera's path off the lattice, by a dynamic program over small offsets from its present poses.

A path is (steps + 1, 2): the heading and viewing angle at the start, and after each step.
"""

import math

import numpy as np

from mate.constants import MAX_VIEWING_ANGLE
from mate.evaluation.hindsight.sightlines import Sightlines
from mate.jit.decorators import inline, kernel
from mate.jit.simd import LANES, absolute, maximum, pack, where
from mate.jit.simd_io import load, store

# A step has a square of poses: a row for each offset of the viewing angle, and a lane for each of the heading.
_CENTRE = LANES // 2
_OFFSETS = tuple(range(-_CENTRE, LANES - _CENTRE))
_OFFSET_COST = 0.01  # it is below any reward, and only settles ties
SLACK = 1e-9  # a move at full speed stays allowed, whatever rounding did to it


def follow(sightlines: Sightlines, poses: np.ndarray) -> np.ndarray:
    """The path of a camera that steers for these poses, (steps, 2), as fast as it can."""
    path = np.concatenate([sightlines.start[None], poses])
    _limit_moves(path, sightlines.limits, sightlines.narrowest)
    return path


def refine(sightlines: Sightlines, path: np.ndarray, rewards: np.ndarray, pitch: float) -> None:
    """Move a path to the best one within a few times `pitch` degrees of it. It never earns less for that."""
    pitches = np.minimum(pitch, sightlines.speeds / 2)
    values, padded = np.zeros((len(rewards), LANES, LANES)), np.full((LANES, 3 * LANES), -np.inf)
    _add_gains(path, pitches, sightlines.narrowest, sightlines.bearings, sightlines.widest, rewards, values)
    _add_futures(path, pitches, sightlines.limits, values, padded)
    _take_best(path, pitches, sightlines.limits, sightlines.narrowest, values)


def seen_along(sightlines: Sightlines, path: np.ndarray) -> np.ndarray:
    """Which targets a path sees, (steps, targets)."""
    seen = np.empty(sightlines.bearings.shape, bool)
    _look(path, sightlines.bearings, sightlines.widest, seen)
    return seen


@inline
def _shortest(turn: float) -> float:
    return turn - 360.0 * np.floor(turn / 360.0 + 0.5)


@inline
def _allowed(angle: float, narrowest: float) -> float:
    """Clipping never makes a move longer, so offsets past either end of the zoom need no care of their own."""
    return min(max(angle, narrowest), MAX_VIEWING_ANGLE)


@inline
def _changes(path: np.ndarray, pitches: np.ndarray, limits: np.ndarray, step: int, axis: int) -> tuple[int, int]:
    """The least and the most by which an offset may change in a step, on top of the path's own move."""
    move, limit = path[step + 1, axis] - path[step, axis], limits[step, axis] + SLACK
    least, most = (-limit - move) / pitches[axis], (limit - move) / pitches[axis]
    return math.ceil(min(max(least, 1.0 - LANES), 0.0)), math.floor(max(min(most, LANES - 1.0), 0.0))


@kernel
def _limit_moves(path: np.ndarray, limits: np.ndarray, narrowest: float) -> None:
    for step in range(len(limits)):
        turn = _shortest(path[step + 1, 0] - path[step, 0])
        zoom = _allowed(path[step + 1, 1], narrowest) - path[step, 1]
        path[step + 1, 0] = path[step, 0] + min(max(turn, -limits[step, 0]), limits[step, 0])
        path[step + 1, 1] = path[step, 1] + min(max(zoom, -limits[step, 1]), limits[step, 1])


@kernel
def _look(path: np.ndarray, bearings: np.ndarray, widest: np.ndarray, seen: np.ndarray) -> None:
    for step in range(len(seen)):
        heading, angle = path[step + 1, 0], path[step + 1, 1]
        for target in range(seen.shape[1]):
            is_within = abs(_shortest(bearings[step, target] - heading)) <= angle / 2
            seen[step, target] = is_within & (angle <= widest[step, target])


@kernel
def _add_gains(
    path: np.ndarray,
    pitches: np.ndarray,
    narrowest: float,
    bearings: np.ndarray,
    widest: np.ndarray,
    rewards: np.ndarray,
    values: np.ndarray,
) -> None:
    """Add what each pose earns in its own step."""
    for step in range(len(rewards)):
        for target in range(rewards.shape[1]):
            if not rewards[step, target] or widest[step, target] < narrowest:
                continue
            asides = absolute(pack(_OFFSETS) * pitches[0] - _shortest(bearings[step, target] - path[step + 1, 0]))
            for row in range(LANES):
                angle = _allowed(path[step + 1, 1] + (row - _CENTRE) * pitches[1], narrowest)
                if angle <= widest[step, target]:
                    gains = where(asides <= angle / 2, float(rewards[step, target]), 0.0)
                    store(values[step, row], 0, load(values[step, row], 0) + gains, LANES)


@kernel
def _add_futures(
    path: np.ndarray, pitches: np.ndarray, limits: np.ndarray, values: np.ndarray, padded: np.ndarray
) -> None:
    """Add the most that can be earned after each pose. `padded` is (LANES, 3 * LANES), all -inf."""
    nothing = load(padded[0], 0)
    for step in range(len(values) - 1, 0, -1):
        least, most = _changes(path, pitches, limits, step, 1)
        for row in range(LANES):
            best = nothing
            for other in range(max(row + least, 0), min(row + most + 1, LANES)):
                best = maximum(best, load(values[step, other], 0))
            store(padded[row], LANES, best, LANES)
        least, most = _changes(path, pitches, limits, step, 0)
        for row in range(LANES):
            best = nothing
            for turn in range(least, most + 1):
                best = maximum(best, load(padded[row], LANES + turn))
            store(values[step - 1, row], 0, load(values[step - 1, row], 0) + best, LANES)


@kernel
def _take_best(path: np.ndarray, pitches: np.ndarray, limits: np.ndarray, narrowest: float, values: np.ndarray) -> None:
    lane = row = _CENTRE
    for step in range(len(values)):
        least_turn, most_turn = _changes(path, pitches, limits, step, 0)
        least_zoom, most_zoom = _changes(path, pitches, limits, step, 1)
        _shift(path[step], lane, row, pitches, narrowest)  # only now, as the changes go by the old path
        best, best_lane, best_row = -np.inf, lane, row
        for to_row in range(max(row + least_zoom, 0), min(row + most_zoom + 1, LANES)):
            for to_lane in range(max(lane + least_turn, 0), min(lane + most_turn + 1, LANES)):
                value = values[step, to_row, to_lane] - _OFFSET_COST * (abs(to_row - _CENTRE) + abs(to_lane - _CENTRE))
                if value > best:
                    best, best_lane, best_row = value, to_lane, to_row
        lane, row = best_lane, best_row
    _shift(path[len(values)], lane, row, pitches, narrowest)


@inline
def _shift(pose: np.ndarray, lane: int, row: int, pitches: np.ndarray, narrowest: float) -> None:
    pose[0] += (lane - _CENTRE) * pitches[0]
    pose[1] = _allowed(pose[1] + (row - _CENTRE) * pitches[1], narrowest)
