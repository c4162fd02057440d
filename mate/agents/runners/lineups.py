"""Runs a lineup."""

from collections.abc import Sequence

import numpy as np

from mate.agents.runners.base import Subteam, TeamRunner, Turns, finish, side_by_side
from mate.constants import Team
from mate.engine.game import Game
from mate.engine.memory import Saved


class LineupRunner(TeamRunner):
    """A runner for each distinct entry, which plays the members that have it."""

    def __init__(self, game: Game, team: Team, runners: Sequence[tuple[TeamRunner, Subteam]]) -> None:
        super().__init__(game, team)
        self._runners = [runner for runner, _ in runners]
        self._subteams = [subteam for _, subteam in runners]
        self._masks = np.zeros((len(runners), *self.shape), bool)
        for mask, subteam in zip(self._masks, self._subteams, strict=True):
            mask[:, subteam.members] = True
        self._names = ["members " + " ".join(map(str, subteam.members)) for subteam in self._subteams]

    def restart(self, rows: np.ndarray, playing: np.ndarray | None) -> None:
        for runner, mask in self._shares_of(playing):
            runner.restart(rows, mask)

    def act(self, active: np.ndarray, playing: np.ndarray | None) -> np.ndarray:
        return finish(self.take_turns(active, playing))

    def take_turns(self, active: np.ndarray, playing: np.ndarray | None) -> Turns:
        try:
            turns = [runner.take_turns(active, mask) for runner, mask in self._shares_of(playing)]
            answers = yield from side_by_side(turns)
        except BaseException:
            self._subteams[0].undecided.clear()
            raise
        actions = self.game.new_actions_of(self.team)
        for answer, subteam in zip(answers, self._subteams, strict=True):
            actions[:, subteam.members] = answer[:, subteam.members]
        return actions

    def save(self, rows: np.ndarray) -> Saved:
        return {name: runner.save(rows) for name, runner in zip(self._names, self._runners, strict=True)}

    def load(self, rows: np.ndarray, saved: Saved, playing: np.ndarray | None) -> None:
        for name, (runner, mask) in zip(self._names, self._shares_of(playing), strict=True):
            runner.load(rows, saved.get(name, {}), mask)

    def reseed(self, rows: np.ndarray) -> None:
        for runner in self._runners:
            runner.reseed(rows)

    def _shares_of(self, playing: np.ndarray | None) -> list[tuple[TeamRunner, np.ndarray]]:
        return list(zip(self._runners, self._masks if playing is None else self._masks & playing, strict=True))
