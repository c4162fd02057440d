"""Lets compiled code read a tuple of NumPy arrays from its `id`, as a C extension would.

Passed to numba in the usual way, each array would cost about 100 ns, and each length of tuple a compilation.
This makes a step through PettingZoo three tenths faster. The layout is that of NumPy 2, which numba's bounds ensure.
"""

import numpy as np

from mate.jit.decorators import inline, kernel
from mate.jit.views import Record, array_at, record_at

_WORD, _DOUBLE, _SINGLE = np.dtype(np.intp), np.dtype(np.float64), np.dtype(np.float32)
_ITEMS_AT, _TYPE_AT = tuple.__basicsize__, object.__basicsize__ - _WORD.itemsize
# A `PyArrayObject` from its type on. NumPy keeps this layout fixed, as every extension is compiled against it.
_ARRAY = np.dtype(
    [("kind", "p"), ("start", "p"), ("axes", "i4"), ("lengths", "p"), ("steps", "p"), ("owner", "p"), ("element", "p")],
    align=True,
)
_DESCRIPTOR = np.dtype([("kind", "p"), ("scalar", "p"), ("family", "u1"), ("code", "u1"), ("order", "u1")])  # a dtype
_NDARRAY = id(np.ndarray)
_DOUBLE_CODE, _SINGLE_CODE, _NATIVE = b"df="


@inline
def array_in(items: int, index: int) -> Record:
    """An item of the tuple whose `id` is `items`. Its data begin at ``start``, if it is an array."""
    return record_at(array_at(items, _ITEMS_AT, _WORD, (index + 1,))[index], _TYPE_AT, _ARRAY)


@kernel
def _copy_vectors(items: int, ndarray: int, rows: np.ndarray) -> bool:
    for index in range(len(rows)):
        item = array_in(items, index)
        if item.kind != ndarray or item.axes != 1:
            return False
        element, length = record_at(item.element, _TYPE_AT, _DESCRIPTOR), array_at(item.lengths, 0, _WORD, (1,))[0]
        is_float = element.order == _NATIVE and (element.code == _DOUBLE_CODE or element.code == _SINGLE_CODE)
        if not is_float or length != rows.shape[1]:
            return False
        for column in range(rows.shape[1]):
            at = column * array_at(item.steps, 0, _WORD, (1,))[0]
            if element.code == _DOUBLE_CODE:
                rows[index, column] = array_at(item.start, at, _DOUBLE, (1,))[0]
            else:
                rows[index, column] = array_at(item.start, at, _SINGLE, (1,))[0]
    return True


def copy_vectors(items: tuple[object, ...], rows: np.ndarray) -> bool:
    """Fill float64 `rows` from as many float vectors, faster than NumPy. Returns False if they are anything else."""
    return len(items) == len(rows) and _copy_vectors(id(items), _NDARRAY, rows)
