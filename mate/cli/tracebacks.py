"""Tells an error in a user's own code, which needs its traceback, from bad input, which needs one line."""

import re
import sys
import traceback
from collections.abc import Iterator, Sequence
from pathlib import Path

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def comes_from_users_code(error: BaseException, argv: Sequence[str]) -> bool:
    """An installed package counts as the user's if the command line names it, as in ``package.module:Class``."""
    named = {name for argument in argv for name in re.findall(r"(\w+)[\w.]*:\w", argument)}
    for cause in _chain(error):
        for frame, _ in traceback.walk_tb(cause.__traceback__):
            package = str(frame.f_globals.get("__name__")).partition(".")[0]
            is_installed = not _LIBRARY_FOLDERS.isdisjoint(Path(frame.f_code.co_filename).parts)
            is_pythons = package.lstrip("_") in sys.stdlib_module_names or frame.f_code.co_filename.startswith("<")
            if package != "mate" and (package in named or not (is_installed or is_pythons)):
                return True
    return False


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__
