"""A team's channel, as the original's inboxes and counts."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mate.engine.infos import Info
from mate.engine.messaging.channel import Channel
from mate.engine.messaging.messages import Message, MessageBatch


class Arrived(Mapping[int, Sequence[Message]]):
    """Each member's messages since the last step, read or not. It stays up to date, as wrappers keep it."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel

    def _batches(self) -> list[MessageBatch]:
        return self._channel.arrived

    def __getitem__(self, member: int) -> Sequence[Message]:
        return self._channel.by_inbox(self._batches())[0, member]

    def __iter__(self) -> Iterator[int]:
        return iter(sorted({member for batch in self._batches() for member in batch.envelopes["recipient"].tolist()}))

    def __contains__(self, member: object) -> bool:
        return any(member == each for each in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return repr(dict(self))


class Unread(Arrived):
    """Those of them that are still to be read."""

    def _batches(self) -> list[MessageBatch]:
        return self._channel.unread

    def __getitem__(self, member: int) -> deque[Message]:
        return deque(super().__getitem__(member))


def edges_since_step(channel: Channel) -> np.ndarray:
    """How many messages have gone from each sender to each recipient since the last step."""
    return channel.edges(channel.arrived)[0]


def edges_of_step(channel: Channel) -> np.ndarray | None:
    """The same for the step that was just played, or None if nobody talked."""
    batches = channel.last_step
    return channel.edges(batches)[0] if batches else None


def add_messages(infos: list[Info], channel: Channel, edges: np.ndarray) -> None:
    """Put the last step's messages, which went along `edges`, into the members' infos."""
    inboxes = channel.by_inbox(channel.last_step)
    counts = zip(edges.sum(axis=1).tolist(), edges.sum(axis=0).tolist(), strict=True)
    for member, (sent, received) in enumerate(counts):
        infos[member].update(messages=inboxes[0, member], out_communication_edges=sent, in_communication_edges=received)
