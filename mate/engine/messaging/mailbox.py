"""`Mailbox`: messages in fixed arrays for each world, which the kernels of agents and wrappers fill and read."""

from typing import NamedTuple

import numpy as np

from mate.engine.messaging.messages import ENVELOPE, Codec, MessageBatch, Parcel
from mate.jit.decorators import inline, view
from mate.jit.views import array_at

_ENVELOPE_SIZE = ENVELOPE.itemsize


class Mailbox(NamedTuple):
    """The messages of one phase of a step. An envelope names its ``row`` of the payload, which others may share."""

    counts: np.ndarray  # (worlds,): how many of a world's envelopes are in use
    envelopes: np.ndarray  # (worlds, capacity)
    payload: np.ndarray  # (rows, width), with as many rows for each world

    @classmethod
    def empty(cls, worlds: int, capacity: int, payload: np.ndarray) -> "Mailbox":
        return cls(np.zeros(worlds, np.int64), np.zeros((worlds, capacity), ENVELOPE), payload)

    @classmethod
    def of(cls, batch: MessageBatch) -> "Mailbox":
        """A batch of one parcel, as if it were one world's. Its readers go by each envelope's world."""
        (parcel,) = batch.parcels.values()
        return cls(np.array([len(batch)]), batch.envelopes[None], parcel.rows)

    def batch(self, codec: Codec) -> MessageBatch:
        """The messages of an outbox. Their payload is still the outbox's own."""
        is_used = np.arange(self.envelopes.shape[1]) < self.counts[:, None]
        return MessageBatch(self.envelopes.take(np.flatnonzero(is_used)), {0: Parcel(self.payload, codec)})


@inline
def row_of(outbox: Mailbox, world: int, slot: int) -> int:
    """One of a world's rows of the payload."""
    return world * (len(outbox.payload) // len(outbox.counts)) + slot


@inline
def send(outbox: Mailbox, world: int, sender: int, recipient: int, row: int, cost: int) -> None:
    """Add a message to a teammate or to `EVERYONE`. A stage that sends first sets its worlds' `counts` to 0."""
    envelope = outbox.envelopes[world, outbox.counts[world]]
    envelope.world, envelope.sender, envelope.recipient = world, sender, recipient
    envelope.row, envelope.cost = row, cost
    outbox.counts[world] += 1


@view
def messages_in(inbox: Mailbox, world: int) -> np.ndarray:
    """A world's envelopes."""
    start = world * inbox.envelopes.shape[1] * _ENVELOPE_SIZE
    return array_at(inbox.envelopes, start, ENVELOPE, (inbox.counts[world],))
