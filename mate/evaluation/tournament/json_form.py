"""A tournament as JSON."""

import json
import math

from mate.constants import Team
from mate.evaluation.estimates import Estimate, summary_of
from mate.evaluation.records import Cell
from mate.evaluation.tournament.standings import Outcome, Standings
from mate.version import __version__


def as_json(outcome: Outcome) -> str:
    rankings = {
        condition: {f"{side.team.label}s": _side_as_json(side) for side in outcome.standings_in(condition)}
        for condition in outcome.rounds
    }
    data: dict[str, object] = {**next(iter(rankings.values()))} if outcome.is_plain else {"conditions": rankings}
    if outcome.baselines:
        data["scaled"] = _scaled_as_json(outcome.sides[0])
    data["matches"] = [
        {"cameras": cell.agents[Team.CAMERA], "targets": cell.agents[Team.TARGET]}
        | {"condition": cell.condition, "runs": len(cell.matches), "error": cell.error}
        | {name: summary_of(figure) for name, figure in (cell.estimates | scaled_score(outcome, cell)).items()}
        for cell in outcome.cells
    ]
    data |= {"note": outcome.about_errors(), "settings": outcome.settings, "version": __version__}
    return json.dumps(data, indent=1) + "\n"


def scaled_score(outcome: Outcome, cell: Cell) -> dict[str, Estimate]:
    """A cell's score between the baselines, under its name; or nothing if there are no baselines."""
    if not outcome.baselines:
        return {}
    side = outcome.sides[0]
    row = cell.condition, cell.agents[side.team.opponent]
    return {"scaled_score": side.scaled(cell.agents[side.team], [row]).estimate()}


def _side_as_json(side: Standings) -> dict[str, object]:
    columns = {None: side.rows} | {row[1]: [row] for row in side.rows}
    means = {agent: {name: side.score(agent, rows) for name, rows in columns.items()} for agent in side.agents}
    return {
        "metric": side.metric(side.rows[0]),
        "ranking": [
            {"agent": agent, "runs": side.runs[agent]} | _with_interval(means[agent][None].estimate())
            for agent in side.agents
        ],
        "differences": [
            {"agent": agent, "minus": other, "against": opponent}
            | _with_interval((means[agent][opponent] - means[other][opponent]).estimate())
            for agent, other in side.pairs()
            for opponent in columns
        ],
    }


def _scaled_as_json(side: Standings) -> dict[str, object]:
    rows = side.with_a_scale(side.rows)
    ranking = [
        {"agent": agent, "runs": side.runs[agent]}
        | {"conditions": len({row[0] for row in rows if not side.failure(agent, [row])})}
        | _with_interval(side.scaled(agent, side.rows).estimate())
        for agent in side.agents
    ]
    return {"team": side.team.label, "baselines": side.baselines, "ranking": ranking}


def _with_interval(figure: Estimate) -> dict[str, object]:
    return summary_of(figure) | {"interval": figure.interval if math.isfinite(figure.margin) else None}
