"""What can be seen of an agent, a wrapper or a task without playing: its data, and the source files of its code.

That is never all, since code may read anything. So a checkpoint also plays some episodes again.
"""

import ast
import contextlib
import hashlib
import importlib.util
import inspect
import itertools
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import FunctionType, ModuleType
from typing import NamedTuple

import numpy as np

from mate.agents.base import AgentBase
from mate.agents.runners.factory import plays_in_python
from mate.envs.specs import PUBLIC_WRAPPERS

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)
_SEEDED_BY_EACH_EPISODE = ("np_random", "_team_seed")  # attributes of agent objects
_TRUSTED = {"mate", "numpy", *sys.stdlib_module_names}  # built-in agents and wrappers consist of these
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


class Fingerprint(NamedTuple):
    """A digest of an object's data, which is the same in every process, and the code that it depends on."""

    digest: str
    is_built_in: bool  # whether it holds no code but ours, so that the digest says all
    files: frozenset[Path]  # of its other code, and of what that imports from outside the installed libraries


def fingerprint(thing: object) -> Fingerprint:
    walk = _Walk()
    digest = walk.digest(thing).hex()
    files = [Path(file) for file in map(_file_of, walk.modules) if file]
    for file in files:
        files += [found for found in dict.fromkeys(_imported_by(file)) if found not in files]
    return Fingerprint(digest, walk.is_whole and not walk.modules, frozenset(files))


class _Walk:
    """Digests an object and all that it refers to. A pickle wouldn't do: it holds addresses, and sets in any order."""

    def __init__(self) -> None:
        self.modules: set[str] = set()  # of the code that was met, unless that is trusted
        self.is_whole = True
        self._seen: dict[int, tuple[bytes, object]] = {}  # holding an object keeps its id from being used again

    def digest(self, thing: object) -> bytes:
        if type(thing) in _PLAIN:
            return hashlib.sha256(ascii(thing).encode()).digest()
        if id(thing) not in self._seen:
            self._seen[id(thing)] = b"itself", thing
            digest = hashlib.sha256(type(thing).__name__.encode())
            try:
                for piece in self._pieces(thing):
                    digest.update(piece)
            except Exception:  # what can't be looked into, such as a lock, is left to the replay
                self.is_whole = False
            self._seen[id(thing)] = digest.digest(), thing
        return self._seen[id(thing)][0]

    def _pieces(self, thing: object) -> Iterator[bytes]:
        if isinstance(thing, np.ndarray | np.generic) and not thing.dtype.hasobject:
            yield from (f"{thing.dtype} {thing.shape}".encode(), thing.tobytes())
        elif isinstance(thing, set | frozenset):
            yield from sorted(map(self.digest, thing))
        else:
            self._note(type(thing).__module__)
            yield from map(self.digest, self._parts(thing))

    def _parts(self, thing: object) -> Iterator[object]:
        torch = sys.modules.get("torch")
        match thing:
            case list() | tuple():
                yield from thing
            case Mapping() if not callable(thing):
                yield from thing.items()
            case ModuleType():
                self._note(thing.__name__)
            case type() | FunctionType():
                yield thing.__qualname__
                if self._note(thing.__module__ if _is_from_its_module(thing) else None):
                    yield from _data_in_code(thing)
                elif isinstance(thing, FunctionType) and thing not in PUBLIC_WRAPPERS.values():
                    yield [cell.cell_contents for cell in thing.__closure__ or ()]  # it may wrap a user's function
            case staticmethod() | classmethod() | property():
                yield thing.fget if isinstance(thing, property) else thing.__func__
            case _ if torch is not None and isinstance(thing, torch.Tensor):
                yield thing.detach().cpu().contiguous().reshape(-1).view(torch.uint8).numpy()
            case AgentBase():
                self.is_whole &= not plays_in_python(thing)  # a method of our class may have been replaced
                yield type(thing)
                yield from (item for item in vars(thing).items() if item[0] not in _SEEDED_BY_EACH_EPISODE)
            case _:
                if callable(thing):  # a compiled or a cached function is pickled by its name alone
                    self._note(getattr(thing, "__module__", None) or "builtins")
                yield type(thing)
                yield from (list(part) if isinstance(part, Iterator) else part for part in thing.__reduce_ex__(4))

    def _note(self, module: object) -> bool:
        """Notes that code of a module was met. Returns whether it is the user's own, and no library."""
        if (name := str(module)).partition(".")[0] in _TRUSTED:
            return False
        self.modules.add(name)
        return not _is_installed(Path(_file_of(name) or ""))


def _data_in_code(code: type | FunctionType) -> Iterator[object]:
    """The attributes of a user's class, or the defaults and outer variables of a user's function."""
    if isinstance(code, type):
        yield code.__bases__
        yield {name: value for name, value in vars(code).items() if not name.startswith("__") or callable(value)}
        return
    yield code.__defaults__, code.__kwdefaults__
    outer = inspect.getclosurevars(code)
    # Lists and dicts out there are mostly logs and caches, which every play changes.
    variables = sorted({**outer.globals, **outer.nonlocals}.items())
    yield [item for item in variables if not isinstance(item[1], list | dict | set)]
    if _file_of(code.__module__) is None:  # as in a notebook
        yield inspect.getsource(code)


def _is_from_its_module(code: type | FunctionType) -> bool:
    """A class that is made at run time claims to be from the module of Python's that made it."""
    is_in_python = isinstance(code, type) and any(map(inspect.isfunction, vars(code).values()))
    return not (is_in_python and code.__module__ in ("abc", "builtins", "types"))


def _file_of(module: str) -> str | None:
    file = getattr(sys.modules.get(module), "__file__", None)
    return file if isinstance(file, str) and Path(file).is_file() else None


def _is_installed(file: Path) -> bool:
    return not _LIBRARY_FOLDERS.isdisjoint(file.parts)


def _imported_by(file: Path) -> Iterator[Path]:
    """The user's files that a file may import, also inside its functions. Nothing is run to find them."""
    if _is_installed(file) or file.suffix != ".py":
        return
    packages = list(itertools.takewhile(lambda folder: (folder / "__init__.py").is_file(), file.parents))
    for level, parts in _imports_in(file):
        if not level and parts[0] in _TRUSTED:
            continue
        roots = (
            file.parents[level - 1 : level]
            if level
            else [file.parents[0], file.parents[len(packages)], *_roots_of(parts[0])]
        )
        for root, count in itertools.product(roots, range(not level, len(parts) + 1)):
            path = root.joinpath(*parts[:count])
            candidates = path.with_name(f"{path.name}.py"), path / "__init__.py"
            yield from (each for each in candidates if each.is_file() and not _is_installed(each))


def _imports_in(file: Path) -> Iterator[tuple[int, list[str]]]:
    """For each name that a file imports, the number of its leading dots, and its parts."""
    with contextlib.suppress(OSError, SyntaxError, ValueError):  # the file may be half edited by now
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((0, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = node.module.split(".") if node.module else []
                yield from ((node.level, [*module, alias.name]) for alias in node.names)


def _roots_of(name: str) -> list[Path]:
    """The folders in which Python finds a top-level module or package."""
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return []
    places = () if spec is None else spec.submodule_search_locations or filter(None, [spec.origin])
    return [Path(place).parent for place in places]
