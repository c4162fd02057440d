"""Random numbers for a task's start states."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mate.errors import MateError, whole_number
from mate.jit.rng import branches, fractions, normals

Shape = int | tuple[int, ...]


class Draws:
    """Draws from each world's own stream, so that a world's episode doesn't depend on its batch.

    Results have shape ``(worlds, *shape)``, and the other arguments broadcast against that.
    """

    def __init__(self, keys: np.ndarray) -> None:
        self._keys, self._calls = keys, 0

    def uniform(self, low: ArrayLike = 0.0, high: ArrayLike = 1.0, shape: Shape = ()) -> np.ndarray:
        """Numbers from `low` up to `high`."""
        keys, low, high = self._next(shape, low, high)
        return low + (high - low) * fractions(keys)

    def normal(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, shape: Shape = ()) -> np.ndarray:
        """Gaussian numbers with mean `loc` and deviation `scale`."""
        keys, loc, scale = self._next(shape, loc, scale)
        return loc + scale * normals(keys)

    def integers(self, low: ArrayLike, high: ArrayLike | None = None, shape: Shape = ()) -> np.ndarray:
        """Whole numbers from `low` to `high` - 1; or with no `high`, from 0 to `low` - 1."""
        keys, low, high = self._next(shape, *((0, low) if high is None else (low, high)))
        if low.dtype.kind not in "iu" or high.dtype.kind not in "iu" or (high <= low).any():
            raise MateError("rng.integers needs whole numbers, with low below high")
        return low + ((high - low) * fractions(keys)).astype(np.int64)

    def _next(self, shape: Shape, *arguments: ArrayLike) -> tuple[np.ndarray, ...]:
        """A key for each number of this call, and the arguments in the same shape."""
        sizes = [whole_number("a size in shape", size) for size in np.ravel(shape).tolist()]
        self._calls += 1
        keys = branches(self._keys[:, None], self._calls, np.arange(math.prod(sizes))).reshape(len(self._keys), *sizes)
        try:
            return keys, *(np.broadcast_to(argument, keys.shape) for argument in arguments)
        except ValueError:
            shapes = " and ".join(str(np.shape(argument)) for argument in arguments)
            raise MateError(f"arguments of shapes {shapes} don't fit a draw of {keys.shape}; pass shape=") from None
