"""Writing files whole or not at all."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from mate.errors import MateError


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[Path]:
    """Yield a draft beside `path`, which takes its place only if the block succeeds.

    The draft is created at once, so an unwritable path is refused before any work is done.
    """
    final = Path(path).expanduser()
    if final.is_dir():
        raise MateError(f"cannot write {final}: it is a folder")
    draft = final.with_name(f".draft-{secrets.token_hex(8)}{final.suffix}")
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise MateError(f"cannot write {final}: {error.strerror}") from error
    try:
        yield draft
        draft.replace(final)
    finally:
        draft.unlink(missing_ok=True)
