"""What a message costs in bytes, and the budget that its sender pays from."""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from enum import Enum
from types import ModuleType

import numpy as np

from mate.constants import Team
from mate.jit.decorators import inline, kernel

NUMBER_BYTES = 4


class Budget(ABC):
    """A limit on what a team's members may send. It stands first among a channel's rules, before any loss."""

    @abstractmethod
    def pay(self, team: Team, envelopes: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """Charge the senders of these messages, in order. Returns the mask of those that were paid for."""


def content_cost(content: object) -> int:
    """The bytes of a message's content: 4 for each number, a string's UTF-8, and nothing for a dict's keys."""
    return _cost(content, {})


def _cost(content: object, known: dict[int, tuple[object, int]]) -> int:
    """`known` has the containers met so far, so that a shared one is walked once, and a cycle ends."""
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
    """A container's values, or another object's attributes."""
    if isinstance(content, Enum):
        return [content.value]
    if isinstance(content, Mapping):
        return content.values()
    if isinstance(content, Collection):
        return content
    slots = [name for kind in type(content).__mro__ for name in vars(kind).get("__slots__", ()) if name[:2] != "__"]
    return [*getattr(content, "__dict__", {}).values(), *(getattr(content, name, None) for name in slots)]


@inline
def dense_cost(payload: np.ndarray) -> int:
    """The cost of a payload row whose content has each of its numbers, and nothing else."""
    return NUMBER_BYTES * len(payload)


@kernel
def mark_first_copies(envelopes: np.ndarray, is_exchange: bool, is_first: np.ndarray) -> None:
    """Find where each message begins. The copies of a broadcast, or of a vector, are adjacent, by rising recipient."""
    for copy in range(len(envelopes)):
        this, last = envelopes[copy], envelopes[max(copy - 1, 0)]
        has_copies = is_exchange or (this.broadcasting and last.broadcasting)
        goes_on = this.world == last.world and this.sender == last.sender and this.recipient > last.recipient
        is_first[copy] = not (has_copies and goes_on)
