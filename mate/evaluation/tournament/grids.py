"""Lays a tournament's scores out in rows and columns, for its tables and its heat map alike."""

import statistics
from collections import Counter
from typing import NamedTuple

from mate.constants import Team
from mate.evaluation.tournament.estimates import Estimate
from mate.evaluation.tournament.standings import Outcome, Row, Standings


class Entry(NamedTuple):
    estimate: Estimate
    has_failed: bool = False
    remark: str = ""


class Grid(NamedTuple):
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
    rows = [_agent_label(side, agent) for agent in side.agents]
    return Grid(side.team, side.metric(side.rows[0]), f"{side.team.label}s", rows, heads, entries)


def conditions_grid(side: Standings) -> Grid:
    """Conditions by agents."""
    entries = [[_score(side, agent, [row]) for agent in side.agents] for row in side.rows]
    metric = " or ".join(dict.fromkeys(map(side.metric, side.rows)))
    columns = [_agent_label(side, agent) for agent in side.agents]
    return Grid(side.team, metric, "condition", row_labels(side), columns, entries)


def scaled_grid(side: Standings) -> Grid:
    """As `conditions_grid`, scaled between the baselines. The last row is the mean."""
    plain = conditions_grid(side)
    entries = [
        [entry._replace(estimate=side.scaled(agent, [row])) for agent, entry in zip(side.agents, own, strict=True)]
        for row, own in zip(side.rows, plain.entries, strict=True)
    ]
    counts = [sum(entry.estimate.is_known for entry in column) for column in zip(*entries, strict=True)]
    means = [
        Entry(side.scaled(agent, side.rows), remark=f"{count} of {len(entries)}" * (count < len(entries)))
        for agent, count in zip(side.agents, counts, strict=True)
    ]
    return plain._replace(rows=[*plain.rows, "mean"], entries=[*entries, means])


def plain_sides(outcome: Outcome) -> list[Standings]:
    """The sides to show of a tournament with one condition."""
    return [side for side in outcome.standings_in(outcome.conditions[0]) if side.team in outcome.compared]


def usual_opponent(side: Standings) -> str:
    return statistics.mode(opponent for _, opponent in side.rows)


def row_labels(side: Standings) -> list[str]:
    """A condition's name. Its opponent and its metric are added where they could be in doubt."""
    conditions, usual = Counter(condition for condition, _ in side.rows), usual_opponent(side)
    has_many_metrics = len(set(map(side.metric, side.rows))) > 1
    labels = []
    for condition, opponent in side.rows:
        is_clear = conditions[condition] == 1 and (opponent == usual or opponent in condition.split())
        label = condition if is_clear else f"{condition}, against {opponent}"
        labels.append(f"{label} ({side.metric((condition, opponent))})" if has_many_metrics else label)
    return labels


def _agent_label(side: Standings, agent: str) -> str:
    return f"{agent} ({runs} runs)" if (runs := side.runs(agent)) > 1 else agent


def _score(side: Standings, agent: str, rows: list[Row]) -> Entry:
    return Entry(side.score(agent, rows), any(side.cell(agent, row).error for row in rows))
