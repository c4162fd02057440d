"""Paths as users give them, and writing files whole or not at all."""

import errno
import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mate.errors import MateError, shortened, shown

FilePath = str | os.PathLike[str]
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PAUSES = (0.01, 0.04, 0.15, 0.3, 0.5)  # seconds between tries to replace a file that is in use
_SPARE_TAG = secrets.token_hex(4)  # one for the process, so that a file that is saved often gets one spare


def as_path(name: str, path: object) -> Path:
    """An argument that has to be a path, with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise MateError(f"{name} must be a path, not {shown(path)}")
    found = expanded(path)
    # A file may be called "~draft". A folder of such a name is a home that was misspelt, unless it is there.
    if len(found.parts) > 1 and found.parts[0].startswith("~") and not os.path.isdir(found.parts[0]):  # noqa: PTH112
        raise MateError(f"cannot find {shortened(path)}: there is no home folder {shortened(found.parts[0])}")
    return found


def expanded(path: FilePath) -> Path:
    """The path with a leading ``~`` expanded. If that names no home, it stays, where pathlib would raise."""
    first = "".join(Path(path).parts[:1])
    # Windows doesn't look a user up, and so would make a home of "~draft.npz".
    is_home = first == "~" or os.path.isdir(os.path.expanduser(first))  # noqa: PTH111, PTH112
    return Path(os.path.expanduser(path) if is_home else path)  # noqa: PTH111


def is_file(name: str) -> bool:
    """Whether any text names a file. pathlib would raise if it is too long."""
    return os.path.isfile(expanded(name))  # noqa: PTH113


@contextmanager
def replacing(path: FilePath, suffix: str | None = None) -> Iterator[Path]:
    """Yield a draft beside `path`, which takes its place only if the block succeeds.

    The draft is created at once, so an unwritable path is refused before any work is done. It has the
    path's own suffix, by which many writers choose a format, unless it is given another.

    Windows can't replace a file that a program has open. The finished draft then gets another name, which
    the error tells.
    """
    final = as_path("a file's name", path)
    with _blaming(final):
        real = Path(os.path.realpath(final))  # a link stays a link
        if real.exists() and not real.is_file():
            raise MateError(f"cannot write {final}: it is {'a folder' if real.is_dir() else 'not a regular file'}")
        draft = real.with_name(f".draft-{secrets.token_hex(8)}{final.suffix if suffix is None else suffix}")
        draft.touch(exist_ok=False)
    try:
        with _blaming(final, only=_NO_ROOM):  # the block's other errors may be about other files
            yield draft
        with _blaming(final):
            with draft.open("rb+") as file:
                os.fsync(file)  # or a power cut could keep the new name, and lose the contents
            if sys.platform == "win32":
                _replace_when_free(draft, real)
            else:
                with suppress(OSError):
                    shutil.copymode(real, draft)
                draft.replace(real)
    finally:
        with suppress(FileNotFoundError, PermissionError):  # a draft that is still open must not hide the real error
            draft.unlink()


def _replace_when_free(draft: Path, real: Path) -> None:
    """Virus scanners and previews hold a file for a moment, and a spreadsheet for as long as it shows it."""
    for pause in (*_PAUSES, 0):
        with suppress(PermissionError):
            draft.replace(real)
            return
        time.sleep(pause)
    spare = draft.replace(real.with_stem(f"{real.stem}-{_SPARE_TAG}"))
    raise MateError(f"cannot write {real}: it is open in a program, or read-only; the new one is saved as {spare.name}")


@contextmanager
def _blaming(path: Path, only: tuple[int, ...] = ()) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if only and error.errno not in only:
            raise
        raise MateError(f"cannot write {shortened(path)}: {error.strerror}") from error
