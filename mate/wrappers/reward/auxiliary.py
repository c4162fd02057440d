"""Wrappers that give each member a reward of its own, as a weighted sum of named terms."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mate.constants import MAP_WIDTH, Team
from mate.core.records import TEAM_REWARD_SCORES, Score, world_at
from mate.engine.game import Actions, Game
from mate.engine.programs import add_zeroing
from mate.engine.reports import Report
from mate.errors import MateError, unknown
from mate.jit.decorators import kernel
from mate.jit.program import Program
from mate.jit.simd import maximum, minimum
from mate.jit.stages import Stages
from mate.wrappers.base import GameWrapper
from mate.wrappers.order import Effect
from mate.wrappers.reward.measures import (
    add_journeys,
    add_num_exclusive,
    add_num_tracked,
    measure_progress,
    new_journeys,
    note_destinations,
)
from mate.wrappers.reward.soft_coverage import OutlineCache, add_soft_coverage

Schedule = Callable[[int, int, int, float, float], float]
Coefficients = Mapping[str, float | Schedule]


_METRICS = ("coverage_rate", "real_coverage_rate", "mean_transport_rate")
_TARGET_FLAGS = {"is_tracked": "is_tracked", "is_colliding": "is_colliding", "sparse_delivery": "has_delivered"}
_SHARED_TERMS = ("raw_reward", *_METRICS, "soft_coverage_score", "baseline")
_TERMS = (
    (*_SHARED_TERMS, "num_tracked", "exclusive_coverage_rate"),
    (*_SHARED_TERMS, *_TARGET_FLAGS, "normalized_goal_distance", "progress"),
)
_REDUCTIONS = ("none", "mean", "sum", "max", "min")


@kernel
def _add_weighted(
    start: int, stop: int, term: np.ndarray, weights: np.ndarray, is_first: bool, rewards: np.ndarray
) -> None:
    for index in range(start, stop):
        for member in range(rewards.shape[1]):
            so_far = 0.0 if is_first else rewards[index, member]
            rewards[index, member] = so_far + weights[index, member] * term[index, member]


@kernel
def _broadcast(start: int, stop: int, values: np.ndarray, divisor: float, term: np.ndarray) -> None:
    """Fill a term with `values` over `divisor`. They have a column for each member, or one for all."""
    step = values.shape[1] > 1
    for index in range(start, stop):
        for member in range(term.shape[1]):
            value = 1.0 * values[index, np.uintp(member * step)]
            term[index, member] = value if divisor == 1.0 else value / divisor


@kernel
def _reduce(start: int, stop: int, worlds: np.ndarray, reduction: int, rewards: np.ndarray) -> None:
    """Pool the members' rewards, by the reduction at this index of `_REDUCTIONS`."""
    for index in range(start, stop):
        total, highest, lowest = 0.0, -np.inf, np.inf
        for member in range(rewards.shape[1]):
            reward = rewards[index, member]
            total, highest, lowest = total + reward, maximum(reward, highest), minimum(reward, lowest)
        is_reset = world_at(worlds, index).step == 0  # which earns nothing
        pooled = 0.0 if is_reset else (0.0, total / rewards.shape[1], total, highest, lowest)[reduction]
        for member in range(rewards.shape[1] if is_reset or reduction else 0):
            rewards[index, member] = pooled


@kernel
def _count_reset(start: int, stop: int, resets: np.ndarray) -> None:
    for index in range(start, stop):
        resets[index] += 1


class _AuxiliaryRewards(GameWrapper):
    """The base of the two teams' wrappers."""

    def __init__(self, inner: Game, team: Team, coefficients: Coefficients, reduction: str) -> None:
        super().__init__(inner, team, Effect.SHAPES_REWARDS)
        if not isinstance(coefficients, Mapping) or not coefficients:
            raise MateError(f"coefficients must be a dict such as {{'raw_reward': 1.0}}, not {coefficients!r}")
        for name in coefficients:
            if name not in _TERMS[team]:
                raise unknown(f"{team.label} reward term", name, _TERMS[team])
            if isinstance(coefficients[name], bool | np.bool_):
                raise MateError(f"the coefficient of {name} must be a number, not {coefficients[name]}")
        if reduction not in _REDUCTIONS:
            raise unknown("reduction", reduction, _REDUCTIONS)
        self._team, self._reduction = team, _REDUCTIONS.index(reduction)
        self._coefficients = {
            name: value if callable(value) else _as_coefficient(name, value) for name, value in coefficients.items()
        }
        self._is_edited = any(Effect.EDITS_REWARDS in each.effect and team in each.applies_to for each in inner.layers)
        if "soft_coverage_score" in coefficients:
            self._outlines = OutlineCache.of(self.worlds)
        self._resets = self.remember("resets", np.int64)
        if "progress" in coefficients:
            self.remember("destinations", np.int8, self.worlds.counts.targets)

    def can_fail_late(self, stack: Game, with_resets: bool) -> bool:
        return any(map(callable, self._coefficients.values()))

    def add_reset(self, program: Program, due: np.ndarray) -> None:
        """Count the reset, and forget all else. Not even a seed sets the count back, as a schedule has to go on."""
        program.add_where(due, _count_reset, self._resets)
        add_zeroing(program, due, [array for array in self.memory.values() if array is not self._resets])

    def add_step(self, program: Program, actions: Actions) -> None:
        if "progress" in self._coefficients:
            program.add(note_destinations, self.worlds.raw, self.memory["destinations"])
        self.inner.add_step(program, actions)

    def add_report(self, stages: Stages) -> Report:
        report, shape = self.inner.add_report(stages), self.channels[self._team].shape
        reward = np.empty(shape)
        details: dict[str, np.ndarray] = {}
        for name, coefficient in self._coefficients.items():
            term, weights = np.empty(shape), np.empty(shape)
            self._add_term(stages, name, report, term)
            if callable(coefficient):
                stages.call(self._schedule, name, coefficient, term, report.scores, weights)
            else:
                weights.fill(coefficient)
            stages.add(_add_weighted, term, weights, not details, reward)
            details[f"auxiliary_reward_{name}"], details[f"reward_coefficient_{name}"] = term, weights
        stages.add(_reduce, self.worlds.raw, self._reduction, reward)
        return report.with_details(self._team, reward=reward, **details)

    def _add_term(self, stages: Stages, name: str, report: Report, term: np.ndarray) -> None:
        """Fill `term`, of shape (worlds, members)."""
        match name:
            case "baseline":
                term.fill(1.0)
            case "raw_reward" if self._is_edited:  # by a user's wrapper inside this one
                stages.add(_broadcast, report.details[self._team.label]["reward"], 1.0, term)
            case "soft_coverage_score":
                add_soft_coverage(stages, self.worlds, self._outlines, self._team, term)
            case "num_tracked":
                stages.add(_broadcast, add_num_tracked(stages, self.worlds), 1.0, term)
            case "exclusive_coverage_rate":
                stages.add(_broadcast, add_num_exclusive(stages, self.worlds), float(self.worlds.counts.targets), term)
            case "normalized_goal_distance":
                add_journeys(stages, self.worlds, journeys := new_journeys(self.worlds))
                stages.add(_broadcast, journeys.way_left, MAP_WIDTH, term)
            case "progress":
                stages.add(measure_progress, self.worlds.raw, self.memory["destinations"], term)
            case _ if name in _TARGET_FLAGS:
                stages.add(_broadcast, self.worlds["targets"][_TARGET_FLAGS[name]], 1.0, term)
            case _:
                score = TEAM_REWARD_SCORES[self._team] if name == "raw_reward" else Score[name]
                stages.add(_broadcast, report.scores[:, score, None], 1.0, term)

    def _schedule(
        self, name: str, schedule: Schedule, term: np.ndarray, scores: np.ndarray, weights: np.ndarray
    ) -> None:
        """Ask a user's function for each member's coefficient, in the worlds that have had a step."""
        weights[:], steps = 0.0, self.worlds["step"]
        for world in np.flatnonzero(steps):
            moment = (
                int(self._resets[world]) - 1,
                int(steps[world]),
                float(scores[world, TEAM_REWARD_SCORES[self._team]]),
            )
            for member, value in enumerate(term[world].tolist()):
                weights[world, member] = _as_coefficient(name, schedule(member, *moment, value))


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
