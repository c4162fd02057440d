"""A bare callable, played as a policy that has no wrappers and is asked about all worlds in every step."""

import secrets
import warnings
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mate.agents.lineup import TeamPolicy
from mate.agents.runners.base import Subteam
from mate.constants import Team
from mate.core.worlds import Worlds
from mate.engine.game import Game
from mate.engine.memory import Saved, recall, take
from mate.errors import MateError
from mate.policies.runner import PolicyRunner, PolicySettings


class BareCallable(TeamPolicy):
    """A user's function from observations to actions, which may have a ``reset(mask, seeds)``."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function

    def _make_runner(self, game: Game, team: Team, subteam: Subteam | None) -> PolicyRunner:
        kind = _RememberingRunner if hasattr(self._function, "reset") else _Runner
        return kind(game, team, self._function, subteam)


TeamPolicy.of_callable = BareCallable


class _Runner(PolicyRunner):
    def __init__(self, game: Game, team: Team, function: Callable[..., object], subteam: Subteam | None) -> None:
        self._function: Any = function
        self._name = getattr(function, "__name__", type(function).__name__)
        settings = PolicySettings(f"the {team.label} policy", function, (), None, 1, game.formats[team].dtype, {})
        super().__init__(game, team, settings, subteam)
        self._all, self._read = np.arange(self.shape[0]), self._reader(self.shape[0], len(self._members))
        self._has_warned = False
        if game.message_rules[team]:
            self._warn_of_silence()

    def _decide(self, due: np.ndarray, playing: np.ndarray) -> None:
        if not np.count_nonzero(due):
            return
        if self.channel.rules and not self._has_warned:  # a wrapper outside Single* reaches the teammates too
            self._warn_of_silence()
        self._held[:, self._members] = self._read(self._function(self._observe(self._all)))

    def _warn_of_silence(self) -> None:
        self._has_warned = True
        warnings.warn(
            f"a wrapper limits the {self.team.label}s' messages, but {self._name} is a bare callable, which sends "
            "none, so nothing that it shares among members is limited; to talk through the channel, subclass "
            "mate.Policy and call context.exchange, or if it doesn't talk, pass mate.Policy(function)",
            stacklevel=1,
        )

    def save(self, rows: np.ndarray) -> Saved:
        return {}


@dataclass
class _Claim:
    """Which environment's worlds, and which team in them, a callable has last been called for."""

    function: object  # kept alive, so that its id stays its own
    worlds: Worlds | None = None
    team: Team | None = None


_CLAIMS = weakref.WeakValueDictionary[int, _Claim]()  # by the id of the callable


class _RememberingRunner(_Runner):
    """Plays a callable that has a ``reset``, and so a memory. That can't be copied, as live weights may lie beside it.

    So each call gets a random stamp. States carry the stamp in place of the memory, and a world whose stamp is not
    the callable's latest is refused.
    """

    def __init__(self, game: Game, team: Team, function: Callable[..., object], subteam: Subteam | None) -> None:
        super().__init__(game, team, function, subteam)
        self._claim = _Claim(function)
        self._stamps = np.zeros(self.shape[0], np.int64)  # of each world's last call, or 0 before an episode's first
        self._latest = np.zeros(self.shape[0], np.int64)  # a stamp, or after a reset ``~seed``

    def _restart(self, rows: np.ndarray) -> None:
        self._look_for_other_users()
        self._claim.worlds, self._claim.team = self.game.worlds, self.team
        mask, seeds = np.isin(range(self.shape[0]), rows), self._seeds()
        self._stamps[rows], self._latest[rows] = 0, ~seeds[rows]
        self._function.reset(mask, seeds)

    def _decide(self, due: np.ndarray, playing: np.ndarray) -> None:
        if not due.any():
            return
        self._look_for_other_users()
        has_begun = self._stamps != 0
        if (due & has_begun & (self._stamps != self._latest)).any():
            raise MateError(
                f"the memory of {self._name} is not that of this episode: another environment or team has used the "
                "same object since, or a saved state has been set, which can't hold that memory; reset, and give each "
                "of them an object of its own, or subclass mate.Policy, whose `memory` belongs to each world"
            )
        if len(rows := np.flatnonzero(due & ~has_begun & (self._latest != ~self._seeds()))):
            self._restart(rows)
        self._stamps[:] = self._latest[:] = 1 + secrets.randbits(62) + np.arange(self.shape[0])
        super()._decide(due, playing)

    def _look_for_other_users(self) -> None:
        self._claim = _CLAIMS.setdefault(id(self._function), self._claim)
        if self._claim.worlds is not self.game.worlds or self._claim.team is not self.team:
            self._latest[:] = 0

    def _seeds(self) -> np.ndarray:
        return (self._team_seeds(slice(None)) >> np.uint64(32)).astype(np.int64)

    def save(self, rows: np.ndarray) -> Saved:
        return take({self._name: self._stamps}, rows)

    def load(self, rows: np.ndarray, saved: Saved, playing: np.ndarray) -> None:
        if not recall({self._name: self._stamps}, rows, saved):
            self._restart(rows)
