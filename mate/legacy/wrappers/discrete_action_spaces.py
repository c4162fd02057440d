"""`DiscreteCamera` and `DiscreteTarget`, by the original's protocol."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

import mate
from mate.constants import Team
from mate.legacy.attributes import ReadOnly
from mate.legacy.engine import ActionReader, action_grid
from mate.legacy.layer import stack_of
from mate.legacy.spaces import discrete
from mate.legacy.stack import in_shape
from mate.legacy.wrappers.base import Argument, Wrapper

_USE_HOOKS = "set levels, or override discrete_action_grid() or action()"


def indices_of_nearest_grid_point(continuous: ArrayLike, grid: np.ndarray) -> np.ndarray:
    """For each row of `continuous`, the index of the nearest row of `grid`."""
    return np.square(np.atleast_2d(continuous)[:, None] - grid).sum(axis=-1).argmin(axis=-1)


def _limits(wrapper: "_Discrete", team: Team) -> np.ndarray:
    return stack_of(wrapper).world.current().action_limits(team)[0]


class _Discrete(Wrapper):
    _HOOKS = ("action", "discrete_action_grid")
    _TEAM: ClassVar[Team]

    levels = Argument(changes_spaces=True)
    normalized_action_grid = ReadOnly(lambda wrapper: wrapper.discrete_action_grid(wrapper.levels), _USE_HOOKS)

    def _describe(self) -> None:
        self._set_space("action_space", self._TEAM, discrete(len(self.normalized_action_grid)))

    def action(self, action: Any) -> Any:
        """The continuous action that a discrete one stands for."""
        return self._for_each_team(self._as_motion, action)

    def _as_motion(self, choices: ArrayLike, team: Team) -> np.ndarray:
        engine, grid = self._stack.engine, self.normalized_action_grid
        shape = engine.member_axes(team)
        choices = ActionReader(team.label, discrete(len(grid)), shape, (1, *shape))(in_shape(choices, shape))[0]
        return grid[choices] * _limits(self, team)[engine.members(team)].reshape(*shape, 2)

    def _step_in_python(self, action: object) -> tuple:
        return super()._step_in_python(self.action(action))

    def _shown_arguments(self) -> str:
        return f"levels={self.levels}"


class DiscreteCamera(_Discrete, modern=mate.DiscreteCamera):
    _TEAM = Team.CAMERA
    action_high = ReadOnly(lambda wrapper: _limits(wrapper, Team.CAMERA).max(axis=0), _USE_HOOKS)

    @staticmethod
    def discrete_action_grid(levels: int) -> np.ndarray:
        """Each action's turn and zoom, as shares of a camera's limits."""
        return action_grid(Team.CAMERA, levels)


class DiscreteTarget(_Discrete, modern=mate.DiscreteTarget):
    _TEAM = Team.TARGET
    action_high = ReadOnly(lambda wrapper: _limits(wrapper, Team.TARGET), _USE_HOOKS)

    @staticmethod
    def discrete_action_grid(levels: int) -> np.ndarray:
        """Each action's move, as a share of a target's top speed."""
        return action_grid(Team.TARGET, levels)
