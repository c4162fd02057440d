"""Lays a tournament's scores out in rows and columns, for its tables and its heat map alike."""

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
    """Of a tournament with one condition."""
    return [side for side in outcome.standings_in(outcome.conditions[0]) if side.team in outcome.compared]


def row_labels(side: Standings) -> list[str]:
    """A condition's name. Its opponent and its metric are added where they could be in doubt."""
    conditions = [condition for condition, _ in side.rows]
    is_mixed = len(set(map(side.metric, side.rows))) > 1
    return [
        condition + f", against {opponent}" * (conditions.count(condition) > 1) + f" ({side.metric(row)})" * is_mixed
        for row in side.rows
        for condition, opponent in [row]
    ]


def _agent_label(side: Standings, agent: str) -> str:
    runs = side.cell(agent, side.rows[0]).metrics["length"].shape[side.team]
    return f"{agent} ({runs} runs)" if runs > 1 else agent


def _score(side: Standings, agent: str, rows: list[Row]) -> Entry:
    return Entry(side.score(agent, rows), any(side.cell(agent, row).error for row in rows))
