"""Makes Ctrl-C end a command at once.

Python raises KeyboardInterrupt only between two of its own instructions, and the compiler can hold it up for
seconds, swallow it, or turn it into another error. So a thread hears of the signal too, and has the last word.
"""

import contextlib
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator

INTERRUPTED = 130  # the exit code
_PATIENCE = 0.5  # seconds


@contextlib.contextmanager
def ending_on_ctrl_c(last_words: Callable[[], str]) -> Iterator[None]:
    """On Ctrl-C, print `last_words` and raise KeyboardInterrupt; or exit, if the block is not left in time."""
    heard, left = threading.Event(), threading.Event()

    def say_last_words() -> None:
        print("\n" * sys.stderr.isatty() + f"Interrupted: {last_words()}", file=sys.stderr, flush=True)

    def listen(signals: socket.socket) -> None:
        while numbers := signals.recv(64):
            if signal.SIGINT in numbers and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                heard.set()
                if not left.wait(_PATIENCE):
                    say_last_words()
                    os._exit(INTERRUPTED)

    try:
        with _signals_sent_to(listen):
            try:
                yield
            finally:
                left.set()
    except KeyboardInterrupt:
        heard.set()
    finally:
        if heard.is_set():
            say_last_words()
            raise KeyboardInterrupt


@contextlib.contextmanager
def _signals_sent_to(listen: Callable[[socket.socket], None]) -> Iterator[None]:
    """Runs `listen` in a thread, on a socket that gets the number of each signal as it arrives."""
    if threading.current_thread() is not threading.main_thread():  # which alone gets signals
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
