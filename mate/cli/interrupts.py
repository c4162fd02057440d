"""Makes Ctrl-C end a command with a summary of its work, and makes SIGTERM and SIGHUP do the same."""

import contextlib
import os
import secrets
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from types import FrameType

_Handler = Callable[[int, FrameType | None], None]
_OTHER_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class _Signalled(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.number = number


def exit_code(interrupt: KeyboardInterrupt) -> int:
    """The exit code for an interrupt, as a shell reports a signal."""
    return 128 + (interrupt.number if isinstance(interrupt, _Signalled) else signal.SIGINT)


@contextlib.contextmanager
def signals_as_ctrl_c() -> Iterator[None]:
    """Raise KeyboardInterrupt on the other signals. One that is ignored, as SIGHUP is under ``nohup``, stays so."""
    with _handling(_OTHER_SIGNALS, _interrupt, in_place_of=[signal.SIG_DFL]):
        yield


def _interrupt(number: int, frame: FrameType | None) -> None:
    if number != signal.SIGINT:
        signal.signal(number, _already_ending)
    raise _Signalled(number)


def _already_ending(number: int, frame: FrameType | None) -> None:
    """A terminal that closes sends SIGHUP twice, and the second must not cut the summary short."""


@contextlib.contextmanager
def ending_on_ctrl_c(summary: Callable[[], str]) -> Iterator[None]:
    """On Ctrl-C, print `summary` and raise KeyboardInterrupt, whatever the block has made of the exception.

    The process exits at once where the exception could be lost: on a second Ctrl-C, and inside llvmlite, whose
    destructors and callbacks would swallow one Ctrl-C in ten during a compilation.
    """
    heard: list[KeyboardInterrupt] = []

    def hear(number: int, frame: FrameType | None) -> None:
        heard.append(_Signalled(number))
        if len(heard) > 1 or _is_in_llvmlite(frame):
            _say(f"Interrupted: {summary()}")
            os._exit(exit_code(heard[0]))
        _interrupt(number, frame)

    with _handling([signal.SIGINT, *_OTHER_SIGNALS], hear, in_place_of=[signal.default_int_handler, _interrupt]):
        try:
            yield
        except KeyboardInterrupt as interrupt:
            heard.append(interrupt)
        finally:
            if heard:
                _say(f"Interrupted: {summary()}")
                raise heard[0]


def _is_in_llvmlite(frame: FrameType | None) -> bool:
    modules = (str(each.f_globals.get("__name__")) for each, _ in traceback.walk_stack(frame))
    return any(name.startswith(("llvmlite.binding", "numba.core.codegen")) for name in modules)


@contextlib.contextmanager
def _handling(numbers: Iterable[int], handler: _Handler, in_place_of: Sequence[object]) -> Iterator[None]:
    """Give a handler to those of some signals that now have one of the handlers `in_place_of`."""
    is_main = threading.current_thread() is threading.main_thread()  # which alone gets signals
    earlier = {number: signal.getsignal(number) for number in numbers if is_main}
    taken = [number for number in earlier if earlier[number] in in_place_of]
    try:
        for number in taken:
            signal.signal(number, handler)
        yield
    finally:
        for number in taken:
            signal.signal(number, earlier[number])


@contextlib.contextmanager
def reporting_if_cut_short(summary: Callable[[], str], has_results: Callable[[], bool]) -> Iterator[None]:
    """As `ending_on_ctrl_c`. An error gets the `summary` too, if there are results that it would cost."""
    try:
        with ending_on_ctrl_c(summary):
            yield
    except Exception:
        if has_results():
            _say(f"Stopped by the error below: {summary()}")
        raise


def _say(words: str) -> None:
    """If the terminal has gone, they go to a new file in the current folder."""
    try:
        print("\n" * sys.stderr.isatty() + words, file=sys.stderr, flush=True)
    except OSError:
        with contextlib.suppress(OSError):
            Path(f"mate-interrupted-{secrets.token_hex(4)}.txt").write_text(f"{words}\n", encoding="utf-8")
