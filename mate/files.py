"""Writing files whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mate.errors import MateError

FilePath = str | os.PathLike[str]


def as_path(name: str, path: object) -> Path:
    """An argument that has to be a path, with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise MateError(f"{name} must be a path, not {path!r}")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib raises for a name such as "~draft")


@contextmanager
def replacing(path: FilePath, suffix: str | None = None) -> Iterator[Path]:
    """Yield a draft beside `path`, which takes its place only if the block succeeds.

    The draft is created at once, so an unwritable path is refused before any work is done. It has the
    path's own suffix, by which many writers choose a format, unless it is given another.
    """
    final = as_path("a file's name", path)
    if final.is_dir():
        raise MateError(f"cannot write {final}: it is a folder")
    draft = final.with_name(f".draft-{secrets.token_hex(8)}{final.suffix if suffix is None else suffix}")
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise MateError(f"cannot write {final}: {error.strerror}") from error
    try:
        yield draft
        draft.replace(final)
    finally:
        draft.unlink(missing_ok=True)
