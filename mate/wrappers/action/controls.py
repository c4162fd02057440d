"""Wrappers that give actions another form."""

from abc import abstractmethod

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.core.geometry import clip, shorten
from mate.core.records import cameras_of, targets_of, world_at
from mate.engine.game import Actions, Game
from mate.engine.spaces import box
from mate.errors import MateError, whole_number
from mate.jit.decorators import inline, kernel
from mate.jit.program import Program
from mate.jit.stages import Stages
from mate.jit.views import Record
from mate.wrappers.base import GameWrapper
from mate.wrappers.order import Effect

_MAX_LEVELS = 1001
_MAX_SHARE = 1e100  # so that its product with a limit is finite


class Controls(GameWrapper):
    """The base of wrappers that take actions in a form of their own, and turn them into moves in the rules' units."""

    def __init__(self, inner: Game, team: Team | str, effect: Effect = Effect.NONE) -> None:
        super().__init__(inner, team, effect | Effect.SETS_ACTIONS)
        self.action_forms |= dict.fromkeys(self.applies_to, self)

    @abstractmethod
    def add_motion(self, stages: Stages, team: Team, actions: np.ndarray, motion: np.ndarray) -> None:
        """Add the stages that fill `motion`, of shape (worlds, members, 2)."""

    @abstractmethod
    def add_actions(self, stages: Stages, team: Team, motion: np.ndarray, actions: np.ndarray) -> None:
        """The reverse of `add_motion`: fill `actions` with those that come nearest to the moves in `motion`."""

    def add_step(self, program: Program, actions: Actions) -> None:
        converted = list(actions)
        for team in self.applies_to:
            converted[team] = self.inner.new_actions_of(team)
            self.add_motion(program, team, actions[team], converted[team])
        self.inner.add_step(program, converted)


@inline
def _limits(world: Record, is_camera: bool, member: int) -> tuple[float, float]:
    if is_camera:
        return cameras_of(world)[member].rotation_step, cameras_of(world)[member].zooming_step
    return targets_of(world)[member].step_size, targets_of(world)[member].step_size


@kernel
def _scale_shares(
    start: int, stop: int, worlds: np.ndarray, is_camera: bool, shares: np.ndarray, motion: np.ndarray
) -> None:
    for index in range(start, stop):
        for member in range(motion.shape[1]):
            for axis, limit in enumerate(_limits(world_at(worlds, index), is_camera, member)):
                motion[index, member, axis] = clip(shares[index, member, axis], -_MAX_SHARE, _MAX_SHARE) * limit


@kernel
def _scale_points(
    start: int, stop: int, worlds: np.ndarray, is_camera: bool, grid: np.ndarray, points: np.ndarray, motion: np.ndarray
) -> None:
    for index in range(start, stop):
        for member in range(motion.shape[1]):
            point, (x, y) = np.uintp(points[index, member]), _limits(world_at(worlds, index), is_camera, member)
            motion[index, member, 0], motion[index, member, 1] = grid[point, 0] * x, grid[point, 1] * y


@kernel
def _over_limits(
    start: int, stop: int, worlds: np.ndarray, is_camera: bool, motion: np.ndarray, shares: np.ndarray
) -> None:
    """What the rules would make of `motion`, as shares of each member's own limits."""
    for index in range(start, stop):
        world = world_at(worlds, index)
        for member in range(shares.shape[1]):
            x, y = motion[index, member, 0], motion[index, member, 1]
            if is_camera:
                x, y = x / cameras_of(world)[member].rotation_step, y / cameras_of(world)[member].zooming_step
            else:
                speed = targets_of(world)[member].step_size
                x, y = shorten(x, y, speed)
                x, y = x / speed, y / speed
            shares[index, member, 0], shares[index, member, 1] = clip(x, -1.0, 1.0), clip(y, -1.0, 1.0)


class RescaledAction(Controls):
    """Take actions in [-1, 1]², as most learners give them.

    A camera's are multiplied by its rotation and zooming steps, and a target's by its own top speed.

    >>> mate.RescaledAction(mate.make("MATE-4v8-9-v0")).camera_action_space
    Box(-1.0, 1.0, (2,), float64)
    """

    def __init__(self, env: Game, team: Team | str = "both") -> None:
        super().__init__(env, team)
        for affected in self.applies_to:
            self.action_spaces[affected] = box(-np.ones(2), np.ones(2))

    def add_motion(self, stages: Stages, team: Team, actions: np.ndarray, motion: np.ndarray) -> None:
        stages.add(_scale_shares, self.worlds.raw, team is Team.CAMERA, actions, motion)

    def add_actions(self, stages: Stages, team: Team, motion: np.ndarray, actions: np.ndarray) -> None:
        stages.add(_over_limits, self.worlds.raw, team is Team.CAMERA, motion, actions)


@kernel
def _find_nearest(start: int, stop: int, shares: np.ndarray, grid: np.ndarray, nearest: np.ndarray) -> None:
    for world in range(start, stop):
        for member in range(shares.shape[1]):
            least = np.inf
            for point in range(len(grid)):
                dx, dy = grid[point, 0] - shares[world, member, 0], grid[point, 1] - shares[world, member, 1]
                if dx * dx + dy * dy < least:
                    least, nearest[world, member] = dx * dx + dy * dy, point


def action_grid(team: Team, levels: int) -> np.ndarray:
    """The shares of its limits that each discrete action stands for: a square for cameras, a disc for targets."""
    if whole_number("levels", levels, 3, _MAX_LEVELS) % 2 == 0:
        raise MateError(f"levels must be odd, so that standing still is on the grid, not {levels}")
    ticks = np.linspace(-1.0, 1.0, levels)
    grid = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    if team is Team.TARGET:
        lengths = np.linalg.norm(grid, axis=-1, keepdims=True)
        grid *= abs(grid).max(axis=-1, keepdims=True) / np.where(lengths > 0, lengths, 1.0)
    return grid


class _Grid(Controls):
    """The base of the wrappers whose actions are points of `action_grid`."""

    def __init__(self, inner: Game, team: Team, levels: int) -> None:
        super().__init__(inner, team)
        self._grid = action_grid(team, levels)
        self.action_spaces[team] = spaces.Discrete(levels**2)

    def add_motion(self, stages: Stages, team: Team, actions: np.ndarray, motion: np.ndarray) -> None:
        stages.add(_scale_points, self.worlds.raw, team is Team.CAMERA, self._grid, actions, motion)

    def add_actions(self, stages: Stages, team: Team, motion: np.ndarray, actions: np.ndarray) -> None:
        stages.add(_over_limits, self.worlds.raw, team is Team.CAMERA, motion, shares := np.zeros(motion.shape))
        stages.add(_find_nearest, shares, self._grid, actions, cost=len(self._grid) * motion.shape[1])


class DiscreteCamera(_Grid):
    """Let each camera choose a point of a grid of turns and zooms.

    Action ``i + levels * j`` turns by the i-th and zooms by the j-th of `levels` even shares, from -1 to
    1, of its two steps. ``env.reverse_action`` finds the action nearest to a continuous one.

    Args:
        levels: Odd, and at least 3.

    >>> env = mate.DiscreteCamera(mate.MultiCamera(mate.make("MATE-2v4-0-v0")), levels=3)
    >>> env.action_space
    MultiDiscrete([9 9])
    >>> _ = env.reset(seed=0)
    >>> env.reverse_action([[0.0, 0.0], [5.0, -2.5]])
    array([4, 2])
    """

    def __init__(self, env: Game, levels: int = 5) -> None:
        super().__init__(env, Team.CAMERA, levels)


class DiscreteTarget(_Grid):
    """Let each target choose a point of a grid of moves.

    It is the grid of :func:`DiscreteCamera`, pulled in from a square to a disc, so that the outermost
    points are all moves at the target's own top speed.

    >>> mate.DiscreteTarget(mate.make("MATE-4v8-9-v0")).target_action_space
    Discrete(25)
    """

    def __init__(self, env: Game, levels: int = 5) -> None:
        super().__init__(env, Team.TARGET, levels)
