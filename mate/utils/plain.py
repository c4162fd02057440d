"""Turns arguments, as Hydra and NumPy give them, into private copies of plain types."""

from collections.abc import Mapping, MutableSequence

import numpy as np

_MAX_DEPTH = 8  # beyond any argument of ours; a list may hold itself


def plain_copy(value: object, depth: int = _MAX_DEPTH) -> object:
    """Dicts, lists and Python's numbers in place of their likes. Any other object is kept, and not copied."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if not depth or callable(value) or isinstance(value, bytearray):
        return value
    if isinstance(value, Mapping):
        return {plain_copy(key, 0): plain_copy(part, depth - 1) for key, part in value.items()}
    if isinstance(value, MutableSequence) or type(value) is tuple:
        parts = [plain_copy(part, depth - 1) for part in value]
        return tuple(parts) if isinstance(value, tuple) else parts
    return value
