"""`GoalControl`: actions that say where an agent wants to be, and leave the way there to the wrapper."""

import math

import numpy as np

from mate.config.sections import values_of
from mate.constants import MAP_LIMIT, MAX_VIEWING_ANGLE, Team
from mate.core.geometry import clip, wrap
from mate.core.records import cameras_of, is_over, targets_of, world_at
from mate.engine.game import Game
from mate.engine.spaces import box
from mate.jit.decorators import kernel
from mate.jit.stages import Stages
from mate.wrappers.action.controls import Controls

KEEP = np.nan  # in place of a goal that was left out. Only dicts become this: users' arrays have to be finite
_WIDEST_TURN = 179.999  # a goal beyond this would be reached the other way round


@kernel
def _pursue(
    start: int,
    stop: int,
    worlds: np.ndarray,
    is_camera: bool,
    new_goals: np.ndarray,
    goals: np.ndarray,
    has_goal: np.ndarray,
    repeats: int,
    ways: np.ndarray,
) -> None:
    """Fill `ways` with the whole way to each goal, which the rules cut to one step."""
    for index in range(start, stop):
        world = world_at(worlds, index)
        for member in range(goals.shape[1]):
            goal, has, way = goals[index, member], has_goal[index, member], ways[index, member]
            for axis in range(2):
                if not (np.isnan(new_goals[index, member, axis]) or is_over(world)):
                    goal[axis], has[axis] = new_goals[index, member, axis], True
            if is_camera:
                camera = cameras_of(world)[member]
                way[0] = has[0] * wrap(wrap(goal[0]) - camera.orientation)
                way[1] = has[1] * (goal[1] - camera.viewing_angle)
            else:
                target = targets_of(world)[member]
                way[0] = has[0] * (clip(goal[0], -MAP_LIMIT, MAP_LIMIT) - target.x)
                way[1] = has[1] * (clip(goal[1], -MAP_LIMIT, MAP_LIMIT) - target.y)
            way[0], way[1] = way[0] / repeats, way[1] / repeats  # or a `FrameSkip` inside would overshoot


@kernel
def _look_ahead(
    start: int, stop: int, worlds: np.ndarray, is_camera: bool, motion: np.ndarray, repeats: int, goals: np.ndarray
) -> None:
    """Fill `goals` with where each move leads, if it is repeated so often."""
    for index in range(start, stop):
        world = world_at(worlds, index)
        for member in range(goals.shape[1]):
            move, goal = motion[index, member], goals[index, member]
            if is_camera:
                camera = cameras_of(world)[member]
                turn = repeats * clip(move[0], -camera.rotation_step, camera.rotation_step)
                zoom = repeats * clip(move[1], -camera.zooming_step, camera.zooming_step)
                goal[0] = (camera.orientation + clip(turn, -_WIDEST_TURN, _WIDEST_TURN) + 180.0) % 360.0 - 180.0
                goal[1] = clip(camera.viewing_angle + zoom, camera.min_viewing_angle, MAX_VIEWING_ANGLE)
            else:
                target = targets_of(world)[member]
                excess = max(math.hypot(move[0], move[1]) / target.step_size, 1.0)
                goal[0] = clip(target.x + repeats * (move[0] / excess), -MAP_LIMIT, MAP_LIMIT)
                goal[1] = clip(target.y + repeats * (move[1] / excess), -MAP_LIMIT, MAP_LIMIT)


class GoalControl(Controls):
    """Take goals as actions: a camera's (orientation, viewing_angle), or a target's location.

    Cameras turn the shorter way round, and targets go straight, each at its top speed. In place of an array,
    ``step`` takes a dict by agents' names, or in a vector environment a list with one for each world.
    Whatever is left out keeps its goal, and an agent that has had none in this episode stays as it is.

    >>> env = mate.GoalControl(mate.make("MATE-4v8-0-v0"))
    >>> _ = env.reset(seed=0)
    >>> _ = env.step({"camera_0": {"orientation": 90.0}, "target_3": {"location": [0.0, 300.0]}})
    >>> for _ in range(60):
    ...     _ = env.step({})
    >>> states = env.get_states()
    >>> states.cameras.orientation[0, 0].item(), states.targets.location[0, 3].round().tolist()
    (90.0, [0.0, 300.0])
    """

    def __init__(self, env: Game, team: Team | str = "both") -> None:
        super().__init__(env, team)
        lows = ([-180.0, min(values_of(self.worlds.config.camera.min_viewing_angle))], [-MAP_LIMIT, -MAP_LIMIT])
        highs = ([180.0, MAX_VIEWING_ANGLE], [MAP_LIMIT, MAP_LIMIT])
        self._goals = {}
        for affected in self.applies_to:
            self.action_spaces[affected] = box(np.array(lows[affected]), np.array(highs[affected]))
            shape = self.worlds.counts[affected], 2
            self._goals[affected] = (
                self.remember(f"{affected.label} goals", np.float64, *shape),
                self.remember(f"{affected.label} has goal", bool, *shape),
            )

    def add_motion(self, stages: Stages, team: Team, actions: np.ndarray, motion: np.ndarray) -> None:
        stages.add(
            _pursue, self.worlds.raw, team is Team.CAMERA, actions, *self._goals[team], self.action_repeat, motion
        )

    def add_actions(self, stages: Stages, team: Team, motion: np.ndarray, actions: np.ndarray) -> None:
        stages.add(_look_ahead, self.worlds.raw, team is Team.CAMERA, motion, self.action_repeat, actions)


def takes_goals(game: Game, team: Team) -> bool:
    """Whether a team's actions are those of `GoalControl`, in which a goal may be left out."""
    return isinstance(game.action_forms.get(team), GoalControl)
