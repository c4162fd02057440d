"""The delayed messages of a channel, filed by the step in which they are due."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mate.engine.messaging.messages import MessageBatch


class DelayQueue:
    """Holds messages until they are due. The time of a step or a reset doesn't grow with their number.

    While a message waits here, its envelope's ``delay`` is the time on its world's clock at which it is due.
    """

    def __init__(self, num_worlds: int) -> None:
        self._now = self._serial = 0
        self._paused = np.zeros(num_worlds, np.int64)  # the steps by which each world's clock is behind
        self._cleared_at = np.zeros(num_worlds, np.int64)  # messages with a serial below this are forgotten
        self._waiting = np.zeros(num_worlds, np.int64)
        self.count = self._forgotten = 0  # of the messages that wait, and of those that are only still stored
        self._due: defaultdict[int, list[tuple[int, MessageBatch]]] = defaultdict(list)

    def add(self, batch: MessageBatch) -> None:
        """Hold messages for as many steps as their envelopes say."""
        worlds = batch.envelopes["world"]
        batch.envelopes["delay"] += self._now - self._paused[worlds]
        np.add.at(self._waiting, worlds, 1)
        self.count += len(batch)
        self._file(self._serial, batch)
        self._serial += 1

    def advance(self, paused: np.ndarray | None) -> list[MessageBatch]:
        """Count a step in all but the `paused` worlds, and take what is now due, in the order of its sending."""
        self._now += 1
        if paused is not None:
            self._paused += paused
        arrived = []
        for serial, filed in sorted(self._due.pop(self._now, ()), key=lambda entry: entry[0]):
            batch = self._remembered(serial, filed)
            self._forgotten -= len(filed) - len(batch)
            if (is_early := self._steps_left(batch) > 0).any():
                self._file(serial, batch[is_early])
                batch = batch[~is_early]
            batch.envelopes["delay"] = 0
            np.subtract.at(self._waiting, batch.envelopes["world"], 1)
            self.count -= len(batch)
            arrived += [batch] if len(batch) else []
        return arrived

    def clear(self, rows: np.ndarray) -> None:
        """Forget the messages of these worlds. They are taken out only once they outnumber the rest."""
        dropped = int(self._waiting[rows].sum())
        self._cleared_at[rows], self._waiting[rows] = self._serial, 0
        self.count, self._forgotten = self.count - dropped, self._forgotten + dropped
        if self._forgotten > self.count:
            entries, self._due, self._forgotten = list(self._entries()), defaultdict(list), 0
            for serial, batch in entries:
                self._file(serial, batch)

    def copies(self) -> Iterator[MessageBatch]:
        """All that waits, with the steps that are left as each envelope's ``delay``."""
        for _, batch in sorted(self._entries(), key=lambda entry: entry[0]):
            copy = batch[np.arange(len(batch))]
            copy.envelopes["delay"] = self._steps_left(batch)
            yield copy

    def _entries(self) -> Iterator[tuple[int, MessageBatch]]:
        for entries in self._due.values():
            for serial, filed in entries:
                if len(batch := self._remembered(serial, filed)):
                    yield serial, batch

    def _file(self, serial: int, batch: MessageBatch) -> None:
        steps = self._steps_left(batch)
        if (steps == steps[0]).all():
            self._due[self._now + int(steps[0])].append((serial, batch))
            return
        order = steps.argsort(kind="stable")
        for part in np.split(order, np.flatnonzero(np.diff(steps[order])) + 1):
            self._due[self._now + int(steps[part[0]])].append((serial, batch[part]))

    def _steps_left(self, batch: MessageBatch) -> np.ndarray:
        return batch.envelopes["delay"] + self._paused[batch.envelopes["world"]] - self._now

    def _remembered(self, serial: int, batch: MessageBatch) -> MessageBatch:
        is_kept = self._cleared_at[batch.envelopes["world"]] <= serial
        return batch if is_kept.all() else batch[is_kept]
