"""Runs a bare callable as a team's policy."""

import warnings
from collections.abc import Callable

import numpy as np

from mate.agents.runners.base import Subteam, TeamRunner
from mate.constants import Team
from mate.engine.game import Game
from mate.utils.nested import pick


class CallableRunner(TeamRunner):
    """A callable that is given the observations of its members, in all worlds and in every step."""

    def __init__(self, game: Game, team: Team, policy: Callable[..., object], subteam: Subteam | None) -> None:
        super().__init__(game, team)
        self._policy = policy
        self._members = None if subteam is None else subteam.members
        shape = self.shape if self._members is None else (self.shape[0], len(self._members))
        self._read = self._action_reader(f"the {team.label} policy's", shape)
        self._has_warned = False
        if game.message_rules[team]:
            self._warn_of_silence()

    def restart(self, rows: np.ndarray, playing: np.ndarray | None) -> None:
        if hasattr(self._policy, "reset"):
            mask = np.zeros(self.shape[0], bool)
            mask[rows] = True
            self._policy.reset(mask, (self._team_seeds(slice(None)) >> np.uint64(32)).astype(np.int64))

    def act(self, active: np.ndarray, playing: np.ndarray | None) -> np.ndarray:
        if self.channel.rules and not self._has_warned:  # a wrapper outside Single* reaches the teammates too
            self._warn_of_silence()
        observations = self.game.observe(self.team)
        if self._members is None:
            return self._read(self._policy(observations))
        actions = self.game.new_actions_of(self.team)
        actions[:, self._members] = self._read(self._policy(pick(observations, (slice(None), self._members))))
        return actions

    def _warn_of_silence(self) -> None:
        self._has_warned = True
        name = getattr(self._policy, "__name__", type(self._policy).__name__)
        warnings.warn(
            f"a wrapper limits the {self.team.label}s' messages, but {name} is a bare callable, which sends none, "
            "so nothing that it shares among members is limited; to talk through the channel, subclass mate.Policy "
            "and call context.exchange, or if it doesn't talk, pass mate.Policy(function)",
            stacklevel=1,
        )
