"""Rankings and paired differences, from a match for each pairing of agents."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mate.constants import Team
from mate.evaluation.results import MatchResult, Metric, summary_of

RANKED_BY = {Team.CAMERA: "coverage_rate", Team.TARGET: "normalized_target_reward"}


@dataclass(frozen=True)
class Standings:
    """One team's side of a tournament.

    Attributes:
        scores: For each agent, its metric against each opponent. Both are in order of rank.
    """

    team: Team
    scores: dict[str, dict[str, Metric]]

    @property
    def opponents(self) -> list[str]:
        return list(next(iter(self.scores.values())))

    def score(self, agent: str, opponent: str | None = None) -> Metric:
        """With no opponent, against all. Matches share their seeds, so a seed's mean over them is one sample."""
        row = self.scores[agent]
        return Metric(np.mean([row[name].values for name in row], axis=0)) if opponent is None else row[opponent]

    def lead(self, agent: str, other: str, opponent: str | None = None) -> Metric:
        """The difference, seed by seed."""
        return Metric(self.score(agent, opponent).values - self.score(other, opponent).values)

    def pairs(self) -> Iterator[tuple[str, str]]:
        """Each agent, with each that ranks below it."""
        return itertools.combinations(self.scores, 2)


def standings_of(results: Mapping[tuple[str, str], MatchResult]) -> list[Standings]:
    """`results` are by the names of (cameras, targets). An agent's rank is by its mean over all opponents."""
    tables: list[dict[str, dict[str, Metric]]] = [{} for _ in Team]
    for names, result in results.items():
        for team in Team:
            tables[team].setdefault(names[team], {})[names[team.opponent]] = result[RANKED_BY[team]]
    ranks = [sorted(table, key=lambda name: -sum(own.mean for own in table[name].values())) for table in tables]
    return [
        Standings(team, {name: {foe: tables[team][name][foe] for foe in ranks[team.opponent]} for name in ranks[team]})
        for team in Team
    ]


def as_json(results: Mapping[tuple[str, str], MatchResult]) -> dict[str, Any]:
    matches = [
        {"cameras": cameras, "targets": targets} | {name: summary_of(own) for name, own in result.metrics.items()}
        for (cameras, targets), result in results.items()
    ]
    return {f"{side.team.label}s": _side_as_json(side) for side in standings_of(results)} | {"matches": matches}


def _side_as_json(side: Standings) -> dict[str, Any]:
    return {
        "metric": RANKED_BY[side.team],
        "ranking": [{"agent": agent} | summary_of(side.score(agent)) for agent in side.scores],
        "differences": [
            {"agent": agent, "minus": other, "against": opponent} | summary_of(lead) | {"interval": lead.interval}
            for agent, other in side.pairs()
            for opponent in (None, *side.opponents)
            for lead in [side.lead(agent, other, opponent)]
        ],
    }
