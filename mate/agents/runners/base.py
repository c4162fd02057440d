"""What all runners share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from mate.constants import Team
from mate.engine.actions import ActionReader
from mate.engine.game import Game
from mate.engine.memory import Saved, recall, take
from mate.jit.program import Program
from mate.jit.rng import branches, label, member_keys

Turns: TypeAlias = Generator[None, None, np.ndarray]  # pauses between sending and reading, and returns actions


class Subteam(NamedTuple):
    """The part of a team that a `Lineup` gives to one runner."""

    members: np.ndarray
    undecided: list[Callable[[], None]]  # the whole lineup's policies that have yet to decide in this step


class TeamRunner(ABC):
    """Plays one team in every world, from the observations that `game` gives and in the actions that it takes."""

    def __init__(self, game: Game, team: Team) -> None:
        self.game, self.team = game, team
        self.channel = game.channels[team]
        self.shape = self.channel.shape
        self._label = label(f"{team.label} agents")
        self.memory: dict[str, np.ndarray] = {}  # all that it keeps in arrays over worlds

    @abstractmethod
    def restart(self, rows: np.ndarray, playing: np.ndarray | None) -> None:
        """Begin the episodes that these worlds have just begun."""

    @abstractmethod
    def act(self, active: np.ndarray, playing: np.ndarray | None) -> np.ndarray:
        """Talk and choose actions, in the `active` worlds.

        `playing` is a (worlds, members) mask of those who are this runner's, or None for all. The others
        neither send nor read, and their actions are valid but mean nothing.
        """

    def add_act(self, program: Program, active: np.ndarray, actions: np.ndarray) -> None:
        """`act` for the whole team, as stages that fill `actions`."""
        program.call(self._act_into, active, actions)

    def _act_into(self, active: np.ndarray, actions: np.ndarray) -> None:
        actions[...] = self.act(active, None)

    def add_restart(self, program: Program, due: np.ndarray) -> None:
        """`restart` for the whole team, as stages for a mask of worlds."""
        program.call(self._restart_mask, due)

    def _restart_mask(self, due: np.ndarray) -> None:
        if len(rows := due.nonzero()[0]):
            self.restart(rows, None)

    def take_turns(self, active: np.ndarray, playing: np.ndarray | None) -> Turns:
        """`act`, with a pause in each phase between sending and reading, in which teammates' runners send."""
        yield from ()
        return self.act(active, playing)

    def save(self, rows: np.ndarray) -> Saved:
        """A copy of what it keeps for these worlds."""
        return take(self.memory, rows)

    def load(self, rows: np.ndarray, saved: Saved, playing: np.ndarray | None) -> None:
        """Go on from what `save` gave, of one world or one each. With nothing that fits, restart."""
        if not recall(self.memory, rows, saved):
            self.restart(rows, playing)

    def reseed(self, rows: np.ndarray) -> None:
        """These worlds have been loaded and given new keys: renew any stream that was taken from the old."""
        return

    def _team_seeds(self, rows: np.ndarray | slice) -> np.ndarray:
        return branches(self.game.worlds["key"][rows], self._label)

    def _member_seeds(self, rows: np.ndarray) -> np.ndarray:
        return member_keys(self.game.worlds["key"][rows], self._label, self.shape[1])

    def _action_reader(self, who: str, leading: tuple[int, ...]) -> ActionReader:
        return ActionReader(who, self.game.action_spaces[self.team], leading, leading)


def finish(turns: Turns) -> np.ndarray:
    """Run `take_turns` to its end with no pauses, and return the actions."""
    try:
        while True:
            next(turns)
    except StopIteration as end:
        return end.value


def side_by_side(runners: Sequence[Turns]) -> Generator[None, None, list[np.ndarray]]:
    """Take several runners through each phase together. Returns the actions of each."""
    actions: dict[int, np.ndarray] = {}
    while True:
        for index, turns in enumerate(runners):
            if index not in actions:
                try:
                    next(turns)
                except StopIteration as end:
                    actions[index] = end.value
        if len(actions) == len(runners):
            return [actions[index] for index in range(len(runners))]
        yield
