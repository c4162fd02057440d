"""The channel that all of one team's messages pass through, in all worlds."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mate.constants import Team
from mate.messaging.backlog import Backlog, piles_of
from mate.messaging.messages import RESPONSES, Codec, Letters, Message

Rule = Callable[[Team, Letters], Letters]  # drops, edits or delays letters as they are sent
Choice = Callable[[np.ndarray], np.ndarray]  # picks letters by their envelopes


@dataclass(frozen=True)
class Signals:
    """The codec of `exchange`: plain vectors, which only `exchange` delivers."""

    size: int

    def decode(self, payload: np.ndarray, sender: int) -> np.ndarray:
        return payload.copy()

    def encode(self, content: Any) -> np.ndarray | None:
        row = np.asarray(content)
        return row if row.shape == (self.size,) and row.dtype.kind in "biuf" else None


class Channel:
    """Judges letters as they are sent, holds back the delayed ones, and keeps the inboxes.

    Built-in runners say which phase they are in. For callers who can't, the phase is the number of
    times that they have read their inbox in this step. A late letter waits for its phase only if its
    recipient got that far in the step that it was sent in, so those who read once a step miss nothing.
    """

    def __init__(self, team: Team, num_worlds: int, members: int) -> None:
        self.team = team
        self.shape = (num_worlds, members)
        self.rules: list[Rule] = []
        self.codecs: list[Codec] = []  # of the built-in agents that listen
        self.held: list[Letters] = []
        self.unread: list[Letters] = []
        self.arrived: list[Letters] = []  # in this step, read or not
        self.last_step: list[Letters] = []
        self._reads: np.ndarray | None = None  # of each inbox in this step, if there were any
        self._exchanges = 0

    def post(self, letters: Letters, phase: int | None = None) -> None:
        envelopes = letters.envelopes
        if phase is not None:
            envelopes["phase"] = phase
        elif self._reads is not None:
            envelopes["phase"] = self._reads[envelopes["world"], envelopes["sender"]]
        for rule in self.rules:
            if len(letters):
                letters = rule(self.team, letters)
        due = [letters] if len(letters) else []
        if self.rules:
            self.held += _take(due, lambda envelopes: envelopes["delay"] > 0)
        self.unread += due
        self.arrived += due

    def collect(self, phase: int, listeners: np.ndarray | None = None) -> list[Letters]:
        """Take what was sent up to this phase to the `listeners`, a (worlds, members) mask or all."""
        if phase == RESPONSES and listeners is None:  # the usual case, with nothing to sort
            taken = [letters for letters in self.unread if not isinstance(letters.codec, Signals)]
            self.unread = [letters for letters in self.unread if isinstance(letters.codec, Signals)]
            return taken

        def is_ready(envelopes: np.ndarray) -> np.ndarray:
            ready = (envelopes["phase"] <= phase) | (phase == RESPONSES)  # the last phase takes any later ones
            return ready if listeners is None else ready & listeners[envelopes["world"], envelopes["recipient"]]

        return _take(self.unread, is_ready, signals=False)

    def take_unread(self, listeners: np.ndarray | None = None) -> list[Letters]:
        """Take all that waits for the `listeners`, of any phase and kind."""
        mask = np.ones(self.shape, bool) if listeners is None else listeners
        return _take(self.unread, lambda envelopes: mask[envelopes["world"], envelopes["recipient"]])

    def read(self, readers: np.ndarray, phase: int | None = None) -> list[Letters]:
        """Empty the inboxes of a (worlds, members) mask, and count that as a read."""
        reads = self._reads if self._reads is not None else np.zeros(self.shape, np.int64)

        def is_ready(envelopes: np.ndarray) -> np.ndarray:
            inbox = envelopes["world"], envelopes["recipient"]
            return readers[inbox] & (~envelopes["awaits_phase"] | (envelopes["phase"] <= reads[inbox]))

        self._reads = reads + readers
        return _take(self.unread, is_ready, signals=False) if phase is None else self.collect(phase, readers)

    def exchange(self, payload: np.ndarray, to: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Send (worlds, senders, size) vectors, and take those that arrive in this round."""
        phase, codec = self._exchanges, Signals(payload.shape[-1])
        delivered = np.zeros((*self.shape, self.shape[1]), bool)
        world, sender, recipient = np.nonzero(~delivered if to is None else to)
        letters = Letters.addressed(world, sender, recipient, payload[world, sender], codec)
        letters.envelopes["broadcasting"] = to is None
        self.post(letters, phase)
        self._exchanges += 1

        inbox = np.zeros((*delivered.shape, codec.size), payload.dtype)
        for letters in _take(self.unread, lambda envelopes: envelopes["phase"] == phase, signals=True):
            if letters.codec == codec:
                slot = tuple(letters.envelopes[field] for field in ("world", "recipient", "sender"))
                inbox[slot], delivered[slot] = letters.payload, True
        return inbox, delivered

    def next_step(self) -> None:
        """Drop what is unread, and let in what is now due."""
        self.last_step, self.arrived, self.unread = self.arrived, [], []
        if self.held:
            for letters in self.held:
                self._mark_as_late(letters.envelopes)
                letters.envelopes["delay"] -= 1
            self.arrived = _take(self.held, lambda envelopes: envelopes["delay"] == 0)
            self.unread = list(self.arrived)
        self._reads, self._exchanges = None, 0

    def set_aside(self, listeners: np.ndarray) -> list[Letters]:
        """Take the letters of those who can't read again in this step, to `redeliver` in the next."""
        pile = self.collect(RESPONSES, listeners)
        for letters in pile:
            self._mark_as_late(letters.envelopes)
        return pile

    def redeliver(self, pile: list[Letters]) -> None:
        self.unread[:0] = pile

    def _mark_as_late(self, envelopes: np.ndarray) -> None:
        if self._reads is not None:
            reads = self._reads[envelopes["world"], envelopes["recipient"]]
            envelopes["awaits_phase"] |= ~envelopes["was_delayed"] & (envelopes["phase"] < reads)
        envelopes["was_delayed"] = True

    def clear(self, rows: np.ndarray) -> None:
        """Forget all messages of these worlds."""
        if not (self.held or self.unread or self.arrived or self.last_step or self._exchanges) and self._reads is None:
            return
        cleared = np.zeros(self.shape[0], bool)
        cleared[rows] = True
        for pile in (self.held, self.unread, self.arrived, self.last_step):
            if pile:
                _take(pile, lambda envelopes: cleared[envelopes["world"]])
        if self._reads is not None:
            self._reads[rows] = 0
        if self._exchanges and cleared.all():
            self._exchanges = 0

    def withdraw(self, worlds: np.ndarray) -> dict[str, list[Letters]]:
        """Take all letters of a mask of worlds, by pile, so that steps pass them by until `put_back`."""
        return {
            name: _take(getattr(self, name), lambda envelopes: worlds[envelopes["world"]]) for name in Backlog.PILES
        }

    def put_back(self, piles: dict[str, list[Letters]]) -> None:
        """Put letters in front of the piles of these names."""
        for name, pile in piles.items():
            getattr(self, name)[:0] = pile

    def save(self, rows: np.ndarray) -> Backlog:
        piles = piles_of({name: getattr(self, name) for name in Backlog.PILES}, rows)
        reads = np.zeros((len(rows), self.shape[1]), np.int64) if self._reads is None else self._reads[rows]
        return Backlog(piles, reads, np.array([self._exchanges]).repeat(len(rows)))

    def load(self, rows: np.ndarray, backlog: Backlog) -> None:
        """Fill cleared worlds: all from the one world of `backlog`, or each from its own."""
        if len(backlog.reads) < len(rows):
            backlog = backlog.of(np.zeros(len(rows), np.int64))
        for name, pile in backlog.piles.items():
            getattr(self, name).extend(letters.moved_to(rows) for letters in pile)
        if np.count_nonzero(backlog.reads):
            self._reads = np.zeros(self.shape, np.int64) if self._reads is None else self._reads
            self._reads[rows] = backlog.reads
        if len(rows) == self.shape[0]:  # rounds are counted for the whole batch
            self._exchanges = int(backlog.exchanges[0])

    def edges(self, pile: list[Letters]) -> np.ndarray:
        """How many letters of a pile go along each (world, sender, recipient)."""
        counts = np.zeros((*self.shape, self.shape[1]), np.int64)
        for letters in pile:
            np.add.at(counts, tuple(letters.envelopes[field] for field in ("world", "sender", "recipient")), 1)
        return counts

    def by_inbox(self, pile: list[Letters]) -> dict[tuple[int, int | None], list[Message]]:
        """The messages of a pile under (world, recipient). Other keys give an empty list."""
        inboxes = defaultdict(list)
        for letters in pile:
            if not isinstance(letters.codec, Signals):
                for message in letters.messages(self.team):
                    inboxes[message.env_index, message.recipient].append(message)
        return inboxes


def _take(pile: list[Letters], choose: Choice, signals: bool | None = None) -> list[Letters]:
    """Move the chosen letters out of a pile: of any kind, or only those that are or aren't `Signals`."""
    taken, left = [], []
    for letters in pile:
        chosen = choose(letters.envelopes)
        count = np.count_nonzero(chosen) if signals in (None, isinstance(letters.codec, Signals)) else 0
        if count:
            taken.append(letters if count == len(letters) else letters[chosen])
        if count < len(letters):
            left.append(letters[~chosen] if count else letters)
    pile[:] = left
    return taken
