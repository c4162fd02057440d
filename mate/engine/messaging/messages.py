"""Messages, one by one and in bulk.

Users' `Message` objects, built-in agents' talk and `exchange` all travel as `MessageBatch`, so a rule on
communication is written once and holds for every route.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from mate.constants import Team
from mate.engine.messaging.costs import content_cost
from mate.errors import MateError, whole_number
from mate.jit.decorators import kernel
from mate.layout import as_team

REQUESTS, RESPONSES = PHASES = (0, 1)
EVERYONE = -1  # as a recipient, until a broadcast is copied for each member

ENVELOPE = np.dtype(
    [
        ("world", "i8"),
        ("sender", "i8"),
        ("recipient", "i8"),
        ("phase", "i8"),  # the round of talk, within its step, in which it was sent
        ("delay", "i8"),  # steps until it arrives
        ("sent_at", "i8"),  # the step of its episode; only `exchange` notes it
        ("row", "i4"),  # of the payload, where messages share rows
        ("cost", "i4"),  # in bytes, if a built-in agent sent it
        ("was_delayed", "?"),
        ("awaits_phase", "?"),  # else its recipient's first read finds it
        ("broadcasting", "?"),
    ],
    align=True,
)


@dataclass
class Message:
    """A message between two members of a team.

    ``message[key]`` and ``key in message`` look into the content.

    Attributes:
        sender: The sender's index in its team.
        recipient: The recipient's index. With None, every member gets a copy, the sender too.
        content: Any object. It is copied when it is sent.
        team: The team of both.
        broadcasting: Whether this is a copy of a message to all.
        env_index: The world that it is in, in a vector environment.
    """

    sender: int
    recipient: int | None
    content: Any
    team: Team
    broadcasting: bool = False
    env_index: int = 0

    def __post_init__(self) -> None:
        if isinstance(self.team, str):
            self.team = as_team(self.team)

    def __repr__(self) -> str:
        shown = ("sender", "recipient", "content", "team", "broadcasting", *["env_index"] * bool(self.env_index))
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def __getitem__(self, key: object) -> Any:
        return self.content[key]

    def __setitem__(self, key: object, value: object) -> None:
        self.content[key] = value

    def __contains__(self, key: object) -> bool:
        return key in self.content


class Codec(Protocol):
    """Says what the numbers in a payload mean. Equal codecs give them the same meaning."""

    ID: ClassVar[str]  # names it in stored states, so it never changes

    def decode(self, payload: np.ndarray, sender: int) -> object:
        """One row of a payload as a message's content."""

    def encode(self, content: object) -> np.ndarray | None:
        """A message's content as a row, or None if this codec can't encode it."""


class NarrowingCodec(ABC):
    """A codec whose shared rows hold more than any one recipient is told."""

    @abstractmethod
    def narrow(self, rows: np.ndarray, envelopes: np.ndarray) -> np.ndarray:
        """The payload of these messages, from a copy of its shared row for each."""


@dataclass(frozen=True)
class ExchangeCodec:
    """The codec of `exchange`: plain vectors, which only `exchange` delivers."""

    ID: ClassVar[str] = "exchange"
    size: int

    def decode(self, payload: np.ndarray, sender: int) -> np.ndarray:
        return payload.copy()

    def encode(self, content: object) -> np.ndarray | None:
        row = np.asarray(content)
        return row if row.shape == (self.size,) and row.dtype.kind in "biuf" else None


@dataclass(frozen=True)
class MessageBatch:
    """Any number of messages, from any worlds: an envelope for each, and their payloads."""

    envelopes: np.ndarray
    rows: np.ndarray  # of numbers, or with no codec objects: one for each message, unless it `shares_rows`
    codec: Codec | None = None
    shares_rows: bool = False  # each envelope names its row, so what goes to many is stored once

    @property
    def payload(self) -> np.ndarray:
        """A row for each message."""
        if not self.shares_rows:
            return self.rows
        copies = self.rows.take(self.envelopes["row"], axis=0)
        return self.codec.narrow(copies, self.envelopes) if isinstance(self.codec, NarrowingCodec) else copies

    @classmethod
    def addressed(
        cls, world: ArrayLike, sender: ArrayLike, recipient: ArrayLike, payload: np.ndarray, codec: Codec | None
    ) -> "MessageBatch":
        envelopes = np.zeros(len(payload), ENVELOPE)
        envelopes["world"], envelopes["sender"], envelopes["recipient"] = world, sender, recipient
        return cls(envelopes, payload, codec)

    @classmethod
    def of_messages(cls, messages: Sequence[Message], members: int, num_worlds: int) -> "MessageBatch":
        """Check the addresses of one team's messages, and copy the contents once for each recipient."""
        envelopes, contents = [], []
        for message in messages:
            team = Team(message.team).label
            if not members:
                raise MateError(f"there are no {team}s on this map to send a message")
            world = whole_number("a message's env_index", message.env_index, 0, num_worlds - 1)
            sender = whole_number(f"the sender of a {team} message", message.sender, 0, members - 1)
            recipients: Iterable[int] = range(members)
            if message.recipient is not None:
                recipients = [whole_number(f"the recipient of a {team} message", message.recipient, 0, members - 1)]
            for recipient in recipients:
                envelopes.append((world, sender, recipient, 0, 0, 0, 0, 0, False, False, message.recipient is None))
                contents.append(_copy_of(message.content))
        return cls(np.array(envelopes, ENVELOPE), as_objects(contents))

    def __len__(self) -> int:
        return len(self.envelopes)

    def __getitem__(self, which: np.ndarray) -> "MessageBatch":
        chosen = which.nonzero()[0] if which.dtype == bool else which  # `take` is much quicker with records
        rows = self.rows if self.shares_rows else self.rows.take(chosen, axis=0)
        return MessageBatch(self.envelopes.take(chosen), rows, self.codec, self.shares_rows)

    def of_worlds(self, rows: np.ndarray) -> "MessageBatch":
        """Copies of those in these worlds, which may repeat. Each world is numbered by its place in `rows`."""
        if len(rows) == 1:
            chosen, places = (self.envelopes["world"] == rows[0]).nonzero()[0], np.zeros(1, np.int64)
        else:
            order = self.envelopes["world"].argsort(kind="stable")
            first, last = self.envelopes["world"][order].searchsorted([rows, rows + 1])
            places = np.arange(len(rows)).repeat(last - first)
            chosen = order[np.arange(len(places)) + (last - (last - first).cumsum())[places]]
        copies = self[chosen]
        copies.envelopes["world"] = places
        if not (self.shares_rows and len(copies)):
            return copies
        used, copies.envelopes["row"] = np.unique(copies.envelopes["row"], return_inverse=True)
        return replace(copies, rows=self.rows.take(used, axis=0))

    def moved_to(self, rows: np.ndarray) -> "MessageBatch":
        """Copies, with those of world i in world ``rows[i]``."""
        copies = self[np.arange(len(self))]
        copies.envelopes["world"] = rows[self.envelopes["world"]]
        return copies

    def contents(self) -> list[object]:
        if self.codec is None:
            return list(self.payload)
        senders = self.envelopes["sender"].tolist()
        return [self.codec.decode(row, sender) for row, sender in zip(self.payload, senders, strict=True)]

    def costs(self) -> np.ndarray:
        """The bytes of each message."""
        if self.codec is None:
            return np.array([content_cost(content) for content in self.payload], np.int64)
        if isinstance(self.codec, ExchangeCodec):
            return np.full(len(self), self.codec.size * self.rows.itemsize)
        return self.envelopes["cost"].astype(np.int64)

    def messages(self, team: Team) -> Iterator[Message]:
        addresses = self.envelopes[["world", "sender", "recipient", "broadcasting"]].tolist()
        for (world, sender, recipient, broadcasting), content in zip(addresses, self.contents(), strict=True):
            yield Message(sender, None if recipient == EVERYONE else recipient, content, team, broadcasting, world)

    def encoded_by(self, codec: Codec) -> "MessageBatch":
        """The messages that `codec` can encode, as its rows."""
        if self.codec == codec:
            return self
        rows = [codec.encode(content) for content in self.contents()]
        understood = np.array([row is not None for row in rows], dtype=bool)
        return MessageBatch(self.envelopes[understood], np.array([row for row in rows if row is not None]), codec)

    def copied_for_all(self, members: int) -> "MessageBatch":
        """Turn messages to `EVERYONE`, which share rows, into one for each member."""
        envelopes = np.empty(len(self.envelopes) * members, ENVELOPE)
        _address_to_all(self.envelopes, members, envelopes)
        return replace(self, envelopes=envelopes)


@kernel
def _address_to_all(envelopes: np.ndarray, members: int, copies: np.ndarray) -> None:
    for message in range(len(envelopes)):
        for member in range(members):
            copies[message * members + member] = envelopes[message]
            copy = copies[message * members + member]
            copy.recipient, copy.broadcasting = member, True


def as_objects(contents: Sequence[object]) -> np.ndarray:
    """A payload of objects. `np.array` would look inside those that are sequences."""
    return np.fromiter(contents, dtype=object, count=len(contents))


def _copy_of(content: object) -> object:
    try:
        return copy.deepcopy(content)
    except (TypeError, RuntimeError):  # a lock, or a tensor with a gradient: these can only be shared
        return content


def as_messages(messages: Message | Iterable[Message] | None) -> list[Message]:
    """One message, many or none, as a list."""
    if type(messages) in (list, tuple) and not messages:  # the usual case
        return []
    found = list(messages) if isinstance(messages, Iterable) else [] if messages is None else [messages]
    for message in found:
        if not isinstance(message, Message):
            raise MateError(f"expected a mate.Message, not {type(message).__name__}; see pack_message")
        if message.team not in tuple(Team):
            raise MateError(f"a message's team is Team.CAMERA or Team.TARGET, not {message.team!r}")
    return found
