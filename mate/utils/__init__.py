"""Helpers that know nothing of the game: files, archives, memory limits, seeds, the array pool and figures."""

import functools
from typing import TYPE_CHECKING

from mate.errors import missing_name

if not TYPE_CHECKING:  # which would then accept any misspelt name
    __getattr__ = functools.partial(missing_name, __name__)
