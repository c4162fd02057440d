"""What `AuxiliaryCameraRewards` and `AuxiliaryTargetRewards` share."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from mate.constants import Team
from mate.legacy.attributes import ReadOnly
from mate.legacy.engine import Engine, pair_scores
from mate.legacy.infos import RewardTerms
from mate.legacy.layer import stack_of
from mate.legacy.stack import Stack
from mate.legacy.wrappers.base import Argument, Wrapper, is_single_team


def _last_scores(wrapper: "AuxiliaryRewards") -> np.ndarray | None:
    stack = stack_of(wrapper)
    worlds = stack.world.current()
    is_in_use = "soft_coverage_score" in stack.arguments["coefficients"] and worlds["step"][0]  # type: ignore[operator]
    return pair_scores(worlds)[0] if is_in_use else None


class AuxiliaryRewards(Wrapper):
    """Gives each member of a team a weighted sum of terms as its reward."""

    REDUCERS: ClassVar[dict[str, Callable]] = {"mean": np.mean, "sum": np.sum, "max": np.max, "min": np.min}
    _HOOKS = ("REDUCERS",)
    _TEAM: ClassVar[Team]
    _coefficients: dict | None = None  # the dict that a script holds

    reduction = Argument()
    single_team = is_single_team()
    soft_coverage_score_matrix = ReadOnly(_last_scores)

    @property
    def coefficients(self) -> dict:
        """Each term's weight. An edit holds from the next step."""
        if self._coefficients is None:
            self._coefficients = dict(self._arguments["coefficients"])
            self._stack.session.watches[f"{self._TEAM.label} coefficients"] = self._follow_coefficients
        return self._coefficients

    @coefficients.setter
    def coefficients(self, coefficients: Mapping[str, object]) -> None:
        if "_stack" in vars(self):
            self._change_arguments({"coefficients": coefficients})
            self._coefficients = None

    def _follow_coefficients(self, is_reset: bool) -> None:
        if self._coefficients not in (None, self._arguments["coefficients"]):
            self._change_arguments({"coefficients": self._coefficients})

    @property
    def episode_id(self) -> int:
        """The number of this episode, from 0, as a coefficient's function gets it."""
        return int(self._stack.engine.reset_count) - 1

    @episode_id.setter
    def episode_id(self, episode_id: int) -> None:
        if "_stack" in vars(self):
            self._stack.engine.reset_count[...] = episode_id + 1

    def _wrap(self, engine: Engine) -> Engine:
        arguments = self._arguments
        if arguments["coefficients"] == {}:  # which the modern wrapper refuses
            arguments = arguments | {"coefficients": {"baseline": 0.0}}
        return engine.under(self._MODERN, **arguments)  # type: ignore[arg-type]

    def _stack_on(self, inner: Stack) -> Stack:
        if isinstance(coefficients := self._arguments["coefficients"], Mapping):
            self._arguments["coefficients"] = dict(coefficients)
        stack = super()._stack_on(inner)
        stack.reward_terms[self._TEAM] = RewardTerms(coefficients, self._arguments["reduction"] != "none")
        return stack

    def _step_in_python(self, action: object) -> tuple:
        observation, reward, *ends, infos = super()._step_in_python(action)
        team, stack = self._TEAM, self._stack
        members = stack.engine.members(team)
        details = dict(stack.engine.report().details[team.label])
        if (key := "auxiliary_reward_raw_reward") in details:  # a user's wrapper may have changed it
            details[key] = details[key].copy()
            details[key][0, members] = self._listed(reward, team)

        all_infos: list[dict] = [{} for _ in range(stack.world.worlds.counts[team])]
        for member, info in zip(members, self._listed(infos, team), strict=True):
            all_infos[member] = info
        stack.reward_terms[team].add_to(all_infos, details)
        if stack.reward_terms[team].is_shared:
            pooled = self.REDUCERS[self.reduction]([info["reward"] for info in all_infos])
            for info in all_infos:
                info["shared_reward"] = pooled

        own: Any = [all_infos[member].get("shared_reward", all_infos[member]["reward"]) for member in members]
        if stack.engine.is_single or not stack.lists_members:
            own = sum(own) / len(own)
        if stack.team is None:
            own = tuple(own if each is team else reward[each] for each in Team)
        return observation, own, *ends, infos
