"""The channel that all of one team's messages pass through, in all worlds."""

import weakref
from collections import defaultdict
from collections.abc import Callable, Iterable
from enum import IntEnum, auto

import numpy as np

from mate.constants import Team
from mate.core.rules import find_active_cameras
from mate.core.worlds import Worlds
from mate.engine.messaging.channel_state import ChannelState, queues_of
from mate.engine.messaging.costs import Budget, mark_first_copies
from mate.engine.messaging.delay_queue import DelayQueue
from mate.engine.messaging.mailbox import Delivery, Mailbox
from mate.engine.messaging.messages import RESPONSES, Codec, ExchangeCodec, Message, MessageBatch
from mate.engine.programs import add_zeroing
from mate.jit.program import Program
from mate.jit.stages import Stages

Rule = Callable[[Team, MessageBatch], MessageBatch] | Budget  # drops, edits or delays messages as they are sent
Choice = Callable[[np.ndarray], np.ndarray]  # picks messages by their envelopes


class Traffic(IntEnum):
    """How much of a channel's work needs Python."""

    NONE = auto()
    PAST = auto()  # there are records of messages, which the next step has to clear
    LIVE = auto()  # there are rules or undelivered messages, so built-in agents' messages have to `post` too


_NONE, _PAST, _LIVE = Traffic  # quicker to look up


class _Deliveries(list[weakref.ref[Delivery]]):
    """Weak references, by phase, so that a wrapper that is dropped frees its mailboxes."""

    def __init__(self, deliveries: Iterable[Delivery] = ()) -> None:
        super().__init__(map(weakref.ref, deliveries))

    def alive(self) -> list[Delivery]:
        return [delivery for reference in self if (delivery := reference())]

    def __reduce__(self) -> tuple[object, ...]:
        return _Deliveries, (self.alive(),)  # a copy of the references would lead to the old members


class Channel:
    """Applies its rules to messages as they are sent, holds back the delayed ones, and keeps the inboxes.

    Built-in runners say which phase they are in. For callers who can't, the phase is the number of
    times that they have read their inbox in this step. A late message waits for its phase only if its
    recipient got that far in the step that it was sent in, so those who read once a step miss nothing.

    A camera that is off sends nothing, and pays nothing. What arrives for it is lost.
    """

    def __init__(self, team: Team, worlds: Worlds) -> None:
        self.team, self._worlds = team, worlds
        self.shape = (len(worlds), worlds.counts[team])
        self.rules: tuple[Rule, ...] = ()  # those of the stack that is being played; a `Budget` comes first
        self.bytes_sent = np.zeros(len(worlds), np.int64)  # by the whole team since each world's reset
        self.is_metered = False  # whether anybody reads `bytes_sent`; otherwise `post` needn't count
        self.codecs: list[Codec] = []  # of the built-in agents that listen
        self.held: list[MessageBatch] = []  # delayed in this step; the next files them in the queue
        self._delayed = DelayQueue(len(worlds))
        self._paused: np.ndarray | None = None
        self.unread: list[MessageBatch] = []
        self.arrived: list[MessageBatch] = []  # in this step, read or not
        self._last_step: list[MessageBatch] = []
        self.is_in_use = False  # whether it has rules, or messages since the last step that left none behind
        self._deliveries = _Deliveries()
        self._reads: np.ndarray | None = None  # of each inbox in this step, if there were any
        self._exchanges = 0
        self._keepers: np.ndarray | None = None

    @property
    def traffic(self) -> Traffic:
        if not self.is_in_use:
            return _NONE
        return _LIVE if self.rules or self.unread or self.held or self._delayed.count else _PAST

    @property
    def last_step(self) -> list[MessageBatch]:
        """What arrived in the last step, through `post` or through a compiled stage."""
        return self._last_step + self._delivered()

    def _delivered(self, rows: np.ndarray | None = None) -> list[MessageBatch]:
        if not self._deliveries:
            return []
        return [batch for delivery in self._deliveries.alive() if (batch := delivery.last_step(rows))]

    def new_delivery(self, outbox: Mailbox, codec: Codec, phase: int) -> Delivery:
        """The compiled route for a script's messages, which the caller keeps. Not for use while `traffic` is `LIVE`."""
        delivery = Delivery(self.team, self._worlds, outbox, codec, phase, self.bytes_sent)
        self._deliveries = _Deliveries(sorted([*self._deliveries.alive(), delivery], key=lambda each: each.phase))
        return delivery

    def add_next_step(self, program: Program) -> None:
        if self.traffic is not _NONE or program.has_python_stages:  # which may post
            program.call(self.next_step)

    def add_clear(self, program: Program, due: np.ndarray) -> None:
        """`clear`, for a mask of worlds."""
        if program.has_python_stages:
            program.call(self._clear_mask, due)
        else:
            add_zeroing(program, due, [self.bytes_sent])

    def _clear_mask(self, due: np.ndarray) -> None:
        if len(rows := due.nonzero()[0]):
            self.clear(rows)

    def post(self, batch: MessageBatch, phase: int | None = None) -> None:
        envelopes, self.is_in_use = batch.envelopes, True
        if phase is not None:
            envelopes["phase"] = phase
        elif self._reads is not None:
            envelopes["phase"] = self._reads[envelopes["world"], envelopes["sender"]]
        batch = self._of_active(batch, "sender")
        budget = self.rules[0] if self.rules and isinstance(self.rules[0], Budget) else None
        if self.is_metered or budget is not None:
            batch = self._charge(batch, budget)
        for rule in self.rules:
            if len(batch) and not isinstance(rule, Budget):
                batch = rule(self.team, batch)
        due = [batch] if len(batch) else []
        if self.rules:
            self.held += _take(due, lambda envelopes: envelopes["delay"] > 0)
        due = self._deliverable(due)
        self.unread += due
        self.arrived += due

    def _of_active(self, batch: MessageBatch, role: str) -> MessageBatch:
        """The messages whose ``"sender"``, or whose ``"recipient"``, is not a camera that is off."""
        if self.team is Team.TARGET:
            return batch
        is_active = np.empty(len(batch), bool)
        are_all_active = find_active_cameras(
            self._worlds.raw, batch.envelopes["world"], batch.envelopes[role], is_active
        )
        return batch if are_all_active else batch[is_active]

    def _deliverable(self, queue: list[MessageBatch]) -> list[MessageBatch]:
        return [part for batch in queue if len(part := self._of_active(batch, "recipient"))]

    def _charge(self, batch: MessageBatch, budget: Budget | None) -> MessageBatch:
        """Count each message once, however many copies it has, and return the copies of those that are paid for."""
        is_first = np.empty(len(batch), bool)
        mark_first_copies(batch.envelopes, isinstance(batch.codec, ExchangeCodec), is_first)
        messages = batch if is_first.all() else batch[is_first]
        costs = messages.costs()
        if budget is not None:
            is_paid = budget.pay(self.team, messages.envelopes, costs)
            batch, costs = batch[is_paid[is_first.cumsum() - 1]], costs * is_paid
        np.add.at(self.bytes_sent, messages.envelopes["world"], costs)
        return batch

    def collect(self, phase: int, listeners: np.ndarray | None = None) -> list[MessageBatch]:
        """Take what was sent up to this phase to the `listeners`, a (worlds, members) mask or all."""
        if phase == RESPONSES and listeners is None:  # the usual case, with nothing to sort
            taken = [batch for batch in self.unread if not isinstance(batch.codec, ExchangeCodec)]
            self.unread = [batch for batch in self.unread if isinstance(batch.codec, ExchangeCodec)]
            return taken

        def is_ready(envelopes: np.ndarray) -> np.ndarray:
            ready = (envelopes["phase"] <= phase) | (phase == RESPONSES)  # the last phase takes any later ones
            return ready if listeners is None else ready & listeners[envelopes["world"], envelopes["recipient"]]

        return _take(self.unread, is_ready, vectors=False)

    def take_unread(self, listeners: np.ndarray | None = None) -> list[MessageBatch]:
        """Take all that waits for the `listeners`, of any phase and kind."""
        mask = np.ones(self.shape, bool) if listeners is None else listeners
        return _take(self.unread, lambda envelopes: mask[envelopes["world"], envelopes["recipient"]])

    def read(self, readers: np.ndarray, phase: int | None = None) -> list[MessageBatch]:
        """Empty the inboxes of a (worlds, members) mask, and count that as a read."""
        reads = self._reads if self._reads is not None else np.zeros(self.shape, np.int64)

        def is_ready(envelopes: np.ndarray) -> np.ndarray:
            inbox = envelopes["world"], envelopes["recipient"]
            return readers[inbox] & (~envelopes["awaits_phase"] | (envelopes["phase"] <= reads[inbox]))

        self._reads, self.is_in_use = reads + readers, True
        self.unread = self._deliverable(self.unread)  # a camera may have gone off since they arrived
        return _take(self.unread, is_ready, vectors=False) if phase is None else self.collect(phase, readers)

    def next_round(self) -> int:
        """The number of the round of `exchange` that a user begins, from 0 in each step."""
        self._exchanges, self.is_in_use = self._exchanges + 1, True
        return self._exchanges - 1

    def take_vectors(self, listeners: np.ndarray | None, phase: int | None = None) -> list[MessageBatch]:
        """Take what `exchange` has brought to a (worlds, members) mask or to all, in one round or in any."""

        def is_ready(envelopes: np.ndarray) -> np.ndarray:
            ready = np.ones(len(envelopes), bool) if phase is None else envelopes["phase"] == phase
            return ready if listeners is None else ready & listeners[envelopes["world"], envelopes["recipient"]]

        return _take(self.unread, is_ready, vectors=True)

    def keep_vectors(self, listeners: np.ndarray) -> None:
        """Have the next step keep the unread vectors of a (worlds, members) mask, as a frame skip would."""
        self.is_in_use = True
        self._keepers = listeners if self._keepers is None else self._keepers | listeners

    def next_step(self) -> None:
        """Drop what is unread, and let in what is now due."""
        kept = [] if self._keepers is None else self.take_vectors(self._keepers)
        self._last_step, self.arrived, self.unread = self.arrived, [], kept
        for batch in self.held:
            self._mark_as_late(batch.envelopes)
            self._delayed.add(batch)
        if self._delayed.count:
            self.arrived = self._deliverable(self._delayed.advance(self._paused))
            self.unread += self.arrived
        self.held, self._paused = [], None
        self._reads, self._exchanges, self._keepers = None, 0, None
        self.is_in_use = bool(self.rules or self._last_step or self.unread or self.arrived or self._delayed.count)

    def set_aside(self, listeners: np.ndarray) -> list[MessageBatch]:
        """Take the messages of those who can't read again in this step, to `redeliver` in the next."""
        queue = self.collect(RESPONSES, listeners)
        for batch in queue:
            self._mark_as_late(batch.envelopes)
        return queue

    def redeliver(self, queue: list[MessageBatch]) -> None:
        self.put_back({"unread": queue})

    def _mark_as_late(self, envelopes: np.ndarray) -> None:
        if self._reads is not None:
            reads = self._reads[envelopes["world"], envelopes["recipient"]]
            envelopes["awaits_phase"] |= ~envelopes["was_delayed"] & (envelopes["phase"] < reads)
        envelopes["was_delayed"] = True

    def clear(self, rows: np.ndarray) -> None:
        """Forget all messages of these worlds."""
        self.bytes_sent[rows] = 0
        for delivery in self._deliveries.alive():
            delivery.clear(rows)
        if self.traffic is _NONE:
            return
        self._delayed.clear(rows)
        cleared = np.zeros(self.shape[0], bool)
        cleared[rows] = True
        for queue in self._queues().values():
            if queue:
                _take(queue, lambda envelopes: cleared[envelopes["world"]])
        if self._reads is not None:
            self._reads[rows] = 0
        if self._exchanges and cleared.all():
            self._exchanges = 0

    def withdraw(self, worlds: np.ndarray) -> dict[str, list[MessageBatch]]:
        """Take all messages of a mask of worlds, by queue, so that steps pass them by until `put_back`."""
        self._paused = worlds
        return {
            name: _take(queue, lambda envelopes: worlds[envelopes["world"]]) for name, queue in self._queues().items()
        }

    def put_back(self, queues: dict[str, list[MessageBatch]]) -> None:
        """Put messages in front of the queues of these names."""
        for name, queue in queues.items():
            self._queues()[name][:0] = queue
            self.is_in_use |= bool(queue)
        self._paused = None

    def _queues(self) -> dict[str, list[MessageBatch]]:
        return dict(zip(ChannelState.QUEUES, (self.held, self.unread, self.arrived, self._last_step), strict=True))

    def save(self, rows: np.ndarray) -> ChannelState:
        held, last_step = [*self._delayed.copies(), *self.held], self._last_step + self._delivered(rows)
        queues = queues_of(self._queues() | {"held": held, "last_step": last_step}, rows)
        reads = np.zeros((len(rows), self.shape[1]), np.int64) if self._reads is None else self._reads[rows]
        return ChannelState(queues, reads, np.array([self._exchanges]).repeat(len(rows)))

    def load(self, rows: np.ndarray, channel_state: ChannelState) -> None:
        """Fill cleared worlds: all from the one world of `channel_state`, or each from its own."""
        if len(channel_state.reads) < len(rows):
            channel_state = channel_state.of(np.zeros(len(rows), np.int64))
        self.is_in_use |= bool(channel_state.queues or channel_state.reads.any() or channel_state.exchanges.any())
        for name, queue in channel_state.queues.items():
            self._queues()[name].extend(batch.moved_to(rows) for batch in queue)
        if np.count_nonzero(channel_state.reads):
            self._reads = np.zeros(self.shape, np.int64) if self._reads is None else self._reads
            self._reads[rows] = channel_state.reads
        if len(rows) == self.shape[0]:  # rounds are counted for the whole batch
            self._exchanges = int(channel_state.exchanges[0])

    def add_counts(self, stages: Stages) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Arrays that these stages fill with each member's messages received and sent, and bytes, in the last step."""
        received, sent, spent = np.zeros((3, *self.shape), np.int64)
        stages.call(self._count, received, sent)
        return received, sent, spent

    def _count(self, received: np.ndarray, sent: np.ndarray) -> None:
        edges = self.edges(self.last_step)
        received[:], sent[:] = edges.sum(axis=1), edges.sum(axis=2)

    def edges(self, queue: list[MessageBatch]) -> np.ndarray:
        """How many messages of a queue go along each (world, sender, recipient)."""
        counts = np.zeros((*self.shape, self.shape[1]), np.int64)
        for batch in queue:
            np.add.at(counts, tuple(batch.envelopes[field] for field in ("world", "sender", "recipient")), 1)
        return counts

    def by_inbox(self, queue: list[MessageBatch]) -> dict[tuple[int, int | None], list[Message]]:
        """The messages of a queue under (world, recipient). Other keys give an empty list."""
        inboxes = defaultdict(list)
        for batch in queue:
            if not isinstance(batch.codec, ExchangeCodec):
                for message in batch.messages(self.team):
                    inboxes[message.env_index, message.recipient].append(message)
        return inboxes


def _take(queue: list[MessageBatch], choose: Choice, vectors: bool | None = None) -> list[MessageBatch]:
    """Move the chosen messages out of a queue. `vectors` keeps to those of `exchange`, or with False to the rest."""
    taken, left = [], []
    for batch in queue:
        chosen = choose(batch.envelopes)
        count = np.count_nonzero(chosen) if vectors in (None, isinstance(batch.codec, ExchangeCodec)) else 0
        if count:
            taken.append(batch if count == len(batch) else batch[chosen])
        if count < len(batch):
            left.append(batch[~chosen] if count else batch)
    queue[:] = left
    return taken
