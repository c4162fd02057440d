"""Splits a batch between threads.

Kernels release the GIL, so plain threads will do. Unlike numba's ``parallel=True``, they survive
``fork`` and being called from several Python threads.
"""

import contextlib
import functools
import itertools
import os
import threading
from collections import deque
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from mate.jit import spinwait

# With fewer, handing them over takes longer than their work.
MIN_WORLDS_PER_THREAD = 256
LIGHT_GRAIN = 1024  # the same, for a kernel that only touches each world
_PIECES = 16  # more would even the threads out better, but each has to take the GIL


def available_cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def parallel_for(
    kernel: Callable[..., Any], count: int, threads: int, *arguments: Any, grain: int = MIN_WORLDS_PER_THREAD
) -> None:
    """Run ``kernel(start, stop, *arguments)`` over `count` worlds, in pieces of at least `grain`."""
    if threads == 1 or count < 2 * grain:
        kernel(0, count, *arguments)
    else:
        workers = min(threads, count // grain)
        _Job(kernel, arguments, _shares(count, workers, max(1, min(count // grain, _PIECES) // workers))).run()


@functools.lru_cache(maxsize=64)
def _shares(count: int, workers: int, each: int) -> list[list[tuple[int, int]]]:
    """The (start, stop) of `each` pieces for every worker."""
    pieces = list(itertools.pairwise(count * cut // (workers * each) for cut in range(workers * each + 1)))
    return [pieces[first : first + each] for first in range(0, len(pieces), each)]


class _Job:
    """Each thread works through a share of its own, and then takes from the ends of the others.

    So the caller never waits for a helper that is late, and a slow core holds nobody up.
    """

    def __init__(self, kernel: Callable[..., Any], arguments: tuple[Any, ...], shares: list[list[Any]]) -> None:
        self._kernel, self._arguments = kernel, arguments
        self._shares = [deque(share) for share in shares]
        self._at_work = [threading.Lock() for _ in shares]
        self._errors: list[BaseException] = []

    def run(self) -> None:
        helpers = {seat: _helper(os.getpid(), seat) for seat in range(1, len(self._shares))}
        try:
            for helper in helpers.values():
                helper.give(self)
            self._work(0)
            for seat, helper in helpers.items():
                if self._at_work[seat].locked():
                    spinwait.until_done(helper.tally)
            self._wait()
        except BaseException:  # nothing may still write to the worlds once we have left
            for share in self._shares:
                share.clear()
            self._wait()
            raise
        self._arguments = ()  # a late helper still holds this job
        if self._errors:
            raise self._errors[0]

    def help(self, seat: int) -> None:
        with self._at_work[seat]:
            try:
                self._work(seat)
            except BaseException as error:
                self._errors.append(error)

    def _wait(self) -> None:
        for lock in self._at_work:
            with lock:
                pass

    def _work(self, seat: int) -> None:
        own = self._shares[seat]
        for share in (own, *self._shares):
            while share:
                try:
                    start, stop = share.popleft() if share is own else share.pop()
                except IndexError:  # another thread was quicker
                    break
                self._kernel(start, stop, *self._arguments)


class _Helper:
    def __init__(self, seat: int) -> None:
        self.tally = spinwait.new_tally()
        self._jobs: SimpleQueue[_Job] = SimpleQueue()
        self._thread = threading.Thread(target=self._serve, args=(seat,), name=f"mate-{seat}", daemon=True)
        with contextlib.suppress(RuntimeError):  # no thread can be had, so the others will take its shares
            self._thread.start()

    def give(self, job: _Job) -> None:
        if self._thread.ident is not None:
            self._jobs.put(job)
            self.tally[spinwait.GIVEN] += 1

    def _serve(self, seat: int) -> None:
        while True:
            self._jobs.get().help(seat)
            spinwait.until_given_more(self.tally)


@functools.cache
def _helper(process: int, seat: int) -> _Helper:
    """Each process has its own, as a forked child inherits helpers without their threads."""
    spinwait.load()
    return _Helper(seat)
