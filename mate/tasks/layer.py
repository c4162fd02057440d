"""Plays a `Task`, as a wrapper around the game."""

import numpy as np

from mate.constants import Team
from mate.core.records import TEAM_REWARD_SCORES
from mate.core.worlds import Worlds
from mate.engine.game import Game, Report
from mate.errors import MateError
from mate.jit.rng import branches, label
from mate.tasks.task import Task
from mate.wrappers.base import require_team
from mate.wrappers.hooks.answers import require_finite, returned_array
from mate.wrappers.hooks.base import check_memory, overridden
from mate.wrappers.hooks.draws import Draws
from mate.wrappers.hooks.layer import HookLayer
from mate.wrappers.hooks.states import HookStates, Queries
from mate.wrappers.order import Effect

_HOOKS = ("prepare_states", "before_step", "update", "success", "terminated", "observation", "observation_space")
_START_STREAM = label("task")


def task_game(inner: Game, task: Task, team: Team) -> "TaskGame":
    require_team(inner, team, type(task).__name__)
    task.config = inner.worlds.config
    check_memory(type(task).__name__, task.memory, ["is_success", *task.queries])
    hooks = overridden(task, Task, _HOOKS) | ({"reward"} if task.reward_weights else set())
    return TaskGame.build(inner, task, team, hooks)


class TaskGame(HookLayer):
    """The layer for one `Task`, which adds its ends and its weighted reward terms."""

    def __init__(self, inner: Game, task: Task, team: Team) -> None:
        super().__init__(inner, task, team, "none", Effect.POSES_TASK)
        self._task = task
        self._is_success = self.remember("is_success", bool)
        self.fixed_arguments = ("opponent", "scenario", "reward_weights")

    @property
    def _queries(self) -> Queries:
        return self._task.queries

    def _draws(self, hook: str, worlds: Worlds) -> Draws:
        return (
            Draws(branches(worlds["key"], _START_STREAM)) if hook == "prepare_states" else super()._draws(hook, worlds)
        )

    def _after_update(self, running: np.ndarray) -> None:
        if not self.written.isdisjoint(("success", "terminated")):
            states = self._states("success")
            is_success, is_lost = self._verdict("success", states), self._verdict("terminated", states)
            np.copyto(self._is_success, is_success, where=running)
            self.worlds["terminated"][(is_success | is_lost) & running] = 1.0

    def _verdict(self, method: str, states: HookStates) -> np.ndarray:
        verdict = returned_array(f"{self.name}.{method}", self._call(method, states))
        if verdict.shape != (len(states),) or verdict.dtype != bool:
            raise MateError(
                f"{self.name}.{method} must return booleans of shape (worlds,) = ({len(states)},), "
                f"not {verdict.dtype} of shape {verdict.shape}"
            )
        return verdict

    def report_with_hooks(self) -> Report:
        report = self.inner.report()
        if "success" in self.written:  # an edit may have taken the end back
            report = report.with_details(is_success=self._is_success & (self.worlds["terminated"] > 0))
        return self._with_rewards(report) if self._task.reward_weights else report

    def _with_rewards(self, report: Report) -> Report:
        states, team = self._states("reward"), self._team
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

    def _term(self, method: str, states: HookStates, has_stepped: np.ndarray) -> np.ndarray:
        term = returned_array(f"{self.name}.{method}", self._call(method, states))
        shape = len(states), self.worlds.counts[self._team]
        if term.shape not in (shape[:1], shape):
            raise MateError(
                f"{self.name}.{method} must return shape (worlds,) = {shape[:1]} or "
                f"(worlds, members) = {shape}, not {term.shape}"
            )
        term = np.where(has_stepped if term.ndim == 1 else has_stepped[:, None], term, np.float64(0.0))
        require_finite(f"{self.name}.{method}", term)
        return term
