"""Plays several steps for one."""

from collections.abc import Iterator
from enum import Enum, auto
from fnmatch import fnmatchcase
from functools import cache
from typing import Any

import numpy as np

from mate.constants import Team
from mate.core.records import Score
from mate.engine.game import Actions, Game, Report, Start
from mate.engine.messaging.channel import Channel
from mate.engine.messaging.messages import MessageBatch
from mate.errors import whole_number
from mate.jit.decorators import kernel
from mate.wrappers.base import GameWrapper
from mate.wrappers.order import Effect


class _Tally(Enum):
    LAST = auto()
    SUM = auto()
    MEAN = auto()
    ANY = auto()


# The first entry that matches a detail's name says how its steps become one.
_TALLIES = (
    (_Tally.LAST, ("reward_coefficient_*",)),
    (_Tally.SUM, ("reward", "reward_*", "auxiliary_reward_*", "*_communication_edges")),
    (_Tally.MEAN, ("num_tracked",)),
    (_Tally.ANY, ("individual_done", "is_colliding")),
    (_Tally.LAST, ("*",)),
)
_SUMMED_SCORES = (Score.camera_team_reward.value, Score.target_team_reward.value)
_AVERAGED_SCORES = (Score.coverage_rate.value, Score.real_coverage_rate.value)

_Key = tuple[Team | None, str]  # whose detail, if it isn't shared, and its name


@cache
def _tally_of(name: str) -> _Tally:
    return next(tally for tally, patterns in _TALLIES if any(fnmatchcase(name, pattern) for pattern in patterns))


def _tallied(details: dict[str, Any]) -> Iterator[tuple[_Key, _Tally, np.ndarray]]:
    for team in (None, *Team):
        for name, values in (details if team is None else details.get(team.label, {})).items():
            if (tally := _tally_of(name)) is not _Tally.LAST:
                yield (team, name), tally, values


@kernel
def _add_scores(scores: np.ndarray, steps: np.ndarray, totals: np.ndarray) -> None:
    for world in range(len(scores)):
        if steps[world]:
            for score in _SUMMED_SCORES:
                totals[world, score] += scores[world, score]
            for score in _AVERAGED_SCORES:
                totals[world, score] += scores[world, score] * steps[world]


@kernel
def _settle_scores(totals: np.ndarray, steps: np.ndarray, scores: np.ndarray) -> None:
    for world in range(len(scores)):
        if steps[world]:
            for score in _SUMMED_SCORES:
                scores[world, score] = totals[world, score]
            for score in _AVERAGED_SCORES:
                scores[world, score] = totals[world, score] / steps[world]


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
        self._steps = np.zeros(len(self.worlds), np.int64)  # how many the totals are of
        self._score_totals = np.zeros(self.worlds.scores.shape)
        self._detail_totals: dict[_Key, np.ndarray] = {}

    def reset(self, start: Start) -> None:
        super().reset(start)
        self._steps[start.rows] = 0

    def step(self, actions: Actions) -> None:
        self._steps[:], self._score_totals[:], self._detail_totals = 0, 0.0, {}
        clock = self.worlds["step"]
        kept: list[tuple[Channel, dict[str, list[MessageBatch]]]] = []
        for _ in range(self._frame_skip):
            before = clock.copy()
            self.inner.step(actions)
            self._add(self.inner.report(), clock - before)
            running = self.worlds.running
            if not running.any():
                break
            kept += self._keep_messages(running)
        for channel, queues in reversed(kept):
            channel.put_back(queues)

    def _keep_messages(self, running: np.ndarray) -> Iterator[tuple[Channel, dict[str, list[MessageBatch]]]]:
        """Take out of the next step's way what waits for the user, and all messages of worlds that are over."""
        has_ended = not running.all()
        for channel in self.channels:
            if has_ended:
                yield channel, channel.withdraw(~running)
            if channel.unread and channel.team in self.teams:
                yield channel, {"unread": channel.take_unread(self.controlled.mask(channel.team))}

    def _add(self, report: Report, steps: np.ndarray) -> None:
        """`steps` is 0 for a world that is over, and may be above 1 around another `FrameSkip`."""
        self._steps += steps
        _add_scores(report.scores, steps, self._score_totals)
        for key, tally, values in _tallied(report.details) if report.details else ():
            weights = _along_worlds(steps if tally is _Tally.MEAN else steps > 0, values)
            counted = values * weights
            self._detail_totals[key] = self._detail_totals.get(key, False) + counted  # for truths, + is "or"

    def report(self) -> Report:
        last = self.inner.report()
        report = Report(last.scores.copy(), last.details)
        _settle_scores(self._score_totals, self._steps, report.scores)
        for (team, name), tally, values in _tallied(last.details):
            steps, total = _along_worlds(self._steps, values), self._detail_totals.get((team, name), values)
            total = total / np.maximum(steps, 1) if tally is _Tally.MEAN else total
            report = report.with_details(team, **{name: np.where(steps > 0, total, values)})
        return report


def _along_worlds(per_world: np.ndarray, like: np.ndarray) -> np.ndarray:
    return per_world.reshape(-1, *(1,) * (like.ndim - 1))
