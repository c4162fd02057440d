"""The upper bound, by Lagrangian relaxation.

Give each target in each step a price p from 0 to 1. If n cameras see it, then min(n, 1) <= (1 - p) + p n. So no play
tracks more than the sum of (1 - p), plus what each camera earns on its own best path when it is paid p for a sighting.
That holds for any prices, so only `upper_bound` is part of the proof. The rest looks for prices that make it low.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mate.evaluation.hindsight.lattice import FULL_PRICE, Lattice, Resolution, Workspace, as_rewards
from mate.evaluation.hindsight.sightlines import Sightlines


class Descent(NamedTuple):
    """A run of subgradient steps on one lattice. Their size falls geometrically."""

    resolution: Resolution
    iterations: int
    first_step: float
    last_step: float
    momentum: float


DESCENTS = (
    Descent(Resolution(5.0, 2.5, widening=0.7), 60, 0.25, 0.05, 0.8),
    Descent(Resolution(2.5, 1.25), 27, 0.08, 0.025, 0.7),
)
_AVERAGED = 1 / 3  # the share of a descent's last prices whose mean is its result

# Prices fit the lattice that they were found on, so a finer one gains only if its cells lie inside those. On the
# presets a third of the pitch does that. Each camera's limit is the lower of the two.
PROOFS = (Resolution(2.5, 1.25), Resolution(0.85, 1.25))


def find_prices(cameras: Sequence[Sightlines], workspace: Workspace, tick: Callable[[], None]) -> np.ndarray:
    """Prices of (steps, targets). One falls while several cameras see its target, and rises while none does."""
    prices = 1.0 / np.maximum(np.sum([camera.widest >= camera.narrowest for camera in cameras], axis=0), 1)
    for descent in DESCENTS if len(cameras) > 1 else ():  # a lone camera's best prices are all 1
        lattices = [Lattice(camera, descent.resolution, workspace) for camera in cameras]
        direction, total = np.zeros_like(prices), np.zeros_like(prices)
        averaged = round(_AVERAGED * descent.iterations)
        for index, step in enumerate(np.geomspace(descent.first_step, descent.last_step, descent.iterations)):
            rewards, surplus = as_rewards(prices), np.full(prices.shape, -1.0)
            for lattice in lattices:
                surplus += lattice.best_path(rewards).seen
                tick()
            direction += (1 - descent.momentum) * (surplus - direction)
            prices = np.clip(prices - step * direction, 0.0, 1.0)
            if index >= descent.iterations - averaged:
                total += prices
        prices = total / averaged
    return prices


def upper_bound(cameras: Sequence[Sightlines], prices: np.ndarray, workspace: Workspace) -> int:
    """A number of tracked targets, summed over the steps, that no play can pass."""
    rewards = as_rewards(prices)
    for camera in cameras:
        rewards[camera.is_point_blank] = 0  # which counts them as tracked
    unpaid = FULL_PRICE * rewards.size - int(rewards.sum(dtype=np.int64))
    earned = sum(min(Lattice(camera, each, workspace).best_value(rewards) for each in PROOFS) for camera in cameras)
    return min((unpaid + earned) // FULL_PRICE, rewards.size)
