"""Names for files that many writers put in one folder, with no locks.

A name is new, so nothing is overwritten. The exception is a job that an executor runs again after losing a
worker: it gets the names of its first run, so that nothing is written twice.
"""

import contextlib
import hashlib
import itertools
import secrets
from collections import Counter
from collections.abc import Iterator
from contextvars import ContextVar
from datetime import UTC, datetime

_job: ContextVar[tuple[str, Iterator[int]] | None] = ContextVar("job", default=None)  # its id, and writers' numbers


def new_job_id() -> str:
    return f"{_now()} {secrets.token_hex(16)}"


@contextlib.contextmanager
def in_job(job_id: str) -> Iterator[None]:
    """The `FileNames` that are made in this block give the same names whenever it runs with this id."""
    token = _job.set((job_id, itertools.count()))
    try:
        yield
    finally:
        _job.reset(token)


class FileNames:
    """The names of one writer. They sort by time, and have no suffix."""

    def __init__(self, can_repeat: bool = True) -> None:
        job = _job.get() if can_repeat else None
        self._writer = f"{job[0]} {next(job[1])}" if job else None
        self._counts: Counter[str] = Counter()

    def __reduce__(self) -> tuple[object, ...]:
        return FileNames, (False,)  # a copy is another writer

    def new(self, label: str) -> str:
        if self._writer is None:
            return f"{_now()}-{label}-{secrets.token_hex(6)}"
        self._counts[label] += 1
        digest = hashlib.sha256(f"{self._writer} {self._counts[label]}".encode()).hexdigest()
        return f"{self._writer.split()[0]}-{label}-{digest[:12]}"


def _now() -> str:
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S-%f}"
