"""Checks actions before they can change anything, and brings them into the form that kernels take."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mate.core.jit import kernel
from mate.errors import MateError


@kernel
def _all_finite(values: np.ndarray) -> bool:
    finite = True
    for value in values.flat:
        finite &= abs(value) < np.inf
    return finite


class ActionReader:
    """Reads the actions of some members, each of which has `space`.

    They come with the leading axes `given`, and leave as a new array with the leading axes `wanted`.
    """

    def __init__(self, who: str, space: spaces.Space, given: tuple[int, ...], wanted: tuple[int, ...]) -> None:
        self._who = who
        self._given = given + (space.shape or ())
        self._wanted = wanted + (space.shape or ())
        self._choices = None if isinstance(space, spaces.Box) else _choices_of(space)

    def __call__(self, actions: Any) -> np.ndarray:
        if self._choices is not None:
            return self._read_choices(actions, self._choices)
        array = self._read(actions, np.float64)
        if not _all_finite(array):
            raise self._complaint(array, ~np.isfinite(array), "finite")
        return array

    def _read(self, actions: Any, dtype: type | None) -> np.ndarray:
        try:
            array: np.ndarray = np.array(actions, dtype, order="C")
        except (TypeError, ValueError, OverflowError) as error:
            raise MateError(f"{self._who} actions must be numbers of shape {self._given}: {error}") from None
        if array.shape == self._given:
            return array.reshape(self._wanted)
        if 0 in self._given and (actions is None or array.size == 0):
            return np.zeros(self._wanted, dtype)
        hint = "; are they transposed?" if array.shape[::-1] == self._given else ""
        raise MateError(f"{self._who} actions must have shape {self._given}, not {array.shape}{hint}")

    def _read_choices(self, actions: Any, choices: int) -> np.ndarray:
        array = self._read(actions, None)
        allowed = f"whole numbers from 0 to {choices - 1}"
        if array.dtype.kind not in "biuf":
            raise MateError(f"{self._who} actions must be {allowed}, not of type {array.dtype}")
        if array.dtype.kind == "f" and (array != np.floor(array)).any():
            raise self._complaint(array, array != np.floor(array), allowed)
        if array.size and not 0 <= array.min() <= array.max() < choices:
            raise self._complaint(array, (array < 0) | (array >= choices), allowed)
        return array.astype(np.int64, copy=False)

    def _complaint(self, array: np.ndarray, wrong: np.ndarray, allowed: str) -> MateError:
        index = np.argwhere(wrong.reshape(self._given))[0].tolist()
        place = f" at index {index}" if index else ""
        return MateError(f"{self._who} actions must be {allowed}, but there is {array[wrong][0]}{place}")


def _choices_of(space: spaces.Space) -> int:
    return int(space.n) if isinstance(space, spaces.Discrete) else 2
