"""A tournament as plain data: flat records, and JSON."""

import json
import math

from mate.constants import Team
from mate.evaluation.tournament.estimates import Estimate, estimate
from mate.evaluation.tournament.standings import Cell, Outcome, Standings
from mate.version import __version__


def as_records(outcome: Outcome) -> list[dict[str, object]]:
    """A dict for each pairing. All have the same keys, as a CSV file needs."""
    figures = _figures_of(outcome)
    names = list(dict.fromkeys(name for own in figures for name in own))
    has_errors = any(cell.error for cell in outcome.cells)
    records = []
    for cell, own in zip(outcome.cells, figures, strict=True):
        record: dict[str, object] = {"condition": cell.condition}
        record |= {f"{team.label}_agent": cell.agents[team] for team in Team} | {"runs": cell.runs}
        for name in names:
            record[name], record[f"{name}_se"], _ = own.get(name, Estimate())
        records.append(record | {"error": cell.error} if has_errors else record)
    return records


def as_json(outcome: Outcome) -> str:
    rankings = {
        condition: {f"{side.team.label}s": _side_as_json(side) for side in outcome.standings_in(condition)}
        for condition in outcome.conditions
    }
    data: dict[str, object] = {**rankings[outcome.conditions[0]]} if outcome.is_plain else {"conditions": rankings}
    if outcome.baselines:
        data["scaled"] = _scaled_as_json(outcome.standings()[0])
    data["matches"] = [
        {"cameras": cell.agents[Team.CAMERA], "targets": cell.agents[Team.TARGET]}
        | {"condition": cell.condition, "runs": cell.runs, "error": cell.error}
        | {name: _summary(figure) for name, figure in own.items()}
        for cell, own in zip(outcome.cells, _figures_of(outcome), strict=True)
    ]
    return json.dumps(data | {"settings": outcome.settings, "version": __version__}, indent=1) + "\n"


def _figures_of(outcome: Outcome) -> list[dict[str, Estimate]]:
    """Of each cell."""
    side = outcome.standings()[0] if outcome.baselines else None

    def scaled(cell: Cell) -> dict[str, Estimate]:
        if side is None:
            return {}
        row = cell.condition, cell.agents[side.team.opponent]
        return {"scaled_score": side.scaled(cell.agents[side.team], [row])}

    return [
        {name: estimate([(1.0, cell.scores(name))]) for name in cell.metrics} | scaled(cell) for cell in outcome.cells
    ]


def _side_as_json(side: Standings) -> dict[str, object]:
    columns = [(None, side.rows), *((row[1], [row]) for row in side.rows)]
    return {
        "metric": side.metric(side.rows[0]),
        "ranking": [{"agent": agent} | _summary(side.score(agent, side.rows)) for agent in side.agents],
        "differences": [
            {"agent": agent, "minus": other, "against": opponent} | _with_interval(side.lead(agent, other, rows))
            for agent, other in side.pairs()
            for opponent, rows in columns
        ],
    }


def _scaled_as_json(side: Standings) -> dict[str, object]:
    ranking = [
        {"agent": agent, "conditions": len({row[0] for row in side.rows if side.scaled(agent, [row]).is_known})}
        | _with_interval(side.scaled(agent, side.rows))
        for agent in side.agents
    ]
    return {"team": side.team.label, "baselines": side.baselines, "ranking": ranking}


def _summary(figure: Estimate) -> dict[str, object]:
    """JSON has no NaN: a figure that doesn't exist is null."""
    return {key: None if math.isnan(value) else value for key, value in (("mean", figure.mean), ("se", figure.se))}


def _with_interval(figure: Estimate) -> dict[str, object]:
    return _summary(figure) | {"interval": None if math.isnan(figure.margin) else figure.interval}
