"""Stands where the original's OpenGL shapes were, to say what has become of them."""

from typing import NoReturn

from mate.legacy.attributes import UnsupportedError
from mate.legacy.viewer import NO_DRAWING


def __getattr__(name: str) -> NoReturn:
    raise UnsupportedError(f"mate.legacy has no {name}: {NO_DRAWING}")
