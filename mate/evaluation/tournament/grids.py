"""Lays a tournament's scores out in rows and columns, for its tables and its heat map alike."""

import statistics
from collections import Counter
from typing import NamedTuple

from mate.constants import Team
from mate.evaluation.estimates import Estimate
from mate.evaluation.tournament.standings import Row, Standings

NOT_PLAYED = "not played"


class Entry(NamedTuple):
    """One place in a grid."""

    estimate: Estimate
    has_failed: bool = False
    remark: str = ""

    @property
    def blank(self) -> str:
        """What stands in place of a figure that doesn't exist."""
        return NOT_PLAYED if self.has_failed else "-"


class Grid(NamedTuple):
    """A table of one team's scores."""

    team: Team
    metric: str
    corner: str  # what the rows are
    rows: list[str]
    columns: list[str]
    entries: list[list[Entry]]


def opponents_grid(side: Standings) -> Grid:
    """Agents by the opponents of one condition. The last column is against all."""
    columns = [*([row] for row in side.rows), side.rows]
    entries = [[_score(side, agent, rows) for rows in columns] for agent in side.agents]
    heads = [*(opponent for _, opponent in side.rows), "all"]
    return Grid(side.team, side.metric(side.rows[0]), f"{side.team.label}s", _agent_labels(side), heads, entries)


def conditions_grid(side: Standings) -> Grid:
    """Conditions by agents."""
    entries = [[_score(side, agent, [row]) for agent in side.agents] for row in side.rows]
    metric = " or ".join(dict.fromkeys(map(side.metric, side.rows)))
    return Grid(side.team, metric, "condition", _row_labels(side), _agent_labels(side), entries)


def scaled_grid(side: Standings) -> Grid:
    """As `conditions_grid`, scaled between the baselines. The last row is the mean."""
    plain, count = conditions_grid(side), len(side.with_a_scale(side.rows))
    entries = [[_scaled(side, agent, [row]) for agent in side.agents] for row in side.rows]
    remark = f"{count} of {len(side.rows)}" * (count < len(side.rows))
    means = [_scaled(side, agent, side.rows)._replace(remark=remark) for agent in side.agents]
    return plain._replace(rows=[*plain.rows, "mean"], entries=[*entries, means])


def against_whom(side: Standings) -> str:
    """A phrase on the opponent in a grid of conditions, whose rows name only the exceptions."""
    others = " unless a row names others" * (len({opponent for _, opponent in side.rows}) > 1)
    return f"against {_usual_opponent(side)} {side.team.opponent.label}s{others}"


def _usual_opponent(side: Standings) -> str:
    return statistics.mode(opponent for _, opponent in side.rows)


def _row_labels(side: Standings) -> list[str]:
    """The conditions' names. The opponent and the metric are added where they could be in doubt."""
    conditions, usual = Counter(condition for condition, _ in side.rows), _usual_opponent(side)
    has_many_metrics = len(set(map(side.metric, side.rows))) > 1
    labels = []
    for condition, opponent in side.rows:
        is_clear = conditions[condition] == 1 and (opponent == usual or opponent in condition.split())
        label = condition if is_clear else f"{condition}, against {opponent}"
        labels.append(f"{label} ({side.metric((condition, opponent))})" if has_many_metrics else label)
    return labels


def _agent_labels(side: Standings) -> list[str]:
    return [f"{agent} ({runs} runs)" if (runs := side.runs[agent]) > 1 else agent for agent in side.agents]


def _score(side: Standings, agent: str, rows: list[Row]) -> Entry:
    return Entry(side.score(agent, rows).estimate(), side.failure(agent, rows) is not None)


def _scaled(side: Standings, agent: str, rows: list[Row]) -> Entry:
    return Entry(side.scaled(agent, rows).estimate(), side.failure(agent, rows) is not None)
