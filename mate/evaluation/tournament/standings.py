"""A tournament's scores, and the means, rankings and scaled scores that follow from them."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mate.constants import Team
from mate.evaluation.estimates import NO_SAMPLE, Sample, known_mean, weighted_sum
from mate.evaluation.records import Cell

Row = tuple[str, str]  # a condition, and an opponent that is met in it

_MAX_PAIRED_AGENTS = 16  # of a team. The pairs of agents grow faster than the matches


class Round(NamedTuple):
    """All the cells of one condition."""

    cells: list[Cell]
    ranked_by: tuple[str, str]  # the metric that each team is judged by
    team: Team  # under test
    fixed: frozenset[Team]  # the teams whose agent the condition names, in place of the listed ones


class Standings:
    """One team's side of some rounds, by a given metric or else by the one that ranks the team in each."""

    def __init__(
        self,
        team: Team,
        rounds: Mapping[str, Round],
        baselines: tuple[str, str] | None = None,
        metric: str | None = None,
    ) -> None:
        self.team, self.baselines, self._rounds, self._metric = team, baselines, rounds, metric
        cells = [cell for own in rounds.values() for cell in own.cells]
        self._cells = {(cell.agents[team], (cell.condition, cell.agents[team.opponent])): cell for cell in cells}
        self._samples: dict[tuple[str, Row], Sample] = {}
        self.rows: list[Row] = list(dict.fromkeys(row for _, row in self._cells))
        self.runs: dict[str, int] = {}  # of each agent, in the order in which they were entered
        for cell in cells:
            self.runs[cell.agents[team]] = max(cell.runs[team], self.runs.get(cell.agents[team], 1))

    @functools.cached_property
    def agents(self) -> list[str]:
        """The labels, best first. An agent that couldn't play everywhere comes after those that could."""

        def rank(agent: str) -> tuple[int, float]:
            played = [row for row in self.rows_of(agent) if not self.failure(agent, [row])]
            mean = (self.scaled(agent, played) if self.baselines else self.score(agent, played)).mean
            return -len(played), 0.0 if np.isnan(mean) else -mean

        return sorted(self.runs, key=rank)

    def pairs(self) -> Iterator[tuple[str, str]]:
        """Each agent, with each that ranks below it. Of many agents, only the best is paired with the others."""
        if len(self.agents) > _MAX_PAIRED_AGENTS:
            return itertools.product(self.agents[:1], self.agents[1:])
        return itertools.combinations(self.agents, 2)

    def rows_of(self, agent: str) -> list[Row]:
        """An agent's rows. It lacks those of a condition that names another agent for its team."""
        return [row for row in self.rows if (agent, row) in self._cells]

    def runs_in(self, agent: str, row: Row) -> int:
        return self._cells[agent, row].runs[self.team]

    def metric(self, row: Row) -> str:
        return self._metric or self._rounds[row[0]].ranked_by[self.team]

    def failure(self, agent: str, rows: Iterable[Row]) -> Cell | None:
        """The first of an agent's cells in these rows that could not be played."""
        cells = (self._cells.get((agent, row)) for row in rows)
        return next((cell for cell in cells if cell is not None and cell.error), None)

    def score(self, agent: str, rows: Sequence[Row]) -> Sample:
        """An agent's mean over some rows, in which each condition counts alike. It is NaN if one has no score."""
        if len(rows) == 1:
            return self._sample(agent, rows[0])
        return weighted_sum((weight, self._sample(agent, row)) for row, weight in _weights(rows).items())

    def scaled(self, agent: str, rows: Sequence[Row]) -> Sample:
        """The same mean of ``(own - low) / (high - low)``, over those of the rows that have a scale.

        Its error is by the delta method, so it allows for the errors of both baselines.
        """
        if self.failure(agent, rows):  # or an agent would gain by crashing where it does badly
            return NO_SAMPLE
        mean, terms = 0.0, list[tuple[float, Sample]]()
        for row, weight in _weights(self.with_a_scale(rows)).items():
            own, (low, high) = self._sample(agent, row), self._ends(row)
            span = high.mean - low.mean
            scaled = (own.mean - low.mean) / span
            mean += weight * scaled
            terms += [(weight / span, own), (weight * (scaled - 1) / span, low), (-weight * scaled / span, high)]
        return weighted_sum(terms)._replace(mean=mean) if terms else NO_SAMPLE

    def with_a_scale(self, rows: Iterable[Row]) -> list[Row]:
        """The rows in which the upper baseline beat the lower. In a metric that ranks nobody, they need only differ."""

        def has_scale(row: Row) -> bool:
            low, high = self._ends(row)
            is_ranking = self.metric(row) == self._rounds[row[0]].ranked_by[self.team]
            return high.mean > low.mean or (high.mean < low.mean and not is_ranking)

        return list(filter(has_scale, rows))

    def by_run(self, agent: str, rows: Sequence[Row], is_scaled: bool = False) -> np.ndarray:
        """What `score` or `scaled` gives for each of an agent's runs alone. A run with no value has NaN."""
        total = np.zeros(())
        for row, weight in _weights(self.with_a_scale(rows) if is_scaled else rows).items():
            matches = known_mean(self._cells[agent, row].scores(self.metric(row)), axis=2)
            means = known_mean(matches, axis=self.team.opponent)
            if is_scaled:
                low, high = self._ends(row)
                means = (means - low.mean) / (high.mean - low.mean)
            total = total + weight * means
        return total

    def _ends(self, row: Row) -> list[Sample]:
        return [self._sample(baseline, row) for baseline in self.baselines or ()]

    def _sample(self, agent: str, row: Row) -> Sample:
        if (agent, row) not in self._samples:
            cell = self._cells.get((agent, row))
            self._samples[agent, row] = NO_SAMPLE if cell is None else cell.sample(self.metric(row))
        return self._samples[agent, row]


def _weights(rows: Sequence[Row]) -> dict[Row, float]:
    """Each condition counts alike, and so does each opponent within it."""
    opponents = Counter(condition for condition, _ in rows)
    return {row: 1 / (opponents[row[0]] * len(opponents)) for row in rows}


@dataclass(frozen=True)
class Outcome:
    """All that a tournament's tables, records and plots are made from."""

    title: list[str]  # as phrases, between which a line may break
    settings: Mapping[str, object]
    rounds: Mapping[str, Round]  # by the conditions' names
    compared: Mapping[Team, list[str]]  # the teams that get tables, and the conditions in which they do
    baselines: tuple[str, str] | None

    @property
    def cells(self) -> list[Cell]:
        return [cell for own in self.rounds.values() for cell in own.cells]

    @property
    def is_plain(self) -> bool:
        """Whether it is one round of agents against opponents, with nothing else to show."""
        return len(self.rounds) == 1 and self.baselines is None

    @functools.cached_property
    def sides(self) -> list[Standings]:
        """The standings of each team that gets tables, across the conditions."""
        if self.is_plain:
            return [side for side in self.standings_in(next(iter(self.rounds))) if side.team in self.compared]
        return [
            Standings(team, {name: self.rounds[name] for name in conditions}, self.baselines)
            for team, conditions in self.compared.items()
        ]

    def standings_in(self, condition: str) -> list[Standings]:
        """The standings of both teams under one condition. The opponents are in order of rank too."""
        sides = [Standings(team, {condition: self.rounds[condition]}) for team in Team]
        for side, other in zip(sides, reversed(sides), strict=True):
            side.rows = [(condition, opponent) for opponent in other.agents]
        return sides

    def about_errors(self) -> str:
        """A sentence on what the errors and intervals count."""
        runs = {count for cell in self.cells for count in cell.runs}
        if runs == {1}:
            return "Each agent has one run, so its error counts the episodes only, and is about that run, not a method."
        one_run = " The error of an agent with one run is about that run, not a method." * (1 in runs)
        return f"Errors count the luck of both the training runs and the episodes.{one_run}"
