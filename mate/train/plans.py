"""The settings of a run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mate.agents.registry import AgentLike, Player, find_player
from mate.constants import Team
from mate.envs.registration import Wrappers
from mate.envs.specs import listed_wrappers
from mate.errors import MateError, real_number, unknown, whole_number
from mate.evaluation.scenario import UNNAMED_AGENT, Scenario, find_scenario
from mate.layout import as_team

ALGORITHMS = ("ippo", "mappo")
DEFAULTS: dict[str, Any] = {
    **{"team": None, "opponent": UNNAMED_AGENT, "config": "MATE-4v8-9", "wrappers": ()},
    **{"algorithm": "mappo", "seed": 0, "steps": None, "minutes": 1.0},
}
_MAX_STEPS = 10**15
_MAX_MINUTES = 10**6


@dataclass(frozen=True)
class Plan:
    team: Team
    opponent: Player
    named_opponent: AgentLike  # as it was given, or `UNNAMED_AGENT`
    scenario: Scenario
    wrappers: list[Callable[..., object]]
    algorithm: str
    seed: int
    steps: int | None
    minutes: float | None

    def share_done(self, steps: float, seconds: float) -> float:
        return steps / self.steps if self.steps else seconds / (60 * (self.minutes or 0))


def given_settings(**settings: object) -> dict[str, Any]:
    """Those that are not None. A length in either unit replaces one in the other."""
    given = {name: value for name, value in settings.items() if value is not None}
    if "steps" in given and "minutes" in given:
        raise MateError("a run lasts a number of steps or of minutes; give only one of them")
    return {"steps": None, "minutes": None} | given if "steps" in given or "minutes" in given else given


def make_plan(
    team: Team | str | None,
    opponent: AgentLike,
    config: object,
    wrappers: Wrappers,
    algorithm: str,
    seed: int,
    steps: int | None,
    minutes: float | None,
) -> Plan:
    scenario = find_scenario(config)
    team = (scenario.team or Team.CAMERA) if team is None else as_team(team)
    if algorithm not in ALGORITHMS:
        raise unknown("algorithm", algorithm, ALGORITHMS)
    if team is Team.CAMERA and not scenario.config.num_cameras:
        raise MateError(f"the map {scenario.config.name} has no cameras to train")
    if steps is None:
        minutes = real_number("minutes", minutes, 0.001, _MAX_MINUTES)
    else:
        steps = whole_number("steps", steps, 1, _MAX_STEPS)
    player = find_player(scenario.agent(team.opponent, opponent), team.opponent)
    wrappers = listed_wrappers(wrappers)
    return Plan(team, player, opponent, scenario, wrappers, algorithm, whole_number("seed", seed), steps, minutes)
