"""Functions over nested containers: observations that are an array or a dict of arrays, and users' arguments."""

import itertools
from collections.abc import Callable, Mapping, MutableSequence
from typing import Any

import numpy as np

Nested = np.ndarray | dict[str, "Nested"]
_MAX_DEPTH = 8  # beyond any argument of ours; a list may hold itself


def pick(observations: Any, index: Any) -> Any:
    """Index an array of observations, or each array in a dict of them."""
    if type(observations) is dict:
        return dict(zip(observations, map(pick, observations.values(), itertools.repeat(index)), strict=True))
    return observations[index]


def each_array(function: Callable[[Any], Any], tree: Any) -> Any:
    """Apply a function to an array, or to all those in a dict."""
    if isinstance(tree, Mapping):
        return {key: each_array(function, part) for key, part in tree.items()}
    return function(tree)


def put(observations: Nested, rows: np.ndarray | slice, values: Nested) -> None:
    """Write `values` over some rows of an array, or of each array in a dict."""
    if isinstance(observations, np.ndarray):
        observations[rows] = values
    else:
        for key, part in observations.items():
            put(part, rows, values[key])


def plain_copy(value: object, depth: int = _MAX_DEPTH) -> object:
    """Copy an argument, with plain types in place of Hydra's and NumPy's. Any other object is kept as it is."""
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
