"""What every kind of environment tells of its map, its spaces and its episode."""

import functools
from typing import Any

import numpy as np
from gymnasium import spaces

from mate.config import Config
from mate.constants import Team
from mate.engine.controlled import SingleMember
from mate.engine.spaces import motion_space
from mate.engine.states import flatten, state_space
from mate.envs.base import BaseEnv
from mate.envs.driver import as_pair
from mate.wrappers.hooks.actions import ActionHooks


class PropertiesMixin(BaseEnv):
    """The attributes that describe an environment."""

    @property
    def config(self) -> Config:
        """The configuration that is being played."""
        return self._game.worlds.config

    @property
    def num_cameras(self) -> int:
        """How many cameras the map has."""
        return self._game.worlds.counts.cameras

    @property
    def num_targets(self) -> int:
        """How many targets the map has."""
        return self._game.worlds.counts.targets

    @property
    def num_obstacles(self) -> int:
        """How many obstacles the map has."""
        return self._game.worlds.counts.obstacles

    @property
    def episode_step(self) -> Any:
        """How many steps of the game this episode has had."""
        return self._driver.per_world(self._game.worlds["step"])

    @property
    def index(self) -> Any:
        """Which member the user plays, under :func:`SingleCamera` or :func:`SingleTarget`."""
        controlled = self._game.controlled
        if not isinstance(controlled, SingleMember):
            raise AttributeError("only an environment under SingleCamera or SingleTarget has an index")
        return self._driver.per_world(controlled.index)

    @property
    def instance_names(self) -> dict[int, str]:
        """What each id in the ``"instance"`` channel of :func:`CameraScan` stands for."""
        for layer in self._game.layers:
            if hasattr(layer, "instance_names"):
                return dict(layer.instance_names)
        raise AttributeError("only an environment under CameraScan has instance_names")

    @property
    def camera_observation_space(self) -> spaces.Space:
        """One camera's observations."""
        return self._driver.observation_spaces[Team.CAMERA]

    @property
    def target_observation_space(self) -> spaces.Space:
        """One target's observations."""
        return self._driver.observation_spaces[Team.TARGET]

    @property
    def camera_action_space(self) -> spaces.Space:
        """One camera's actions."""
        return self._driver.action_spaces[Team.CAMERA]

    @property
    def target_action_space(self) -> spaces.Space:
        """One target's actions."""
        return self._driver.action_spaces[Team.TARGET]

    @functools.cached_property
    def state_space(self) -> spaces.Box:
        """One world's :meth:`state`."""
        return state_space(self.config)

    def state(self) -> np.ndarray:
        """The global state, as a flat float64 vector."""
        self._driver.require_reset()
        return self._driver.per_world(flatten(self._game.worlds))

    def reverse_action(self, action: Any) -> Any:
        """The action for ``step`` that comes nearest to a continuous one, in degrees and map units.

        `action` is one team's array, or a pair if both teams are played. Either half of a pair may be None,
        and stays so. Under PettingZoo it is the same, and not a dict.
        """
        self._driver.require_reset()
        teams = self._game.teams
        if len(teams) == 1:
            return self._from_motion(teams[0], action)
        return tuple(self._from_motion(team, motion) for team, motion in zip(teams, as_pair(action), strict=True))

    def _from_motion(self, team: Team, motion: Any) -> Any:
        game = self._game
        if motion is None and len(game.teams) > 1:
            return None
        if isinstance(form := game.action_forms.get(team), ActionHooks):
            raise form.refusal_of_moves()
        motion = self._driver.reader(team, motion_space(self.config, team))(motion)
        actions = game.from_motion(team, game.controlled.expand(team, motion))
        return self._driver.per_world(game.controlled.select(actions).astype(game.action_spaces[team].dtype))
