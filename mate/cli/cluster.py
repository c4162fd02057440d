"""``--scheduler``: plays on a Dask cluster."""

import argparse
import contextlib
import logging
import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor

from mate.errors import MateError, import_extra

_CONNECT_SECONDS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help="play on the Dask cluster at tcp://HOST:PORT")


@contextlib.contextmanager
def executor_at(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "dask")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it would bury our one line in tracebacks
    try:
        # A cluster is only ever joined. Given no host, Dask would choose one itself.
        if not distributed.comm.get_address_host(address):
            raise ValueError("it names no host")
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise MateError(f"cannot reach a Dask scheduler at {address!r}: {error}") from error
    with client:
        if not client.nthreads():
            print(f"Waiting for workers to join {address}.", file=sys.stderr)
        try:
            yield client.get_executor(pure=False)
        except distributed.KilledWorker as error:
            raise MateError("the same episodes brought down one worker after another; see their logs") from error
        except CancelledError as error:
            raise MateError(f"the scheduler at {address} has gone, or has cancelled the match") from error
