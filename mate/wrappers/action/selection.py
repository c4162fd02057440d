"""`TargetSelection`: cameras choose whom to watch, and a script steers them."""

import numpy as np
from gymnasium import spaces

from mate.agents.observation_views import OWN_CAMERA
from mate.agents.steering import aim
from mate.constants import Team
from mate.core.records import BY_CAMERAS, cameras_of, targets_of, targets_seen, world_at
from mate.engine.game import Game
from mate.engine.reports import Report
from mate.errors import boolean
from mate.jit.decorators import kernel
from mate.jit.stages import Stages
from mate.jit.views import record_at
from mate.wrappers.action.controls import Controls
from mate.wrappers.order import Effect
from mate.wrappers.sightings import add_sightings

_AIM_COST = 50  # nanoseconds for each camera


@kernel
def _as_bits(start: int, stop: int, choices: np.ndarray, chosen: np.ndarray) -> None:
    for index in range(start, stop):
        for member in range(chosen.shape[1]):
            for target in range(chosen.shape[2]):
                chosen[index, member, target] = choices[index, member] == target


@kernel
def _mark_seen(start: int, stop: int, masks: np.ndarray, allowed: np.ndarray) -> None:
    for index in range(start, stop):
        sight = world_at(masks, index)
        for member in range(sight.num_cameras):
            for target in range(sight.num_targets):
                allowed[index, member, target] = targets_seen(sight, BY_CAMERAS)[member, target]


@kernel
def _aim_at_chosen(
    start: int,
    stop: int,
    worlds: np.ndarray,
    masks: np.ndarray,
    noise: np.ndarray | None,
    chosen: np.ndarray,
    motion: np.ndarray,
) -> None:
    for index in range(start, stop):
        world = world_at(worlds, index)
        cameras, targets = cameras_of(world), targets_of(world)
        for member in range(len(cameras)):
            camera = record_at(cameras[member], 0, OWN_CAMERA)  # as agents know it, which is what `aim` takes
            seen = targets_seen(world_at(masks, index), BY_CAMERAS)[member]
            x = y = count = 0.0
            for target in range(len(targets)):
                if chosen[index, member, target] and seen[target]:
                    x, y, count = x + targets[target].x, y + targets[target].y, count + 1
                    if noise is not None:
                        x, y = x + noise[index, member, target, 0], y + noise[index, member, target, 1]
            lowest = -camera.rotation_step, -camera.zooming_step
            action = aim(camera, x / count - camera.x, y / count - camera.y) if count else lowest
            motion[index, member, 0], motion[index, member, 1] = action


class TargetSelection(Controls):
    """Let each camera choose targets. It aims at the mean position of those among them that it sees.

    With none, it turns clockwise and zooms in as fast as it can. ``info["camera"]["action_mask"]`` has a 1
    for each target that a camera sees, and for the choice of none.

    Args:
        multi_selection: An action is a bit for each target. With False, it is one target's index, or the
            number of targets for none.

    >>> env = mate.TargetSelection(mate.MultiCamera(mate.make("MATE-4v8-9-v0")))
    >>> env.action_space
    MultiBinary((4, 8))
    >>> observations, info = env.reset(seed=0)
    >>> observations, *_ = env.step(info["camera"]["action_mask"])  # follow all that are in view
    """

    def __init__(self, env: Game, multi_selection: bool = True) -> None:
        super().__init__(env, Team.CAMERA, Effect.SELECTS)
        targets = self.worlds.counts.targets
        self._takes_bits = boolean("multi_selection", multi_selection)
        self._choices = np.eye(targets + 1, targets, dtype=np.int64)  # as bits: each target alone, then none
        self.action_spaces[Team.CAMERA] = (
            spaces.MultiBinary(targets) if multi_selection else spaces.Discrete(targets + 1)
        )

    def add_motion(self, stages: Stages, team: Team, actions: np.ndarray, motion: np.ndarray) -> None:
        chosen = actions
        if not self._takes_bits:
            stages.add(_as_bits, actions, chosen := np.zeros((*actions.shape, self.worlds.counts.targets), np.int64))
        self._add_aim(stages, chosen, motion)

    def _add_aim(self, stages: Stages, chosen: np.ndarray, motion: np.ndarray) -> None:
        percept = add_sightings(stages, self.inner, self.inner.add_percept(stages, Team.CAMERA))
        arguments = self.worlds.raw, percept.masks, percept.noise, chosen, motion
        stages.add(_aim_at_chosen, *arguments, cost=_AIM_COST * motion.shape[1])

    def add_actions(self, stages: Stages, team: Team, motion: np.ndarray, actions: np.ndarray) -> None:
        stages.call(self._choose_nearest, motion, actions)  # no built-in agent plays under this wrapper

    def _choose_nearest(self, motion: np.ndarray, actions: np.ndarray) -> None:
        """Choose the one target, or none, that aiming at comes nearest to `motion`."""
        limits, aims = self.worlds.action_limits(Team.CAMERA), np.empty((len(self._choices), *motion.shape))
        for bits, aimed in zip(self._choices, aims, strict=True):
            self._add_aim(self.eager(), np.tile(bits, (*motion.shape[:2], 1)), aimed)
        errors = np.linalg.norm((aims - motion.clip(-limits, limits)) / limits, axis=-1)
        nearest = len(errors) - 1 - errors[::-1].argmin(axis=0)  # an unseen target ties with none, which wins
        actions[...] = self._choices[nearest] if self._takes_bits else nearest

    def add_report(self, stages: Stages) -> Report:
        cameras, targets, _ = self.worlds.counts
        allowed = np.ones((len(self.worlds), cameras, targets + (not self._takes_bits)), np.int8)  # as Gymnasium's are

        def add_marking(later: Stages) -> None:
            percept = add_sightings(later, self.inner, self.inner.add_percept(later, Team.CAMERA))
            later.add(_mark_seen, percept.masks, allowed)

        return self.inner.add_report(stages).with_details(Team.CAMERA, action_mask=allowed).deferring(add_marking)
