"""Splits a batch between threads.

Kernels release the GIL, so a plain pool will do. Unlike numba's ``parallel=True``, it survives
``fork`` and being called from several Python threads.
"""

import functools
import itertools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

# With fewer, waking a thread takes longer than the work that it would do.
MIN_WORLDS_PER_THREAD = 256


def available_cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def spread(
    kernel: Callable[..., Any], count: int, threads: int, *arguments: Any, grain: int = MIN_WORLDS_PER_THREAD
) -> None:
    """Run ``kernel(start, stop, *arguments)`` over `count` worlds, at least `grain` to a thread."""
    if threads == 1 or count < 2 * grain:
        kernel(0, count, *arguments)
    else:
        _share_out(kernel, count, threads, min(threads, count // grain), arguments)


def _share_out(kernel: Callable[..., Any], count: int, threads: int, shares: int, arguments: tuple[Any, ...]) -> None:
    cuts = [count * share // shares for share in range(shares + 1)]
    pool = _pool(os.getpid(), threads - 1)
    others = []
    try:
        for start, stop in itertools.pairwise(cuts[1:]):
            try:
                others.append(pool.submit(kernel, start, stop, *arguments))
            except RuntimeError as error:  # pools close when the main thread ends, and others may play on
                if "shutdown" not in str(error):
                    raise
                kernel(start, stop, *arguments)
        kernel(0, cuts[1], *arguments)
        for other in others:
            other.result()
    except BaseException:
        wait(others)  # nothing may still write to the worlds once we have left
        raise


@functools.cache
def _pool(process: int, workers: int) -> ThreadPoolExecutor:
    """One pool for each process, as a forked child inherits pools without their threads."""
    return ThreadPoolExecutor(workers, thread_name_prefix=f"mate-{process}")
