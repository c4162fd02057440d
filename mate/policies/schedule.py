"""When each world's decision is due, and how the steps since its last one went."""

import functools

import numpy as np

from mate.core.records import Score, world_at
from mate.engine.game import Game, Report
from mate.jit.decorators import kernel
from mate.jit.stages import Stages

_SUMMED = (Score.camera_team_reward.value, Score.target_team_reward.value)
_AVERAGED = (Score.coverage_rate.value, Score.real_coverage_rate.value)

_CLOCK = np.dtype(
    [
        ("has_decided", "?"),  # in this episode
        ("decided_at", "i8"),
        ("counted", "i8"),  # the steps since then that are in the totals
        ("totals", "f8", (len(Score),)),
    ],
    align=True,
)


class Schedule:
    """It goes by each world's own step, so worlds may be out of phase, and a step that failed may be tried again."""

    def __init__(self, game: Game, frame_skip: int) -> None:
        self._game, self._skips = game, frame_skip > 1
        self._period = frame_skip * game.action_repeat
        self.clocks = np.zeros(len(game.worlds), _CLOCK)  # zero when an episode begins
        self._due = np.zeros(len(game.worlds), bool)

    def add_due(self, stages: Stages, active: np.ndarray) -> np.ndarray:
        """A mask, which these stages fill, of the `active` worlds whose decision is due. They come before each step."""
        if not self._skips:
            return active
        stages.include(functools.partial(self._add_counting, active), self._game.runs_in_python("report"))
        return self._due

    def _add_counting(self, active: np.ndarray, stages: Stages) -> None:
        scores = self._game.add_report(stages).scores
        stages.add(_find_due, self._game.worlds.raw, scores, active, self._period, self.clocks, self._due)

    def note_decisions(self, rows: np.ndarray) -> None:
        if self._skips:
            _restart_clocks(self._game.worlds.raw, rows, self.clocks)

    def since_last_decision(self, report: Report) -> Report:
        """The report of the last step, with its scores combined as by `FrameSkip`."""
        scores, (rows,) = report.scores.copy(), self.clocks["counted"].nonzero()
        totals, steps = self.clocks["totals"][rows], self.clocks["counted"][rows, None]
        scores[rows[:, None], _SUMMED] = totals[:, _SUMMED]
        scores[rows[:, None], _AVERAGED] = totals[:, _AVERAGED] / steps
        return Report(scores, report.details)


@kernel
def _find_due(
    start: int,
    stop: int,
    worlds: np.ndarray,
    scores: np.ndarray,
    active: np.ndarray,
    period: int,
    clocks: np.ndarray,
    due: np.ndarray,
) -> None:
    for index in range(start, stop):
        clock = clocks[index]
        elapsed = world_at(worlds, index).step - clock.decided_at
        if active[index] and clock.has_decided and elapsed > clock.counted:
            for score in _SUMMED:
                clock.totals[score] += scores[index, score]
            for score in _AVERAGED:
                clock.totals[score] += scores[index, score] * (elapsed - clock.counted)
            clock.counted = elapsed
        due[index] = active[index] and not (clock.has_decided and 0 <= elapsed < period)


@kernel
def _restart_clocks(worlds: np.ndarray, rows: np.ndarray, clocks: np.ndarray) -> None:
    for index in rows:
        clock = clocks[index]
        clock.has_decided, clock.decided_at, clock.counted = True, world_at(worlds, index).step, 0
        for score in range(len(clock.totals)):
            clock.totals[score] = 0.0
