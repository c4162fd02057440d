"""`TaskLayer`: the layer that plays a `Task`. To a wrapper's hooks it adds endings and weighted reward terms."""

import functools

import numpy as np

from mate.core.records import TEAM_REWARD_SCORES
from mate.core.worlds import Worlds
from mate.engine.game import Actions, Game
from mate.engine.programs import add_copy_into, add_mask
from mate.engine.reports import Report
from mate.errors import MateError
from mate.jit.program import Program
from mate.jit.rng import branches, label
from mate.jit.stages import Stages
from mate.tasks.task import Task
from mate.wrappers.hooks.answers import checked_rewards, returned_array
from mate.wrappers.hooks.base import written_hooks
from mate.wrappers.hooks.draws import Draws
from mate.wrappers.hooks.layer import HookLayer
from mate.wrappers.hooks.states import HookStates
from mate.wrappers.order import Effect

_START_STREAM = label("task")


class TaskLayer(HookLayer):
    """Plays one `Task`. Its observations are the problem's own, so wrappers outside change only its ``default``."""

    fixed_arguments = (*HookLayer.fixed_arguments, "opponent", "scenario", "reward_weights")
    _TEAM_HOOKS = frozenset({"action", "action_space", "reward"})
    _IS_TASK = True

    def __init__(self, inner: Game, task: Task, parameters: tuple[str, ...]) -> None:
        super().__init__(inner, task, written_hooks(task, Task), parameters)
        self.effect = (self.effect | Effect.POSES_TASK) & ~Effect.REDEFINES_OBSERVATIONS
        self._weights = {f"reward_{name}": weight for name, weight in task.reward_weights.items()}
        self._is_success = self.remember("is_success", bool)

    @property
    def sets_rewards(self) -> bool:
        """Whether the task pays anything but the game's own reward."""
        return bool(self._weights) or "reward" in self.written

    @property
    def terms(self) -> list[str]:
        """The names of its reward terms, as the info has them."""
        return list(self._weights)

    def can_fail_late(self, stack: Game, with_resets: bool) -> bool:
        return (bool(self._weights) and not self._is_ours) or super().can_fail_late(stack, with_resets)

    def _start_draws(self, fresh: Worlds) -> Draws:
        return Draws(branches(fresh["key"], _START_STREAM))

    # Endings

    def add_step(self, program: Program, actions: Actions) -> None:
        if self.written.isdisjoint(("success", "terminated")):
            super().add_step(program, actions)
            return
        running = add_mask(program, self.worlds)
        super().add_step(program, actions)
        program.call(self._judge, running)

    def _judge(self, running: np.ndarray) -> None:
        states = self._caller.states()
        is_success, is_lost = self._verdict("success", states), self._verdict("terminated", states)
        np.copyto(self._is_success, is_success, where=running)
        self.worlds["terminated"][(is_success | is_lost) & running] = 1.0

    def _verdict(self, method: str, states: HookStates) -> np.ndarray:
        verdict = returned_array(f"{self.name}.{method}", self._caller.call(method, states))
        if verdict.shape != (len(states),) or verdict.dtype != bool:
            raise MateError(
                f"{self.name}.{method} must return booleans of shape (worlds,) = ({len(states)},), "
                f"not {verdict.dtype} of shape {verdict.shape}"
            )
        return verdict

    def _report_success(self, is_success: np.ndarray) -> None:
        is_success[:] = self._is_success & (self.worlds["terminated"] > 0)  # an edit may have taken the end back

    # Rewards

    def add_report(self, stages: Stages) -> Report:
        report = self.inner.add_report(stages)
        if "success" in self.written:
            stages.call(self._report_success, is_success := np.zeros(len(self.worlds), bool))
            report = report.with_details(is_success=is_success)
        if self.sets_rewards:
            add_copy_into(stages, report.scores, scores := np.zeros(report.scores.shape))
            report = report._replace(scores=scores)
        if self._weights:
            report = self._add_terms(stages, report)
        report = self._add_report_hooks(stages, report)
        if "reward" in self.written:
            stages.call(self._pay, report.details[self._team.label]["reward"], report.scores)
        return report

    @functools.cached_property
    def _members_terms(self) -> frozenset[str]:
        """The terms that have a value for each member. That decides the keys of the info, so it can't change."""
        shape, states = self.channels[self._team].shape, self._caller.states()
        return frozenset(name for name in self._weights if self._term(name, states, [shape[:1], shape]).ndim == 2)

    def _term(self, name: str, states: HookStates, shapes: list[tuple[int, ...]]) -> np.ndarray:
        return checked_rewards(f"{self.name}.{name}", self._caller.call(name, states), shapes, self.worlds["step"])

    def _add_terms(self, stages: Stages, report: Report) -> Report:
        shape = self.channels[self._team].shape
        shared = {name: np.zeros(shape[0]) for name in self._weights}
        own = {name: np.zeros(shape) for name in self._weights if name in self._members_terms}
        rewards = np.zeros(shape if own else (shape[0], 1))
        stages.call(self._sum_terms, shared, own, rewards, report.scores)
        report = report.with_details(**shared)
        return report.with_details(self._team, reward=rewards, **own) if own else report

    def _sum_terms(
        self, shared: dict[str, np.ndarray], own: dict[str, np.ndarray], rewards: np.ndarray, scores: np.ndarray
    ) -> None:
        states, rewards[:] = self._caller.states(), 0.0
        for name, weight in self._weights.items():
            out = own.get(name, shared[name])
            out[:] = self._term(name, states, [out.shape])
            if name in own:
                shared[name][:] = out.mean(axis=1)
            rewards += weight * out.reshape(len(out), -1)
        self._pay(rewards, scores)

    def _pay(self, rewards: np.ndarray, scores: np.ndarray) -> None:
        """Write the members' mean as the team's reward, and its negative as the other team's."""
        team_reward = rewards.mean(axis=1) if rewards.shape[1] > 1 else rewards[:, 0]
        scores[:, TEAM_REWARD_SCORES[self._team]] = team_reward
        scores[:, TEAM_REWARD_SCORES[self._team.opponent]] = 0.0 - team_reward
