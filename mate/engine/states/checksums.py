"""Tells which parts of a state dict have been edited, and which a tool has only rounded.

A part is a dict from labels to values. Those that hold derived values are also stored as text, which no tool
rounds.
"""

import json
import zlib
from collections.abc import Mapping

import numpy as np

from mate.engine.states.packing import DAMAGE, Packer, Unpacker

Part = Mapping[str, object]

ROUNDING = 0.0051  # how far a number may be off, once it has two decimals
_RELATIVE_ROUNDING = 1e-4  # the same for five digits, or for what is worked out from rounded numbers
_DERIVED_PARTS = ("derived", "extras")


def checksums_of(parts: Mapping[str, Part]) -> dict[str, int | str]:
    exact = {f"exact {name}": Packer().array(_numbers(parts[name])) for name in _DERIVED_PARTS}
    return {**{name: _checksum(part) for name, part in parts.items()}, **exact}


def intact_parts(parts: Mapping[str, Part], checksums: Mapping[str, object]) -> set[str]:
    """The names of the parts that are as they were got. A part of derived values may have been rounded."""
    return {
        name
        for name, part in parts.items()
        if _has_checksum(part, checksums.get(name)) or _is_rounded(part, checksums.get(f"exact {name}"))
    }


def is_near(value: object, exact: np.ndarray) -> bool:
    """Whether rounding explains the difference."""
    try:
        numbers = np.asarray(value, np.float64)
    except (TypeError, ValueError, OverflowError):
        return False
    return numbers.shape == exact.shape and np.allclose(numbers, exact, _RELATIVE_ROUNDING, ROUNDING, equal_nan=True)


def _has_checksum(part: Part, checksum: object) -> bool:
    try:
        return bool(checksum == _checksum(part))
    except DAMAGE:  # it holds what no state does, and whoever reads that will say so
        return False


def _is_rounded(part: Part, packed: object) -> bool:
    try:
        return isinstance(packed, str) and is_near(_numbers(part), Unpacker().array(packed))
    except DAMAGE:
        return False


def _numbers(part: Part) -> np.ndarray:
    return np.concatenate([np.zeros(0), *(np.asarray(part[label], np.float64).ravel() for label in sorted(part))])


def _checksum(part: Part) -> int:
    """A part's checksum, which holds if another writer of JSON reorders keys, or writes 1.0 as 1."""
    text = json.dumps(part, default=lambda value: np.asarray(value, np.float64).tolist())
    plain = json.loads(text, parse_int=float, parse_float=lambda number: float(number) + 0.0)
    return zlib.crc32(json.dumps(plain, sort_keys=True).encode())
