"""Wrappers: each is a `Game` around a `Game`. `mate.envs.wrappers` puts them on environments."""

import functools
from typing import TYPE_CHECKING

from mate.errors import missing_name

if not TYPE_CHECKING:  # which would then accept any misspelt name
    __getattr__ = functools.partial(missing_name, __name__)
