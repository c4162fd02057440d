"""A team's messages, as the original's inboxes."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence

from mate import Message, Team
from mate.legacy.engine import Engine


class Arrived(Mapping[int, Sequence[Message]]):
    """Each member's messages since the last step, read or not. It stays up to date, as wrappers keep it."""

    _WHICH = "arrived"

    def __init__(self, engine: Engine, team: Team) -> None:
        self._engine, self._team = engine, team

    def _inboxes(self) -> dict[int, list[Message]]:
        return {member: inbox for member, inbox in enumerate(self._engine.inboxes(self._team, self._WHICH)) if inbox}

    def __getitem__(self, member: int) -> Sequence[Message]:
        return self._inboxes().get(member, [])

    def __iter__(self) -> Iterator[int]:
        return iter(self._inboxes())

    def __contains__(self, member: object) -> bool:
        return member in self._inboxes()

    def __len__(self) -> int:
        return len(self._inboxes())

    def __repr__(self) -> str:
        return repr(dict(self))


class Unread(Arrived):
    """Each member's messages that are still to be read."""

    _WHICH = "unread"

    def __getitem__(self, member: int) -> deque[Message]:
        return deque(super().__getitem__(member))
