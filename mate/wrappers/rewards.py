"""Wrappers that give each member a reward of its own, as a weighted sum of named terms."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mate.constants import MAP_WIDTH, Team
from mate.core.records import TEAM_REWARD_SCORES, Score, world_at
from mate.engine.game import Game, Report
from mate.errors import MateError, unknown
from mate.jit.decorators import kernel
from mate.wrappers.base import GameWrapper
from mate.wrappers.measures import journeys_of, num_tracked
from mate.wrappers.order import Effect
from mate.wrappers.soft_coverage import soft_coverage

Schedule = Callable[[int, int, int, float, float], float]
Coefficients = Mapping[str, float | Schedule]


_METRICS = ("coverage_rate", "real_coverage_rate", "mean_transport_rate")
_TARGET_FLAGS = {"is_tracked": "is_tracked", "is_colliding": "is_colliding", "sparse_delivery": "has_delivered"}
_SHARED_TERMS = ("raw_reward", *_METRICS, "soft_coverage_score", "baseline")
_TERMS = ((*_SHARED_TERMS, "num_tracked"), (*_SHARED_TERMS, *_TARGET_FLAGS, "normalized_goal_distance"))
_REDUCTIONS = ("none", "mean", "sum", "max", "min")


@kernel
def _reduce(worlds: np.ndarray, reduction: int, rewards: np.ndarray) -> None:
    """`reduction` is an index into `_REDUCTIONS`."""
    for index in range(len(worlds)):
        total, highest, lowest = 0.0, -np.inf, np.inf
        for reward in rewards[index]:
            total, highest, lowest = total + reward, max(highest, reward), min(lowest, reward)
        for member in range(rewards.shape[1]):
            if world_at(worlds, index).step == 0:  # a reset earns nothing
                rewards[index, member] = 0.0
            elif reduction > 0:
                rewards[index, member] = (total / rewards.shape[1], total, highest, lowest)[reduction - 1]


class _AuxiliaryRewards(GameWrapper):
    def __init__(self, inner: Game, team: Team, coefficients: Coefficients, reduction: str) -> None:
        super().__init__(inner, team, Effect.SHAPES_REWARDS)
        if not isinstance(coefficients, Mapping) or not coefficients:
            raise MateError(f"coefficients must be a dict such as {{'raw_reward': 1.0}}, not {coefficients!r}")
        for name in coefficients:
            if name not in _TERMS[team]:
                raise unknown(f"{team.label} reward term", name, _TERMS[team])
        if reduction not in _REDUCTIONS:
            raise unknown("reduction", reduction, _REDUCTIONS)
        self._team, self._reduction = team, _REDUCTIONS.index(reduction)
        self._coefficients = {
            name: value if callable(value) else _as_coefficient(name, value) for name, value in coefficients.items()
        }
        self._is_edited = any(Effect.EDITS_REWARDS in each.effect and team in each.applies_to for each in inner.layers)
        self._resets = self.remember("resets", np.int64)

    def start_afresh(self, rows: np.ndarray) -> None:
        self._resets[rows] += 1  # not even a seed sets the count back, as a schedule has to go on

    def report(self) -> Report:
        report = self.inner.report()
        shape = self.channels[self._team].shape
        reward = np.zeros(shape)
        details: dict[str, np.ndarray] = {}
        for name, coefficient in self._coefficients.items():
            term, weights = np.empty(shape), np.empty(shape)  # on one world, np.full is much slower
            term[:] = self._term(name, report)
            if callable(coefficient):
                weights[:] = self._scheduled(name, coefficient, term, report.scores)
            else:
                weights.fill(coefficient)
            reward += weights * term
            details[f"auxiliary_reward_{name}"], details[f"reward_coefficient_{name}"] = term, weights
        _reduce(self.worlds.raw, self._reduction, reward)
        return report.with_details(self._team, reward=reward, **details)

    def _term(self, name: str, report: Report) -> np.ndarray | float:
        """A term's values, in any shape that broadcasts to (worlds, members)."""
        scores = report.scores
        match name:
            case "baseline":
                return 1.0
            case "raw_reward" if self._is_edited:  # by a user's wrapper inside this one
                return report.details[self._team.label]["reward"]
            case "raw_reward":
                return scores[:, TEAM_REWARD_SCORES[self._team], None]
            case "soft_coverage_score":
                return soft_coverage(self.worlds, self._team, self.threads)
            case "num_tracked":
                return num_tracked(self.worlds)
            case "normalized_goal_distance":
                return journeys_of(self.worlds).way_left / MAP_WIDTH
        return scores[:, Score[name], None] if name in _METRICS else self.worlds["targets"][_TARGET_FLAGS[name]]

    def _scheduled(self, name: str, schedule: Schedule, term: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Ask a user's function for each member's coefficient, in the worlds that have had a step."""
        weights, steps = np.zeros(term.shape), self.worlds["step"]
        for world in np.flatnonzero(steps):
            moment = (
                int(self._resets[world]) - 1,
                int(steps[world]),
                float(scores[world, TEAM_REWARD_SCORES[self._team]]),
            )
            for member, value in enumerate(term[world].tolist()):
                weights[world, member] = _as_coefficient(name, schedule(member, *moment, value))
        return weights


def _as_coefficient(name: str, value: Any) -> float:
    try:
        if math.isfinite(value):
            return float(value)
    except (TypeError, OverflowError):
        pass
    raise MateError(f"the coefficient of {name} must be a finite number, or a function that gives one, not {value!r}")


class AuxiliaryCameraRewards(_AuxiliaryRewards):
    """Replace each camera's reward by a weighted sum of the terms listed under :doc:`/rewards`.

    Args:
        coefficients: Each term's weight. To vary one, give a function, which is called with the member's index,
            ``episode_id``, ``episode_step``, ``raw_reward`` and the term's value.
        reduction: How to pool the members' rewards into one: ``"mean"``, ``"sum"``, ``"max"`` or ``"min"``.

    >>> env = mate.MultiCamera(mate.make("MATE-4v8-9-v0"))
    >>> env = mate.AuxiliaryCameraRewards(env, {"coverage_rate": 1.0, "baseline": -0.5})
    >>> _ = env.reset(seed=0)
    >>> observations, reward, terminated, truncated, info = env.step(np.zeros((4, 2)))
    >>> reward == info["coverage_rate"] - 0.5
    True
    """

    def __init__(self, env: Game, coefficients: Coefficients, reduction: str = "none") -> None:
        super().__init__(env, Team.CAMERA, coefficients, reduction)


class AuxiliaryTargetRewards(_AuxiliaryRewards):
    """Replace each target's reward, as :func:`AuxiliaryCameraRewards` does a camera's.

    >>> env = mate.MultiTarget(mate.make("MATE-4v8-9-v0"))
    >>> env = mate.AuxiliaryTargetRewards(env, {"sparse_delivery": 100.0, "is_tracked": -1.0})
    >>> _ = env.reset(seed=0)
    >>> env.step(np.zeros((8, 2)))[4]["target"]["reward"].shape
    (8,)
    """

    def __init__(self, env: Game, coefficients: Coefficients, reduction: str = "none") -> None:
        super().__init__(env, Team.TARGET, coefficients, reduction)
