"""Flat global states for pictures, and ways to read the pictures."""

import numpy as np

from mate.constants import WAREHOUSES
from mate.rendering import Viewport


def camera(x=0, y=0, heading=0, angle=90, sight=600, reach=1500):
    ahead = sight * np.cos(np.radians(heading)), sight * np.sin(np.radians(heading))
    return [x, y, 40, *ahead, angle, reach, 5, 2.5]


def target(x=0, y=-925, capacity=1, goal=None):
    goal_bits = [capacity * (goal == warehouse) for warehouse in range(4)]
    return [x, y, 500, goal is not None, 20 / capacity, capacity, *goal_bits, 0, 0, 0, 0]


def state(cameras=(), targets=None, obstacles=(), waiting=0):
    targets = [target()] if targets is None else targets
    header = [len(cameras), len(targets), len(obstacles), 0, *WAREHOUSES.ravel(), 75]
    cargo = np.broadcast_to(waiting, (4, 4)).ravel()
    return np.concatenate([header, *cameras, *targets, *obstacles, np.zeros(2 * len(targets)), cargo])


def colors_at(frame, locations):
    pixels = Viewport(frame.shape[1], frame.shape[0]).to_pixels(locations).astype(int)
    return frame[pixels[..., 1], pixels[..., 0]].astype(int)


def changes(before, after):
    """The map locations of the pixels that differ."""
    rows, columns = np.nonzero((before != after).any(axis=2))
    return Viewport(before.shape[1], before.shape[0]).to_map(np.column_stack([columns, rows]) + 0.5)
