"""Makes Ctrl-C end a command at once, and makes SIGTERM and SIGHUP do what it does.

Python raises KeyboardInterrupt only between two of its own instructions, and the compiler can hold it up for
seconds, swallow it, or turn it into another error. So a thread hears of the signal too, and exits if need be.
"""

import contextlib
import os
import secrets
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FrameType

_PATIENCE = 0.5  # seconds
_OTHER_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class _Signalled(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.number = number


def exit_code(interrupt: KeyboardInterrupt) -> int:
    """The exit code for an interrupt, as a shell reports a signal."""
    return 128 + (interrupt.number if isinstance(interrupt, _Signalled) else signal.SIGINT)


@contextlib.contextmanager
def signals_as_ctrl_c() -> Iterator[None]:
    """A signal that is ignored, as SIGHUP is under ``nohup``, stays so."""
    is_main = threading.current_thread() is threading.main_thread()  # which alone gets signals
    taken = [number for number in _OTHER_SIGNALS if is_main and signal.getsignal(number) is signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, _interrupt)
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def _interrupt(number: int, frame: FrameType | None) -> None:
    signal.signal(number, _already_ending)
    raise _Signalled(number)


def _already_ending(number: int, frame: FrameType | None) -> None:
    """A terminal that closes sends SIGHUP twice, and the second must not cut the summary short."""


@contextlib.contextmanager
def ending_on_ctrl_c(summary: Callable[[], str]) -> Iterator[None]:
    """On Ctrl-C, print `summary` and raise KeyboardInterrupt; or exit, if the block is not left in time."""
    heard: list[KeyboardInterrupt] = []
    left = threading.Event()

    def listen(signals: socket.socket) -> None:
        while numbers := signals.recv(64):
            for number in numbers:
                if signal.getsignal(number) in (signal.default_int_handler, _interrupt, _already_ending):
                    heard.append(_Signalled(number))
                    if not left.wait(_PATIENCE):
                        _say(f"Interrupted: {summary()}")
                        os._exit(exit_code(heard[0]))

    try:
        with _signals_sent_to(listen):
            try:
                yield
            finally:
                left.set()
    except KeyboardInterrupt as interrupt:
        heard.append(interrupt)
    finally:
        if heard:
            _say(f"Interrupted: {summary()}")
            raise heard[0]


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


@contextlib.contextmanager
def _signals_sent_to(listen: Callable[[socket.socket], None]) -> Iterator[None]:
    """Runs `listen` in a thread, on a socket that gets the number of each signal as it arrives."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    reader, writer = socket.socketpair()
    with reader, writer:
        writer.setblocking(False)
        listener = threading.Thread(target=listen, args=[reader], daemon=True)
        listener.start()
        earlier = signal.set_wakeup_fd(writer.fileno())
        try:
            yield
        finally:
            signal.set_wakeup_fd(earlier)
            writer.shutdown(socket.SHUT_WR)
            listener.join()
