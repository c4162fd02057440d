"""What runs on an executor's workers: a check of the package's version, and one of whether a job is still wanted.

Dask waits for ever on a job that it can't unpickle, so what is sent from here needs nothing of ours to unpickle. An
executor can't cancel a job that has begun, so each job looks at its run's ticket now and then.
"""

import contextlib
import secrets
from collections.abc import Callable, Iterator, Reversible
from concurrent.futures import CancelledError, Executor, Future
from typing import Any

import cloudpickle
import numpy as np

from mate.errors import MateError, shown

_cancelled: set[str] = set()  # tickets, in this process


class WorkerError(MateError):
    """A fault of a machine that plays, and not of the agents."""

    @classmethod
    def of(cls, who: str, fault: str, version: str) -> "WorkerError":
        return cls(f"{who} {fault}, and the match was started with {version}; install that version there")


def _by_value() -> Callable[..., str | np.ndarray | None]:
    """A nested function is pickled with its code, and not by its module's name."""

    def play(version: str, *job: object) -> "str | np.ndarray | None":
        """What is wrong with this machine; or else the scores of the job, if there is one."""
        import importlib

        try:
            found = getattr(importlib.import_module("mate"), "__version__", "of no known version")
        except ImportError as error:
            return f"lacks mate-tracking ({error})"
        if found != version:
            return f"has mate-tracking {found}"
        return importlib.import_module("mate.evaluation.jobs").play_job(*job) if job else None

    return play


class RemoteJob:
    """Calls `play_job` on a worker. It returns a text, in place of the scores, from one that is unfit."""

    __name__ = "play_job"  # for Dask's dashboard

    def __call__(self, version: str, *job: object) -> str | np.ndarray | None:
        return _by_value()(version, *job)

    def __reduce__(self) -> tuple[object, ...]:
        return cloudpickle.loads, (cloudpickle.dumps(_by_value()),)  # process pools use plain pickle


def check_cluster(executor: Executor, version: str) -> None:
    """Ask a Dask scheduler and the workers that have joined it. Those that join later answer with their first job."""
    if not hasattr(executor, "submit"):
        raise MateError(f"executor must be a concurrent.futures.Executor, not {shown(executor)}")
    client: Any = getattr(executor, "_client", executor)
    if not hasattr(client, "run_on_scheduler"):
        return
    if fault := client.run_on_scheduler(_by_value(), version):
        raise WorkerError.of(f"the scheduler at {client.scheduler.address}", fault, version)
    for address, fault in client.run(_by_value(), version, on_error="ignore").items():
        if fault:
            raise WorkerError.of(f"the worker at {address}", fault, version)


def new_ticket() -> str:
    return secrets.token_hex(8)


def cancel(ticket: str, futures: Reversible[Future]) -> None:
    """Stop the jobs of a run, after an error or Ctrl-C."""
    _cancelled.add(ticket)
    for future in reversed(futures):  # from the back, or workers would begin each just before it is cancelled
        future.cancel()


def check(ticket: str) -> None:
    if ticket in _cancelled:
        raise CancelledError


@contextlib.contextmanager
def working_on(ticket: str) -> Iterator[None]:
    """Goes around a job. Ctrl-C reaches a pool's processes too, which would otherwise go on to their next jobs."""
    check(ticket)
    try:
        yield
    except KeyboardInterrupt:
        _cancelled.add(ticket)
        raise
