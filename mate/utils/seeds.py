"""Seeds for worlds that were given none.

A process counts them off from a random start. So a forked child can tell its parent's from a user's, and replace them.
"""

import itertools
import os
import secrets

import numpy as np

_first = secrets.randbits(63)
_seeds = itertools.count(_first)
_of_ancestors: list[tuple[int, int]] = []


def fresh_seeds(count: int) -> list[int]:
    return list(itertools.islice(_seeds, count))


def is_forked() -> bool:
    return bool(_of_ancestors)


def is_inherited(seeds: np.ndarray) -> np.ndarray:
    """Which of these were made up by a process that this one was forked from."""
    found = np.zeros(len(seeds), bool)
    for start, stop in _of_ancestors:
        found |= (start <= seeds) & (seeds < stop)
    return found


def _start_anew() -> None:
    global _first, _seeds
    _of_ancestors.append((_first, next(_seeds)))
    _first = secrets.randbits(63)
    _seeds = itertools.count(_first)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_anew)
