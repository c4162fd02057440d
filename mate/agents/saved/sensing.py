"""The geometry that both teams' features are made of."""

import numpy as np

from mate.core.geometry import clip, length
from mate.jit.decorators import inline


def record(*names: str) -> np.dtype:
    """Names for the columns of a row of floats."""
    return np.dtype([(name, "f8") for name in names])


def width(row: np.dtype) -> int:
    return row.itemsize // np.dtype(float).itemsize


@inline
def unit(value: float) -> float:
    return clip(value, -1.0, 1.0)


@inline
def in_frame(x: float, y: float, ahead_x: float, ahead_y: float) -> tuple[float, float]:
    """How far a vector goes along a unit vector, and to the left of it."""
    return x * ahead_x + y * ahead_y, y * ahead_x - x * ahead_y


@inline
def direction(x: float, y: float) -> tuple[float, float, float]:
    """A vector's unit vector and its length. The first is zero if the vector is."""
    distance = length(x, y)
    scale = 1.0 / max(distance, 1e-9)
    return x * scale, y * scale, distance
