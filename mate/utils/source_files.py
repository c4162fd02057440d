"""Imports a user's Python file by its path, together with the modules that lie beside it.

Each folder becomes a package of its own, so two folders may use the same file names. The package's name spells the
folder's path, so that another process can import a pickled class by its name.
"""

import builtins
import contextlib
import functools
import importlib
import itertools
import os
import re
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

_PREFIX = "_mate_folder_"


def import_file(path: Path) -> ModuleType:
    """The module in this file. It is read again if the file, or one that it imported from its folder, has changed."""
    path = path.resolve()
    outermost = _outermost_package(path.parent)
    parts = path.with_suffix("").relative_to((outermost or path).parent).parts
    parts = parts[:-1] if outermost and path.stem == "__init__" else parts
    for name in ("__main__", ".".join(parts)):
        if _is_loaded_from(name, path):
            return sys.modules[name]
    package = _PREFIX + _escaped(os.fspath(path.parent))
    _forget_if_edited(package)
    importlib.invalidate_caches()  # the file may be new
    return importlib.import_module(".".join([package, *map(_as_part, parts)]))


def is_from_file(module: str) -> bool:
    """Whether a module's name is one that `import_file` gave it."""
    return module.startswith(_PREFIX)


def _escaped(text: str) -> str:
    return re.sub(rb"[^A-Za-z0-9]", lambda byte: b"_%02x" % ord(byte[0]), os.fsencode(text)).decode()


def _unescaped(name: str) -> str:
    text = name.removeprefix(_PREFIX).encode()
    return os.fsdecode(re.sub(rb"_([0-9a-f]{2})", lambda code: bytes([int(code[1], 16)]), text))


def _as_part(stem: str) -> str:
    """A dot in a file's name, as in ``agent.v2.py``, would split a module's name."""
    return _PREFIX + _escaped(stem) if "." in stem else stem


def _is_loaded_from(module: str, path: Path | str) -> bool:
    file = getattr(sys.modules.get(module), "__file__", None)
    return isinstance(file, str) and os.path.realpath(file) == os.path.realpath(path)


def _forget_if_edited(package: str) -> None:
    modules = {name: module for name, module in list(sys.modules.items()) if name.partition(".")[0] == package}
    loaders = [getattr(module, "__loader__", None) for module in modules.values()]
    if any(isinstance(loader, _Loader) and loader.is_outdated() for loader in loaders):
        for name in modules:
            del sys.modules[name]


class _Loader(SourceFileLoader):
    """Runs a file's source, with ``import`` statements that look in the file's folder first."""

    _source = b""

    def exec_module(self, module: ModuleType) -> None:
        self._source = self.get_data(self.path)
        own_import = functools.partial(_import_beside, self.name.partition(".")[0])
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": own_import}
        exec(self.source_to_code(self._source, self.path), vars(module))

    def is_outdated(self) -> bool:
        with contextlib.suppress(OSError):
            return self.get_data(self.path) != self._source
        return True


def _import_beside(
    package: str, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
) -> ModuleType:
    """``__import__`` for the files of one folder."""
    first = name.partition(".")[0]
    # Compiled code passes a list, and then expects the module in `sys.modules` under the very name.
    if level or isinstance(fromlist, list) or not _lies_beside(package, first):
        return builtins.__import__(name, globals, locals, fromlist, level)
    module = builtins.__import__(f"{package}.{name}", globals, locals, fromlist)
    return module if fromlist else sys.modules[f"{package}.{first}"]


def _lies_beside(package: str, name: str) -> bool:
    """Whether `name` is a module of the folder, and has not been imported from there in the usual way."""
    if f"{package}.{name}" in sys.modules:
        return True
    if name == "mate" or name in sys.stdlib_module_names:
        return False
    spec = _Finder.find_spec(f"{package}.{name}")
    if spec is None or spec.origin is None:  # a bare folder, such as wandb/, must not hide a library
        return spec is not None and name not in sys.modules and find_spec(name) is None
    return isinstance(spec.loader, _Loader) and not _is_loaded_from(name, spec.origin)


class _Finder:
    """Finds the folders' packages and their modules, and no others."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        if not is_from_file(name):
            return None
        parent, _, last = name.rpartition(".")
        if not parent:
            return ModuleSpec(name, None, is_package=True)
        if "." not in parent:
            path = _places_of(last, Path(_unescaped(parent)))
        if is_from_file(last):
            file = Path(_unescaped(name.partition(".")[0]), f"{_unescaped(last)}.py")
            return spec_from_file_location(name, file, loader=_Loader(name, os.fspath(file)))
        spec = PathFinder.find_spec(name, path) if parent in sys.modules else None
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


def _places_of(name: str, folder: Path) -> list[str]:
    """Where a module is looked for: in the folder, unless it is the package that the folder belongs to."""
    outermost = _outermost_package(folder)
    return [os.fspath(outermost.parent if outermost is not None and outermost.name == name else folder)]


def _outermost_package(folder: Path) -> Path | None:
    packages = list(itertools.takewhile(_is_package, (folder, *folder.parents)))
    return packages[-1] if packages else None


def _is_package(folder: Path) -> bool:
    return folder.name.isidentifier() and (folder / "__init__.py").is_file()


sys.meta_path.insert(0, _Finder)
