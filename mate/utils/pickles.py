"""Refuses pickles that other code has written.

A pickle of an environment holds raw memory, which kernels trust to have today's layout. So it carries a digest
of the package's source, which is compared before anything else of it is loaded.
"""

import functools
import hashlib
import sys
from pathlib import Path
from typing import Self, SupportsIndex, TypeVar

from mate.errors import MateError

_Kind = TypeVar("_Kind")
_REFUSAL = (
    "this pickle was written by another version of mate-tracking, whose memory this one can't read. Load it with "
    'that version, and store what lasts: env.get_states(mode="dict"), env.spec.to_json() or Trajectory.save'
)
# The first release's pickles have no digest. Each names one of these modules, which are gone, before any memory.
_FIRST_RELEASE_MODULES = {
    *("mate.state", "mate.bare_game", "mate.game", "mate.messaging", "mate.agents.crews"),
    *("mate.envs.zoo", "mate.envs.turns", "mate.envs.pictures"),
}


class Stamp:
    """Goes first among what an object is pickled as. It is checked as it is loaded, and costs a copy nothing."""

    def __reduce__(self) -> tuple[object, ...]:
        return _checked_stamp, (_source_digest(),)

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self


class Stamped:
    """A base for classes whose pickles only the same source may load."""

    __slots__ = ()

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[object, ...]:
        return _blank, (Stamp(), type(self)), self.__getstate__()


# Pickles name these two functions, so every later release needs them here in order to refuse.
def _checked_stamp(digest: str) -> Stamp:
    if digest != _source_digest():
        raise MateError(_REFUSAL)
    return Stamp()


def _blank(stamp: Stamp, kind: type[_Kind]) -> _Kind:
    return object.__new__(kind)


@functools.cache
def _source_digest() -> str:
    """The same on every system: lines may end in either way, and the order of files is our own."""
    package = Path(__file__).parents[1]
    files = sorted(package.rglob("[!.]*.py"), key=lambda file: file.parts)
    return hashlib.sha256(b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)).hexdigest()


class _GoneModuleError(MateError, ModuleNotFoundError):
    pass


class _FirstReleaseFinder:
    """An import finder that is asked last, and only says why one of the first release's modules isn't found."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if {name, name.rpartition(".")[0]} & _FIRST_RELEASE_MODULES:  # an upgraded checkout may keep a bare folder
            raise _GoneModuleError(f"{name} is gone. If a pickle asks for it, then {_REFUSAL}")


def explain_first_release_pickles() -> None:
    if _FirstReleaseFinder not in sys.meta_path:
        sys.meta_path.append(_FirstReleaseFinder)
