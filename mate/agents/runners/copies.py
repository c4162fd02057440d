"""`TeamCopy`: the agent objects of one world, as a saved state carries them."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any

from mate.agents.base import AgentBase
from mate.engine.memory import Saved, Unstorable
from mate.errors import MateError, shortened
from mate.utils.tensors import as_array

_DEPTH = 16  # to which two agents' settings are compared


class TeamCopy(Unstorable):
    """Deep copies of agents, which nothing changes. What they share with their `prototype` stays shared."""

    def __init__(self, agents: list[AgentBase], prototype: AgentBase, key: int, has_played: bool) -> None:
        self.what = f"the agent objects of the class {type(prototype).__name__}"
        self.key = key  # of their episode
        self.is_needed = has_played  # in that episode; until then, a reset does as well
        self._prototype = prototype
        self._shared = {name for name, value in vars(prototype).items() if vars(agents[0]).get(name, self) is value}
        self._agents: list[AgentBase] | None = None
        self.failure = ""
        try:
            self._agents = self._copied(agents, prototype)
        except Exception as error:  # such a state can still be read
            self.failure = shortened(error)

    def _copied(self, agents: list[AgentBase], prototype: AgentBase) -> list[AgentBase]:
        own, theirs = vars(self._prototype), vars(prototype)
        return copy.deepcopy(agents, {id(own[name]): theirs.get(name, own[name]) for name in self._shared})

    def agents_for(self, prototype: AgentBase) -> list[AgentBase] | None:
        """New copies for a game that has this prototype, unless that has other settings or weights."""
        own, theirs = (
            {name: value for name, value in vars(each).items() if name not in self._shared}
            for each in (self._prototype, prototype)
        )
        is_same = prototype is self._prototype or are_alike(own, theirs)
        return self._copied(self._agents, prototype) if is_same and self._agents else None


def require_copies(saved: Saved) -> None:
    """Refuse a state whose agents have played, and could not be copied."""
    for team in _copies_in(saved):
        if team.failure and team.is_needed:
            raise MateError(
                f"this state can't be set, as {team.what} could not be copied into it ({team.failure}); keep what "
                "can't be copied in an attribute of the class, or give the class a __deepcopy__"
            )


def _copies_in(saved: Saved) -> Iterator[TeamCopy]:
    for part in saved.values():
        if isinstance(part, dict):
            yield from _copies_in(part)
        elif part.dtype == object:
            yield from part


def are_alike(first: Any, second: Any, depth: int = _DEPTH, seen: set[tuple[int, int]] | None = None) -> bool:
    """Whether two objects hold the same numbers and text. What can't be looked into, such as a generator, is alike."""
    seen = set() if seen is None else seen
    if first is second or not depth or (id(first), id(second)) in seen:
        return True
    if type(first).__name__ != type(second).__name__:
        return False
    if isinstance(first, str | bytes | set | frozenset):
        return bool(first == second)
    if isinstance(first, int | float) or hasattr(type(first), "__array__"):
        first, second = as_array(first), as_array(second)
        return first.shape == second.shape and (first.dtype == object or first.tobytes() == second.tobytes())
    seen.add((id(first), id(second)))
    if isinstance(first, list | tuple):
        first, second = dict(enumerate(first)), dict(enumerate(second))
    elif not isinstance(first, Mapping):
        first, second = getattr(first, "__dict__", {}), getattr(second, "__dict__", {})
    return len(first) == len(second) and all(
        key not in second or are_alike(part, second[key], depth - 1, seen) for key, part in first.items()
    )
