"""Runs a mixture for a whole batch, so that its built-in candidates stay compiled."""

from collections.abc import Iterator, Sequence

import numpy as np

from mate.agents.mixture import MixtureAgent, draw_candidates
from mate.agents.runners.base import TeamRunner, Turns, side_by_side
from mate.constants import Team
from mate.engine.game import Game
from mate.engine.memory import Saved, recall, take


class MixtureRunner(TeamRunner):
    """A runner for each candidate, which plays the worlds that have drawn it."""

    def __init__(self, game: Game, team: Team, mixture: MixtureAgent, runners: Sequence[TeamRunner]) -> None:
        super().__init__(game, team)
        self._mixture, self._runners = mixture, runners
        self._choices = self.memory["choices"] = np.zeros(self.shape[0], np.int64)

    def restart(self, rows: np.ndarray, playing: np.ndarray | None) -> None:
        self._choices[rows] = draw_candidates(self._mixture, self._team_seeds(rows))
        for _, runner, places in self._shares_of(rows):
            runner.restart(rows[places], playing)

    def act(self, active: np.ndarray, playing: np.ndarray | None) -> np.ndarray:
        actions = self.game.new_actions_of(self.team)
        for runner, worlds, members in self._at_play(active, playing):
            actions[worlds] = runner.act(worlds, members)[worlds]
        return actions

    def take_turns(self, active: np.ndarray, playing: np.ndarray | None) -> Turns:
        at_play = list(self._at_play(active, playing))
        answers = yield from side_by_side([runner.take_turns(worlds, members) for runner, worlds, members in at_play])
        actions = self.game.new_actions_of(self.team)
        for answer, (_, worlds, _) in zip(answers, at_play, strict=True):
            actions[worlds] = answer[worlds]
        return actions

    def save(self, rows: np.ndarray) -> Saved:
        return super().save(rows) | {f"crew {index}": runner.save(rows) for index, runner in enumerate(self._runners)}

    def load(self, rows: np.ndarray, saved: Saved, playing: np.ndarray | None) -> None:
        if not (recall(self.memory, rows, saved) and np.isin(self._choices[rows], range(len(self._runners))).all()):
            self.restart(rows, playing)
            return
        for index, runner, places in self._shares_of(rows):
            own = saved.get(f"crew {index}", {})
            runner.load(rows[places], own if len(saved["choices"]) == 1 else take(own, places), playing)

    def reseed(self, rows: np.ndarray) -> None:
        for _, runner, places in self._shares_of(rows):
            runner.reseed(rows[places])

    def _at_play(
        self, active: np.ndarray, playing: np.ndarray | None
    ) -> Iterator[tuple[TeamRunner, np.ndarray, np.ndarray]]:
        """Each runner that plays some of the `active` worlds, with its own `active` and `playing`."""
        for index, runner in enumerate(self._runners):
            if (worlds := active & (self._choices == index)).any():
                yield runner, worlds, worlds[:, None] & (np.ones(self.shape, bool) if playing is None else playing)

    def _shares_of(self, rows: np.ndarray) -> Iterator[tuple[int, TeamRunner, np.ndarray]]:
        """Each runner that plays some of these worlds, with its index and their places in `rows`."""
        for index, runner in enumerate(self._runners):
            if len(places := np.flatnonzero(self._choices[rows] == index)):
                yield index, runner, places
