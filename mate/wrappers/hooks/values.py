"""The values of the parameters of users' wrappers and tasks: how they are copied, compared and checked."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from mate.errors import MateError, shown
from mate.utils.nested import each_array, plain_copy
from mate.utils.tensors import as_array


def is_numeric(value: object) -> bool:
    """Whether it is a number, or a list or an array of them."""
    try:
        return as_array(value).dtype.kind in "biuf"
    except ValueError:
        return False


def is_assignable(value: object) -> bool:
    """Whether it is numeric, or a dict of such values."""
    return bool(value) and all(map(is_assignable, value.values())) if isinstance(value, Mapping) else is_numeric(value)


def as_arrays(value: object) -> object:
    """A copy of an assignable value, as an array or a dict of them."""
    return each_array(lambda part: as_array(part).copy(), value)


def are_equal(first: object, second: object) -> bool:
    """Whether two assignable values hold the same numbers."""
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(are_equal(first[key], second[key]) for key in first)
    return is_numeric(first) and np.array_equal(as_array(first), as_array(second), equal_nan=True)


def own_default(default: Any) -> Any:
    """A copy of a default's arrays, and of the lists and dicts that hold its numbers. Other objects are shared."""
    if isinstance(default, np.ndarray) or getattr(default, "requires_grad", None) is False:  # weights stay live
        return copy.deepcopy(default)
    if not isinstance(default, list | tuple | dict) or not _holds_numbers(default):
        return default
    parts = default.values() if isinstance(default, dict) else default
    return copy.deepcopy(default, {id(part): own_default(part) for part in parts})


def _holds_numbers(value: object) -> bool:
    if isinstance(value, list | tuple | dict):
        return any(map(_holds_numbers, value.values() if isinstance(value, dict) else value))
    return is_numeric(value)


def given_value(name: str, default: object, value: object) -> object:
    """A copy of an argument. It is an array wherever the default is one, as JSON has only lists."""
    if isinstance(default, Mapping) and isinstance(value, Mapping):
        return {plain_copy(key): given_value(f"{name}[{key!r}]", default.get(key), value[key]) for key in value}
    if isinstance(default, int | float) and (is_numeric(value) or isinstance(value, str)):
        _check_kind(name, isinstance(default, bool), value)
    is_array = isinstance(value, np.ndarray) or isinstance(default, np.ndarray)
    return np.array(value) if is_array and is_numeric(value) else plain_copy(value)


def assigned_value(name: str, old: Any, new: object) -> object:
    """The value to store for an assignment, which has to keep its shape."""
    if not is_assignable(old):
        raise MateError(f"{name} can't be changed, as only numbers can; pass it when you wrap")
    if isinstance(old, Mapping):
        if not (isinstance(new, Mapping) and is_assignable(new) and old.keys() <= new.keys()):
            raise MateError(f"{name} must be a dict of numbers with the keys {shown(list(old))}, not {shown(new)}")
        return {key: assigned_value(f"{name}[{key!r}]", old.get(key, part), part) for key, part in new.items()}
    array = as_array(new) if is_numeric(new) else np.array(np.nan)
    if array.shape != (shape := as_array(old).shape) or np.isnan(array).any():
        wanted = f"numbers of shape {shape}" if shape else "one number for all worlds"
        raise MateError(f"{name} must be {wanted}, not {shown(new)}")
    _check_kind(name, as_array(old).dtype == bool, new)
    if hasattr(old, "new_tensor"):
        return old.new_tensor(array.tolist())
    return array.copy() if isinstance(old, np.ndarray) else array.tolist()


def _check_kind(name: str, is_flag: bool, value: object) -> None:
    if (as_array(value).dtype == bool) != is_flag:
        raise MateError(f"{name} must be {'True or False' if is_flag else 'a number'}, not {shown(value)}")
