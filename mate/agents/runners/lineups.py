"""Runs a lineup."""

from collections.abc import Iterator, Sequence

import numpy as np

from mate.agents.runners.base import Subteam, TeamRunner, side_by_side
from mate.constants import Team
from mate.engine.game import Game
from mate.engine.masks import add_matching
from mate.engine.memory import Saved
from mate.jit.program import Program
from mate.jit.stages import Stages


class LineupRunner(TeamRunner):
    """A runner for each distinct entry, which plays the members that have it."""

    def __init__(self, game: Game, team: Team, runners: Sequence[tuple[TeamRunner, Subteam]]) -> None:
        super().__init__(game, team)
        self._runners = {"members " + " ".join(map(str, part.members)): runner for runner, part in runners}
        self._members = [np.isin(range(self.shape[1]), part.members) for _, part in runners]

    def add_restart(self, program: Program, due: np.ndarray, playing: np.ndarray) -> None:
        for runner, share in self._add_shares(program, playing):
            runner.add_restart(program, due, share)

    def add_turns(
        self, program: Program, active: np.ndarray, playing: np.ndarray, actions: np.ndarray
    ) -> Iterator[None]:
        shares = [(runner, active, share) for runner, share in self._add_shares(program, playing)]
        return side_by_side(program, shares, actions)

    def save(self, rows: np.ndarray) -> Saved:
        return {name: runner.save(rows) for name, runner in self._runners.items()}

    def load(self, rows: np.ndarray, saved: Saved, playing: np.ndarray) -> None:
        for name, (runner, share) in zip(self._runners, self._add_shares(self.game.eager(), playing), strict=True):
            runner.load(rows, saved.get(name, {}), share)

    def reseed(self, rows: np.ndarray) -> None:
        for runner in self._runners.values():
            runner.reseed(rows)

    def _add_shares(self, stages: Stages, playing: np.ndarray) -> list[tuple[TeamRunner, np.ndarray]]:
        """Each runner, with its part of `playing`."""
        ones = np.ones(self.shape[0], np.int64)
        shares = [add_matching(stages, playing, ones, is_own) for is_own in self._members]
        return list(zip(self._runners.values(), shares, strict=True))
