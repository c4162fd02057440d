"""`Pool`: the memory of a channel's queues, which grows as Python needs it to."""

import functools
from typing import Any

import numpy as np

from mate.constants import Team
from mate.core.worlds import Worlds
from mate.engine.messaging.messages import ENVELOPE
from mate.engine.messaging.queues import HEAD, PLACE, TALLY, Queues, list_due

FOREVER = 2**62  # steps
_NO_ROOM = np.empty(0, ENVELOPE)


class Pool:
    """One array of envelopes, of which each world's queue has a part. It starts with no room at all."""

    def __init__(self, team: Team, worlds: Worlds) -> None:
        count = len(worlds)
        self.heads, self.tallies = np.zeros(count, HEAD), np.zeros((count, worlds.counts[team]), TALLY)
        self._places = np.zeros(count, PLACE)
        self._team, self._worlds = team, worlds
        self.slots = _NO_ROOM
        self.all_rows = np.arange(count)
        self._reserved = 0  # slots in each world, for the messages of stages, which can't ask for more
        self._purposes: set[object] = set()

    @functools.cached_property
    def queues(self) -> Queues:
        return Queues(self.heads, self._places, self.tallies, self._worlds.raw, self._team is Team.CAMERA)

    @functools.cached_property
    def _stops(self) -> np.ndarray:
        return self.heads["stop"]

    def is_empty(self) -> bool:
        return not np.count_nonzero(self._stops)

    def reserve(self, purpose: object, slots: int) -> None:
        """Keep so many slots free in each world for good, besides those for other purposes."""
        self._reserved += slots * (purpose not in self._purposes)
        self._purposes.add(purpose)
        self.make_room(0)

    def make_room(self, more: np.ndarray | int) -> None:
        """See that each world's queue can take `more` messages, besides those that are reserved for."""
        used = self.heads["stop"] - self.heads["first"] + more
        # With a quarter to spare, a long queue is seldom compacted.
        if (used + (used >> 2) + self._reserved > self._places["capacity"]).any():
            self._lay_out(np.maximum(2 * used + self._reserved, self._places["capacity"]), self._in_use())

    def _lay_out(self, capacities: np.ndarray, envelopes: np.ndarray) -> None:
        """Move to a new array. Each world gets one slot beyond its capacity, for sorting."""
        slots, heads, places = np.empty((capacities + 1).sum(), ENVELOPE), self.heads, self._places
        offsets = (capacities + 1).cumsum() - (capacities + 1)
        slots[_ranges(offsets + heads["first"], heads["stop"] - heads["first"])] = envelopes
        self.slots, places["capacity"], places["offset"] = slots, capacities, offsets
        places["address"] = slots.ctypes.data + offsets * ENVELOPE.itemsize

    def _in_use(self) -> np.ndarray:
        heads = self.heads
        return self.slots.take(_ranges(self._places["offset"] + heads["first"], heads["stop"] - heads["first"]))

    def fresh(self) -> np.ndarray:
        """Where in `slots` the fresh messages are."""
        return _ranges(self._places["offset"] + self.heads["stop"], self.heads["fresh"])

    def listed(self, earliest: int = -FOREVER, latest: int = FOREVER, rows: np.ndarray | None = None) -> np.ndarray:
        """Copies of the envelopes that are due so many steps from now, in all worlds or in some."""
        if self.is_empty():  # the usual case
            return _NO_ROOM
        arguments = self.queues, self.all_rows if rows is None else np.unique(rows), earliest, latest
        if not (count := list_due(*arguments, _NO_ROOM)):
            return _NO_ROOM
        list_due(*arguments, envelopes := np.empty(count, ENVELOPE))
        return envelopes

    def fill(self, envelopes: np.ndarray) -> None:
        """Put what `listed` gave into queues that have been cleared."""
        envelopes = envelopes.take(np.lexsort((envelopes["due"], envelopes["world"])))
        counts = np.bincount(envelopes["world"], minlength=len(self.heads))
        self.make_room(counts)
        self.slots[_ranges(self._places["offset"], counts)] = envelopes
        self.heads["stop"] += counts
        self.heads["new"] += np.bincount(envelopes["world"][~envelopes["was_delayed"]], minlength=len(counts))

    def __getstate__(self) -> dict[str, Any]:
        owned = {name: part for name, part in vars(self).items() if name not in ("queues", "_stops")}
        return owned | {"slots": self._in_use()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._lay_out(self._places["capacity"].copy(), self.slots)


def _ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The indices of several ranges, end to end."""
    return np.arange(counts.sum()) + (starts - counts.cumsum() + counts).repeat(counts)
