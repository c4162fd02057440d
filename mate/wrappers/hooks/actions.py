"""`ActionHooks`: a user's ``action`` and ``action_space``."""

import copy

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.engine.actions import ActionReader
from mate.engine.game import Game
from mate.errors import MateError
from mate.jit.stages import Stages
from mate.wrappers.action.goals import KEEP, takes_goals
from mate.wrappers.hooks.answers import returned_array
from mate.wrappers.hooks.calls import Caller


class ActionHooks:
    """Lets a user's hooks turn one team's actions into those that the game inside takes.

    Attributes:
        space: The space of the actions that it is given for one member.
        is_redefined: Whether that differs from the space inside. It is then the team's `ActionForm`.
    """

    def __init__(self, caller: Caller, inner: Game, team: Team, written: frozenset[str]) -> None:
        self._caller, self._inner, self._team, self._written = caller, inner, team, written
        default, shape = inner.action_spaces[team], inner.channels[team].shape
        self._read = ActionReader(f"{caller.name}.action's", default, shape, shape)
        self.space = self.own_space()
        self.is_redefined = self.space != default
        self._may_lack_goals = takes_goals(inner, team) and not self.is_redefined
        if "action" not in written and self.space.shape != default.shape:
            raise MateError(f"{caller.name}.action_space changes the shape, so {caller.name} needs an action too")

    def own_space(self) -> spaces.Space:
        """What `space` would be with the user's present parameters."""
        default = self._inner.action_spaces[self._team]
        if "action_space" not in self._written:
            return default
        space = self._caller.user.action_space(copy.deepcopy(default))
        is_discrete = isinstance(space, spaces.Discrete | spaces.MultiDiscrete) and not np.any(space.start)
        if not (is_discrete or isinstance(space, spaces.Box | spaces.MultiBinary)):
            raise MateError(
                f"{self._caller.name}.action_space must return a Box, a MultiBinary, or a Discrete or MultiDiscrete "
                f"that starts at 0, not {space!r}"
            )
        return space

    def convert(self, actions: np.ndarray, converted: np.ndarray) -> None:
        """Fill `converted` with the hook's checked answer."""
        caller, given, left_out = self._caller, actions.copy(), None
        if self._may_lack_goals and (left_out := np.isnan(given)).any():  # a hook gets the present pose for those
            given[left_out] = self._inner.from_motion(self._team, np.zeros(given.shape))[left_out]
        answer = caller.call("action", caller.states(can_remember=True), given) if "action" in self._written else given
        converted[...] = self._read(returned_array(f"{caller.name}.action", answer))
        if left_out is not None:
            converted[left_out] = KEEP

    def add_actions(self, stages: Stages, team: Team, motion: np.ndarray, actions: np.ndarray) -> None:
        """Refuse moves, as none can be turned into such an action. Agents that give none leave `motion` at zero."""
        stages.call(self._require_no_moves, motion)

    def _require_no_moves(self, motion: np.ndarray) -> None:
        if motion.any():
            raise self.refusal_of_moves()

    def refusal_of_moves(self) -> MateError:
        name = self._caller.name
        return MateError(f"{name} has its own action_space, so a move can't be turned into one of its actions")
