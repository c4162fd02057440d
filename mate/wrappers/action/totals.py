"""`Totals`: combines the reports of several steps into one, for `FrameSkip` and a policy's ``frame_skip``."""

from collections.abc import Iterator
from enum import Enum, auto
from fnmatch import fnmatchcase
from functools import cache
from typing import Any

import numpy as np

from mate.constants import Team
from mate.core.records import Score, world_at
from mate.engine.game import Game
from mate.engine.programs import reshaped
from mate.engine.reports import Report
from mate.jit.decorators import kernel
from mate.jit.memory import clear
from mate.jit.stages import Stages


class _Reduction(Enum):
    LAST = auto()
    SUM = auto()
    MEAN = auto()
    ANY = auto()


# The first entry that matches a detail's name says how its steps become one.
_REDUCTIONS = (
    (_Reduction.LAST, ("reward_coefficient_*",)),
    (_Reduction.SUM, ("reward", "reward_*", "auxiliary_reward_*", "*_communication_edges", "bytes_sent")),
    (_Reduction.MEAN, ("num_tracked",)),
    (_Reduction.ANY, ("individual_done", "is_colliding")),
    (_Reduction.LAST, ("*",)),
)
_SUMMED_SCORES = (Score.camera_team_reward.value, Score.target_team_reward.value)
_AVERAGED_SCORES = (Score.coverage_rate.value, Score.real_coverage_rate.value)

# Of each world: its step when it was last looked at, and how many steps of the game it has had in the latest round
# and in all. A round has none if the world is over, and several around another `FrameSkip`.
_COUNT = np.dtype([("clock", "i8"), ("latest", "i8"), ("steps", "i8")])

_Key = tuple[Team | None, str]  # whose detail, if it isn't shared, and its name


@cache
def _reduction_of(name: str) -> _Reduction:
    return next(
        reduction for reduction, patterns in _REDUCTIONS if any(fnmatchcase(name, pattern) for pattern in patterns)
    )


def _reduced(details: dict[str, Any]) -> Iterator[tuple[_Key, _Reduction, np.ndarray]]:
    for team in (None, *Team):
        for name, values in (details if team is None else details.get(team.label, {})).items():
            if (reduction := _reduction_of(name)) is not _Reduction.LAST:
                yield (team, name), reduction, values


@kernel
def _begin(start: int, stop: int, worlds: np.ndarray, counts: np.ndarray) -> None:
    for index in range(start, stop):
        counts[index].clock, counts[index].steps = world_at(worlds, index).step, 0


@kernel
def _add_scores(
    start: int, stop: int, worlds: np.ndarray, counts: np.ndarray, scores: np.ndarray, totals: np.ndarray
) -> None:
    for index in range(start, stop):
        count, step = counts[index], world_at(worlds, index).step
        if count.steps == 0:
            clear(totals[index])
        count.latest, count.clock = step - count.clock, step
        count.steps += count.latest
        if count.latest:
            for score in _SUMMED_SCORES:
                totals[index, score] += scores[index, score]
            for score in _AVERAGED_SCORES:
                totals[index, score] += scores[index, score] * count.latest


@kernel
def _settle_scores(
    start: int, stop: int, counts: np.ndarray, totals: np.ndarray, last: np.ndarray, scores: np.ndarray
) -> None:
    for index in range(start, stop):
        for score in range(scores.shape[1]):
            scores[index, score] = last[index, score]
        if counts[index].steps:
            for score in _SUMMED_SCORES:
                scores[index, score] = totals[index, score]
            for score in _AVERAGED_SCORES:
                scores[index, score] = totals[index, score] / counts[index].steps


@kernel
def _add_detail(
    start: int, stop: int, counts: np.ndarray, is_mean: bool, values: np.ndarray, totals: np.ndarray
) -> None:
    """Add a detail of the latest round to its totals. For truths, adding is "or"."""
    for index in range(start, stop):
        count = counts[index]
        weight = count.latest if is_mean else 1
        for column in range(values.shape[1] if count.latest else 0):
            so_far = 0 if count.steps == count.latest else totals[index, column]
            totals[index, column] = so_far + values[index, column] * weight


@kernel
def _settle_detail(
    start: int, stop: int, counts: np.ndarray, is_mean: bool, totals: np.ndarray, last: np.ndarray, values: np.ndarray
) -> None:
    for index in range(start, stop):
        steps = counts[index].steps
        for column in range(values.shape[1]):
            if is_mean and steps:
                values[index, column] = totals[index, column] / steps
            else:
                values[index, column] = totals[index, column] if steps else last[index, column]


class Totals:
    """The sums of a game's reports since each world last began to count.

    Attributes:
        counts: For each world, ``steps`` says how many steps of the game are in the sums.
        scores: The sums of the scores.
    """

    def __init__(self, game: Game) -> None:
        self._game = game
        self.counts = np.zeros(len(game.worlds), _COUNT)
        self.scores = np.zeros(game.worlds.scores.shape)
        self._details: dict[_Key, np.ndarray] = {}

    def details(self) -> dict[str, np.ndarray]:
        """The sums of the details in the game's present report, by name."""
        return {
            f"total {'shared' if team is None else team.label} {name}": self._totals_of((team, name), reshaped(values))
            for (team, name), _, values in _reduced(self._game.report().details)
        }

    def begin(self, rows: np.ndarray) -> None:
        """Count anew in these worlds."""
        self.counts["clock"][rows], self.counts["steps"][rows] = self._game.worlds["step"][rows], 0

    def add_begin(self, stages: Stages) -> None:
        """`begin` for all worlds, as a stage."""
        stages.add(_begin, self._game.worlds.raw, self.counts)

    def add_counting(self, stages: Stages) -> None:
        """Add the game's report to the sums, in the worlds that have moved since they were last counted."""
        report = self._game.add_report(stages)
        stages.add(_add_scores, self._game.worlds.raw, self.counts, report.scores, self.scores)
        self._add_sums(stages, report.details)
        if report.from_hooks is not None:
            stages.call(self._add_sums, self._game.eager(), report.from_hooks)

    def _add_sums(self, stages: Stages, details: dict[str, Any]) -> None:
        for key, reduction, values in _reduced(details):
            is_mean, rows = reduction is _Reduction.MEAN, reshaped(values)
            stages.add(_add_detail, self.counts, is_mean, rows, self._totals_of(key, rows))

    def _totals_of(self, key: _Key, rows: np.ndarray) -> np.ndarray:
        known = self._details.get(key)
        if known is None or (known.shape, known.dtype) != (rows.shape, rows.dtype):
            self._details[key] = np.zeros(rows.shape, rows.dtype)
        return self._details[key]

    def add_combined(self, stages: Stages, last: Report) -> Report:
        """The report of all the steps that have been counted, from that of the last."""
        stages.add(_settle_scores, self.counts, self.scores, last.scores, scores := np.empty(last.scores.shape))
        report = self._add_settling(stages, last._replace(scores=scores))
        if last.from_hooks is None:
            return report
        from_hooks: dict[str, np.ndarray] = {}
        stages.call(self._settle_hooks, last.from_hooks, from_hooks)
        return report._replace(from_hooks=from_hooks)

    def _add_settling(self, stages: Stages, report: Report) -> Report:
        for (team, name), reduction, values in _reduced(report.details):
            is_mean, rows = reduction is _Reduction.MEAN, reshaped(values)
            settled = np.empty(values.shape, np.float64 if is_mean else values.dtype)
            totals = self._totals_of((team, name), rows)
            stages.add(_settle_detail, self.counts, is_mean, totals, rows, reshaped(settled))
            report = report.with_details(team, **{name: settled})
        return report

    def _settle_hooks(self, last: dict[str, np.ndarray], settled: dict[str, np.ndarray]) -> None:
        settled.clear()
        settled |= self._add_settling(self._game.eager(), Report(self.scores, last)).details
