"""One world, as a Gymnasium environment."""

from typing import Any

import gymnasium as gym
import numpy as np

from mate.constants import Team
from mate.engine.game import Game
from mate.engine.infos import TEAM_REWARDS, Info, world_info
from mate.envs.environment import Environment
from mate.envs.time_limit import TimeLimitMixin
from mate.utils.nested import pick

# Looking these up in their enum or module would be a twentieth of a step.
_CAMERAS, _TARGETS = Team
_ARRAY = np.ndarray


class SingleEnv(Environment, TimeLimitMixin, gym.Env):
    """What ``gym.make`` returns."""

    def _attach(self, game: Game) -> None:
        super()._attach(game)
        self.observation_space = self._driver.joint_space(self._driver.observation_spaces)
        self.action_space = self._driver.joint_space(self._driver.action_spaces)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Info]:
        """Begin an episode, from ``options["state"]`` if there is one."""
        self._start(np.arange(1), [seed], options)
        super().reset(seed=None if seed is None else int(seed))
        return self._observation(), world_info(self._game.report(), 0)[0]

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Info]:
        """Play a step. The reward is that of the team that the user plays, or with both the cameras'."""
        game = self._game
        self._driver.step(self._driver.read(action))
        report = game.report()
        info, terminated, truncated = world_info(report, 0)
        self._driver.is_under_way = not (terminated or truncated)
        reward = info[TEAM_REWARDS[game.teams[0]]]
        if report.details and (shaped := self._driver.shaped_rewards(game.teams[0], report.details)) is not None:
            reward = float(shaped[0])
        return self._observation(), reward, terminated, truncated, info

    def _observation(self) -> Any:
        game = self._game
        if len(game.teams) == 1:
            return pick(self._driver.observe(game.teams[0]), 0)
        cameras = game.present(game.perceive(_CAMERAS), game.formats[_CAMERAS])
        targets = game.present(game.perceive(_TARGETS), game.formats[_TARGETS])
        if type(cameras) is type(targets) is _ARRAY:
            return cameras[0], targets[0]
        return pick(cameras, 0), pick(targets, 0)
