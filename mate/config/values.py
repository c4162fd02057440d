"""Readers of single values. Each takes a key's path and whatever was given, and returns a clean value.

Numbers and flags may come as text, which is how files deliver all of them.
"""

import math
import numbers
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import TypeGuard, TypeVar

import numpy as np

from mate.config.limits import MAX_ENTITIES, MAX_NAME_LENGTH
from mate.constants import MAP_LIMIT
from mate.errors import MateError, unboxed
from mate.errors import shown as quoted

Value = TypeVar("Value")
Reader = Callable[[str, object], Value]
PerEntity = float | tuple[float, ...]  # one value for all, or one for each
Point = tuple[float, float]
Interval = tuple[float, float]
Range = tuple[float, float, float, float]

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")  # controls, and halves of characters
_FLAGS = dict.fromkeys(["true", "yes", "on", "1"], True) | dict.fromkeys(["false", "no", "off", "0"], False)


def refusal(path: str, allowed: str, value: object) -> MateError:
    """The error for a value that is not what its key allows."""
    return MateError(f"{path} must be {allowed}, not {shown(value)}")


def shown(value: object) -> str:
    """Any value on one short line, with numbers unquoted as they are in a file."""
    if value is None:
        return "empty"
    return re.sub(r"'([-+]?\d[\d._]*(?:e[-+]?\d+)?)'", r"\1", quoted(value))


def number(low: float, high: float, *, whole: bool = False) -> Reader[float]:
    """A reader of numbers from `low` to `high`."""

    def read(path: str, value: object) -> float:
        result = _as_float(value)
        if low <= result <= high and (result.is_integer() or not whole):
            return int(result) if whole else result
        allowed = f"a {'whole ' * whole}number from {low:g} to {high:g}"
        if isinstance(value, str) and re.fullmatch(r"[-+\d.]+,[\d.,]+", value):
            allowed += " (with a point for decimals, and no commas)"
        raise refusal(path, allowed, value)

    return read


def interval(bound: Reader[float]) -> Reader[Interval]:
    """A reader of ``[low, high]``, where `bound` reads both."""

    def read(path: str, value: object) -> Interval:
        low, high = _row(path, value, bound, "low", "high")
        _check_order(path, "low", low, "high", high)
        return low, high

    return read


def choice(*options: str) -> Reader[str]:
    """A reader of one of `options`, in any case."""

    def read(path: str, value: object) -> str:
        value = unboxed(value)
        if isinstance(value, str) and value.strip().lower() in options:
            return value.strip().lower()
        raise refusal(path, " or ".join(options), value)

    return read


def entities(entity: Reader[Value]) -> Reader[tuple[Value, ...]]:
    """A reader of a list with one item for each entity."""

    def read(path: str, value: object) -> tuple[Value, ...]:
        if not _is_list(value):
            raise refusal(path, "a list with one item for each entity", value)
        if len(value) > MAX_ENTITIES:
            raise MateError(f"{path} lists {len(value)} entities; the limit is {MAX_ENTITIES}")
        return tuple(entity(f"{path}[{index}]", item) for index, item in enumerate(value))

    return read


def one_or_each(reader: Reader[float]) -> Reader[PerEntity]:
    """A reader of one number, or of a list with one for each entity."""

    def read(path: str, value: object) -> PerEntity:
        return entities(reader)(path, value) if _is_list(value) and len(value) else reader(path, value)

    return read


def optional(reader: Reader[Value]) -> Reader[Value | None]:
    """Like `reader`, but a key that is left empty counts as missing."""
    return lambda path, value: None if value is None else reader(path, value)


def flag(path: str, value: object) -> bool:
    """Read true or false."""
    value = unboxed(value)
    if isinstance(value, str) and value.strip().lower() in _FLAGS:
        return _FLAGS[value.strip().lower()]
    if isinstance(value, int | np.integer | np.bool_) and value in (0, 1):
        return bool(value)
    raise refusal(path, "true or false", value)


def text(path: str, value: object) -> str:
    """Read one line that can be printed and saved."""
    value = unboxed(value)
    if isinstance(value, str) and len(value) <= MAX_NAME_LENGTH and not _UNPRINTABLE.search(value.strip()):
        return value.strip()
    raise refusal(path, f"one line of text, of at most {MAX_NAME_LENGTH} characters", value)


def point(path: str, value: object) -> Point:
    """Read ``[x, y]``."""
    x, y = _row(path, value, _coordinate, "x", "y")
    return x, y


def rectangle(path: str, value: object) -> Range:
    """Read ``[x_low, x_high, y_low, y_high]`` or ``{low: [x, y], high: [x, y]}``."""
    if isinstance(value, Mapping):
        if value.keys() != {"low", "high"}:
            raise refusal(path, "{low: [x, y], high: [x, y]}", value)
        x_low, y_low = point(f"{path}.low", value["low"])
        x_high, y_high = point(f"{path}.high", value["high"])
    else:
        x_low, x_high, y_low, y_high = _row(path, value, _coordinate, "x_low", "x_high", "y_low", "y_high")
    _check_order(path, "x_low", x_low, "x_high", x_high)
    _check_order(path, "y_low", y_low, "y_high", y_high)
    return x_low, x_high, y_low, y_high


def _coordinate(path: str, value: object) -> float:
    if abs(_as_float(value)) > MAP_LIMIT:
        raise refusal(path, f"on the map, from {-MAP_LIMIT:g} to {MAP_LIMIT:g}", value)
    return number(-MAP_LIMIT, MAP_LIMIT)(path, value)


def _as_float(value: object) -> float:
    """The number that `value` stands for, or NaN."""
    value = unboxed(value)
    if isinstance(value, np.floating):
        value = str(value)  # so that float32(0.1) is 0.1, and not 0.10000000149
    if isinstance(value, str):
        value = value.replace("−", "-")
    if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
        with suppress(ValueError, TypeError, OverflowError):
            return float(value) + 0.0  # the sum turns -0.0 into 0.0
    return math.nan


def _is_list(value: object) -> TypeGuard[Sequence[object]]:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes | bytearray)


def _row(path: str, value: object, item: Reader[float], *names: str) -> list[float]:
    if not _is_list(value) or len(value) != len(names):
        raise refusal(path, f"[{', '.join(names)}]", value)
    return [item(f"{path}[{index}]", entry) for index, entry in enumerate(value)]


def _check_order(path: str, low_name: str, low: float, high_name: str, high: float) -> None:
    if low > high:
        raise MateError(f"{path} is reversed: {low_name} {low:.15g} is above {high_name} {high:.15g}")
