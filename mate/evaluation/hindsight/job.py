"""The job of planning one episode from its recording, and the running of such jobs on threads or an executor."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from mate.evaluation import workers
from mate.evaluation.hindsight import bound, schedule
from mate.evaluation.hindsight.lattice import Shape, Workspace
from mate.evaluation.hindsight.sightlines import Recording, Sightlines, speeds_of
from mate.evaluation.progress import REFRESH_SECONDS
from mate.version import __version__


class Plan(NamedTuple):
    moves: np.ndarray  # (steps, cameras, 2), in degrees
    upper_bound: float  # of the coverage rate


class Job:
    """The planning of one episode. Calling it returns the `Plan`."""

    __name__ = "plan_in_hindsight"  # for Dask's dashboard

    def __init__(self, recording: Recording, ticket: str) -> None:
        self._recording, self._ticket, self._paths_found = recording, ticket, 0

    def __call__(self) -> Plan:
        steps, count, targets = self._recording.is_clear.shape
        if not count:
            return Plan(np.zeros((steps, 0, 2)), 0.0)
        with workers.working_on(self._ticket):
            cameras, workspace = [Sightlines(self._recording, index) for index in range(count)], Workspace()
            prices = bound.find_prices(cameras, workspace, self._tick)
            moves = schedule.find_schedule(cameras, prices, workspace, self._tick)
            share = bound.upper_bound(cameras, prices, workspace) / (steps * targets)
        # A match adds up its steps' rates in floating point, so one that meets the bound could seem to pass it.
        return Plan(moves, min(share * (1.0 + (steps + 4) * float(np.finfo(float).eps)), 1.0))

    def share_done(self) -> float:
        """Roughly how far it has got. It stays 0 while a copy runs in another process."""
        rounds = sum(descent.iterations for descent in bound.DESCENTS) + schedule.ROUNDS
        return self._paths_found / (rounds * max(len(self._recording.cameras), 1))

    def _tick(self) -> None:
        workers.check(self._ticket)
        self._paths_found += 1


def job_bytes(cameras: np.ndarray, steps: int, targets: int) -> int:
    """The most memory that the job of one episode takes. `cameras` are records, (episodes, cameras)."""
    traced = {descent.resolution: steps for descent in bound.DESCENTS} | {schedule.RESOLUTION: steps}
    lenses = {(*speeds_of(camera), camera["min_viewing_angle"]) for camera in cameras.flat}
    planes = [
        Shape(np.array(speeds), narrowest, resolution, steps, targets).bytes_for(count)
        for *speeds, narrowest in lenses
        for resolution, count in (dict.fromkeys(bound.PROOFS, 1) | traced).items()
    ]
    # Beside the planes: sightlines, paths and their temporaries for each camera; prices; the corridor's values.
    each_step = cameras.shape[1] * (56 * targets + 160) + 80 * targets + 600
    return max(planes, default=0) + steps * each_step


@contextlib.contextmanager
def open_planner(
    executor: Executor | None, threads: int, show: Callable[[float], object] | None
) -> Iterator["Planner"]:
    """A planner on the executor, or with none on `threads` of its own, as the kernels release the GIL."""
    with contextlib.ExitStack() as stack:
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(threads, "mate-hindsight"))
        workers.check_cluster(executor, __version__)
        planner = Planner(executor, show)
        stack.callback(planner.abandon)
        yield planner


class Planner:
    """The jobs of one run on an executor, and their progress."""

    def __init__(self, executor: Executor, show: Callable[[float], object] | None) -> None:
        self._executor, self._show, self._ticket = executor, show, workers.new_ticket()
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
            workers.cancel(self._ticket, self._pending)

    def _report(self) -> None:
        if self._show is not None:
            shares = (1.0 if future.done() else job.share_done() for future, job in self._pending.items())
            before, self._shown = self._shown, self._collected + sum(shares)
            self._show(self._shown - before)
