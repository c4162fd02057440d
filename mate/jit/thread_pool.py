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

_MIN_NANOSECONDS = 75_000  # of work for a thread; with less, handing it over takes longer
_PIECES = 8  # for each thread. More would even them out better, but each has to take the GIL

Work = Callable[[int, int, int], object]  # takes the worker's number, and its piece's start and stop


def grain_for(cost: float) -> int:
    """The fewest worlds that are worth a thread, if each takes `cost` nanoseconds."""
    return max(int(_MIN_NANOSECONDS / max(cost, 1.0)), 1)


def workers_for(count: int, threads: int, grain: int) -> int:
    return max(min(threads, count // grain), 1)


def run_on_workers(work: Work, count: int, workers: int, grain: int) -> None:
    """Do the `work` of `count` worlds, in pieces of at least `grain`. This thread is worker 0."""
    _Job(work, _shares(count, workers, min(max(count // (grain * workers), 1), _PIECES))).run()


@functools.lru_cache(maxsize=64)
def _shares(count: int, workers: int, each: int) -> list[list[tuple[int, int]]]:
    """The (start, stop) of `each` pieces for every worker."""
    pieces = list(itertools.pairwise(count * cut // (workers * each) for cut in range(workers * each + 1)))
    return [pieces[first : first + each] for first in range(0, len(pieces), each)]


class _Job:
    """One call's work, split into a share for each thread.

    A thread works through its own share, and then takes from the ends of the others. So the caller never waits for
    a helper that is late, and a slow core holds nobody up.
    """

    def __init__(self, work: Work, shares: list[list[tuple[int, int]]]) -> None:
        self._task: Work | None = work
        self._shares = [deque(share) for share in shares]
        self._at_work = [threading.Lock() for _ in shares]
        self._errors: list[BaseException] = []

    def run(self) -> None:
        try:
            for worker in range(1, len(self._shares)):
                _helper(os.getpid(), worker).give(self)
            self._work(0)
            self._wait()
        except BaseException:  # nothing may still write to the worlds once we have left
            for share in self._shares:
                share.clear()
            self._wait()
            raise
        self._task = None  # a late helper still holds this job
        if self._errors:
            raise self._errors[0]

    def help(self, worker: int) -> None:
        with self._at_work[worker]:
            try:
                self._work(worker)
            except BaseException as error:
                self._errors.append(error)

    def _wait(self) -> None:
        for lock in self._at_work:
            with lock:
                pass

    def _work(self, worker: int) -> None:
        own, task = self._shares[worker], self._task
        for share in (own, *self._shares):
            while task and share:
                try:
                    start, stop = share.popleft() if share is own else share.pop()
                except IndexError:  # another thread was quicker
                    break
                task(worker, start, stop)


class _Helper:
    """A thread that sleeps until it is given a job."""

    def __init__(self, worker: int) -> None:
        self._jobs: SimpleQueue[_Job] = SimpleQueue()
        self._thread = threading.Thread(target=self._serve, args=(worker,), name=f"mate-{worker}", daemon=True)
        with contextlib.suppress(RuntimeError):  # no thread can be had, so the others will take its shares
            self._thread.start()

    def give(self, job: _Job) -> None:
        if self._thread.ident is not None:
            self._jobs.put(job)

    def _serve(self, worker: int) -> None:
        while True:
            self._jobs.get().help(worker)


@functools.cache
def _helper(process: int, worker: int) -> _Helper:
    """The helper thread with this number. A forked child needs its own, as it inherits no threads."""
    return _Helper(worker)
