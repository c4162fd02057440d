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
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import llvmlite
import numba
import numpy as np
from numba.core.base import BaseContext
from numba.core.codegen import Codegen
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps
from numba.types import Type

from mate.errors import MateError
from mate.utils.files import replacing

_ROOT = Path(__file__).parents[2]
# Nothing from `mate.errors` or `mate.utils` goes into a kernel, so an edit there costs no compilation.
_IMPORT = re.compile(r"^from (mate(?!\.errors|\.utils)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_SIZE = hashlib.sha256().digest_size
DAYS_KEPT = 30  # since a file was last used
_defined: set[str] = set()


def attach_cache(dispatcher: Dispatcher, function: Callable[..., object]) -> None:
    """Give a kernel its cache, unless the files can't vouch for the code: with no source, or after a reload."""
    name = f"{function.__module__}.{function.__qualname__}"
    is_as_on_disk = name not in _defined and _source_of(function.__module__) and not function.__closure__
    _defined.add(name)
    if is_as_on_disk:  # the sources are read now: a later edit must not label the code that is already loaded
        vars(dispatcher)["_cache"] = KernelCache(name, _digest_with_imports(function.__module__))


class KernelCache:
    """The cache of one kernel, with the interface that numba's dispatcher expects."""

    cache_path = None

    def __init__(self, name: str, sources: str) -> None:
        self._name, self._sources = name, sources

    def load_overload(self, signature: Sequence[Type], context: BaseContext) -> CompileResult | None:
        # numba's own cache would refresh the context here, which is slow, and only compiling needs it.
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            if (body := _read(folder / name)) is not None:
                return CompileResult._rebuild(context, *pickle.loads(body))
        return None

    def save_overload(self, signature: Sequence[Type], result: CompileResult) -> None:
        name, body = self._file_name(signature, result.codegen), dumps(result._reduce())
        for folder in _folders():
            _remove_unused(folder)
            with contextlib.suppress(OSError, MateError):
                with replacing(folder / name) as draft:
                    draft.write_bytes(hashlib.sha256(body).digest() + body)
                return

    def flush(self) -> None:
        """A file is never stale, so there is nothing to drop, to switch on or to switch off."""

    enable = disable = flush

    def _file_name(self, signature: Sequence[Type], codegen: Codegen) -> str:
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
    """The text of a module and of all that it imports, by ``from mate... import`` at the top level."""
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name] = _source_of(name)
            pending += _imports_of(name)
    return sources


@functools.cache
def _imports_of(module: str) -> list[str]:
    found: list[str] = []
    for parent, names in _IMPORT.findall(_source_of(module)):
        found += [parent, *(f"{parent}.{child}" for child in re.findall(r"\w+", names))]
    return list(filter(_source_of, found))


@functools.cache
def _source_of(module: str) -> str:
    """The text of a module, or nothing if the name is not a module's."""
    path = _ROOT.joinpath(*module.split("."))
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        if file.is_file():
            return file.read_text(encoding="utf-8")
    return ""
