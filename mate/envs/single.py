"""One world, as a Gymnasium environment."""

from typing import Any

import gymnasium as gym
import numpy as np

from mate.engine.game import Game
from mate.engine.infos import TEAM_REWARDS, Info, world_info
from mate.engine.observations import Observations
from mate.envs.environment import Environment
from mate.envs.time_limit import TimeLimitMixin
from mate.utils.nested import pick


class SingleEnv(Environment, TimeLimitMixin, gym.Env):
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
        report, observations = driver.advance(driver.read(action))
        info, terminated, truncated = world_info(report, 0)
        driver.is_under_way = not (terminated or truncated)
        team = driver.game.teams[0]
        reward = info[TEAM_REWARDS[team]]
        if report.details and (shaped := driver.shaped_rewards(team, report.details)) is not None:
            reward = float(shaped[0])
        return of_one_world(observations), reward, terminated, truncated, info

    def _observation(self) -> Any:
        return of_one_world([self._driver.observe(team) for team in self._game.teams])


def of_one_world(observations: list[Observations]) -> Observations | tuple[Observations, Observations]:
    """One team's observations or a pair, without the axis over worlds."""
    if len(observations) == 1:
        return pick(observations[0], 0)
    cameras, targets = observations
    if isinstance(cameras, dict) or isinstance(targets, dict):
        return pick(cameras, 0), pick(targets, 0)
    return cameras[0], targets[0]
