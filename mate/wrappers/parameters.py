"""The arguments of wrappers that can be changed while an environment runs."""

import math
import numbers
from typing import Self, cast, overload

import numpy as np

from mate.engine.states.entities import read_only
from mate.errors import MateError, as_numbers, shown
from mate.utils.nested import plain_copy
from mate.utils.tensors import as_array
from mate.wrappers.base import GameWrapper

DECLARED: set[str] = set()  # the names of all our wrappers' parameters


class Parameter:
    """Declares a number of a `Tunable` that users may assign, for all worlds or for each.

    Assign it in ``__init__``, after the base class's. Reading it gives a float64 array over worlds, which stays the
    same array: changes are written into it.
    """

    def __init__(self, low: float = 0.0, high: float = math.inf, *, may_be_infinite: bool = False) -> None:
        self._low, self._high, self._may_be_infinite = low, high, may_be_infinite

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name
        DECLARED.add(name)

    @overload
    def __get__(self, layer: None, owner: type) -> Self: ...

    @overload
    def __get__(self, layer: object, owner: type | None = None) -> np.ndarray: ...

    def __get__(self, layer: object, owner: type | None = None) -> Self | np.ndarray:
        return self if layer is None else vars(layer)[self._name]

    def __set__(self, layer: object, value: object) -> None:
        values = self.checked(value, len(vars(layer)["worlds"]))
        vars(layer).setdefault(self._name, values)[:] = values

    def checked(self, value: object, num_worlds: int) -> np.ndarray:
        """A new array with a legal value for each world."""
        span = f"of at least {self._low:g}" if self._high == math.inf else f"from {self._low:g} to {self._high:g}"
        try:
            is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
            array = as_numbers(self._name, float(cast(float, value)) if is_number else _as_plain_array(value))
        except (ValueError, OverflowError):
            array = np.array(np.nan)
        is_legal = (array >= self._low) & (array <= self._high) & (np.isfinite(array) | self._may_be_infinite)
        if array.dtype == bool or not is_legal.all():
            wrong = array.flat[np.argmin(is_legal)].item() if array.ndim and array.size else value
            raise MateError(f"{self._name} must be a number {span}, not {shown(wrong)}")
        if array.shape not in ((), (num_worlds,)):
            raise MateError(
                f"{self._name} must be a number, or one for each of the {num_worlds} worlds, not shape {array.shape}"
            )
        return np.full(num_worlds, array, np.float64)


class Tunable(GameWrapper):
    """A wrapper whose `Parameter`s users may assign on the environment."""

    parameters: tuple[str, ...] = ()
    fixed_arguments: tuple[str, ...] = ()  # settings that can't be assigned, beyond those in its public signature

    _assigned: tuple[str, ...] = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.parameters += tuple(name for name, value in vars(cls).items() if isinstance(value, Parameter))

    def get_parameter(self, name: str) -> object:
        """A parameter's value: one number if all worlds have the same, and else an array over worlds."""
        values = getattr(self, name)
        return values[0].item() if (values == values[0]).all() else read_only(values.copy())

    def set_parameter(self, name: str, value: object) -> None:
        values = getattr(type(self), name).checked(value, len(self.worlds))
        self.before_change(name, values)
        setattr(self, name, values)
        self._assigned = tuple(dict.fromkeys((*self._assigned, name)))

    def changed_parameters(self) -> list[str]:
        """The parameters that may no longer be what this wrapper was given."""
        return list(self._assigned)

    def before_change(self, name: str, values: np.ndarray) -> None:
        """Prepare for a parameter's new values, each of which is within its bounds. Raising refuses them."""


def _as_plain_array(value: object) -> np.ndarray:
    return as_array(value if hasattr(value, "__array__") else plain_copy(value))
