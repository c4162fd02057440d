"""Stops jobs that have begun, which an executor can't cancel. Each checks its run's ticket now and then."""

import contextlib
import secrets
from collections.abc import Iterator, Reversible
from concurrent.futures import CancelledError, Future

_cancelled: set[str] = set()  # tickets, in this process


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
