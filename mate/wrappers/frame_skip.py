"""`FrameSkip`: plays several steps of the game for one action."""

import math
from collections.abc import Iterator
from enum import Enum, auto
from fnmatch import fnmatchcase
from functools import cache
from typing import Any

import numpy as np

from mate.constants import Team
from mate.core.records import Score, world_at
from mate.core.rules import find_worlds
from mate.engine.game import Actions, Game, Report, Start
from mate.engine.messaging.channel import Channel, Traffic
from mate.engine.messaging.messages import MessageBatch
from mate.errors import whole_number
from mate.jit.decorators import kernel
from mate.jit.memory import clear
from mate.jit.program import Program
from mate.jit.stages import Stages
from mate.wrappers.base import GameWrapper
from mate.wrappers.order import Effect


class _Reduction(Enum):
    LAST = auto()
    SUM = auto()
    MEAN = auto()
    ANY = auto()


# The first entry that matches a detail's name says how its steps become one.
_REDUCTIONS = (
    (_Reduction.LAST, ("reward_coefficient_*",)),
    (_Reduction.SUM, ("reward", "reward_*", "auxiliary_reward_*", "*_communication_edges")),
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
_Kept = list[tuple[Channel, dict[str, list[MessageBatch]]]]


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
    """For truths, adding is "or"."""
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


class FrameSkip(GameWrapper):
    """Repeat each action for `frame_skip` steps of the game, or until the episode ends.

    It returns the last observation and the total reward; :doc:`/wrappers` says how the info is combined.
    Agents and wrappers inside this one act on every step, and messages that reach you in between
    wait in your inbox.

    >>> env = mate.FrameSkip(mate.MultiCamera(mate.make("MATE-4v8-9-v0")), frame_skip=5)
    >>> _ = env.reset(seed=0)
    >>> _ = env.step(np.zeros((4, 2)))
    >>> env.episode_step
    5
    """

    REPEATABLE = True

    def __init__(self, env: Game, frame_skip: int) -> None:
        super().__init__(env, effect=Effect.SKIPS)
        self._frame_skip = whole_number("frame_skip", frame_skip, 1)
        self.action_repeat *= self._frame_skip
        self._counts = np.zeros(len(self.worlds), _COUNT)
        self._score_totals = np.zeros(self.worlds.scores.shape)
        self._detail_totals: dict[_Key, np.ndarray] = {}

    def reset(self, start: Start) -> None:
        super().reset(start)
        self._counts["steps"][start.rows] = 0

    def overrides(self, method: str, team: Team | None = None) -> bool:
        """The worlds that a program resets have stood still, so their counts are zero already."""
        return method != "reset" and super().overrides(method, team)

    def _add_step(self, program: Program, actions: Actions) -> None:
        kept: _Kept = []
        program.add(_begin, self.worlds.raw, self._counts)
        with program.repeat(self._frame_skip, find_worlds, self.worlds.raw, False, np.zeros(len(self.worlds), bool)):
            self.inner.add_step(program, actions)
            has_messages = program.has_python_stages  # stages deliver their own at once
            program.include(self._add_totals, self.inner.runs_in_python("report"))
            if has_messages:
                program.call(self._keep_messages, kept)
        if has_messages:
            program.call(_put_back, kept)

    def _keep_messages(self, kept: _Kept) -> None:
        """Take out of the next step's way what waits for the user, and all messages of worlds that are over."""
        busy = [channel for channel in self.channels if channel.traffic is not Traffic.NONE]
        if not (busy and (running := self.worlds.running).any()):
            return
        for channel in busy:
            if not running.all():
                kept.append((channel, channel.withdraw(~running)))
            if channel.unread and channel.team in self.teams:
                kept.append((channel, {"unread": channel.take_unread(self.controlled.mask(channel.team))}))

    def _add_totals(self, stages: Stages) -> None:
        scores, details = self.inner.add_report(stages)
        stages.add(_add_scores, self.worlds.raw, self._counts, scores, self._score_totals)
        for key, reduction, values in _reduced(details):
            is_mean, rows = reduction is _Reduction.MEAN, _as_rows(values)
            stages.add(_add_detail, self._counts, is_mean, rows, self._totals_of(key, rows))

    def _totals_of(self, key: _Key, rows: np.ndarray) -> np.ndarray:
        known = self._detail_totals.get(key)
        if known is None or (known.shape, known.dtype) != (rows.shape, rows.dtype):
            self._detail_totals[key] = np.zeros_like(rows)
        return self._detail_totals[key]

    def _add_report(self, stages: Stages) -> Report:
        last = self.inner.add_report(stages)
        report = Report(np.empty(last.scores.shape), last.details)
        stages.add(_settle_scores, self._counts, self._score_totals, last.scores, report.scores)
        for (team, name), reduction, values in _reduced(last.details):
            is_mean, rows = reduction is _Reduction.MEAN, _as_rows(values)
            settled = np.empty(values.shape, np.float64 if is_mean else values.dtype)
            totals = self._totals_of((team, name), rows)
            stages.add(_settle_detail, self._counts, is_mean, totals, rows, _as_rows(settled))
            report = report.with_details(team, **{name: settled})
        return report


def _put_back(kept: _Kept) -> None:
    while kept:
        channel, queues = kept.pop()
        channel.put_back(queues)


def _as_rows(values: np.ndarray) -> np.ndarray:
    """With one axis after that over worlds. A contiguous array gives a view."""
    return np.ascontiguousarray(values).reshape(len(values), math.prod(values.shape[1:]))
