"""Runners that share a team out among other runners: by member for a lineup, and by world for a mixture."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from mate.agents.mixture import MixtureAgent, add_draw
from mate.agents.runners.base import Subteam, TeamRunner
from mate.constants import Team
from mate.engine.game import Game
from mate.engine.memory import Saved, recall, take
from mate.engine.programs import add_matching, add_merge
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
        return _side_by_side(program, shares, actions)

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


class MixtureRunner(TeamRunner):
    """A runner for each candidate, which plays the worlds that have drawn it."""

    def __init__(self, game: Game, team: Team, mixture: MixtureAgent, runners: Sequence[TeamRunner]) -> None:
        super().__init__(game, team)
        self._mixture, self._runners = mixture, runners
        self._choices = self.memory["choices"] = np.zeros(self.shape[0], np.int64)

    def add_restart(self, program: Program, due: np.ndarray, playing: np.ndarray) -> None:
        with program.where(due, is_rare=True):
            add_draw(program, self._mixture, self.game.worlds["key"], self._label, self._choices)
        for runner, worlds, members in self._add_shares(program, due, playing):
            runner.add_restart(program, worlds, members)

    def add_turns(
        self, program: Program, active: np.ndarray, playing: np.ndarray, actions: np.ndarray
    ) -> Iterator[None]:
        return _side_by_side(program, self._add_shares(program, active, playing), actions)

    def save(self, rows: np.ndarray) -> Saved:
        return super().save(rows) | {f"crew {index}": runner.save(rows) for index, runner in enumerate(self._runners)}

    def load(self, rows: np.ndarray, saved: Saved, playing: np.ndarray) -> None:
        if not (recall(self.memory, rows, saved) and np.isin(self._choices[rows], range(len(self._runners))).all()):
            self.restart(rows, playing)
            return
        for index, runner, places in self._at_play(rows):
            own = saved.get(f"crew {index}", {})
            runner.load(rows[places], own if len(saved["choices"]) == 1 else take(own, places), playing)

    def reseed(self, rows: np.ndarray) -> None:
        for _, runner, places in self._at_play(rows):
            runner.reseed(rows[places])

    def _add_shares(
        self, stages: Stages, worlds: np.ndarray, playing: np.ndarray
    ) -> list[tuple[TeamRunner, np.ndarray, np.ndarray]]:
        """Each runner, with its part of a mask of worlds and of `playing`."""
        shares = []
        for index, runner in enumerate(self._runners):
            own_worlds = add_matching(stages, worlds.reshape(-1, 1), self._choices, index).reshape(-1)
            shares.append((runner, own_worlds, add_matching(stages, playing, self._choices, index)))
        return shares

    def _at_play(self, rows: np.ndarray) -> Iterator[tuple[int, TeamRunner, np.ndarray]]:
        """Each runner that plays some of these worlds, with its index and their places in `rows`."""
        for index, runner in enumerate(self._runners):
            if len(places := np.flatnonzero(self._choices[rows] == index)):
                yield index, runner, places


def _side_by_side(
    program: Program, shares: Sequence[tuple[TeamRunner, np.ndarray, np.ndarray]], actions: np.ndarray
) -> Iterator[None]:
    """`add_turns` for several runners, each with its own `active` and `playing`, through each phase together."""
    answers = [np.zeros_like(actions) for _ in shares]
    turns = [
        runner.add_turns(program, active, playing, own)
        for (runner, active, playing), own in zip(shares, answers, strict=True)
    ]
    for _ in itertools.zip_longest(*turns):
        yield
    for (_, _, playing), own in zip(shares, answers, strict=True):
        add_merge(program, playing, own, actions)
