"""Checks actions before they can change anything, and brings them into the form that kernels take."""

import functools

import numpy as np
from gymnasium import spaces

from mate.errors import MateError
from mate.jit.array_objects import copy_vectors
from mate.jit.decorators import kernel
from mate.jit.program import Program
from mate.jit.simd import LANES, bits, first_bits, pack
from mate.jit.simd_io import load
from mate.jit.views import array_at
from mate.utils.tensors import as_array

_FLOAT, _INTEGER = np.dtype(np.float64), np.dtype(np.int64)
# Types whose values survive being copied into those two.
_FLOATS, _INTEGERS = (frozenset(map(np.dtype, names)) for names in (("f8", "f4"), ("i8", "i4", "i1", "u1", "?")))


class ActionValueError(MateError):
    """An action has the right shape, but a value that is not allowed."""


@kernel
def _any_not_finite(start: int, stop: int, rows: np.ndarray) -> bool:
    values = array_at(rows, start * rows.strides[0], _FLOAT, ((stop - start) * rows.shape[1],))
    whole = len(values) & -LANES
    zeros = pack((0.0,))  # times zero, only a finite number is zero
    for first in range(0, whole, LANES):
        zeros = zeros + load(values, first) * 0.0
    finite = bits(zeros <= 0.0) == first_bits(LANES)
    for index in range(whole, len(values)):
        finite &= abs(values[index]) < np.inf
    return not finite


@kernel
def _any_outside(start: int, stop: int, rows: np.ndarray, choices: int) -> bool:
    outside = False
    for value in array_at(rows, start * rows.strides[0], _INTEGER, ((stop - start) * rows.shape[1],)):
        outside |= (value < 0) | (value >= choices)
    return outside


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
        return self._checked(actions, actions if type(actions) is np.ndarray else self._as_array(actions))

    def _checked(self, actions: object, array: np.ndarray) -> np.ndarray:
        """The checked actions in the wanted shape. `array` is what `actions` became in NumPy."""
        if array.dtype != _FLOAT and self._choices is None:
            array = self._as_array(array, _FLOAT)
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
        if _any_not_finite(0, 1, array.reshape(1, -1)):
            raise self._complaint(array, ~np.isfinite(array), "finite")
        return array

    def _as_array(self, actions: object, dtype: np.dtype | None = None) -> np.ndarray:
        try:
            array = as_array(actions)
            if dtype is not None and array.dtype.kind == "c":  # NumPy would drop the imaginary parts
                raise TypeError("they are complex, not real")
            return array if dtype is None else array.astype(dtype)
        except (TypeError, ValueError, OverflowError) as error:
            raise MateError(f"{self._who} actions must be numbers of shape {self._given}: {error}") from None

    def _for_nobody(self, actions: object, array: np.ndarray) -> np.ndarray:
        """A team with no members takes anything that is empty. Else the shape is wrong."""
        if 0 in self._given and (actions is None or array.size == 0):
            return np.zeros(self._wanted)
        hint = "; are they transposed?" if array.shape[::-1] == self._given else ""
        raise MateError(f"{self._who} actions must have shape {self._given}, not {array.shape}{hint}")

    def _as_choices(self, array: np.ndarray, choices: int) -> np.ndarray:
        if array.dtype.kind in "biu":
            numbers = array.astype(_INTEGER, copy=False)
            if not _any_outside(0, 1, numbers.reshape(1, -1), choices):
                return numbers
        allowed = f"whole numbers from 0 to {choices - 1}"
        if array.dtype.kind not in "biuf":
            raise MateError(f"{self._who} actions must be {allowed}, not of type {array.dtype}")
        wrong = (array < 0) | (array >= choices) | (array != np.floor(array))
        if wrong.any():
            raise self._complaint(array, wrong, allowed)
        return array.astype(np.int64)

    def _complaint(self, array: np.ndarray, wrong: np.ndarray, allowed: str) -> ActionValueError:
        index = np.argwhere(wrong.reshape(self._given))[0].tolist()
        place = f" at index {index}" if index else ""
        return ActionValueError(f"{self._who} actions must be {allowed}, but there is {array[wrong][0]}{place}")


class ActionBuffer(ActionReader):
    """Reads one team's actions into `array`, where a program finds them.

    The values of an ordinary array are not checked here but by that program, in its compiled call.

    Args:
        array: (worlds, members, ...). A single member's action is copied to all.
        is_guarded: False if `array` may also be filled with values that a user must not give.
    """

    def __init__(
        self, who: str, space: spaces.Space, given: tuple[int, ...], members: int, array: np.ndarray, is_guarded: bool
    ) -> None:
        super().__init__(who, space, given, (len(array), members))
        self.array = array
        fits = array.shape in (self._given, (1, *self._given))
        has_guard = is_guarded and fits and self._sizes is None
        self._guarded_types = (_FLOATS if self._choices is None else _INTEGERS) if has_guard else frozenset()
        self._takes_rows = has_guard and self._choices is None and array.shape == (1, members, 2) == (1, *self._given)

    def put(self, actions: object) -> None:
        if type(actions) is tuple and self._takes_rows and copy_vectors(actions, self.array[0]):
            return
        array = actions if type(actions) is np.ndarray else self._as_array(actions)
        is_guarded = array.shape == self._given and array.dtype in self._guarded_types
        self.array[...] = array if is_guarded else self._checked(actions, array)

    def add_guard(self, program: Program) -> None:
        if self._guarded_types:
            refuse = functools.partial(self, self.array.reshape(self._given))
            rows = self.array.reshape(len(self.array), -1)
            if self._choices is None:
                program.guard(refuse, _any_not_finite, rows)
            else:
                program.guard(refuse, _any_outside, rows, self._choices)


def _choices_of(space: spaces.Space) -> int:
    if isinstance(space, spaces.MultiDiscrete):
        return int(space.nvec.max())
    return int(space.n) if isinstance(space, spaces.Discrete) else 2
