"""The settings of a run."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from mate.agents.registry import AgentLike, Player, find_player
from mate.constants import Team
from mate.envs.registration import Wrappers
from mate.envs.specs import listed_wrappers
from mate.errors import MateError, real_number, shortened, unknown, whole_number
from mate.evaluation.scenario import UNNAMED_AGENT, Scenario, find_scenario
from mate.layout import as_team

ALGORITHMS = ("ippo", "mappo")
DEFAULTS: dict[str, Any] = {
    **{"team": None, "opponent": UNNAMED_AGENT, "config": "MATE-4v8-9", "wrappers": ()},
    **{"algorithm": "mappo", "seed": 0, "steps": None, "minutes": 1.0},
}
_MAX_STEPS = 10**15
_MAX_MINUTES = 10**6
MAX_MATCHUPS = 64


class Matchup(NamedTuple):
    """A map or a task, and the opponent that the team meets there. Each matchup has an equal share of the worlds."""

    scenario: Scenario
    opponent: Player


@dataclass(frozen=True)
class Plan:
    team: Team
    scenarios: list[Scenario]
    named_opponents: list[AgentLike]  # as they were given, or `UNNAMED_AGENT`
    matchups: list[Matchup]  # each scenario with each opponent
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
    opponent: AgentLike | list[AgentLike],
    config: object,
    wrappers: Wrappers,
    algorithm: str,
    seed: int,
    steps: int | None,
    minutes: float | None,
) -> Plan:
    configs, opponents = as_list("config", config), as_list("opponent", opponent)
    if len(configs) * len(opponents) > MAX_MATCHUPS:
        raise MateError(
            f"a run has at most {MAX_MATCHUPS} pairs of a config and an opponent, not {len(configs)} × {len(opponents)}"
        )
    scenarios = [find_scenario(each) for each in configs]
    team = _own_team(scenarios) if team is None else as_team(team)
    if algorithm not in ALGORITHMS:
        raise unknown("algorithm", algorithm, ALGORITHMS)
    for scenario in scenarios:
        if team is Team.CAMERA and not scenario.config.num_cameras:
            raise MateError(f"the map {shortened(scenario.config.name)} has no cameras to train")
    if steps is None:
        minutes = real_number("minutes", minutes, 0.001, _MAX_MINUTES)
    else:
        steps = whole_number("steps", steps, 1, _MAX_STEPS)
    matchups = [
        Matchup(scenario, find_player(scenario.agent(team.opponent, named), team.opponent))
        for scenario, named in itertools.product(scenarios, opponents)
    ]
    wrappers, seed = listed_wrappers(wrappers), whole_number("seed", seed)
    return Plan(team, scenarios, opponents, matchups, wrappers, algorithm, seed, steps, minutes)


def as_list(name: str, setting: Any) -> list[Any]:
    """The values of a setting that takes one value or a list of them."""
    if not isinstance(setting, list | tuple) or isinstance(setting, Scenario):
        return [setting]
    if not setting:
        raise MateError(f"the list for {name} is empty")
    return list(setting)


def _own_team(scenarios: list[Scenario]) -> Team:
    """The team whose tasks these are, or else the cameras."""
    teams = {scenario.team for scenario in scenarios if scenario.team is not None}
    if len(teams) > 1:
        raise MateError("some of these tasks are for cameras and some for targets; say which team is to learn")
    return teams.pop() if teams else Team.CAMERA
