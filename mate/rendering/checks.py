"""Checks on the arrays that come into this package."""

import numpy as np
from numpy.typing import ArrayLike

from mate.errors import MateError


def finite_array(name: str, value: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    """A copy of `value` as finite floats of this shape, whose first length may be -1 for any."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise MateError(f"{name} must be an array of numbers") from error
    if array.shape == (0,) and shape[0] <= 0:  # an empty list cannot show the rest of its shape
        return array.reshape(0, *shape[1:])
    if array.ndim != len(shape) or array.shape[1:] != shape[1:] or shape[0] not in (-1, len(array)):
        raise MateError(f"{name} must have shape {str(shape).replace('-1', 'n')}, not {array.shape}")
    if not np.isfinite(array).all():
        raise MateError(f"{name} must be finite")
    return array


def rgb_frame(frame: ArrayLike) -> np.ndarray:
    """`frame`, if it is a picture such as `paint` returns."""
    array = np.asarray(frame)
    if array.dtype != np.uint8 or array.ndim != 3 or array.shape[2] != 3 or array.size == 0:
        raise MateError(f"a frame must be uint8 of shape (height, width, 3), not {array.dtype} {array.shape}")
    return array
