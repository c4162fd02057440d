"""Looks for the best paths of a whole team.

Best responses in turn stop at the first schedule that no camera can improve alone. So the cameras begin by earning
the bound's prices, which know what the others could do, and go over by degrees to earning what the others leave.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mate.evaluation.hindsight.corridor import SLACK, follow, refine, seen_along
from mate.evaluation.hindsight.lattice import Lattice, Resolution, Workspace, as_rewards
from mate.evaluation.hindsight.sightlines import Sightlines

RESOLUTION = Resolution(5.0, 2.5, widening=0.25)  # refining wins back about that much of a cell
ROUNDS = 40
_LAST_WEIGHT = 0.4  # of what the others leave, against the prices
_PRICE_STEP = 0.15
_PITCHES = (1.25, 0.4)  # of the refinements of each new path, in degrees
_LAST_PITCHES = (1.25, 0.6, 0.3, 1.0, 0.5, 0.15, 0.05)
_TIE_BREAK = 0.1  # the weight that the prices keep in those


class _Team(NamedTuple):
    paths: np.ndarray  # (cameras, steps + 1, 2)
    tracked: np.ndarray  # (steps,)


def find_schedule(
    cameras: Sequence[Sightlines], prices: np.ndarray, workspace: Workspace, tick: Callable[[], None]
) -> np.ndarray:
    """Each camera's turn and zoom in each step, (steps, cameras, 2)."""
    lattices = [Lattice(camera, RESOLUTION, workspace) for camera in cameras]
    paths = np.array([np.tile(camera.start, (len(prices) + 1, 1)) for camera in cameras])
    seen = np.zeros((len(cameras), *prices.shape), bool)
    watchers, moving_prices = np.zeros(prices.shape, int), prices
    best = _Team(paths.copy(), np.zeros(len(prices), int))
    limits = np.array([camera.limits for camera in cameras])

    for weight in np.linspace(0.0, _LAST_WEIGHT, ROUNDS if len(cameras) > 1 else 1):
        for index, (camera, lattice) in enumerate(zip(cameras, lattices, strict=True)):
            watchers -= seen[index]
            rewards = as_rewards((1 - weight) * moving_prices + weight * (watchers == 0))
            paths[index] = follow(camera, lattice.poses_of(lattice.best_path(rewards)))
            for pitch in _PITCHES:
                refine(camera, paths[index], rewards, pitch)
            seen[index] = seen_along(camera, paths[index])
            watchers += seen[index]
            tick()
        moving_prices = np.clip(moving_prices - _PRICE_STEP * (watchers - 1), 0.0, 1.0)
        best = _spliced(best, _Team(paths, np.count_nonzero(watchers, axis=1)), limits)

    moves = np.diff(_polished(cameras, best.paths, prices), axis=1)
    return moves.clip(-limits, limits).transpose(1, 0, 2)


def _spliced(old: _Team, new: _Team, limits: np.ndarray) -> _Team:
    """The better of two schedules in each stretch between the steps in which all cameras could change over."""

    def can_go(origin: _Team, goal: _Team) -> np.ndarray:
        moves = goal.paths[:, 1:] - origin.paths[:, :-1]
        return (abs(moves - 360.0 * np.rint(moves / 360.0)) <= limits + SLACK).all(axis=(0, 2))

    stretches = np.cumsum(can_go(old, new) & can_go(new, old))
    is_new = (np.bincount(stretches, new.tracked - old.tracked) >= 0)[stretches]
    paths = np.where(np.append(True, is_new)[:, None], new.paths, old.paths)
    return _Team(paths, np.where(is_new, new.tracked, old.tracked))


def _polished(cameras: Sequence[Sightlines], paths: np.ndarray, prices: np.ndarray) -> list[np.ndarray]:
    """Best responses off the lattice, in ever smaller moves."""
    polished = [follow(camera, path[1:]) for camera, path in zip(cameras, paths, strict=True)]  # undoes whole turns
    seen = [seen_along(camera, path) for camera, path in zip(cameras, polished, strict=True)]
    watchers = np.sum(seen, axis=0)
    for pitch in _LAST_PITCHES:
        for index, (camera, path) in enumerate(zip(cameras, polished, strict=True)):
            watchers -= seen[index]
            refine(camera, path, as_rewards(_TIE_BREAK * prices + (1 - _TIE_BREAK) * (watchers == 0)), pitch)
            seen[index] = seen_along(camera, path)
            watchers += seen[index]
    return polished
