"""A digest of what an object's pickle holds, which is the same in every process.

A pickle's own bytes are not: they hold the addresses of tensors, random ids for classes, and sets in any order.
"""

import copyreg
import functools
import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

from mate.agents.base import AgentBase
from mate.evaluation.serialization import own_modules

_PLAIN = (type(None), type(...), bool, int, float, complex, str)
_SEEDED_BY_EACH_EPISODE = ("np_random", "_team_seed")  # attributes of agent objects
_BOOKKEEPING = ("__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl")  # attributes of classes


def fingerprint(thing: object) -> str:
    """It raises what pickling would. The user's own code counts with the globals that it reads, as for a worker."""
    digest = hashlib.sha256()
    for piece in _Walk().pieces(thing):
        digest.update(b"%d:" % len(piece))
        digest.update(piece)
    return digest.hexdigest()


class _Walk:
    """Turns an object, and all that it refers to, into the bytes that are hashed."""

    def __init__(self) -> None:
        self._own = {"__main__", *(module.__name__ for module in own_modules())}
        self._seen: dict[int, tuple[int, object]] = {}  # holding an object keeps its id from being used again

    def pieces(self, thing: object) -> Iterator[bytes]:
        kind = type(thing)
        yield kind.__name__.encode()
        if kind in _PLAIN:
            yield ascii(thing).encode()
        elif isinstance(thing, bytes | bytearray):
            yield bytes(thing)
        elif isinstance(thing, np.ndarray | np.generic) and not thing.dtype.hasobject:
            yield from (f"{thing.dtype} {thing.shape}".encode(), thing.tobytes())
        elif isinstance(thing, tuple) and kind is tuple:
            yield b"%d" % len(thing)
            for part in thing:
                yield from self.pieces(part)
        elif id(thing) in self._seen:
            yield b"again %d" % self._seen[id(thing)][0]
        else:
            self._seen[id(thing)] = len(self._seen), thing
            yield from self.pieces(self._contents(thing))

    def _contents(self, thing: object) -> object:
        torch = sys.modules.get("torch")
        match thing:
            case list() if type(thing) is list:
                return tuple(thing)
            case dict() if type(thing) is dict:
                return tuple(thing.items())
            case set() | frozenset():
                return tuple(sorted(thing, key=repr))
            case ModuleType() if thing.__name__ in self._own:
                return self._digests({key: value for key, value in vars(thing).items() if not key.startswith("__")})
            case ModuleType():
                return thing.__name__, _source_digest(thing.__name__)
            case CodeType():
                return thing.co_code, thing.co_consts, thing.co_names
            case type() | FunctionType():
                return self._code_of(thing)
            case staticmethod() | classmethod():
                return thing.__func__
            case property():
                return thing.fget
            case functools.cached_property():
                return thing.func
            case _ if torch is not None and isinstance(thing, torch.Tensor) and thing.layout is torch.strided:
                values = thing.detach().cpu().contiguous().reshape(-1)
                return str(thing.dtype), tuple(thing.shape), values.view(torch.uint8).numpy()
            case AgentBase() if type(thing).__getstate__ is object.__getstate__:
                return type(thing), tuple(
                    item for item in vars(thing).items() if item[0] not in _SEEDED_BY_EACH_EPISODE
                )
        reducer = copyreg.dispatch_table.get(type(thing))
        reduced = reducer(thing) if reducer else thing.__reduce_ex__(4)
        if isinstance(reduced, str):  # a global's name
            return reduced, _source_digest(getattr(thing, "__module__", ""))
        return tuple(tuple(part) if isinstance(part, Iterator) else part for part in reduced)

    def _code_of(self, thing: type | FunctionType) -> object:
        module, name = thing.__module__, thing.__qualname__
        is_own = module in self._own or module not in sys.modules
        if not is_own and "<" not in name:
            return module, name, _source_digest(module)
        if isinstance(thing, type):
            members = {key: value for key, value in vars(thing).items() if key not in _BOOKKEEPING}
            return name, thing.__bases__, self._digests(members)
        cells = tuple(cell.cell_contents for cell in thing.__closure__ or ())
        read = {key: thing.__globals__[key] for key in _names_in(thing.__code__) if key in thing.__globals__}
        return name, thing.__code__, thing.__defaults__, thing.__kwdefaults__, vars(thing), cells, self._digests(read)

    def _digests(self, named: dict[str, object]) -> tuple[tuple[str, bytes], ...]:
        """Of a class's attributes or a function's globals. One that can't be pickled, such as a lock, has a blank."""
        digests = dict.fromkeys(named, b"")
        for name, value in named.items():
            try:
                digests[name] = hashlib.sha256(b"\0".join(self.pieces(value))).digest()
            except Exception:  # an object's own pickling may raise anything
                continue
        return tuple(digests.items())


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _source_digest(module: str) -> bytes:
    """Code that a pickle only names may have been edited since. For our own, the version says so."""
    file = getattr(sys.modules.get(module), "__file__", None)
    if module.partition(".")[0] == "mate" or not (isinstance(file, str) and file.endswith(".py")):
        return b""
    try:
        return hashlib.sha256(Path(file).read_bytes()).digest()
    except OSError:  # it is in a zip file
        return b""
