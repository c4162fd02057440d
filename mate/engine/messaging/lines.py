"""`Line`: how a built-in agent or a wrapper talks through a channel, in the stages of a step."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from mate.engine.messaging import queues
from mate.engine.messaging.channel import NO_BYTES, Channel, choice_of
from mate.engine.messaging.mailbox import Mailbox
from mate.engine.messaging.messages import ENVELOPE, Codec, VectorCodec, topic_of
from mate.engine.messaging.queues import Stamp, Store
from mate.jit.stages import Eager, Stages

AddRead = Callable[[Stages, Mailbox], None]  # adds the stages that read an inbox

# Stages can't allocate, so a line sets aside room for all that it could send while a message is under way. That may
# be so many steps, or more if these take so many bytes at most. Beyond that, Python makes room as it is needed.
_FEW_STEPS, _MOST_STEPS, _MOST_BYTES = 16, 1024, 2**29


class Line:
    """Sends what a kernel has written to an outbox, once in a step at most, and hands what arrives to another kernel.

    It speaks for the members of the channel's `voice`. Python comes in only for a user's callback, for a very long
    delay, and to translate messages of other kinds.
    """

    def __init__(self, channel: Channel, outbox: Mailbox, codec: Codec, phase: int = 0) -> None:
        self.outbox, self._channel, self._codec = outbox, channel, codec
        self._choice = choice_of(phase, topic_of(codec))
        self._inbox = Mailbox.empty(channel.shape[0], channel.shape[1] ** 2, NO_BYTES)
        channel.codecs[codec.ID] = codec
        channel.open()

    @classmethod
    def of_vectors(cls, channel: Channel, name: str, size: int, dtype: DTypeLike) -> "Line":
        """A wrapper's own line, on which each member may send one vector. Stored states know it by its `name`."""
        worlds, members = channel.shape
        outbox = Mailbox.empty(worlds, members, np.zeros((worlds * members, size), dtype))
        return cls(channel, outbox, VectorCodec(size, name))

    def add_send(self, stages: Stages) -> None:
        """Send what earlier stages have put in the outbox."""
        channel, outbox = self._channel, self.outbox
        if (room := self._room()) is None:
            stages.call(self._send, channel.voice.members)
            return
        parcel, store, _ = room
        as_bytes = outbox._replace(payload=outbox.payload.view(np.uint8).reshape(len(outbox.payload), -1))
        stamp = Stamp(self._choice.topic, self._choice.first_phase, parcel)
        channel.add_post(stages, as_bytes, channel.voice.members, stamp, store)

    def add_receive(self, stages: Stages, add_read: AddRead, translates: bool = False) -> None:
        """Read what has arrived. With `translates`, messages of other kinds may be sent in the same step."""
        channel, room = self._channel, self._room()
        if room is None or translates or self._choice.topic in channel.situation.parcel_topics:
            stages.call(self._receive, channel.voice.members, add_read, room is not None and not translates)
            return
        parcel, _, payload = room
        choice = self._choice._replace(parcel=parcel)
        stages.add(queues.collect, channel.queues, channel.voice.members, choice, self._inbox)
        add_read(stages, self._inbox._replace(payload=payload))

    def add_round(self, stages: Stages, add_read: AddRead) -> None:
        """`add_send` and then `add_receive`, for a line that has these members' messages to itself."""
        channel, choice, outbox = self._channel, self._choice, self.outbox
        if channel.rules or channel.voice.patience > 1 or channel.situation.parcel_topics:
            self.add_send(stages)
            self.add_receive(stages, add_read)
            return
        parcel = channel.lend(self, self._codec, outbox.payload)
        sending = outbox._replace(payload=NO_BYTES), Stamp(choice.topic, choice.first_phase, parcel)
        receiving = choice._replace(parcel=parcel), self._inbox
        stages.add(queues.deliver, channel.queues, channel.voice.members, *sending, *receiving)
        add_read(stages, self._inbox._replace(payload=outbox.payload))

    def _room(self) -> tuple[int, Store, np.ndarray] | None:
        channel = self._channel
        steps = sum(rule.longest_delay for rule in channel.rules) + channel.voice.patience + 1  # and the last step
        size = steps * (self.outbox.payload.nbytes + self._inbox.envelopes.size * ENVELOPE.itemsize)
        if steps > _MOST_STEPS or (steps > _FEW_STEPS and size > _MOST_BYTES):
            return None
        return channel.store_for(self._codec, self.outbox.payload, int(steps))

    def _send(self, talkers: np.ndarray) -> None:
        if self.outbox.counts.any():
            self._channel.post(self.outbox.batch(self._codec).copy(), self._choice.first_phase, talkers)

    def _receive(self, listeners: np.ndarray, add_read: AddRead, is_passing: bool) -> None:
        channel = self._channel
        batch = channel.take(self._choice, listeners & channel.worlds.running[:, None])
        if len(batch) and len(batch := batch.encoded_by(self._codec)):
            inbox = Mailbox.of(batch)
            add_read(Eager(1, 1), inbox._replace(payload=inbox.payload.astype(self.outbox.payload.dtype, copy=False)))
        if is_passing:
            channel.note_waiting_parcels()
