"""The errors that bad input gets, and the checks that many arguments share."""

import contextlib
import difflib
import importlib
import math
import numbers
from collections.abc import Iterable, Iterator
from types import ModuleType

import numpy as np


class MateError(ValueError):
    """Bad input. The message names the cause, and nothing has been changed."""


class UnknownKeywordError(MateError, TypeError):
    """A keyword or key that doesn't exist. Libraries that probe for a keyword expect Python's own `TypeError`."""


class MissingExtraError(MateError, ImportError):
    """An optional dependency is not installed."""


@contextlib.contextmanager
def needing(module: str, extra: str) -> Iterator[None]:
    """Goes around the imports of an optional dependency, to say how to install it if they fail."""
    try:
        yield
    except ImportError as error:
        raise MissingExtraError(
            f'this needs {module}: run pip install ".[{extra}]" in your checkout of mate-tracking'
        ) from error


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    with needing(module, extra):
        return importlib.import_module(module)


def unknown(what: str, name: object, known: Iterable[str], kind: type[MateError] = MateError) -> MateError:
    """The error for a name that is not among `known`, with the nearest one if any is near."""
    known = list(known)
    nearest = difflib.get_close_matches(str(name), known, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}"
    return kind(f"unknown {what} {name!r}; {hint}")


def whole_number(name: str, value: object, low: float = 0, high: float = math.inf) -> int:
    """An argument that has to be an integer from `low` to `high`."""
    number = _unboxed(value)
    if isinstance(number, numbers.Integral) and not isinstance(number, bool) and low <= int(number) <= high:
        return int(number)
    raise MateError(f"{name} must be a whole number {_span(low, high)}, not {value!r}")


def real_number(name: str, value: object, low: float = 0, high: float = math.inf) -> float:
    """An argument that has to be a finite number from `low` to `high`."""
    number = _unboxed(value)
    if isinstance(number, numbers.Real) and math.isfinite(number) and low <= float(number) <= high:
        return float(number)
    raise MateError(f"{name} must be a number {_span(low, high)}, not {value!r}")


def as_numbers(name: str, values: object) -> np.ndarray:
    """Something that has to be an array of real numbers or truths, of any shape."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise MateError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        found = f"of {array.dtype}" if array.ndim else type(values).__name__
        raise MateError(f"{name} must be an array of numbers, not {found}")
    return array


def _unboxed(value: object) -> object:
    """The number in an array with no axes, which is how `np.load` gives one back."""
    return value[()] if isinstance(value, np.ndarray) and not value.ndim else value


def _span(low: float, high: float) -> str:
    return f"of at least {low}" if high == math.inf else f"from {low} to {high}"
