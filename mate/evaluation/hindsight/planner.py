"""Runs the episodes' jobs on threads or on a user's executor, and reports their progress."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait

from mate.evaluation import cancellation
from mate.evaluation.hindsight.job import Job, Plan
from mate.evaluation.hindsight.sightlines import Recording
from mate.evaluation.progress import REFRESH_SECONDS
from mate.evaluation.workers import check_cluster
from mate.version import __version__


@contextlib.contextmanager
def open_planner(
    executor: Executor | None, threads: int, show: Callable[[float], object] | None
) -> Iterator["Planner"]:
    """A planner on the executor, or with none on `threads` of its own, as the kernels release the GIL."""
    with contextlib.ExitStack() as stack:
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(threads, "mate-hindsight"))
        check_cluster(executor, __version__)
        planner = Planner(executor, show)
        stack.callback(planner.abandon)
        yield planner


class Planner:
    """The jobs of one run on an executor, and their progress."""

    def __init__(self, executor: Executor, show: Callable[[float], object] | None) -> None:
        self._executor, self._show, self._ticket = executor, show, cancellation.new_ticket()
        self._pending: dict[Future[Plan], Job] = {}
        self._collected, self._shown = 0, 0.0

    def submit(self, recording: Recording) -> Future[Plan]:
        job = Job(recording, self._ticket)
        future = self._executor.submit(job)
        self._pending[future] = job
        return future

    def wait_for(self, future: Future[Plan]) -> Plan:
        while not future.done():
            wait([future], REFRESH_SECONDS)
            self._report()
        plan = future.result()
        del self._pending[future]
        self._collected += 1
        self._report()
        return plan

    def abandon(self) -> None:
        """Stop what is left, after an error or Ctrl-C."""
        if self._pending:
            cancellation.cancel(self._ticket, self._pending)

    def _report(self) -> None:
        if self._show is not None:
            shares = (1.0 if future.done() else job.share_done() for future, job in self._pending.items())
            before, self._shown = self._shown, self._collected + sum(shares)
            self._show(self._shown - before)
