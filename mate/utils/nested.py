"""Observations are an array or, under `CameraScan` and some tasks, a dict of arrays. These take either."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

Nested = np.ndarray | dict[str, "Nested"]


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


def put(observations: Nested, rows: np.ndarray, values: Nested) -> None:
    """Write `values` over some rows of an array, or of each array in a dict."""
    if isinstance(observations, np.ndarray):
        observations[rows] = values
    else:
        for key, part in observations.items():
            put(part, rows, values[key])
