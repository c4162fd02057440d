"""A tournament's scores, and the rankings, differences and scaled scores that follow from them."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mate.constants import Team
from mate.evaluation.tournament.estimates import Estimate, Scores, Terms, estimate, scaled_estimate


@dataclass(frozen=True)
class Cell:
    """The matches between two agents under one condition: one for each pair of their training runs."""

    condition: str
    agents: tuple[str, str]  # the labels of the cameras and the targets
    metrics: Mapping[str, np.ndarray]  # each is (the cameras' runs, the targets' runs, episodes)
    ranked_by: tuple[str, str]  # the metric that each team is judged by
    error: str | None = None  # why the matches were not played. The metrics are then NaN

    @property
    def runs(self) -> int:
        return self.metrics["length"][..., 0].size

    def scores(self, metric: str) -> Scores:
        return Scores(self.agents, self.metrics[metric])


Row = tuple[str, str]  # a condition, and an opponent that is met in it


class Standings:
    """One team's side of some cells."""

    def __init__(self, team: Team, cells: Iterable[Cell], baselines: tuple[str, str] | None = None) -> None:
        self.team, self.baselines = team, baselines
        self._cells = {(cell.agents[team], (cell.condition, cell.agents[team.opponent])): cell for cell in cells}
        self.rows: list[Row] = list(dict.fromkeys(row for _, row in self._cells))

    @functools.cached_property
    def agents(self) -> list[str]:
        """Best first. One that couldn't play everywhere comes after those that could."""

        def rank(agent: str) -> tuple[int, float]:
            played = [row for row in self.rows if (agent, row) in self._cells and not self.cell(agent, row).error]
            overall = self.scaled(agent, played) if self.baselines else self.score(agent, played)
            return -len(played), -overall.mean if overall.is_known else 0.0

        return sorted(dict.fromkeys(agent for agent, _ in self._cells), key=rank)

    def cell(self, agent: str, row: Row) -> Cell:
        """Where a condition names another agent for this team, the cell has no figures."""
        if (agent, row) in self._cells:
            return self._cells[agent, row]
        other = self._any_cell(row)
        return replace(other, metrics=dict.fromkeys(other.metrics, np.full((1, 1, 1), np.nan)), error=None)

    def runs(self, agent: str) -> int:
        return max(self.cell(agent, row).metrics["length"].shape[self.team] for row in self.rows)

    def metric(self, row: Row) -> str:
        return self._any_cell(row).ranked_by[self.team]

    def score(self, agent: str, rows: list[Row]) -> Estimate:
        """Its mean over these rows."""
        return estimate(self._terms(agent, rows, 1.0))

    def lead(self, agent: str, other: str, rows: list[Row]) -> Estimate:
        """The difference of two scores."""
        return estimate([*self._terms(agent, rows, 1.0), *self._terms(other, rows, -1.0)])

    def scaled(self, agent: str, rows: list[Row]) -> Estimate:
        """Its mean between the baselines, which are 0 and 1. Each condition counts alike."""
        opponents, agents = Counter(condition for condition, _ in rows), (agent, *(self.baselines or ()))
        parts = [[self._scores(each, row) for each in agents] for row in rows]
        return scaled_estimate(
            [(1 / opponents[row[0]], own, low, high) for row, (own, low, high) in zip(rows, parts, strict=True)]
        )

    def pairs(self) -> Iterator[tuple[str, str]]:
        """Each agent, with each that ranks below it."""
        return itertools.combinations(self.agents, 2)

    def _any_cell(self, row: Row) -> Cell:
        return next(cell for (_, own), cell in self._cells.items() if own == row)

    def _scores(self, agent: str, row: Row) -> Scores:
        cell = self.cell(agent, row)
        return cell.scores(cell.ranked_by[self.team])

    def _terms(self, agent: str, rows: list[Row], sign: float) -> Terms:
        return [(sign / len(rows), self._scores(agent, row)) for row in rows]


@dataclass(frozen=True)
class Outcome:
    """All that a tournament's tables, records and plots are made from."""

    title: str
    settings: Mapping[str, object]
    cells: list[Cell]
    compared: Mapping[Team, list[str]]  # the teams that get tables, and the conditions in which they do
    baselines: tuple[str, str] | None

    @property
    def conditions(self) -> list[str]:
        return list(dict.fromkeys(cell.condition for cell in self.cells))

    @property
    def is_plain(self) -> bool:
        """Whether it is one round of agents against opponents, with nothing else to show."""
        return len(self.conditions) == 1 and self.baselines is None

    def standings(self) -> list[Standings]:
        """Of each team that is compared, across the conditions."""
        return [
            Standings(team, [cell for cell in self.cells if cell.condition in conditions], self.baselines)
            for team, conditions in self.compared.items()
        ]

    def standings_in(self, condition: str) -> list[Standings]:
        """Of both teams. Opponents are in order of rank too."""
        sides = [Standings(team, [cell for cell in self.cells if cell.condition == condition]) for team in Team]
        for side, other in zip(sides, reversed(sides), strict=True):
            side.rows = [(condition, opponent) for opponent in other.agents]
        return sides
