"""When each world's decision is due, and how the steps since its last one went."""

import functools

import numpy as np

from mate.engine.game import Game
from mate.engine.memory import Saved, forget, recall, take
from mate.engine.reports import Report
from mate.jit.decorators import kernel
from mate.jit.stages import Stages
from mate.wrappers.action.totals import Totals


class Schedule:
    """A policy's frame skip.

    It goes by each world's own step, so worlds may be out of phase, and a step that failed may be tried again.
    """

    def __init__(self, game: Game, frame_skip: int) -> None:
        self._game, self._skips = game, frame_skip > 1
        self._period = frame_skip * game.action_repeat
        self._totals = Totals(game)
        self._has_decided = np.zeros(len(game.worlds), bool)  # in this episode
        self._due = np.zeros(len(game.worlds), bool)
        self.memory = {"has_decided": self._has_decided, "counts": self._totals.counts, "totals": self._totals.scores}

    @functools.cached_property
    def _details(self) -> dict[str, np.ndarray]:
        """Other sums depend on the wrappers, so a state may lack them. They are known once the game has been reset."""
        return self._totals.details() if self._skips else {}

    def restart(self, rows: np.ndarray) -> None:
        forget(self.memory | self._details, rows)
        self._totals.begin(rows)

    def save_details(self, rows: np.ndarray) -> Saved:
        return take(self._details, rows)

    def load_details(self, rows: np.ndarray, saved: Saved) -> None:
        if not recall(self._details, rows, saved):
            forget(self._details, rows)

    def add_due(self, stages: Stages, active: np.ndarray) -> np.ndarray:
        """A mask, which these stages fill, of the `active` worlds whose decision is due. They come before each step."""
        if not self._skips:
            return active
        self._totals.add_counting(stages)
        stages.add(_find_due, active, self._has_decided, self._totals.counts, self._period, self._due)
        return self._due

    def note_decisions(self, rows: np.ndarray) -> None:
        if self._skips:
            self._has_decided[rows] = True
            self._totals.begin(rows)

    def since_last_decision(self, report: Report) -> Report:
        """The report of the last step, combined with those before it as by `FrameSkip`."""
        return self._totals.add_combined(self._game.eager(), report) if self._skips else report


@kernel
def _find_due(
    start: int, stop: int, active: np.ndarray, has_decided: np.ndarray, counts: np.ndarray, period: int, due: np.ndarray
) -> None:
    for index in range(start, stop):
        due[index] = active[index] and not (has_decided[index] and 0 <= counts[index].steps < period)
