"""Plays a `Task`, as a wrapper around the game."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.core.records import TEAM_REWARD_SCORES
from mate.core.worlds import Worlds
from mate.engine.game import Actions, Game, Report, Start
from mate.engine.memory import take
from mate.engine.observations import ObservationFormat, Percept
from mate.engine.spaces import box
from mate.engine.states import settle, snapshot_of
from mate.engine.states.entities import read_only
from mate.errors import MateError, as_numbers
from mate.jit.rng import branches, label
from mate.tasks.draws import Draws
from mate.tasks.task import Task
from mate.tasks.views import TaskStates
from mate.wrappers.base import GameWrapper, require_team
from mate.wrappers.order import Effect

_HOOKS = ("update", "success", "terminated", "observation")
_STREAM = label("task")


class TaskGame(GameWrapper):
    def __init__(self, inner: Game, task: Task, team: Team) -> None:
        require_team(inner, team, type(task).__name__)
        super().__init__(inner, "none", Effect.POSES_TASK, type(task).__name__)
        self._task, self._team = task, team
        task.config = self.worlds.config
        self._initial = {name: np.array(value) for name, value in task.memory.items()}
        self._kept = {name: self.remember(name, value.dtype, *value.shape) for name, value in self._initial.items()}
        self._is_success = self.remember("is_success", bool)
        self._overridden = {name for name in _HOOKS if getattr(type(task), name) is not getattr(Task, name)}

    def _states(self, rows: np.ndarray | None = None, can_remember: bool = False) -> TaskStates:
        raw, memory = (self.worlds.raw, self._kept) if rows is None else (self.worlds.raw[rows], take(self._kept, rows))
        return TaskStates(Worlds(self.worlds.config, read_only(raw)), memory, self._task.queries, can_remember)

    def extras(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        extras = self._states(rows).extras
        return {name: extras[name] for name in (*self._kept, *self._task.queries)}

    def restart(self, rows: np.ndarray) -> None:
        for name, value in self._initial.items():
            self._kept[name][rows] = value

    def reset(self, start: Start) -> None:
        if start.state is not None or not len(start.rows):
            super().reset(start)
            return
        memory = {name: value[None].repeat(len(start.rows), axis=0) for name, value in self._initial.items()}
        super().reset(start._replace(edits=(functools.partial(self._prepare, memory), *start.edits)))
        for name, values in memory.items():
            self._kept[name][start.rows] = values

    def _prepare(self, memory: dict[str, np.ndarray], fresh: Worlds) -> None:
        states = TaskStates(fresh, memory, self._task.queries, can_remember=True)
        self._task.prepare_states(states, Draws(branches(fresh["key"], _STREAM)))
        if (before := snapshot_of(states).before) is not None:
            try:
                settle(fresh, before, self.threads)
            except MateError as error:
                raise MateError(f"{self.name}.prepare_states made an {error}") from None

    def step(self, actions: Actions) -> None:
        running = self.worlds.running
        self.inner.step(actions)
        if "update" in self._overridden:
            (standing,) = (~running).nonzero()
            untouched = take(self._kept, standing) if len(standing) else {}
            self._task.update(self._states(can_remember=True))
            for name, values in untouched.items():
                self._kept[name][standing] = values
        if not self._overridden.isdisjoint(("success", "terminated")):
            states = self._states()
            is_success, is_lost = self._verdict("success", states), self._verdict("terminated", states)
            np.copyto(self._is_success, is_success, where=running)
            self.worlds["terminated"][(is_success | is_lost) & running] = 1.0

    def _verdict(self, method: str, states: TaskStates) -> np.ndarray:
        verdict = as_numbers(f"what {self.name}.{method} returns", getattr(self._task, method)(states))
        if verdict.shape != (len(states),) or verdict.dtype != bool:
            raise MateError(
                f"{self.name}.{method} must return booleans of shape (worlds,) = ({len(states)},), "
                f"not {verdict.dtype} of shape {verdict.shape}"
            )
        return verdict

    def report(self) -> Report:
        report = self.inner.report()
        if "success" in self._overridden:  # an edit may have taken the end back
            report = report.with_details(is_success=self._is_success & (self.worlds["terminated"] > 0))
        return self._with_rewards(report) if self._task.reward_weights else report

    def _with_rewards(self, report: Report) -> Report:
        states, team = self._states(), self._team
        has_stepped = self.worlds["step"] > 0  # a reset earns nothing
        shared, own = {}, {}
        rewards = np.zeros((len(states), self.worlds.counts[team]))
        for name, weight in self._task.reward_weights.items():
            method = f"reward_{name}"
            term = self._term(method, states, has_stepped)
            if term.ndim == 2:
                own[method] = term
            shared[method] = term if term.ndim == 1 else term.mean(axis=1)
            rewards += weight * term.reshape(len(states), -1)
        scores = report.scores.copy()
        scores[:, TEAM_REWARD_SCORES[team]] = rewards.mean(axis=1) if own else rewards[:, 0]
        scores[:, TEAM_REWARD_SCORES[team.opponent]] = 0.0 - scores[:, TEAM_REWARD_SCORES[team]]
        report = Report(scores, report.details | shared)
        return report.with_details(team, reward=rewards, **own) if own else report

    def _term(self, method: str, states: TaskStates, has_stepped: np.ndarray) -> np.ndarray:
        term = as_numbers(f"what {self.name}.{method} returns", getattr(self._task, method)(states))
        shape = len(states), self.worlds.counts[self._team]
        if term.shape not in (shape[:1], shape):
            raise MateError(
                f"{self.name}.{method} must return shape (worlds,) = {shape[:1]} or "
                f"(worlds, members) = {shape}, not {term.shape}"
            )
        term = np.where(has_stepped if term.ndim == 1 else has_stepped[:, None], term, np.float64(0.0))
        if not np.isfinite(term).all():
            raise MateError(f"{self.name}.{method} returned {term[~np.isfinite(term)][0]}, which is not finite")
        return term

    def present(self, percept: Percept, obs_format: ObservationFormat) -> Any:
        default = self.inner.present(percept, obs_format)
        if obs_format.team is not self._team or "observation" not in self._overridden:
            return default
        observations = self._task.observation(self._states(percept.rows), default)
        return self._fitted(observations, self._space, (len(percept.worlds), obs_format.shape[0]), default)

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        default = self.inner.presented_space(obs_format)
        return (
            self._checked(self._task.observation_space(default), obs_format.dtype)
            if obs_format.team is self._team
            else default
        )

    @functools.cached_property
    def _space(self) -> spaces.Space:
        """Wrappers outside may change its bounds, but never its shape."""
        return self.observation_space(self._team)

    def _checked(self, space: Any, dtype: np.dtype) -> spaces.Space:
        """The space, with its real numbers in the environment's `dtype`."""
        if isinstance(space, spaces.Dict):
            return spaces.Dict([(key, self._checked(part, dtype)) for key, part in space.items()])
        if not isinstance(space, spaces.Box):
            raise MateError(f"{self.name}.observation_space must return a Box or a Dict of them, not {space!r}")
        is_real = np.issubdtype(space.dtype, np.floating)
        return box(space.low, space.high, dtype) if is_real and space.dtype != dtype else space

    def _fitted(self, observations: Any, space: Any, leading: tuple[int, int], default: Any) -> Any:
        """Observations in the type of their space, and never a view of the worlds or the memory."""
        if isinstance(space, spaces.Dict):
            if not isinstance(observations, Mapping) or set(observations) != set(space):
                raise MateError(f"{self.name}.observation must return a dict of {', '.join(space)}, as its space says")
            return {key: self._fitted(observations[key], part, leading, default) for key, part in space.items()}
        array = as_numbers(f"what {self.name}.observation returns", observations)
        if array.shape != (*leading, *space.shape):
            raise MateError(
                f"{self.name}.observation must return shape (worlds, members, ...) = {(*leading, *space.shape)}, "
                f"not {array.shape}; if it is meant to change, override observation_space"
            )
        return array.astype(space.dtype, copy=array is not default)
