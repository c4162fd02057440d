"""Waiting for a moment without falling asleep, because waking a thread can take as long as its share of a step.

It only saves time: whoever has lingered still waits in the ordinary way afterwards. A *tally* counts the
jobs that a helper has been given, and those that it has done.
"""

import os
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mate.jit.decorators import kernel

GIVEN, _DONE = range(2)
_TURNS = 1000  # about half a millisecond
_GRACE = 20  # turns for the giver to let go of the GIL, as whoever finds it taken falls asleep after all


def new_tally() -> np.ndarray:
    return np.zeros(2, np.int64)


def load() -> None:
    """Compile now, in the caller. A helper that did so later could hold numba's lock across a ``fork``."""
    until_done(new_tally())
    until_given_more(np.array([2, 0], np.int64))


@intrinsic
def _give_way(typing: Any) -> Any:
    """Let another thread have this core, if one wants it. On a system that can't, nobody lingers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        if hasattr(os, "sched_yield"):
            kind = ir.FunctionType(cgutils.int32_t, [])
            builder.call(cgutils.get_or_insert_function(builder.module, kind, "sched_yield"), [])

    return types.void(), lower


@kernel
def until_done(tally: np.ndarray) -> None:
    for _ in range(_TURNS):
        if tally[_DONE] >= tally[GIVEN]:
            break
        _give_way()


@kernel
def until_given_more(tally: np.ndarray) -> None:
    """Count a job as done, now that the GIL is free for the one who waits, and linger for the next."""
    tally[_DONE] += 1
    for _ in range(_TURNS):
        if tally[GIVEN] > tally[_DONE]:
            break
        _give_way()
    for _ in range(_GRACE):
        _give_way()
