"""A short spin-wait before a thread blocks, because waking one can take as long as its share of a step.

It only saves time: a thread that has spun still waits in the ordinary way afterwards. A *tally* counts the
jobs that a helper has been given, and those that it has done.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mate.jit.decorators import kernel

if TYPE_CHECKING:
    from mate.jit.intrinsic_types import Builder, Context, Intrinsic, Signature, Typing, Values

GIVEN, _DONE = range(2)
_TURNS = 1000  # about half a millisecond
_GRACE = 20  # turns for the caller to release the GIL, as a thread that finds it taken blocks after all


def new_tally() -> np.ndarray:
    return np.zeros(2, np.int64)


def load() -> None:
    """Compile now, in the caller. A helper that did so later could hold numba's lock across a ``fork``."""
    until_done(new_tally())
    until_given_more(np.array([2, 0], np.int64))


@intrinsic
def _yield_core(typing: Typing) -> Intrinsic:
    """``sched_yield``. On a system that lacks it, the spin-wait ends at once."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> None:
        if hasattr(os, "sched_yield"):
            kind = ir.FunctionType(cgutils.int32_t, [])
            builder.call(cgutils.get_or_insert_function(builder.module, kind, "sched_yield"), [])

    return types.void(), lower


@kernel
def until_done(tally: np.ndarray) -> None:
    for _ in range(_TURNS):
        if tally[_DONE] >= tally[GIVEN]:
            break
        _yield_core()


@kernel
def until_given_more(tally: np.ndarray) -> None:
    """Count a job as done, now that the GIL is free for the one who waits, and spin-wait for the next."""
    tally[_DONE] += 1
    for _ in range(_TURNS):
        if tally[GIVEN] > tally[_DONE]:
            break
        _yield_core()
    for _ in range(_GRACE):
        _yield_core()
