"""Runs a team policy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mate.agents.runners.base import TeamRunner
from mate.constants import Team
from mate.engine.game import Game


class PolicyRunner(TeamRunner):
    """A callable that is given the observations of the whole team, in all worlds."""

    def __init__(self, game: Game, team: Team, policy: Callable[..., Any]) -> None:
        super().__init__(game, team)
        self._policy = policy
        self._read = self._action_reader(f"the {team.label} policy's", self.shape)

    def restart(self, rows: np.ndarray, playing: np.ndarray | None) -> None:
        if hasattr(self._policy, "reset"):
            mask = np.zeros(self.shape[0], bool)
            mask[rows] = True
            self._policy.reset(mask, (self._team_seeds(slice(None)) >> np.uint64(32)).astype(np.int64))

    def act(self, active: np.ndarray, playing: np.ndarray | None) -> np.ndarray:
        return self._read(self._policy(self.game.observe(self.team)))
