"""Random numbers for the hooks of wrappers and tasks."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mate.errors import MateError, whole_number
from mate.jit.decorators import kernel
from mate.jit.rng import branch, fraction

Shape = int | tuple[int, ...]


@kernel
def _fill(keys: np.ndarray, call: int, fractions: np.ndarray) -> None:
    """Fill the (parts, worlds, draws) `fractions`. A draw of several parts branches once more for each."""
    for world in range(len(keys)):
        of_call = branch(keys[world], call)
        for index in range(fractions.shape[2]):
            key = branch(of_call, index)
            for part in range(len(fractions)):
                fractions[part, world, index] = fraction(branch(key, part) if len(fractions) > 1 else key)


class Draws:
    """Draws from each world's own stream, so that a world's episode doesn't depend on its batch.

    Results have shape ``(worlds, *shape)``, and the other arguments broadcast against that.
    """

    def __init__(self, keys: np.ndarray) -> None:
        self._keys, self._calls = np.ascontiguousarray(keys, np.uint64), 0

    def uniform(self, low: ArrayLike = 0.0, high: ArrayLike = 1.0, shape: Shape = ()) -> np.ndarray:
        """Numbers from `low` up to `high`."""
        (fractions,), low, high = self._next(1, shape, low, high)
        return low + (high - low) * fractions

    def normal(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0, shape: Shape = ()) -> np.ndarray:
        """Gaussian numbers with mean `loc` and deviation `scale`."""
        (radial, angular), loc, scale = self._next(2, shape, loc, scale)  # for the Box-Muller transform
        return loc + scale * (np.sqrt(-2.0 * np.log(1.0 - radial)) * np.cos(2.0 * np.pi * angular))

    def integers(self, low: ArrayLike, high: ArrayLike | None = None, shape: Shape = ()) -> np.ndarray:
        """Whole numbers from `low` to `high` - 1; or with no `high`, from 0 to `low` - 1."""
        (fractions,), low, high = self._next(1, shape, *((0, low) if high is None else (low, high)))
        if low.dtype.kind not in "iu" or high.dtype.kind not in "iu" or (high <= low).any():
            raise MateError("rng.integers needs whole numbers, with low below high")
        return low + ((high - low) * fractions).astype(np.int64)

    def _next(self, parts: int, shape: Shape, *arguments: ArrayLike) -> tuple[np.ndarray, ...]:
        """`parts` uniform fractions for each number of this call, and the arguments as arrays that fit them."""
        sizes = [whole_number("a size in shape", size) for size in np.ravel(shape).tolist()]
        self._calls += 1
        fractions = np.empty((parts, len(self._keys), math.prod(sizes)))
        _fill(self._keys, self._calls, fractions)
        full = (len(self._keys), *sizes)
        try:
            fitted = [
                array if (array := np.asarray(each)).ndim == 0 else np.broadcast_to(array, full) for each in arguments
            ]
        except ValueError:
            shapes = " and ".join(str(np.shape(argument)) for argument in arguments)
            raise MateError(f"arguments of shapes {shapes} don't fit a draw of {full}; pass shape=") from None
        return fractions.reshape(parts, *full), *fitted
