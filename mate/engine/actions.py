"""Checks actions before they can change anything, and brings them into the form that kernels take."""

import numpy as np
from gymnasium import spaces

from mate.errors import MateError
from mate.jit.decorators import kernel
from mate.jit.simd import LANES, bits, first_bits, pack
from mate.jit.simd_io import load
from mate.utils.tensors import as_array

_FLOAT = np.dtype(np.float64)


@kernel
def _all_finite(values: np.ndarray) -> bool:
    whole = values.size & -LANES
    zeros = pack((0.0,))  # times zero, only a finite number is zero
    for first in range(0, whole, LANES):
        zeros = zeros + load(values, first) * 0.0
    finite = bits(zeros <= 0.0) == first_bits(LANES)
    for index in range(whole, values.size):
        finite &= abs(values.flat[index]) < np.inf
    return finite


@kernel
def _all_below(values: np.ndarray, limit: int) -> bool:
    inside = True
    for value in values.flat:
        inside &= (value >= 0) & (value < limit)
    return inside


class ActionReader:
    """Reads the actions of some members, each of which has `space`.

    They come with the leading axes `given`, and leave with the leading axes `wanted`, which are the same
    but for some more of length one.
    """

    def __init__(self, who: str, space: spaces.Space, given: tuple[int, ...], wanted: tuple[int, ...]) -> None:
        self._who = who
        self._given = given + (space.shape or ())
        self._wanted = wanted + (space.shape or ())
        self._choices = None if isinstance(space, spaces.Box) else _choices_of(space)
        self._sizes = space.nvec if isinstance(space, spaces.MultiDiscrete) else None  # each part has its own
        self._lacks_world_axis = self._wanted == (1, *self._given)

    def __call__(self, actions: object) -> np.ndarray:
        try:
            array = actions if type(actions) is np.ndarray else as_array(actions)
            if array.dtype is not _FLOAT and self._choices is None:
                if array.dtype.kind == "c":  # NumPy would drop the imaginary parts
                    raise TypeError("they are complex, not real")
                array = array.astype(_FLOAT)
        except (TypeError, ValueError, OverflowError) as error:
            raise MateError(f"{self._who} actions must be numbers of shape {self._given}: {error}") from None
        if array.shape != self._given:
            return self._for_nobody(actions, array)
        if not array.flags.carray:  # each other layout would need kernels of its own
            array = array.copy()
        array = array[None] if self._lacks_world_axis else array.reshape(self._wanted)  # indexing is quicker
        if self._choices is not None:
            array = self._as_choices(array, self._choices)
            if self._sizes is not None and (wrong := array >= self._sizes).any():
                raise self._complaint(array, wrong, f"below {self._sizes.tolist()}")
            return array
        if not _all_finite(array):
            raise self._complaint(array, ~np.isfinite(array), "finite")
        return array

    def _for_nobody(self, actions: object, array: np.ndarray) -> np.ndarray:
        """A team with no members takes anything that is empty. Else the shape is wrong."""
        if 0 in self._given and (actions is None or array.size == 0):
            return np.zeros(self._wanted)
        hint = "; are they transposed?" if array.shape[::-1] == self._given else ""
        raise MateError(f"{self._who} actions must have shape {self._given}, not {array.shape}{hint}")

    def _as_choices(self, array: np.ndarray, choices: int) -> np.ndarray:
        if array.dtype.kind in "biu" and _all_below(numbers := array.astype(np.int64, copy=False), choices):
            return numbers
        allowed = f"whole numbers from 0 to {choices - 1}"
        if array.dtype.kind not in "biuf":
            raise MateError(f"{self._who} actions must be {allowed}, not of type {array.dtype}")
        wrong = (array < 0) | (array >= choices) | (array != np.floor(array))
        if wrong.any():
            raise self._complaint(array, wrong, allowed)
        return array.astype(np.int64)

    def _complaint(self, array: np.ndarray, wrong: np.ndarray, allowed: str) -> MateError:
        index = np.argwhere(wrong.reshape(self._given))[0].tolist()
        place = f" at index {index}" if index else ""
        return MateError(f"{self._who} actions must be {allowed}, but there is {array[wrong][0]}{place}")


def _choices_of(space: spaces.Space) -> int:
    if isinstance(space, spaces.MultiDiscrete):
        return int(space.nvec.max())
    return int(space.n) if isinstance(space, spaces.Discrete) else 2
