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
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from mate.errors import MateError
from mate.files import replacing

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (mate[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_SIZE = hashlib.sha256().digest_size


class KernelCache(caching.NullCache):
    """The cache of one kernel, in the form that numba's dispatcher expects."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        # Read now: a later edit must not label the code that is already loaded.
        self._sources = _digest_with_imports(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            with contextlib.suppress(OSError):
                stored = (folder / name).read_bytes()
                checksum, body = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
                if checksum == hashlib.sha256(body).digest():
                    return compiler.CompileResult._rebuild(context, *pickle.loads(body))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        name = self._file_name(signature, result.codegen)
        body = serialize.dumps(result._reduce())
        for folder in _folders():
            with contextlib.suppress(OSError, MateError):
                with replacing(folder / name) as draft:
                    draft.write_bytes(hashlib.sha256(body).digest() + body)
                return

    def _file_name(self, signature: Any, codegen: Any) -> str:
        tools = (sys.version, numba.__version__, numba.config.BOUNDSCHECK, codegen.magic_tuple())
        key = repr((self._sources, [str(argument) for argument in signature], tools))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.bin"


def _folders() -> Iterator[Path]:
    """Where kernels may be kept, best first. They are code, so no other user may write there."""
    user = os.getuid() if hasattr(os, "getuid") else None
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    for place in (Path(base, "mate-tracking"), Path(tempfile.gettempdir(), f"mate-tracking-{user}")):
        try:
            folder = place.expanduser()
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = folder.stat()
        except (OSError, RuntimeError):  # RuntimeError: there is no home
            continue
        if user is None or (status.st_uid == user and not status.st_mode & 0o022):
            yield folder


@functools.cache
def _digest_with_imports(module: str) -> str:
    """A digest of a module's source, and of all of ours that it imports, however indirectly."""
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name] = _source_of(name)
            for parent, names in _IMPORT.findall(sources[name]):
                pending += [parent, *(f"{parent}.{child}" for child in re.findall(r"\w+", names))]
    return hashlib.sha256("".join(sources[name] for name in sorted(sources)).encode()).hexdigest()


@functools.cache
def _source_of(module: str) -> str:
    """The text of a module, or nothing if the name is not a module's."""
    path = _ROOT.joinpath(*module.split("."))
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        if file.is_file():
            return file.read_text(encoding="utf-8")
    return ""
