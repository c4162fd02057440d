"""A pool that reuses the memory of large arrays once nobody holds them.

The C library gives large blocks back to the system, which then has to map and clear each page
again. That takes longer than computing the observations that go into them.
"""

import weakref
from collections import deque

import numpy as np

_BLOCKS_KEPT = 6  # a few outputs of one shape, with those of the last step still in the caller's hands


class _Block(np.ndarray):
    """The pool's memory. It has its own type, so that NumPy ties views to the array that was lent, and not to this."""


class ArrayPool:
    """Lends arrays of one shape and type."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self.shape, self._dtype = shape, dtype
        self._loans: deque[tuple[_Block, weakref.ref[np.ndarray]]] = deque(maxlen=_BLOCKS_KEPT)

    def empty(self) -> np.ndarray:
        """An array that nobody else holds, with any values in it."""
        free = next((position for position, (_, loan) in enumerate(self._loans) if loan() is None), None)
        if free is None:
            block = _Block(self.shape, self._dtype)
        else:
            block = self._loans[free][0]
            del self._loans[free]
        array = block.view(np.ndarray)
        self._loans.append((block, weakref.ref(array)))
        return array


def aligned_record(dtype: np.dtype) -> np.ndarray:
    """An array of one zeroed record that starts on a cache line, so that no load of its lanes straddles two lines."""
    spacious = np.zeros(dtype.itemsize + 64, np.uint8)
    return spacious[-spacious.ctypes.data % 64 :][: dtype.itemsize].view(dtype)
