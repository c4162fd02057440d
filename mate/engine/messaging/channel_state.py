"""The messages of a channel, in the form in which states carry them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mate.engine.messaging.messages import MessageBatch


@dataclass(frozen=True)
class ChannelState:
    """A copy of what a channel holds for some worlds, without the messages that hold objects."""

    QUEUES: ClassVar = ("held", "unread", "arrived", "last_step")

    queues: dict[str, list[MessageBatch]]
    reads: np.ndarray  # (worlds, members)
    exchanges: np.ndarray  # (worlds,)

    def of(self, rows: np.ndarray) -> "ChannelState":
        return ChannelState(queues_of(self.queues, rows), self.reads[rows], self.exchanges[rows])

    @classmethod
    def joined(cls, channel_states: Sequence["ChannelState"]) -> "ChannelState":
        queues: dict[str, list[MessageBatch]] = {name: [] for name in cls.QUEUES}
        first = 0
        for channel_state in channel_states:
            rows = np.arange(first, first := first + len(channel_state.reads))
            for name, queue in channel_state.queues.items():
                queues[name] += [batch.moved_to(rows) for batch in queue]
        reads, exchanges = zip(
            *((channel_state.reads, channel_state.exchanges) for channel_state in channel_states), strict=True
        )
        return cls(queues, np.concatenate(reads), np.concatenate(exchanges))


def queues_of(queues: dict[str, list[MessageBatch]], rows: np.ndarray) -> dict[str, list[MessageBatch]]:
    """Copies of the numeric messages of these worlds."""
    return {
        name: [part for batch in queue if batch.codec is not None and len(part := batch.of_worlds(rows))]
        for name, queue in queues.items()
        if queue
    }
