"""`WrapperLayer`: plays a user's `mate.Wrapper`."""

import copy
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.core.records import TEAM_REWARD_SCORES
from mate.engine.actions import ActionReader
from mate.engine.game import Actions, Game, Report
from mate.engine.infos import SHARED_SCORES
from mate.engine.observations import ObservationFormat, Percept
from mate.errors import MateError
from mate.utils.nested import each_array
from mate.wrappers.action.goals import KEEP, GoalControl
from mate.wrappers.hooks.answers import is_within, require_finite, returned_array
from mate.wrappers.hooks.base import Hooks, Observations
from mate.wrappers.hooks.layer import HookLayer
from mate.wrappers.hooks.units import converted_observations, converted_space
from mate.wrappers.order import Effect
from mate.wrappers.parameters import changed_number

_FORMS_OF_ACTIONS = Effect.SETS_ACTIONS | Effect.REDEFINES_ACTIONS
_TEAM_HOOKS = frozenset({"action", "action_space", "observation", "observation_space", "reward"})
_TAKEN_IN_INFO = frozenset(
    {*SHARED_SCORES, *(team.label for team in Team), "reward", "raw_reward", "normalized_raw_reward"}
    | {"final_obs", "final_info"}
)


def takes_goals(game: Game, team: Team) -> bool:
    """Whether a team's actions are those of `GoalControl`, in which a goal may be left out."""
    forms = [layer for layer in game.layers if team in layer.applies_to and layer.effect & _FORMS_OF_ACTIONS]
    return bool(forms) and isinstance(forms[-1], GoalControl)


class WrapperLayer(HookLayer):
    """The layer for one `mate.Wrapper`, which adds the hooks for actions, rewards and infos, and its parameters."""

    REPEATABLE = True

    def __init__(self, inner: Game, user: Hooks, team: Team) -> None:
        # One that only edits or watches the worlds needs nobody to be left to play.
        applies_to = team if self.written & _TEAM_HOOKS else "none"
        super().__init__(
            inner, user, team, applies_to, Effect.EDITS_REWARDS if "reward" in self.written else Effect.NONE
        )
        self._read = ActionReader(f"{self.name}.action's", inner.action_spaces[team], *[self.channels[team].shape] * 2)
        self.action_spaces[team] = self._action_space()
        if self.action_spaces[team] != inner.action_spaces[team]:
            self.effect |= Effect.REDEFINES_ACTIONS
            if "action" not in self.written and self.action_spaces[team].shape != inner.action_spaces[team].shape:
                raise MateError(f"{self.name}.action_space changes the shape, so {self.name} needs an action too")
        self._own_formats: dict[tuple[np.dtype, bool], ObservationFormat] = {}
        self._may_lack_goals = takes_goals(self, team)
        default = inner.observation_space(team)
        self._own_space = self._space_from(default, self.formats[team].dtype)
        if not (self._keeps_shape and is_within(default, self._own_space)):
            self.effect |= Effect.REDEFINES_OBSERVATIONS

    # Parameters

    def get_parameter(self, name: str) -> object:
        return getattr(self._user, name)

    def set_parameter(self, name: str, value: object) -> None:
        team, old = self._team, getattr(self._user, name)
        setattr(self._user, name, changed_number(f"{self.name}.{name}", old, value))
        try:
            observations = self._space_from(self.inner.observation_space(team), self.formats[team].dtype)
            if observations != self._own_space or self._action_space() != self.action_spaces[team]:
                raise MateError(f"{self.name}.{name} can't be changed, as a space depends on it; wrap anew")
        except BaseException:
            setattr(self._user, name, old)
            raise

    # Actions

    def _action_space(self) -> spaces.Space:
        default = self.inner.action_spaces[self._team]
        if "action_space" not in self.written:
            return default
        space = self._user.action_space(copy.deepcopy(default))  # type: ignore[attr-defined]
        is_discrete = isinstance(space, spaces.Discrete | spaces.MultiDiscrete) and not np.any(space.start)
        if not (is_discrete or isinstance(space, spaces.Box | spaces.MultiBinary)):
            raise MateError(
                f"{self.name}.action_space must return a Box, a MultiBinary, or a Discrete or MultiDiscrete "
                f"that starts at 0, not {space!r}"
            )
        return space

    def _actions_for_inner(self, actions: Actions) -> Actions:
        given, left_out = actions[self._team].copy(), None
        if self._may_lack_goals and (left_out := np.isnan(given)).any():  # a hook gets the present pose for those
            given[left_out] = self.inner.from_motion(self._team, np.zeros(given.shape))[left_out]
        answer = self._call("action", self._states("action", can_remember=True), given)
        array = self._read(returned_array(f"{self.name}.action", answer))
        if left_out is not None:
            array = np.where(left_out, KEEP, array)
        return [array if team is self._team else actions[team] for team in Team]

    def from_motion(self, team: Team, motion: np.ndarray) -> np.ndarray:
        if team is not self._team or Effect.REDEFINES_ACTIONS not in self.effect:
            return self.inner.from_motion(team, motion)
        if motion.any():
            raise self.refusal_of_moves()
        space = self.action_spaces[team]  # runners ask for a blank array, which they then fill
        return np.zeros(motion.shape[:2] + (space.shape or ()), float if isinstance(space, spaces.Box) else np.int64)

    def refusal_of_moves(self) -> MateError:
        return MateError(f"{self.name} has its own action_space, so a move can't be turned into one of its actions")

    # Rewards and info

    def report_with_hooks(self) -> Report:
        report = self.inner.report()
        if "reward" in self.written:
            report = report.with_details(self._team, reward=self._rewards(report))
        return report.with_details(**self._info()) if "info" in self.written else report

    def _rewards(self, report: Report) -> np.ndarray:
        who, team, shape = f"{self.name}.reward", self._team, self.channels[self._team].shape
        default = np.empty(shape)
        default[:] = report.details.get(team.label, {}).get("reward", report.scores[:, TEAM_REWARD_SCORES[team], None])
        rewards = returned_array(who, self._call("reward", self._states("reward"), default))
        if rewards.shape != shape:
            raise MateError(f"{who} must return shape (worlds, members) = {shape}, not {rewards.shape}")
        rewards = rewards.astype(np.float64)
        if not (steps := self.worlds["step"]).all():  # a reset earns nothing
            rewards[steps == 0] = 0.0
        require_finite(who, rewards)
        return rewards

    def _info(self) -> dict[str, np.ndarray]:
        who, answer = f"{self.name}.info", self._call("info", self._states("info"))
        if not isinstance(answer, Mapping) or not all(isinstance(name, str) for name in answer):
            raise MateError(f"{who} must return a dict of arrays by names, not {answer!r}")
        info = {name: returned_array(f"{who}[{name!r}]", values) for name, values in answer.items()}
        for name, values in info.items():
            if name in _TAKEN_IN_INFO:
                raise MateError(f"{who} uses the name {name!r}, which is already taken in the info")
            if values.shape[:1] != (len(self.worlds),):
                raise MateError(f"{who}[{name!r}] has shape {values.shape}, and needs ({len(self.worlds)} worlds, ...)")
            if values.dtype.kind == "f" and np.isnan(values).any():
                require_finite(f"{who}[{name!r}]", values)
        return info

    # Observations

    def _own_format(self, obs_format: ObservationFormat) -> ObservationFormat | None:
        """The format at this layer's place, if a wrapper outside asks for other units and can convert the answer."""
        own = self.formats[self._team]
        has_same_units = (own.relative, own.rescaled) == (obs_format.relative, obs_format.rescaled)
        if has_same_units or obs_format.team not in self.rewritten_teams:
            return None
        if (form := (obs_format.dtype, obs_format.is_for_script)) not in self._own_formats:
            self._own_formats[form] = replace(obs_format, relative=own.relative, rescaled=own.rescaled, buffer=None)
        return self._own_formats[form]

    def present_with_hooks(self, percept: Percept, obs_format: ObservationFormat) -> Observations:
        if (own := self._own_format(obs_format)) is None:
            return super().present_with_hooks(percept, obs_format)
        unedited = self.inner.present(percept, own)
        edited = self._rewritten(each_array(self._copy, unedited), percept, own)
        return converted_observations(edited, unedited, self.inner.present(percept, obs_format), own, obs_format)

    def _copy(self, values: np.ndarray) -> np.ndarray:
        np.copyto(copied := self.allocate(values.shape, values.dtype), values)
        return copied

    def presented_space(self, obs_format: ObservationFormat) -> spaces.Space:
        if (own := self._own_format(obs_format)) is None:
            return super().presented_space(obs_format)
        unedited, outer = self.inner.presented_space(own), self.inner.presented_space(obs_format)
        return converted_space(super().presented_space(own), unedited, outer, own, obs_format)
