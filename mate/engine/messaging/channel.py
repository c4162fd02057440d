"""`Channel`: what all of one team's messages pass through, in all worlds."""

import contextlib
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from mate.constants import Team
from mate.core.worlds import Worlds
from mate.engine.messaging import queues
from mate.engine.messaging.costs import content_cost
from mate.engine.messaging.mailbox import Mailbox
from mate.engine.messaging.messages import ENVELOPE, RESPONSES, TALK, VECTORS, Codec, MessageBatch, Parcel, topic_of
from mate.engine.messaging.pool import Pool
from mate.engine.messaging.queues import ANY, BY_READS, TALLY_STEPS, Choice, Queues, Stamp, Store
from mate.engine.programs import add_zeroing
from mate.errors import MateError
from mate.jit.program import Program
from mate.jit.stages import Eager, Stages

NO_BYTES = np.zeros((0, 0), np.uint8)  # in place of a payload, so that one compiled kernel serves all kinds
_NO_MESSAGES = MessageBatch(np.zeros(0, ENVELOPE), {})
_MOST_BYTES = 2**31 - 1  # that a message is charged


class Rule(Protocol):
    """What drops, edits, delays or charges for messages as they are sent."""

    longest_delay: float  # the most steps that it adds; infinite if only Python can tell

    def add_judging(self, stages: Stages, channel: "Channel") -> None:
        """Add the stages that judge the channel's fresh messages."""


class Situation(NamedTuple):
    """All about a channel that can change, and that decides which stages a program has."""

    is_in_use: bool = False  # until somebody talks, a channel adds no stages
    rules: tuple[Rule, ...] = ()  # those of the stack that is being played
    parcel_topics: frozenset[int] = frozenset()  # those under which messages from Python may be waiting


class Voice(NamedTuple):
    """The members for whom a `Line` sends and reads, and how long their messages are kept."""

    members: np.ndarray  # a (worlds, members) mask, which a stage may fill
    patience: int = 1  # for how many steps of the game their messages may lie unread


class ChannelState(NamedTuple):
    """A copy of what a channel holds for some worlds."""

    name: str
    messages: MessageBatch
    tallies: np.ndarray  # (worlds, members)
    exchanges: np.ndarray  # (worlds,)
    bytes_sent: np.ndarray

    def of(self, rows: np.ndarray) -> "ChannelState":
        return ChannelState(self.name, self.messages.of_worlds(rows), *(values[rows] for values in self[2:]))

    @classmethod
    def joined(cls, states: Sequence["ChannelState"]) -> "ChannelState":
        batches, first = [], 0
        for state in states:
            batches.append(state.messages.moved_to(np.arange(first, first := first + len(state.tallies))))
        arrays = map(np.concatenate, zip(*(each[2:] for each in states), strict=True))
        return cls(states[0].name, MessageBatch.joined(batches), *arrays)


class Channel:
    """Applies its rules to messages as they are sent, holds back the delayed ones, and keeps the inboxes.

    Every message takes the stages of `add_post`. A `Line` makes them part of a step's program, and `post` runs them
    at once. The queues have only envelopes; payloads lie in parcels, which Python has posted or a line fills.

    A camera that is off sends nothing, and pays nothing. What arrives for it is lost.
    """

    def __init__(self, team: Team, worlds: Worlds, name: str = "") -> None:
        self.team, self.worlds = team, worlds
        self.name = name or team.label  # in stored states
        self.shape = (len(worlds), worlds.counts[team])
        self.situation, self.situation_id = Situation(), 0  # each step asks for the id, which is quicker to hash
        self._situation_ids = {self.situation: 0}
        self.is_metered = False  # whether anybody counts bytes, which takes time for a message that holds objects
        self.codecs: dict[str, Codec] = {}  # of the lines that listen
        self.everybody = np.ones(self.shape, bool)
        self.voice = Voice(self.everybody)
        self._pool = Pool(team, worlds)
        self._parcels: dict[int, Parcel] = {}  # the stores of lines have negative ids
        self._stores: dict[tuple[Codec, int], tuple[int, np.ndarray]] = {}
        self._retired: set[int] = set()  # the ids of lent parcels whose owners are gone
        self._last_id = self._next_sweep = 0
        self._is_posting = False

    @property
    def queues(self) -> Queues:
        return self._pool.queues

    @property
    def is_in_use(self) -> bool:
        return self.situation.is_in_use

    @property
    def rules(self) -> tuple[Rule, ...]:
        return self.situation.rules

    @property
    def bytes_sent(self) -> np.ndarray:
        """The bytes that the whole team has paid for since each world's reset."""
        return self._pool.heads["bytes_sent"]

    def _change(self, **parts: Any) -> None:
        self.situation = self.situation._replace(**parts)
        self.situation_id = self._situation_ids.setdefault(self.situation, len(self._situation_ids))

    def open(self) -> None:
        """Have programs look after messages. Whoever talks in mid-step calls this before a program is built."""
        if not self.is_in_use:
            self._change(is_in_use=True)

    def use(self, rules: tuple[Rule, ...]) -> None:
        """Put other rules in force."""
        if rules != self.rules:
            self._change(rules=rules)
            rows, state = self._pool.all_rows, self.save()  # lines have other stores under another delay
            self.clear(rows)
            self.load(rows, state)

    @contextlib.contextmanager
    def speaking(self, voice: Voice) -> Iterator[None]:
        """Have the lines that add their stages in this block speak with another voice."""
        outer, self.voice = self.voice, voice
        try:
            yield
        finally:
            self.voice = outer

    # Stages

    def add_post(self, stages: Stages, outbox: Mailbox, talkers: np.ndarray, stamp: Stamp, store: Store) -> None:
        """Send the messages of an outbox, whose payload is given as bytes."""
        stages.add(queues.address, self.queues, outbox, talkers, stamp, store)
        self._add_filing(stages)

    def _add_filing(self, stages: Stages) -> None:
        for rule in self.rules:
            rule.add_judging(stages, self)
        stages.add(queues.file, self.queues)

    def add_next_step(self, stages: Stages) -> None:
        """Drop what is unread, and let in what will be due. This comes just before the rules of the game."""
        if self.is_in_use:
            stages.add(queues.next_step, self.queues)

    def add_keeping(self, stages: Stages, listeners: np.ndarray, topic: int = ANY, is_kept: bool = True) -> None:
        """Have the next step of the game keep what these members have not read, or drop it after all."""
        if self.is_in_use:
            stages.add(queues.keep, self.queues, listeners, topic, is_kept)

    def add_clear(self, program: Program, due: np.ndarray) -> None:
        """Forget all messages of a mask of worlds."""
        if self.is_in_use:
            add_zeroing(program, due, [self._pool.heads, self._pool.tallies])

    def add_counts(self, stages: Stages) -> tuple[np.ndarray, ...]:
        """Three (worlds, members) arrays about the last step: messages received, messages sent, and bytes paid."""
        counts = tuple(np.zeros(self.shape, np.int64) for _ in range(3))
        if self.is_in_use:
            stages.add(queues.count_last_step, self.queues, counts)
        return counts

    def lend(self, owner: object, codec: Codec, payload: np.ndarray) -> int:
        """Make a parcel of an outbox's own payload, for as long as its owner lives. Returns the parcel's id.

        That does for messages that are read at once, and saves copying them to a store.
        """
        for id in self._retired - set(self._pool.listed()["parcel"].tolist()):
            self._retired.remove(id)
            del self._parcels[id]
        for id, parcel in self._parcels.items():
            if parcel.rows is payload:
                return id
        weakref.finalize(owner, self._retired.add, id := self._new_store(Parcel(payload, codec), 2))
        return id

    def store_for(self, codec: Codec, payload: np.ndarray, steps: int) -> tuple[int, Store, np.ndarray]:
        """Room for an outbox's messages of so many steps: the id of a parcel, its rows as a `Store`, and as they are.

        The lines of one codec share this room, so each hears the others. They speak for different members.
        """
        if (codec, steps) not in self._stores:
            rows = np.zeros((len(payload) * steps, *payload.shape[1:]), payload.dtype)
            self._stores[codec, steps] = self._new_store(Parcel(rows, codec), steps), np.zeros(self.shape[0], np.int64)
        id, cursors = self._stores[codec, steps]
        rows = self._parcels[id].rows
        return id, Store(rows.view(np.uint8).reshape(len(cursors), -1, rows[0].nbytes), cursors), rows

    def _new_store(self, parcel: Parcel, steps: int) -> int:
        self._parcels[id := min([0, *self._parcels]) - 1] = parcel
        self._pool.reserve((parcel.codec, steps), (steps + steps // 4) * self.shape[1] ** 2)
        return id

    # The same stages, for callers in Python

    def post(self, batch: MessageBatch, phase: int = BY_READS, talkers: np.ndarray | None = None) -> None:
        """Send a batch of one parcel, which is the channel's from now on."""
        if self._is_posting:
            raise MateError(f"a callback can't send the {self.team.label}s messages, as it is judging one of theirs")
        self.open()
        if not len(batch):
            return
        (parcel,), envelopes = batch.parcels.values(), batch.envelopes
        if parcel.codec is None and self.is_metered:
            paying = np.flatnonzero(~envelopes["is_copy"])
            envelopes["cost"][paying] = [min(content_cost(each), _MOST_BYTES) for each in parcel.rows[paying]]
        copies = np.where(envelopes["recipient"] < 0, self.shape[1], 1)
        self._pool.make_room(np.bincount(envelopes["world"], copies, self.shape[0]).astype(np.int64))
        self._sweep()
        stamp = Stamp(topic_of(parcel.codec), phase, self._register(parcel))
        outbox, talkers = Mailbox.of(batch)._replace(payload=NO_BYTES), self.everybody if talkers is None else talkers
        try:
            self._is_posting = True
            queues.address(0, 1, self.queues, outbox, talkers, stamp, None)
            self._add_filing(Eager(self.shape[0], 1))
        except BaseException:
            self._pool.heads["fresh"] = 0
            raise
        finally:
            self._is_posting = False

    def edit_fresh(self, edit: Callable[[MessageBatch], MessageBatch]) -> None:
        """For a rule in Python: replace the fresh messages that aren't lost by as many others, of one parcel."""
        places = self._pool.fresh()
        if len(places := places[~self._pool.slots["is_lost"][places]]):
            edited = edit(MessageBatch(self._pool.slots.take(places), self._parcels))
            if edited.parcels is not self._parcels:
                edited.envelopes["parcel"] = self._register(*edited.parcels.values())
            self._pool.slots[places] = edited.envelopes

    def take(self, choice: Choice, listeners: np.ndarray | None = None) -> MessageBatch:
        """Take unread messages of a (worlds, members) mask, or of everybody. Read them before the next step."""
        if self._pool.is_empty() or not (count := queues.count_arrived(self.queues)):
            return _NO_MESSAGES
        inbox = Mailbox(np.zeros(1, np.int64), np.empty((1, count), ENVELOPE), NO_BYTES)
        queues.collect(0, self.shape[0], self.queues, self.everybody if listeners is None else listeners, choice, inbox)
        return MessageBatch(inbox.envelopes[0, : inbox.counts[0]], self._parcels)

    def read(self, readers: np.ndarray, phase: int | None = None) -> MessageBatch:
        """Empty the inboxes of a (worlds, members) mask, and count that as a read.

        For callers who don't say which phase they are in, it is the number of their reads in this step. A late message
        waits for its phase only if its recipient got that far when it was sent, so one read a step misses nothing.
        """
        self.open()
        if self.team is Team.CAMERA and not (is_on := self.worlds["cameras"]["is_active"]).all():
            for topic in (TALK, VECTORS):  # a camera may have gone off since they arrived
                self.take(Choice(topic), ~is_on)
        batch = self.take(Choice(TALK, goes_by_reads=True) if phase is None else choice_of(phase), readers)
        self._pool.tallies["reads"] += readers
        self._pool.heads["tallied"] = TALLY_STEPS
        return batch

    def next_round(self) -> int:
        """The number of the round of `exchange` that a user begins, from 0 in each step."""
        self.open()
        heads = self._pool.heads
        number = int(heads["exchanges"].max())
        heads["exchanges"], heads["tallied"] = number + 1, TALLY_STEPS
        return number

    @property
    def last_step(self) -> MessageBatch:
        """What arrived in the last step."""
        return _NO_MESSAGES if self._pool.is_empty() else MessageBatch(self._pool.listed(-1, -1), self._parcels)

    @property
    def arrived(self) -> MessageBatch:
        """What has arrived in this step, read or not."""
        return MessageBatch(self._pool.listed(0, 0), self._parcels)

    @property
    def unread(self) -> MessageBatch:
        batch = MessageBatch(self._pool.listed(latest=0), self._parcels)
        return batch[batch.envelopes["is_unread"]]

    def edges(self, batch: MessageBatch) -> np.ndarray:
        """How many of these messages go along each (world, sender, recipient)."""
        counts = np.zeros((*self.shape, self.shape[1]), np.int64)
        np.add.at(counts, tuple(batch.envelopes[field] for field in ("world", "sender", "recipient")), 1)
        return counts

    # Parcels from Python

    def _register(self, parcel: Parcel) -> int:
        """Keep a parcel. Returns its id."""
        self._last_id = (self._last_id + 1) % ANY
        self._parcels[self._last_id] = parcel
        if (topic := topic_of(parcel.codec)) not in self.situation.parcel_topics:
            self._change(parcel_topics=self.situation.parcel_topics | {topic})
        return self._last_id

    def _sweep(self) -> None:
        """Let go of the parcels that no envelope names, whenever their number has doubled."""
        if len(self._parcels) > self._next_sweep:
            ids = self._pool.listed()["parcel"]
            named = set(ids[np.diff(ids, prepend=ANY) != 0].tolist())
            self._parcels = {id: parcel for id, parcel in self._parcels.items() if id < 0 or id in named}
            self._next_sweep = 2 * len(self._parcels) + 4

    def note_waiting_parcels(self) -> None:
        """Bring the `parcel_topics` up to date, so that lines go back to their compiled stages when they can."""
        envelopes = self._pool.listed()
        topics = envelopes["topic"][envelopes["is_unread"] & (envelopes["parcel"] >= 0)]
        self._change(parcel_topics=frozenset(np.unique(topics).tolist()))

    # Saved states

    def clear(self, rows: np.ndarray) -> None:
        """Forget all messages of these worlds."""
        if self.is_in_use:
            self._pool.heads[rows], self._pool.tallies[rows] = 0, 0

    def save(self, rows: np.ndarray | None = None) -> ChannelState:
        """A copy of what some worlds hold. For all worlds, leaving `rows` out is much quicker."""
        pool, chosen = self._pool, self._pool.all_rows if rows is None else rows
        messages = MessageBatch(pool.listed(rows=rows), self._parcels)
        messages = (messages if rows is None else messages.of_worlds(rows)).copy() if len(messages) else _NO_MESSAGES
        counts = pool.heads["exchanges"][chosen], pool.heads["bytes_sent"][chosen]
        return ChannelState(self.name, messages, pool.tallies.take(chosen, axis=0), *counts)

    def load(self, rows: np.ndarray, state: ChannelState) -> None:
        """Fill cleared worlds: all from the one world of `state`, or each from its own."""
        if not (len(state.messages) or state.tallies.view(np.int64).any() or np.any(state[3:])):
            return
        self.open()
        state = state.of(np.zeros(len(rows), np.int64)) if len(state.tallies) < len(rows) else state
        heads = self._pool.heads
        self._pool.tallies[rows], heads["bytes_sent"][rows] = state.tallies, state.bytes_sent
        heads["tallied"][rows] = TALLY_STEPS
        if len(rows) == self.shape[0]:  # rounds are counted for the whole batch
            heads["exchanges"][rows] = state.exchanges
        if len(state.messages):
            self._sweep()
            batch, topics = state.messages.moved_to(rows).copy(), self.situation.parcel_topics
            ids = np.array([self._register(parcel) for parcel in batch.parcels.values()])
            batch.envelopes["parcel"] = ids[batch.envelopes["parcel"]]
            self._pool.fill(batch.envelopes)
            waiting = batch.envelopes["topic"][batch.envelopes["is_unread"]]
            self._change(parcel_topics=topics.union(waiting.tolist()))


def choice_of(phase: int, topic: int = TALK) -> Choice:
    """What agents read in a phase. The last phase takes any later ones too."""
    return Choice(topic, phase, ANY if phase == RESPONSES else phase)
