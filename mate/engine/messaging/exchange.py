"""`exchange`: each member sends a vector, and gets an array of those that arrive."""

from typing import NamedTuple

import numpy as np

from mate.engine.messaging.channel import Channel, ExchangeCodec
from mate.engine.messaging.messages import ENVELOPE, MessageBatch
from mate.errors import MateError
from mate.jit.decorators import kernel
from mate.utils.tensors import as_real_array


class Arrivals(NamedTuple):
    """Each array begins with the axes (worlds, recipients, senders), and has zeros where nothing arrived."""

    inbox: np.ndarray
    delivered: np.ndarray
    age: np.ndarray  # the steps of the game since each vector was sent


class Round(NamedTuple):
    """One round of `exchange`, in some worlds. Its arrays have a row for each of those, and teams are whole."""

    channel: Channel
    number: int  # within its step; a delayed vector arrives in the round of the same number
    rows: np.ndarray
    steps: np.ndarray  # where each of these worlds is in its episode
    talkers: np.ndarray | None = None  # a (worlds, members) mask of those who send and read, or None for all

    def exchange(self, payload: np.ndarray, to: np.ndarray | None) -> Arrivals:
        """Send (worlds, senders, size) vectors along a (worlds, senders, recipients) mask, and read."""
        if self.channel.rules or self.channel.unread or self.talkers is not None:
            self.send(payload, to)
            return self.receive(payload)
        # Nothing can edit or delay them, so only the envelopes travel, for those who count and draw messages.
        envelopes, _ = self._envelopes(to)
        size = payload.shape[-1]
        blank = np.broadcast_to(np.zeros(size, payload.dtype), (len(envelopes), size))
        self.channel.post(MessageBatch(envelopes, blank, ExchangeCodec(size)), self.number)
        sources, age = self._newest(self._take(size))
        inbox, delivered = payload[:, None].repeat(payload.shape[1], axis=1), sources > 0
        if not delivered.all():
            inbox[~delivered] = 0
        return Arrivals(inbox, delivered, age)

    def send(self, payload: np.ndarray, to: np.ndarray | None) -> None:
        envelopes, senders = self._envelopes(to)
        worlds, members, size = payload.shape
        copies = payload.reshape(worlds * members, size).take(senders, axis=0)
        self.channel.post(MessageBatch(envelopes, copies, ExchangeCodec(size)), self.number)

    def receive(self, payload: np.ndarray) -> Arrivals:
        """Take the vectors of this round that have the size of `payload`'s, in its type."""
        batches = self._take(payload.shape[-1])
        sources, age = self._newest(batches)
        parts = [np.zeros((1, payload.shape[-1])), *(batch.payload for batch in batches)]
        vectors = np.concatenate(parts, dtype=payload.dtype, casting="unsafe")
        return Arrivals(vectors.take(sources, axis=0), sources > 0, age)

    def listeners(self) -> np.ndarray | None:
        """Who reads, as a mask over all of the channel's worlds, or None for everybody."""
        if self.talkers is None and len(self.rows) == self.channel.shape[0]:
            return None
        listeners = np.zeros(self.channel.shape, bool)
        listeners[self.rows] = True if self.talkers is None else self.talkers
        return listeners

    def _envelopes(self, to: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """An envelope for each copy, and its sender's place among the members of all these worlds."""
        members = self.channel.shape[1]
        links = np.ones((len(self.rows), members, members), bool) if to is None else np.array(to, order="C")
        if self.talkers is not None:
            links &= self.talkers[..., None]
        count = np.count_nonzero(links)
        envelopes, senders = np.zeros(count, ENVELOPE), np.empty(count, np.int64)
        _address(links, self.rows, self.steps, to is None, envelopes, senders)
        return envelopes, senders

    def _take(self, size: int) -> list[MessageBatch]:
        batches = self.channel.take_vectors(self.listeners(), self.number)
        return [batch for batch in batches if batch.codec == ExchangeCodec(size)]

    def _newest(self, batches: list[MessageBatch]) -> tuple[np.ndarray, np.ndarray]:
        """For each recipient and sender: the newest message's place in the batches, from 1, or else 0; and its age."""
        worlds, members = self.channel.shape
        places = np.zeros(worlds, np.int64)
        places[self.rows] = np.arange(len(self.rows))
        sources, age = (np.zeros((len(self.rows), members, members), np.int64) for _ in range(2))
        first = 1
        for batch in batches:
            _note_newest(batch.envelopes, first, places, self.steps, sources, age)
            first += len(batch)
        return sources, age


@kernel
def _address(
    links: np.ndarray,
    rows: np.ndarray,
    steps: np.ndarray,
    is_broadcast: bool,
    envelopes: np.ndarray,
    senders: np.ndarray,
) -> None:
    count, members = 0, links.shape[1]
    for place in range(len(rows)):
        for sender in range(members):
            for recipient in range(members):
                if links[place, sender, recipient]:
                    envelope = envelopes[count]
                    envelope.world, envelope.sender, envelope.recipient = rows[place], sender, recipient
                    envelope.sent_at, envelope.broadcasting = steps[place], is_broadcast
                    senders[count] = place * members + sender
                    count += 1


@kernel
def _note_newest(
    envelopes: np.ndarray, first: int, places: np.ndarray, steps: np.ndarray, sources: np.ndarray, ages: np.ndarray
) -> None:
    for message in range(len(envelopes)):
        envelope = envelopes[message]
        place = places[envelope.world]
        slot = place, envelope.recipient, envelope.sender
        age = max(steps[place] - envelope.sent_at, 0)  # an edited state may have turned the clock back
        if sources[slot] == 0 or age <= ages[slot]:
            sources[slot], ages[slot] = first + message, age


def checked_arguments(
    payload: object, to: object, leading: tuple[int, ...], recipients: int
) -> tuple[np.ndarray, np.ndarray | None]:
    """What a user passed to `exchange`, as arrays. `leading` are the axes up to that over senders."""
    vectors = as_real_array("`payload`", payload)
    if vectors.shape[:-1] != leading:
        raise MateError(f"the payload must have shape ({', '.join(map(str, leading))}, size), not {vectors.shape}")
    if to is None:
        return vectors, None
    mask = as_real_array("`to`", to).astype(bool)
    if mask.shape != (*leading, recipients):
        raise MateError(f"the mask `to` must have shape {(*leading, recipients)}, not {mask.shape}")
    return vectors, mask
