"""Lets cameras choose whom to watch, and leaves the steering to a script."""

import numpy as np
from gymnasium import spaces

from mate.agents.observation_views import OWN_CAMERA
from mate.agents.steering import aim
from mate.constants import Team
from mate.core.records import BY_CAMERAS, cameras_of, targets_of, targets_seen, world_at
from mate.engine.game import Game, Report
from mate.errors import MateError
from mate.jit.decorators import kernel
from mate.jit.stages import Stages
from mate.jit.views import record_at
from mate.wrappers.action.controls import Controls
from mate.wrappers.hooks.sightings import cameras_percept
from mate.wrappers.order import Effect

_AIM_COST = 50  # nanoseconds for each camera


@kernel
def _as_bits(start: int, stop: int, choices: np.ndarray, chosen: np.ndarray) -> None:
    for index in range(start, stop):
        for member in range(chosen.shape[1]):
            for target in range(chosen.shape[2]):
                chosen[index, member, target] = choices[index, member] == target


@kernel
def _mark_seen(start: int, stop: int, worlds: np.ndarray, mask: np.ndarray) -> None:
    for index in range(start, stop):
        world = world_at(worlds, index)
        for member in range(world.num_cameras):
            for target in range(world.num_targets):
                mask[index, member, target] = targets_seen(world, BY_CAMERAS)[member, target]


@kernel
def _aim_at_chosen(
    start: int, stop: int, worlds: np.ndarray, noise: np.ndarray | None, chosen: np.ndarray, motion: np.ndarray
) -> None:
    for index in range(start, stop):
        world = world_at(worlds, index)
        cameras, targets = cameras_of(world), targets_of(world)
        for member in range(len(cameras)):
            camera = record_at(cameras[member], 0, OWN_CAMERA)  # as agents know it, which is what `aim` takes
            seen = targets_seen(world, BY_CAMERAS)[member]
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
        if not isinstance(multi_selection, bool | np.bool_):
            raise MateError(f"multi_selection must be True or False, not {multi_selection!r}")
        targets = self.worlds.counts.targets
        self._takes_bits = bool(multi_selection)
        self._choices = np.eye(targets + 1, targets, dtype=np.int64)  # as bits: each target alone, then none
        self.action_spaces[Team.CAMERA] = (
            spaces.MultiBinary(targets) if multi_selection else spaces.Discrete(targets + 1)
        )

    def add_motion(self, stages: Stages, team: Team, actions: np.ndarray, motion: np.ndarray) -> None:
        chosen = actions
        if not self._takes_bits:
            stages.add(_as_bits, actions, chosen := np.zeros((*actions.shape, self.worlds.counts.targets), np.int64))
        stages.include(lambda later: self._add_aim(later, chosen, motion), self._perceives_in_python())

    def _perceives_in_python(self) -> bool:
        return self.inner.runs_in_python("perceive", Team.CAMERA) or self.inner.rewrites_observations(Team.CAMERA)

    def to_actions(self, team: Team, motion: np.ndarray) -> np.ndarray:
        """The one target, or none, that aiming at comes nearest to `motion`."""
        limits = self.worlds.action_limits(team)
        aims = np.stack([self._aim(np.tile(bits, (*motion.shape[:2], 1))) for bits in self._choices])
        errors = np.linalg.norm((aims - motion.clip(-limits, limits)) / limits, axis=-1)
        nearest = len(errors) - 1 - errors[::-1].argmin(axis=0)  # an unseen target ties with none, which wins
        return self._choices[nearest].astype(np.int8) if self._takes_bits else nearest

    def _aim(self, chosen: np.ndarray) -> np.ndarray:
        self._add_aim(self.eager(), chosen, motion := np.empty((*chosen.shape[:2], 2)))
        return motion

    def _add_aim(self, stages: Stages, chosen: np.ndarray, motion: np.ndarray) -> None:
        percept = cameras_percept(self.inner)
        stages.add(_aim_at_chosen, percept.worlds.raw, percept.noise, chosen, motion, cost=_AIM_COST * motion.shape[1])

    def _add_report(self, stages: Stages) -> Report:
        cameras, targets, _ = self.worlds.counts
        mask = np.ones((len(self.worlds), cameras, targets + (not self._takes_bits)), np.int8)  # as Gymnasium's are
        stages.include(
            lambda later: later.add(_mark_seen, cameras_percept(self.inner).worlds.raw, mask),
            self._perceives_in_python(),
        )
        return self.inner.add_report(stages).with_details(Team.CAMERA, action_mask=mask)
