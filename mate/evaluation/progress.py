"""What a terminal shows while matches are played."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event
from tqdm import tqdm

from mate.errors import boolean

REFRESH_SECONDS = 0.2  # between two updates of the bar, so that its clock runs while no job ends


@contextlib.contextmanager
def progress_bar(episodes: int, wanted: bool) -> Iterator[Callable[[float], Any] | None]:
    """Yields the function that moves the bar on by some episodes, or None if nobody would see it."""
    layout = "{percentage:3.0f}%|{bar}| " + f"{episodes} episodes" + " [{elapsed}<{remaining}]"
    with tqdm(
        total=episodes,
        disable=None if boolean("progress", wanted) else True,
        leave=False,
        bar_format=layout,
        miniters=0,
    ) as bar:
        if bar.disable:
            yield None
            return
        with event.install_listener("numba:compile", _CompilingNotice()):
            yield lambda more: bar.update(min(more, episodes - bar.n))  # fractions may add up to a hair too much


class _CompilingNotice(event.Listener):
    """numba calls it for what it has to compile, and not for what is in the cache."""

    _is_given = False

    def on_start(self, compiling: Any) -> None:
        if not self._is_given and compiling.data["dispatcher"].py_func.__module__.startswith("mate."):
            self._is_given = True
            tqdm.write("Compiling, which can take a minute. Later runs start at once.", file=sys.stderr)

    def on_end(self, compiling: Any) -> None:
        return
