"""Keeps compiled kernels on disk.

numba's own cache misses edits to the files that a kernel calls into, fails without a writable
folder, and shares an index between processes. Here each compiled kernel is one checksummed file,
named after everything that went into it. Any trouble just means compiling again.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize

from mate.errors import MateError
from mate.utils.files import replacing

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (mate[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_SIZE = hashlib.sha256().digest_size
DAYS_KEPT = 30  # since a file was last used
_defined: set[str] = set()


def cache_for(function: Callable[..., Any]) -> Any:
    """A kernel's cache. It keeps nothing if the files can't vouch for the code: with no source, or after a reload."""
    name = f"{function.__module__}.{function.__qualname__}"
    is_as_on_disk = name not in _defined and _source_of(function.__module__) and not function.__closure__
    _defined.add(name)
    # The sources are read now: a later edit must not label the code that is already loaded.
    return KernelCache(name, _digest_with_imports(function.__module__)) if is_as_on_disk else caching.NullCache()


class KernelCache(caching.NullCache):
    """The cache of one kernel, in the form that numba's dispatcher expects."""

    def __init__(self, name: str, sources: str) -> None:
        self._name, self._sources = name, sources

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own cache would refresh the context here, which is slow, and only compiling needs it.
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            if (body := _read(folder / name)) is not None:
                return compiler.CompileResult._rebuild(context, *pickle.loads(body))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        name = self._file_name(signature, result.codegen)
        body = serialize.dumps(result._reduce())
        for folder in _folders():
            _remove_unused(folder)
            with contextlib.suppress(OSError, MateError):
                with replacing(folder / name) as draft:
                    draft.write_bytes(hashlib.sha256(body).digest() + body)
                return

    def _file_name(self, signature: Any, codegen: Any) -> str:
        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        settings = (bool(numba.config.BOUNDSCHECK), int(numba.config.OPT), codegen.magic_tuple())
        key = repr((self._sources, [str(argument) for argument in signature], versions, settings))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.bin"


def _read(file: Path) -> bytes | None:
    """What a file holds, if it is there and whole. It is marked as used."""
    try:
        stored = file.read_bytes()
    except OSError:
        return None
    with contextlib.suppress(OSError):  # a read-only cache still serves
        os.utime(file)
    checksum, body = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
    return body if checksum == hashlib.sha256(body).digest() else None


@functools.cache  # once for each process
def _remove_unused(folder: Path) -> None:
    oldest = time.time() - DAYS_KEPT * 24 * 3600
    for file in folder.glob("*.bin"):
        with contextlib.suppress(OSError):  # another process may have been quicker
            if file.stat().st_mtime < oldest:
                file.unlink()


def _folders() -> Iterator[Path]:
    """Where kernels may be kept, best first. They are code, so no other user may write there."""
    user = os.getuid() if hasattr(os, "getuid") else None
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    for is_temporary in (False, True):
        try:
            place = (
                Path(tempfile.gettempdir(), f"mate-tracking-{user}") if is_temporary else Path(base, "mate-tracking")
            )
            folder = place.expanduser()
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = folder.stat(follow_symlinks=not is_temporary)  # there, anybody could have put a link
        except (OSError, RuntimeError):  # RuntimeError: there is no home
            continue
        if user is None or (status.st_uid == user and not status.st_mode & 0o022):
            yield folder


@functools.cache
def _digest_with_imports(module: str) -> str:
    """A digest of a module's source, and of all of ours that it imports, however indirectly."""
    sources = sources_of(module)
    return hashlib.sha256("".join(sources[name] for name in sorted(sources)).encode()).hexdigest()


def sources_of(module: str) -> dict[str, str]:
    """Only ``from mate... import`` at the top level is followed, and a test holds kernels to that."""
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name] = _source_of(name)
            for parent, names in _IMPORT.findall(sources[name]):
                pending += [parent, *(f"{parent}.{child}" for child in re.findall(r"\w+", names))]
    return sources


@functools.cache
def _source_of(module: str) -> str:
    """The text of a module, or nothing if the name is not a module's."""
    path = _ROOT.joinpath(*module.split("."))
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        if file.is_file():
            return file.read_text(encoding="utf-8")
    return ""
