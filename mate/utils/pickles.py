"""Refuses pickles that other code has written.

A pickle of an environment holds raw memory, which kernels trust to have today's layout. So it carries a digest
of the package's source, which is compared before anything else of it is loaded.
"""

import functools
import hashlib
from pathlib import Path
from typing import Self, SupportsIndex, TypeVar

from mate.errors import MateError

_Kind = TypeVar("_Kind")
_REFUSAL = (
    "this pickle was written by another version of mate-tracking, whose memory this one can't read. Load it with "
    'that version, and store what lasts: env.get_states(mode="dict"), env.spec.to_json() or Trajectory.save'
)


class Stamp:
    """Goes first among what an object is pickled as. It is checked as it is loaded, and costs a copy nothing."""

    def __reduce__(self) -> tuple[object, ...]:
        return _checked_stamp, (source_digest(),)

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self


class Stamped:
    """A base for classes whose pickles only the same source may load."""

    __slots__ = ()

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[object, ...]:
        return _blank, (Stamp(), type(self)), self.__getstate__()


# Pickles name these two functions, so every later release needs them here in order to refuse.
def _checked_stamp(digest: str) -> Stamp:
    if digest != source_digest():
        raise MateError(_REFUSAL)
    return Stamp()


def _blank(stamp: Stamp, kind: type[_Kind]) -> _Kind:
    return object.__new__(kind)


@functools.cache
def source_digest() -> str:
    """The same on every system: lines may end in either way, and the order of files is our own."""
    package = Path(__file__).parents[1]
    files = sorted(package.rglob("[!.]*.py"), key=lambda file: file.parts)
    return hashlib.sha256(b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)).hexdigest()
