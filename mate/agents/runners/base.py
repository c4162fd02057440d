"""`TeamRunner`: the base class of what plays a team in every world of a game."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mate.constants import Team
from mate.engine.game import Game
from mate.engine.memory import Saved, recall, take
from mate.engine.programs import MaskedPrograms
from mate.jit.program import Program
from mate.jit.rng import branches, label, member_keys


class Subteam(NamedTuple):
    """The part of a team that a `Lineup` gives to one runner. The runners of a lineup share all but `members`."""

    members: np.ndarray
    undecided: dict[object, Callable[[], None]]  # the policies that have yet to decide in this step
    languages: set[object]  # the codecs of each built-in agent that talks, and None for agent objects

    def queue(self, runner: object, decision: Callable[[], None]) -> None:
        """Put a policy's decision last. It replaces any that a failed step has left."""
        self.undecided.pop(runner, None)
        self.undecided[runner] = decision

    def decide(self) -> None:
        """Make all queued decisions. One that is being made may call this too."""
        while self.undecided:
            self.undecided.pop(next(iter(self.undecided)))()


class TeamRunner(ABC):
    """Plays one team in every world, from the observations that `game` gives and in the actions that it takes.

    Its methods take masks, which earlier stages may fill. `active` and `due` are over worlds. `playing` is a
    (worlds, members) mask of those who are this runner's: the others neither send nor read, and their actions are valid
    but mean nothing.
    """

    def __init__(self, game: Game, team: Team) -> None:
        self.game, self.team = game, team
        self.channel = game.channels[team]
        self.shape = self.channel.shape
        self._label = label(f"{team.label} agents")
        self.memory: dict[str, np.ndarray] = {}  # all that it keeps in arrays over worlds
        self._programs, self._restarting = MaskedPrograms(self.shape[0], game.threads), np.ones(self.shape, bool)

    @abstractmethod
    def add_restart(self, program: Program, due: np.ndarray, playing: np.ndarray) -> None:
        """Begin the episodes that the `due` worlds have just begun."""

    @abstractmethod
    def add_turns(
        self, program: Program, active: np.ndarray, playing: np.ndarray, actions: np.ndarray
    ) -> Iterator[None]:
        """Add the stages that observe, talk and fill `actions`.

        It yields in each phase between sending and reading, so that teammates' runners can add their sending there.
        """

    def add_act(self, program: Program, active: np.ndarray, playing: np.ndarray, actions: np.ndarray) -> None:
        """`add_turns`, with no other runner beside this one."""
        for _ in self.add_turns(program, active, playing, actions):
            pass

    def restart(self, rows: np.ndarray, playing: np.ndarray) -> None:
        """Run the stages of `add_restart` for these worlds."""
        self._restarting[...] = playing
        self._programs.run(rows, self._add_restarting)

    def _add_restarting(self, program: Program, due: np.ndarray) -> None:
        self.add_restart(program, due, self._restarting)

    def save(self, rows: np.ndarray) -> Saved:
        """A copy of what it keeps for these worlds."""
        return take(self.memory, rows)

    def load(self, rows: np.ndarray, saved: Saved, playing: np.ndarray) -> None:
        """Go on from what `save` gave, of one world or one each. With nothing that fits, restart."""
        if not recall(self.memory, rows, saved):
            self.restart(rows, playing)

    def reseed(self, rows: np.ndarray) -> None:
        """Renew the random streams of worlds that have been loaded and given new keys."""
        return

    def _team_seeds(self, rows: np.ndarray | slice) -> np.ndarray:
        return branches(self.game.worlds["key"][rows], self._label)

    def _member_seeds(self, rows: np.ndarray) -> np.ndarray:
        return member_keys(self.game.worlds["key"][rows], self._label, self.shape[1])
