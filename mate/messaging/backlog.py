"""The letters of a channel, in the form in which states carry them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mate.messaging.messages import Letters


@dataclass(frozen=True)
class Backlog:
    """A copy of what a channel holds for some worlds, without the letters that hold objects."""

    PILES: ClassVar = ("held", "unread", "arrived", "last_step")

    piles: dict[str, list[Letters]]
    reads: np.ndarray  # (worlds, members)
    exchanges: np.ndarray  # (worlds,)

    def of(self, rows: np.ndarray) -> "Backlog":
        return Backlog(piles_of(self.piles, rows), self.reads[rows], self.exchanges[rows])

    @classmethod
    def joined(cls, backlogs: Sequence["Backlog"]) -> "Backlog":
        piles: dict[str, list[Letters]] = {name: [] for name in cls.PILES}
        first = 0
        for backlog in backlogs:
            rows = np.arange(first, first := first + len(backlog.reads))
            for name, pile in backlog.piles.items():
                piles[name] += [letters.moved_to(rows) for letters in pile]
        reads, exchanges = zip(*((backlog.reads, backlog.exchanges) for backlog in backlogs), strict=True)
        return cls(piles, np.concatenate(reads), np.concatenate(exchanges))


def piles_of(piles: dict[str, list[Letters]], rows: np.ndarray) -> dict[str, list[Letters]]:
    """Copies of the numeric letters of these worlds."""
    return {
        name: [part for letters in pile if letters.codec is not None and len(part := letters.of_worlds(rows))]
        for name, pile in piles.items()
        if pile
    }
