"""`exchange`: each member sends a vector, and gets an array of those that arrive."""

from typing import NamedTuple

import numpy as np

from mate.engine.messaging.channel import Channel
from mate.engine.messaging.messages import ENVELOPE, EVERYONE, VECTORS, MessageBatch, Parcel, VectorCodec
from mate.engine.messaging.queues import Choice
from mate.errors import MateError
from mate.jit.decorators import kernel
from mate.utils.tensors import as_mask, as_real_array


class Arrivals(NamedTuple):
    """What a round has brought. Arrays are (worlds, recipients, senders, ...), with zeros where nothing arrived."""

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
        self.send(payload, to)
        return self.receive(payload)

    def send(self, payload: np.ndarray, to: np.ndarray | None) -> None:
        """The first half of `exchange`. Each vector is stored once, however many get it."""
        worlds, members, size = payload.shape
        talkers = np.ones((worlds, members), bool) if self.talkers is None else self.talkers
        links = talkers[..., None] if to is None else to & talkers[..., None]
        envelopes = np.zeros(np.count_nonzero(links), ENVELOPE)
        _address(np.ascontiguousarray(links), self.rows, self.steps, to is None, size * payload.itemsize, envelopes)
        parcel = Parcel(payload.copy().reshape(worlds * members, size), VectorCodec(size))
        self.channel.post(MessageBatch(envelopes, {0: parcel}), self.number)

    def receive(self, payload: np.ndarray) -> Arrivals:
        """Take the newest vectors of this round that have the size of `payload`'s, in its type."""
        worlds, members, size = payload.shape
        places = np.zeros(self.channel.shape[0], np.int64)
        places[self.rows] = np.arange(worlds)
        sources, ages = (np.zeros((worlds, members, members), np.int64) for _ in range(2))
        parts, first = [np.zeros((1, size))], 1  # source 0 is for what didn't arrive
        batch = self.channel.take(Choice(VECTORS, self.number, self.number), self.listeners())
        for chosen, parcel in batch.by_parcel():
            if parcel.codec == VectorCodec(size):
                _note_newest(batch.envelopes[chosen], first, places, self.steps, sources, ages)
                parts.append(parcel.rows)
                first += len(parcel.rows)
        vectors = np.concatenate(parts, dtype=payload.dtype, casting="unsafe")
        return Arrivals(vectors.take(sources, axis=0), sources > 0, ages)

    def listeners(self) -> np.ndarray | None:
        """Who reads, as a mask over all of the channel's worlds, or None for everybody."""
        if self.talkers is None and len(self.rows) == self.channel.shape[0]:
            return None
        listeners = np.zeros(self.channel.shape, bool)
        listeners[self.rows] = True if self.talkers is None else self.talkers
        return listeners


@kernel
def _address(
    links: np.ndarray, rows: np.ndarray, steps: np.ndarray, to_all: bool, cost: int, envelopes: np.ndarray
) -> None:
    """Write an envelope for each link. For messages `to_all`, the last axis of `links` has length 1."""
    count, members = 0, links.shape[1]
    for place in range(len(rows)):
        for sender in range(members):
            first = count
            for recipient in range(links.shape[2]):
                if links[place, sender, recipient]:
                    envelope = envelopes[count]
                    envelope.world, envelope.sender, envelope.row = rows[place], sender, place * members + sender
                    envelope.recipient = EVERYONE if to_all else recipient
                    envelope.sent_at, envelope.cost, envelope.is_copy = steps[place], cost, count > first
                    count += 1


@kernel
def _note_newest(
    envelopes: np.ndarray, first: int, places: np.ndarray, steps: np.ndarray, sources: np.ndarray, ages: np.ndarray
) -> None:
    """Give each recipient and sender the row, counted from `first`, of a message that is newer than it has."""
    for envelope in envelopes:
        place = places[envelope.world]
        slot = place, envelope.recipient, envelope.sender
        age = max(steps[place] - envelope.sent_at, 0)  # an edited state may have turned the clock back
        if sources[slot] == 0 or age <= ages[slot]:
            sources[slot], ages[slot] = first + envelope.row, age


def checked_arguments(
    payload: object, to: object, leading: tuple[int, ...], recipients: int
) -> tuple[np.ndarray, np.ndarray | None]:
    """What a user passed to `exchange`, as arrays. `leading` are the axes up to that over senders."""
    vectors = as_real_array("`payload`", payload)
    if vectors.shape[:-1] != leading:
        raise MateError(f"the payload must have shape ({', '.join(map(str, leading))}, size), not {vectors.shape}")
    if to is None:
        return vectors, None
    mask = as_mask("`to`", to)
    if mask.shape != (*leading, recipients):
        raise MateError(f"the mask `to` must have shape {(*leading, recipients)}, not {mask.shape}")
    return vectors, mask
