"""One world, as a Gymnasium environment."""

from typing import Any

import gymnasium as gym
import numpy as np

from mate.engine.game import Game
from mate.engine.infos import TEAM_REWARDS, Info, world_info
from mate.envs.environment import Environment
from mate.envs.environment.spec_attribute import SpecMixin


class SingleEnv(SpecMixin, Environment, gym.Env):
    """What ``gym.make`` returns."""

    def _attach(self, game: Game) -> None:
        super()._attach(game)
        self.observation_space = self._driver.joint_space(self._driver.observation_spaces)
        self.action_space = self._driver.joint_space(self._driver.action_spaces)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Info]:
        """Begin an episode, from ``options["state"]`` if there is one."""
        with self._all_or_nothing(rows := np.arange(1)):
            self._start(rows, [seed], options)
            super().reset(seed=None if seed is None else int(seed))
            return self._observation(), world_info(self._game.report(), 0)[0]

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Info]:
        """Play a step. The reward is that of the team that the user plays, or with both the cameras'."""
        driver = self._driver
        driver.read(action)
        report, observations, shaped = driver.advance()
        info, terminated, truncated = world_info(report, 0)
        driver.is_under_way = not (terminated or truncated)
        reward = info[TEAM_REWARDS[driver.game.teams[0]]] if shaped is None else shaped.item()
        return observations if len(observations) > 1 else observations[0], reward, terminated, truncated, info

    def _observation(self) -> Any:
        observations = tuple(map(self._driver.observe_world, self._game.teams))
        return observations if len(observations) > 1 else observations[0]
