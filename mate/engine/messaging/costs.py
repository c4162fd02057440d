"""What a message costs in bytes."""

import math
import numbers
import re
from collections.abc import Collection, Mapping
from enum import Enum
from types import ModuleType

import numpy as np

from mate.jit.decorators import inline

NUMBER_BYTES = 4
_FIELD_NAME = re.compile(r"(?:[^\W\d]|[ -]){1,32}")  # a few words, without digits


def content_cost(content: object) -> int:
    """The bytes of a message's content: 4 for each number, and a string's UTF-8. Field names are free."""
    return _cost(content, {})


def _cost(content: object, known: dict[int, tuple[object, int]]) -> int:
    """The bytes of a content. `known` has the containers met so far, so that each is walked only once."""
    if isinstance(content, str):
        return len(content.encode(errors="surrogatepass"))
    if isinstance(content, bytes | bytearray | memoryview):
        return memoryview(content).nbytes
    if isinstance(content, numbers.Number | np.bool_):
        return NUMBER_BYTES
    if isinstance(content, np.ndarray | np.generic):
        if content.dtype.kind in "OSUVT":
            return _cost(content.tolist(), known)
        return NUMBER_BYTES * content.size
    if content is None or isinstance(content, type | ModuleType):
        return 0
    if hasattr(content, "dtype") and hasattr(content, "shape"):  # a tensor of any library
        return NUMBER_BYTES * math.prod(content.shape)
    if id(content) not in known:
        known[id(content)] = content, 0  # it is kept alive, so that its id is not used again
        known[id(content)] = content, sum(_cost(part, known) for part in _parts(content))
    return known[id(content)][1]


def _parts(content: object) -> Collection[object]:
    """What a container holds, or another object's attributes."""
    if isinstance(content, Enum):
        return [content.value]
    if isinstance(content, Mapping):
        return [*content.values(), *(key for key in content if not _is_field_name(key))]
    if isinstance(content, Collection):
        return content
    slots = [name for kind in type(content).__mro__ for name in vars(kind).get("__slots__", ()) if name[:2] != "__"]
    return [*getattr(content, "__dict__", {}).values(), *(getattr(content, name, None) for name in slots)]


def _is_field_name(key: object) -> bool:
    """Whether a dict's key is a name such as both sides know beforehand, rather than data."""
    return isinstance(key, str) and _FIELD_NAME.fullmatch(key) is not None


@inline
def dense_cost(payload: np.ndarray) -> int:
    """The cost of a payload row whose content has each of its numbers, and nothing else."""
    return NUMBER_BYTES * len(payload)
