"""The errors that bad input gets, and the checks that many arguments share."""

import contextlib
import difflib
import importlib.util
import math
import numbers
import re
import reprlib
import sys
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import NoReturn

import numpy as np

FOR_OLD_SCRIPTS = "a script for the original MATE runs with `import mate.legacy as mate`"
_LINE_LENGTH = 100  # the most characters of its input that an error repeats
_MESSAGE_LENGTH = 900
_MOST_CHOICES = 40
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_REPR = reprlib.Repr()
_REPR.maxlevel, _REPR.maxstring, _REPR.maxother = 3, _LINE_LENGTH, _LINE_LENGTH


class MateError(ValueError):
    """Bad input. The message names the cause, and nothing has been changed."""

    def __str__(self) -> str:
        # A path, or a library's own message, can be as long as the input. The cause and the advice are at the ends.
        return printable(shortened(Exception.__str__(self), _MESSAGE_LENGTH))


class UnknownKeywordError(MateError, TypeError):
    """A keyword or key that doesn't exist. Libraries that probe for a keyword expect Python's own `TypeError`."""

    def __init__(self, message: str) -> None:
        # gym.make raises a TypeError anew, with all of its arguments appended.
        super().__init__(message.partition(" was raised from the environment creator")[0])


class MissingExtraError(MateError, ImportError):
    """An optional dependency is not installed."""


@contextlib.contextmanager
def needing(module: str, extra: str) -> Iterator[None]:
    """Wrap the imports of an optional dependency, so that their failure says how to install it."""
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


def shown(value: object) -> str:
    """The `repr` of any value, cut to one short line. Errors quote their input through this function."""
    try:
        line = " ".join(map(str.strip, _REPR.repr(value).splitlines()))
    except ValueError:  # Python won't print an integer of thousands of digits
        return "a huge number"
    return line if len(line) <= _LINE_LENGTH else f"{line[: _LINE_LENGTH - 3]}..."


def shortened(text: object, length: int = 2 * _LINE_LENGTH) -> str:
    """A path or a message, with its middle left out if it is longer than `length`."""
    whole = str(text)
    return whole if len(whole) <= length else f"{whole[: length // 2]}...{whole[3 - length // 2 :]}"


def printable(text: str) -> str:
    """A text with the characters spelt out that would act on a terminal. Line breaks stay."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def unknown(what: str, name: object, known: Iterable[str], kind: type[MateError] = MateError) -> MateError:
    """The error for a name that is not among `known`, with the nearest one if any is near."""
    known = list(known)
    nearest = difflib.get_close_matches(name[:_LINE_LENGTH], known, n=1) if isinstance(name, str) else []
    choices = known if len(known) <= _MOST_CHOICES else [*known[:3], "...", known[-1]]
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
    return kind(f"unknown {what} {shown(name)}; {hint}")


def missing_name(package: str, name: str) -> NoReturn:
    """The ``__getattr__`` of a package that the original MATE has too, under the same name."""
    message = f"module {package!r} has no attribute {name!r}"
    if name.startswith("_") or not name.isidentifier() or importlib.util.find_spec(f"{package}.{name}"):
        raise AttributeError(message)
    modern = f"use mate.{name}; " if name in vars(sys.modules["mate"]).get("__all__", ()) else ""
    is_import = sys._getframe(1).f_code.co_name == "_handle_fromlist"  # which would drop an AttributeError's words
    raise (ImportError if is_import else AttributeError)(f"{message}; {modern}{FOR_OLD_SCRIPTS}")


def boolean(name: str, value: object) -> bool:
    """Check an argument that has to be True or False. A number or a text is neither."""
    if isinstance(flag := unboxed(value), bool | np.bool_):
        return bool(flag)
    raise MateError(f"{name} must be True or False, not {shown(value)}")


def whole_number(name: str, value: object, low: float = 0, high: float = math.inf) -> int:
    """Check an argument that has to be an integer from `low` to `high`. A boolean is not one."""
    number = unboxed(value)
    if isinstance(number, numbers.Integral) and not isinstance(number, bool) and low <= int(number) <= high:
        return int(number)
    raise MateError(f"{name} must be a whole number {_span(low, high)}, not {shown(value)}")


def real_number(name: str, value: object, low: float = 0, high: float = math.inf) -> float:
    """Check an argument that has to be a finite number from `low` to `high`. A boolean is not one."""
    number = unboxed(value)
    with contextlib.suppress(OverflowError):  # an integer may be too large for a float
        result = float(number) if isinstance(number, numbers.Real) and not isinstance(number, bool) else math.nan
        if math.isfinite(result) and low <= result <= high:
            return result
    raise MateError(f"{name} must be a number {_span(low, high)}, not {shown(value)}")


def as_numbers(name: str, values: object) -> np.ndarray:
    """Check an argument that has to be an array of real numbers or booleans, of any shape."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise MateError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        found = f"of {array.dtype}" if array.ndim else type(values).__name__
        raise MateError(f"{name} must be an array of numbers, not {found}")
    return array


def unboxed(value: object) -> object:
    """The scalar in an array with no axes, which is how `np.load` returns one. Any other value stays as it is."""
    return value[()] if isinstance(value, np.ndarray) and not value.ndim else value


def _span(low: float, high: float) -> str:
    return f"of at least {low}" if high == math.inf else f"from {low} to {high}"
