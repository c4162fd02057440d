"""A pool that reuses the memory of large arrays once nobody holds them.

The C library gives large blocks back to the system, which then has to map and clear each page
again. That takes longer than computing the observations that go into them.
"""

import math
import weakref
from collections import deque

import numpy as np

_SMALL = 2**14  # values; the C library recycles these by itself
_BLOCKS_KEPT = 6  # two teams, with the last step's arrays still in the caller's hands, and some to spare


class _Block(np.ndarray):
    """The pool's memory. It has its own type, so that NumPy ties views to the array that was lent, and not to this."""


class ArrayPool:
    def __init__(self) -> None:
        self._loans: deque[tuple[np.ndarray, weakref.ref[np.ndarray]]] = deque(maxlen=_BLOCKS_KEPT)

    def __reduce__(self) -> tuple[object, ...]:
        return ArrayPool, ()

    def empty(self, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
        """As `np.empty`."""
        if math.prod(shape) < _SMALL:
            return np.empty(shape, dtype)
        for position, (block, loan) in enumerate(self._loans):
            if loan() is None and block.shape == shape and block.dtype == dtype:
                del self._loans[position]
                break
        else:
            block = _Block(shape, dtype)
        array = block.view(np.ndarray)
        self._loans.append((block, weakref.ref(array)))
        return array
