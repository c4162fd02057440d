"""Messages, one by one and in bulk, and the codecs that say what their numbers mean."""

import copy
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from mate.constants import Team
from mate.errors import MateError, whole_number
from mate.layout import as_team

REQUESTS, RESPONSES = PHASES = (0, 1)
EVERYONE = -1  # as a recipient, until a broadcast is copied for each member
# Topics, each of which has its own readers: agents and inboxes, `exchange`, and wrappers
TALK, VECTORS, NOTES = range(3)

ENVELOPE = np.dtype(
    [
        ("world", "i4"),
        ("sender", "i2"),
        ("recipient", "i2"),
        ("phase", "i4"),  # the round of talk, within its step, in which it was sent
        ("parcel", "i4"),  # the id of the `Parcel` that has its payload
        ("row", "i4"),  # of that parcel
        ("cost", "i4"),  # in bytes
        ("due", "i8"),  # when it arrives: by its queue's clock, or outside a queue in steps from now
        ("sent_at", "i8"),  # the step of its episode; only `exchange` notes it
        ("topic", "i1"),
        ("broadcasting", "?"),
        ("is_copy", "?"),  # of the message before it, which pays for both
        ("is_lost", "?"),
        ("is_unread", "?"),
        ("is_kept", "?"),  # the next step leaves it unread, and doesn't drop it
        ("was_delayed", "?"),  # it was sent in an earlier step
        ("awaits_phase", "?"),  # else its recipient's first read finds it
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

    @property
    def ID(self) -> str:
        """Names it in stored states, so it never changes."""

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
class VectorCodec:
    """The codec of plain vectors: those of `exchange`, or under another `ID` a wrapper's notes."""

    size: int
    ID: str = "exchange"

    def decode(self, payload: np.ndarray, sender: int) -> np.ndarray:
        return payload.copy()

    def encode(self, content: object) -> np.ndarray | None:
        row = np.asarray(content)
        return row if row.shape == (self.size,) and row.dtype.kind in "biuf" else None


def topic_of(codec: Codec | None) -> int:
    if not isinstance(codec, VectorCodec):
        return TALK
    return VECTORS if codec.ID == VectorCodec.ID else NOTES


class Parcel(NamedTuple):
    """The payloads of some messages: rows of numbers that a codec explains, or with no codec Python objects."""

    rows: np.ndarray
    codec: Codec | None = None

    def payload(self, envelopes: np.ndarray) -> np.ndarray:
        """A new array with a row for each of these messages."""
        copies = self.rows.take(envelopes["row"], axis=0)
        return self.codec.narrow(copies, envelopes) if isinstance(self.codec, NarrowingCodec) else copies

    def contents(self, envelopes: np.ndarray) -> list[object]:
        if self.codec is None:
            return list(self.payload(envelopes))
        return list(map(self.codec.decode, self.payload(envelopes), envelopes["sender"].tolist()))


@dataclass(frozen=True)
class MessageBatch:
    """Any number of messages, of any worlds and kinds: an envelope for each, and the parcels that those name."""

    envelopes: np.ndarray
    parcels: Mapping[int, Parcel]

    @classmethod
    def of(cls, envelopes: np.ndarray, parcel: Parcel) -> "MessageBatch":
        """Messages that have a row each in one parcel. The envelopes are changed to say so."""
        envelopes["parcel"], envelopes["row"] = 0, np.arange(len(envelopes))
        return cls(envelopes, {0: parcel})

    @classmethod
    def addressed(cls, world: ArrayLike, sender: ArrayLike, recipient: ArrayLike, parcel: Parcel) -> "MessageBatch":
        """A message for each row of a parcel."""
        envelopes = np.zeros(len(parcel.rows), ENVELOPE)
        envelopes["world"], envelopes["sender"], envelopes["recipient"] = world, sender, recipient
        return cls.of(envelopes, parcel)

    @classmethod
    def of_messages(cls, messages: Sequence[Message], members: int, num_worlds: int) -> "MessageBatch":
        """Check the addresses of one team's messages, and copy the contents once for each recipient."""
        addresses, contents = [], []
        for message in messages:
            team = Team(message.team).label
            if not members:
                raise MateError(f"there are no {team}s on this map to send a message")
            world = whole_number("a message's env_index", message.env_index, 0, num_worlds - 1)
            sender = whole_number(f"the sender of a {team} message", message.sender, 0, members - 1)
            recipients: Iterable[int] = range(members)
            if message.recipient is not None:
                recipients = [whole_number(f"the recipient of a {team} message", message.recipient, 0, members - 1)]
            for number, recipient in enumerate(recipients):
                addresses.append((world, sender, recipient, message.recipient is None, number > 0))
                contents.append(copy_of(message.content))
        worlds, senders, readers, broadcasting, is_copy = np.array(addresses, np.int64).reshape(-1, 5).T
        batch = cls.addressed(worlds, senders, readers, Parcel(as_objects(contents)))
        batch.envelopes["broadcasting"], batch.envelopes["is_copy"] = broadcasting, is_copy
        return batch

    @classmethod
    def joined(cls, batches: Sequence["MessageBatch"]) -> "MessageBatch":
        """The messages of several batches, one batch after the other."""
        parts, parcels = [np.zeros(0, ENVELOPE)], dict[int, Parcel]()
        for batch in batches:
            parts.append(envelopes := batch.envelopes.copy())
            for places, parcel in batch.by_parcel():
                envelopes["parcel"][places] = len(parcels)
                parcels[len(parcels)] = parcel
        return cls(np.concatenate(parts, dtype=ENVELOPE), parcels)

    def __len__(self) -> int:
        return len(self.envelopes)

    def __getitem__(self, which: np.ndarray) -> "MessageBatch":
        chosen = which.nonzero()[0] if which.dtype == bool else which  # `take` is much quicker with records
        return MessageBatch(self.envelopes.take(chosen), self.parcels)

    def by_parcel(self) -> Iterator[tuple[np.ndarray | slice, Parcel]]:
        """Each parcel that is in use, with the places of its messages in this batch."""
        if not len(ids := self.envelopes["parcel"]):
            return
        if (ids == ids[0]).all():
            yield slice(None), self.parcels[int(ids[0])]
            return
        order = ids.argsort(kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(ids[order])) + 1):
            yield places, self.parcels[int(ids[places[0]])]

    def copy(self) -> "MessageBatch":
        """The same messages, with their own copies of just the rows and objects that they need."""
        envelopes, parcels = self.envelopes.copy(), dict[int, Parcel]()
        for places, parcel in self.by_parcel():
            used = envelopes["row"][places]
            if parcel.codec is None:  # a reader may edit an object, so no two messages share one
                rows, numbers = as_objects([copy_of(content) for content in parcel.rows[used]]), np.arange(len(used))
            else:
                used, numbers = np.unique(used, return_inverse=True)
                rows = parcel.rows.take(used, axis=0)
            envelopes["parcel"][places], envelopes["row"][places] = len(parcels), numbers
            parcels[len(parcels)] = parcel._replace(rows=rows)
        return MessageBatch(envelopes, parcels)

    def of_worlds(self, rows: np.ndarray) -> "MessageBatch":
        """The messages in these worlds, which may repeat. Each world is numbered by its place in `rows`."""
        if not len(self):
            return self
        order = self.envelopes["world"].argsort(kind="stable")
        first, last = self.envelopes["world"][order].searchsorted([rows, rows + 1])
        places = np.arange(len(rows)).repeat(last - first)
        chosen = self[order[np.arange(len(places)) + (last - (last - first).cumsum())[places]]]
        chosen.envelopes["world"] = places
        return chosen

    def moved_to(self, rows: np.ndarray) -> "MessageBatch":
        """The same messages, with those of world i in world ``rows[i]``."""
        envelopes = self.envelopes.copy()
        envelopes["world"] = rows[envelopes["world"]]
        return MessageBatch(envelopes, self.parcels)

    def contents(self) -> list[object]:
        contents = np.empty(len(self), object)
        for places, parcel in self.by_parcel():
            contents[places] = as_objects(parcel.contents(self.envelopes[places]))
        return list(contents)

    def messages(self, team: Team) -> Iterator[Message]:
        addresses = [self.envelopes[field].tolist() for field in ("world", "sender", "recipient", "broadcasting")]
        for world, sender, recipient, broadcasting, content in zip(*addresses, self.contents(), strict=True):
            yield Message(sender, None if recipient == EVERYONE else recipient, content, team, broadcasting, world)

    def by_inbox(self, team: Team) -> dict[tuple[int, int | None], list[Message]]:
        """The messages for agents, under (world, recipient). Other keys give an empty list."""
        inboxes = defaultdict(list)
        for message in self[self.envelopes["topic"] == TALK].messages(team) if len(self) else ():
            inboxes[message.env_index, message.recipient].append(message)
        return inboxes

    def encoded_by(self, codec: Codec) -> "MessageBatch":
        """The messages that `codec` can encode, in their order, and in one parcel that has a row for each."""
        found, payloads = [np.zeros(0, np.int64)], []
        for places, parcel in self.by_parcel():
            numbers, envelopes = np.arange(len(self))[places], self.envelopes[places]
            if parcel.codec == codec:
                found.append(numbers)
                payloads.append(parcel.payload(envelopes))
                continue
            rows = [codec.encode(content) for content in parcel.contents(envelopes)]
            found.append(numbers[[row is not None for row in rows]])
            payloads += [row[None] for row in rows if row is not None]
        order = (numbers := np.concatenate(found)).argsort()
        payload = np.concatenate(payloads or [np.zeros(0)]).take(order, axis=0)
        return MessageBatch.of(self.envelopes.take(numbers[order]), Parcel(payload, codec))


def as_objects(contents: Sequence[object]) -> np.ndarray:
    """A payload of objects. `np.array` would look inside those that are sequences."""
    return np.fromiter(contents, dtype=object, count=len(contents))


def copy_of(content: object) -> object:
    """A deep copy of a message's content."""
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
