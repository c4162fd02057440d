"""The states that hooks get. Unlike a user's, they are views and not copies."""

from collections.abc import Callable, Iterator, Mapping
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from mate.core.worlds import Worlds
from mate.engine.states import Snapshot, States, snapshot_of
from mate.engine.states.entities import assign, read_only
from mate.engine.states.extras import WORLD_EXTRAS, Extras, UnknownExtraError
from mate.errors import MateError, as_numbers

Queries = Mapping[str, Callable[[States], ArrayLike]]
Memory = Mapping[str, np.ndarray]


class _LiveSnapshot(Snapshot):
    """Keeps the rows from before an edit in an array that is lent to it. A new one costs more than a step."""

    __slots__ = ("spare",)
    spare: np.ndarray

    def editable(self) -> Worlds:
        if self.before is None:
            np.copyto(self.spare, self.worlds.raw)
            self.before = self.spare
        return self.worlds


class HookStates(States):
    """The states that a hook gets. Worlds can be edited if their raw rows can, and memory if `can_remember`.

    Args:
        who: The class and the hook, for errors.
        inherited: Gives the extras of the wrappers and the task inside, which can only be read.
    """

    __slots__ = ("can_remember", "inherited", "queries", "who")

    def __init__(
        self,
        who: str,
        worlds: Worlds,
        memory: Memory,
        can_remember: bool,
        queries: Queries,
        inherited: Callable[[], Memory],
    ) -> None:
        super().__init__(Snapshot(worlds, extras=memory))
        self.who, self.can_remember, self.queries, self.inherited = who, can_remember, queries, inherited

    def back_up_in(self, spare: np.ndarray) -> None:
        """Keep the worlds' former rows in this array, should the hook edit them."""
        live = _LiveSnapshot(self._snapshot.worlds, extras=self._snapshot.extras)
        live.spare, self._snapshot = spare, live

    def _extras(self) -> Extras:
        return _HookExtras(self)


class _HookExtras(Extras):
    """Answers a query each time that it is read, so one that nobody reads costs nothing."""

    def __init__(self, states: HookStates) -> None:
        super().__init__(snapshot_of(states).worlds, snapshot_of(states).extras)
        self._states = states

    def __getitem__(self, name: str) -> np.ndarray:
        states = self._states
        if name in self._added:
            return self._added[name] if states.can_remember else read_only(self._added[name])
        if name in states.queries:
            answer = as_numbers(f"the query {name!r}", states.queries[name](states))
            if answer.shape[:1] != (len(states),):
                raise MateError(f"the query {name!r} has shape {answer.shape}, and needs ({len(states)} worlds, ...)")
            return read_only(answer)
        return self._of_others(name)

    def _of_others(self, name: str) -> np.ndarray:
        if name in WORLD_EXTRAS or name not in (inherited := self._states.inherited()):
            return super().__getitem__(name)
        return read_only(inherited[name])

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        who = self._states.who
        if name not in self._added:
            raise MateError(f"{who}: extras[{name!r}] can't be set, as it isn't in its memory")
        if not self._states.can_remember:
            raise MateError(
                f"{who}: extras[{name!r}] can be set only in update and the hooks before a step or an episode"
            )
        assign(f"{who}: extras[{name!r}]", self._added[name], values)

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys((*super().__iter__(), *self._states.queries, *self._states.inherited())))


class MemoryStates(HookStates):
    """The states of a wrapper in a `Policy`, which may know no more than its team does: only its own memory."""

    __slots__ = ()

    def _refuse(self, *_: object) -> NoReturn:
        raise MateError(
            f"{self.who} is part of a Policy, so its states hold only its own memory; "
            "to read the worlds, pass it in the match's wrappers"
        )

    cameras = targets = obstacles = warehouses = random = property(_refuse, _refuse)
    episode_step = num_delivered_cargoes = sparse_return = property(_refuse, _refuse)
    __getitem__ = _refuse

    def _extras(self) -> Extras:
        return _OwnExtras(self)


class _OwnExtras(_HookExtras):
    def _of_others(self, name: str) -> NoReturn:
        raise UnknownExtraError(
            f"{self._states.who} is part of a Policy, so extras has only its own memory, not {name!r}"
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._added)
