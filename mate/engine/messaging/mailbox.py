"""Built-in agents' messages, in arrays for each world that kernels fill and read.

Where nothing stands between sender and recipient, a `Delivery` is all that a message passes through. Otherwise
the messages become a `MessageBatch`, and go through the `Channel`.
"""

from typing import NamedTuple

import numpy as np

from mate.constants import Team
from mate.core.records import cameras_of, world_at
from mate.core.worlds import Worlds
from mate.engine.messaging.messages import ENVELOPE, EVERYONE, Codec, MessageBatch
from mate.jit.decorators import inline, kernel, view
from mate.jit.stages import Stages
from mate.jit.views import array_at

_ENVELOPE_SIZE = ENVELOPE.itemsize
# A world's latest delivery: how many messages, and for which step. It stays when the episode is over.
_LATEST = np.dtype([("count", "i8"), ("episode", "i8"), ("step", "i8")])
_NO_PAYLOAD = np.empty(0)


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
        """All of a batch, as if it were one world's. That does for reading, which goes by each envelope's world."""
        if not batch.shares_rows:
            batch.envelopes["row"] = np.arange(len(batch))
        return cls(np.array([len(batch)]), batch.envelopes[None], np.ascontiguousarray(batch.rows))

    def batch(self, codec: Codec, worlds: np.ndarray | None = None) -> MessageBatch | None:
        """A copy of the messages of all worlds or of some, if there are any."""
        worlds = self.counts.nonzero()[0] if worlds is None else np.unique(worlds[self.counts[worlds] > 0])
        if not len(worlds):
            return None
        envelopes = np.empty(self.counts.take(worlds).sum(), ENVELOPE)
        rows = np.empty(len(envelopes), np.int64)
        used = _gather(self.counts, self.envelopes, worlds, envelopes, rows)
        return MessageBatch(envelopes, self.payload.take(rows[:used], axis=0), codec, shares_rows=True)


@kernel
def _gather(counts: np.ndarray, boxes: np.ndarray, worlds: np.ndarray, envelopes: np.ndarray, rows: np.ndarray) -> int:
    """List the envelopes, and the payload's rows that they name, which they then name by place. Returns how many."""
    listed = used = 0
    for world in worlds:
        for index in range(counts[world]):
            if used == 0 or rows[used - 1] != boxes[world, index].row:
                rows[used] = boxes[world, index].row
                used += 1
            envelopes[listed] = boxes[world, index]
            envelopes[listed].row = used - 1
            listed += 1
    return used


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


class Delivery:
    """Takes a script's messages of one phase from its `outbox` to its `inbox`, in a compiled stage."""

    def __init__(
        self, team: Team, worlds: Worlds, outbox: Mailbox, codec: Codec, phase: int, bytes_sent: np.ndarray
    ) -> None:
        self._team, self._worlds, self._bytes_sent = team, worlds, bytes_sent
        self._outbox, self._codec, self.phase = outbox, codec, phase
        self.inbox = Mailbox.empty(len(worlds), worlds.counts[team] ** 2, outbox.payload)
        self._latest = np.zeros(len(worlds), _LATEST)

    def add_to(self, stages: Stages, active: np.ndarray) -> None:
        is_camera, records = self._team is Team.CAMERA, (self._latest, self._bytes_sent)
        # Without the payloads, one compiled kernel serves all agents.
        boxes = [box._replace(payload=_NO_PAYLOAD) for box in (self._outbox, self.inbox)]
        stages.add(_deliver, self._worlds.raw, active, is_camera, self.phase, *boxes, *records)

    def last_step(self, rows: np.ndarray | None) -> MessageBatch | None:
        """What it delivered in the last step, in all worlds or some. A frame skip inside its runner makes that none."""
        counts = self._latest["count"]
        rows = counts.nonzero()[0] if rows is None else rows[counts[rows] > 0]
        if not len(rows):
            return None
        for clock in ("episode", "step"):
            rows = rows[self._latest[clock][rows] == self._worlds[clock][rows]]
        return self.inbox._replace(counts=counts).batch(self._codec, rows)

    def clear(self, rows: np.ndarray) -> None:
        self._latest["count"][rows] = 0


@kernel
def _deliver(
    start: int,
    stop: int,
    worlds: np.ndarray,
    active: np.ndarray,
    is_camera: bool,
    phase: int,
    outbox: Mailbox,
    inbox: Mailbox,
    latest: np.ndarray,
    bytes_sent: np.ndarray,
) -> None:
    """Address a copy of each message to each of its recipients, but for cameras that are off."""
    for index in range(start, stop):
        world, count = world_at(worlds, index), 0
        for number in range(outbox.counts[index]):
            message = outbox.envelopes[index, number]
            if is_camera and not cameras_of(world)[message.sender].is_active:
                continue
            bytes_sent[index] += message.cost
            to_all = message.recipient == EVERYONE
            members = world.num_cameras if is_camera else world.num_targets
            for recipient in range(0 if to_all else message.recipient, members if to_all else message.recipient + 1):
                if not is_camera or cameras_of(world)[recipient].is_active:
                    inbox.envelopes[index, count] = message
                    copy = inbox.envelopes[index, count]
                    copy.recipient, copy.broadcasting, copy.phase = recipient, to_all, phase
                    count += 1
        inbox.counts[index] = count
        if active[index]:
            latest[index].count, latest[index].episode, latest[index].step = count, world.episode, world.step + 1
