"""The states that a task's methods get. Unlike a user's, they are views and not copies."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from mate.core.worlds import Worlds
from mate.engine.states import Snapshot, States, snapshot_of
from mate.engine.states.entities import assign, read_only
from mate.engine.states.extras import Extras
from mate.errors import MateError, as_numbers

Queries = Mapping[str, Callable[[States], Any]]


class TaskStates(States):
    """The world can be edited if its raw rows can, and the memory if `can_remember`."""

    __slots__ = ("_can_remember", "_queries")

    def __init__(self, worlds: Worlds, memory: Mapping[str, np.ndarray], queries: Queries, can_remember: bool) -> None:
        super().__init__(Snapshot(worlds, extras=memory))
        self._queries, self._can_remember = queries, can_remember

    def _extras(self) -> Extras:
        return _TaskExtras(self, self._queries, self._can_remember)


class _TaskExtras(Extras):
    """Answers a query each time that it is read, so one that nobody reads costs nothing."""

    def __init__(self, states: States, queries: Queries, can_remember: bool) -> None:
        super().__init__(snapshot_of(states).worlds, snapshot_of(states).extras)
        self._states, self._queries, self._can_remember = states, queries, can_remember

    def __getitem__(self, name: str) -> np.ndarray:
        states = self._states
        if name in self._queries:
            answer = as_numbers(f"the query {name!r}", self._queries[name](states))
            if answer.shape[:1] != (len(states),):
                raise MateError(f"the query {name!r} has shape {answer.shape}, and needs ({len(states)} worlds, ...)")
            return read_only(answer)
        return self._added[name] if name in self._added and self._can_remember else super().__getitem__(name)

    def __setitem__(self, name: str, values: Any) -> None:
        if name not in self._added:
            raise MateError(f"extras[{name!r}] can't be set, as it isn't in the task's memory")
        if not self._can_remember:
            raise MateError(f"extras[{name!r}] can be set only in update and prepare_states")
        assign(f"extras[{name!r}]", self._added[name], values)

    def __iter__(self) -> Iterator[str]:
        return iter((*super().__iter__(), *self._queries))
