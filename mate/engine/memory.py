"""What wrappers, runners and channels keep from step to step, in the form in which states carry it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.recfunctions import require_fields

Saved = dict[str, Any]  # arrays with a leading axis over worlds, and more such dicts


class Unstorable:
    """An entry of an array of objects in `Saved`. `States` carry it, but a dict for JSON can't."""

    what: str  # its name in an error
    is_needed: bool  # else a dict may leave it out


def take(memory: Mapping[str, Any], rows: np.ndarray) -> Saved:
    """A copy of some worlds' part."""
    return {
        name: part.take(rows, axis=0) if isinstance(part, np.ndarray) else take(part, rows)
        for name, part in memory.items()
    }


def join(memories: Sequence[Saved]) -> Saved:
    """Memories of one `form`, end to end."""
    parts = {name: [memory[name] for memory in memories] for name in memories[0]}
    return {
        name: np.concatenate(each, dtype=each[0].dtype) if isinstance(each[0], np.ndarray) else join(each)
        for name, each in parts.items()
    }


def form(memory: Saved) -> dict[str, Any]:
    return {
        name: (part.dtype, part.shape[1:]) if isinstance(part, np.ndarray) else form(part)
        for name, part in memory.items()
    }


def forget(memory: Mapping[str, np.ndarray], rows: np.ndarray | int) -> None:
    """Set some worlds' part to zero."""
    for array in memory.values():
        # As bytes, records are set much faster.
        (array[..., None].view(np.uint8) if array.dtype.names else array)[rows] = 0


def recall(memory: Mapping[str, np.ndarray], rows: np.ndarray, saved: Saved) -> bool:
    """Put saved arrays back, one world to all `rows` or one each. Unless all of them fit, none is used."""
    if not memory or not all(_fits(saved.get(name), array) for name, array in memory.items()):
        return False
    for name, array in memory.items():
        values = saved[name]
        if array.dtype.names:  # as bytes, records are copied many times faster than field by field
            values = values if values.dtype == array.dtype else require_fields(values, array.dtype)
            array, values = array.view((np.void, array.itemsize)), values.view((np.void, array.itemsize))
        array[rows] = values
    return True


def _fits(saved: Any, array: np.ndarray) -> bool:
    """Whether saved values fit an array. Records fit if they have the same fields, in any layout."""
    if not isinstance(saved, np.ndarray) or saved.shape[1:] != array.shape[1:]:
        return False
    if saved.dtype == array.dtype:
        return True
    names = array.dtype.names or ()
    has_the_names = bool(names) and set(names) == set(saved.dtype.names or ())
    return has_the_names and all(_fits(saved[name], array[name]) for name in names)
