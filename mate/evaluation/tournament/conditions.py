"""The conditions of a tournament: what each changes about its matches."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from mate.agents.registry import AgentLike
from mate.config import Config
from mate.config.sources import overridden
from mate.constants import Team
from mate.envs.base import game_of
from mate.envs.registration import as_float_type, make_vec
from mate.envs.specs import listed_wrappers
from mate.envs.wrappers import base_env_of
from mate.errors import MateError, shown, unknown, whole_number
from mate.evaluation.episodes import metrics_of
from mate.evaluation.match import MAX_EPISODES
from mate.evaluation.notation import agent_text, wrapper_text
from mate.evaluation.scenario import Scenario, find_scenario
from mate.layout import as_team

_RANKED_BY = ("coverage_rate", "normalized_target_reward")
_RANKED_IN_TASKS = (("task_return", "target_reward"), ("coverage_rate", "task_return"))  # by the task's team
_OF_THE_WHOLE = ("executor", "progress", "checkpoint", "conditions", "camera_agents", "target_agents", "baselines")
_OF_A_CONDITION = (
    *("config", "episodes", "seed", "wrappers", "dtype", "num_threads"),
    *("team", "opponent", "teammates", "camera_agent", "target_agent"),
)
_MAX_WRAPPERS = 64


@dataclass(frozen=True)
class Condition:
    """One condition, with the tournament's common settings filled in."""

    name: str
    scenario: Scenario
    episodes: int
    seed: int
    wrappers: list[Callable[..., object]]
    arguments: dict[str, object]  # the other ones of `run_match`
    team: Team  # under test
    fixed: dict[Team, AgentLike]  # who plays a team in place of the listed agents
    teammates: AgentLike | None
    applied: list[str] = field(default_factory=list)  # a function's wrappers show only once it has been called

    @property
    def ranked_by(self) -> tuple[str, str]:
        """The metric that each team is judged by."""
        return _RANKED_BY if self.scenario.team is None else _RANKED_IN_TASKS[self.scenario.team]

    def size(self, team: Team) -> int:
        return (self.scenario.config.num_cameras, self.scenario.config.num_targets)[team]

    def settings(self) -> dict[str, object]:
        """All that it fixes about its matches, for JSON."""
        return {
            **self.scenario.settings(),
            "episodes": self.episodes,
            "seed": self.seed,
            "wrappers": list(map(wrapper_text, self.wrappers)),
            "applied_wrappers": self.applied,
            "dtype": self.arguments["dtype"],
            "team": self.team.label,
            "teammates": None if self.teammates is None else agent_text(self.teammates),
        } | {f"{team.label}_agent": agent_text(agent) for team, agent in self.fixed.items()}

    def check_wrappers(self) -> None:
        """Refuse bad wrappers and metrics now, and not after the matches of the conditions before this one."""
        with contextlib.closing(make_vec(**self.scenario.arguments(self.wrappers))) as env:
            game = game_of(base_env_of(env, "run_tournament"))
            metrics_of(game)
            self.applied[:] = [wrapper_text(layer.applied_as) for layer in game.layers if layer.applied_as]


def make_condition(name: str, own: object, common: Mapping[str, Any], listed: list[Team]) -> Condition:
    """Its `own` settings replace the `common` ones, but its wrappers go outside those. `listed` have agents given."""
    own = {} if own is None else own  # as YAML reads a name with nothing after it
    if not isinstance(own, Mapping):
        raise MateError(f'it must be a dict of settings, such as {{"wrappers": [...]}}, not {shown(own)}')
    for key in own:
        if key in _OF_THE_WHOLE or not isinstance(key, str):
            raise MateError(f"{shown(key)} is no setting of a single condition")
    wrappers = [*common["wrappers"], *listed_wrappers(own.get("wrappers"))]
    if len(wrappers) > _MAX_WRAPPERS:
        raise MateError(f"a condition has at most {_MAX_WRAPPERS} wrappers, not {len(wrappers):,}")
    for key in (*own, *common):
        if key not in _OF_A_CONDITION and key not in Config():
            raise unknown("setting", key, [*_OF_A_CONDITION, *Config(), *_OF_THE_WHOLE * (key not in own)])
    settings: dict[str, Any] = overridden(common, own)
    del settings["wrappers"]
    episodes = whole_number("episodes", settings.pop("episodes"), 2, MAX_EPISODES)
    seed, team = whole_number("seed", settings.pop("seed")), settings.pop("team", None)
    opponent, teammates = settings.pop("opponent", None), settings.pop("teammates", None)
    fixed = {each: agent for each in Team if (agent := settings.pop(f"{each.label}_agent", None)) is not None}
    arguments: dict[str, Any] = {key: settings.pop(key) for key in ("dtype", "num_threads") if key in settings}
    arguments["dtype"] = as_float_type(arguments.get("dtype", "float64")).name
    scenario = find_scenario(settings.pop("config", None), **settings)

    team = _team_under_test(scenario, listed, list(fixed)) if team is None else as_team(team)
    counts = scenario.config.num_cameras, scenario.config.num_targets
    if not counts[team]:
        raise MateError(f"the cameras are under test, and the map {scenario.config.name} has none")
    if opponent is not None:
        if team.opponent in fixed:
            raise MateError(f"opponent and {team.opponent.label}_agent say the same thing; give only one of them")
        fixed[team.opponent] = opponent
    if Team.CAMERA in fixed and not counts[Team.CAMERA]:
        raise MateError(f"an agent is named for the cameras, and the map {scenario.config.name} has none")
    if teammates is not None and counts[team] < 2:
        raise MateError(f"teammates needs two {team.label}s, and the map {scenario.config.name} has one")
    return Condition(name, scenario, episodes, seed, wrappers, arguments, team, fixed, teammates)


@contextlib.contextmanager
def prefixing_errors(prefix: str) -> Iterator[None]:
    """Says where the bad input of a block came from."""
    try:
        yield
    except MateError as error:
        error.args = (f"{prefix}{error}",)
        raise


def _team_under_test(scenario: Scenario, listed: list[Team], fixed: list[Team]) -> Team:
    if len(fixed) == 1:
        return fixed[0].opponent
    if not scenario.config.num_cameras:
        return Team.TARGET
    if len(listed) == 1:
        return listed[0]
    return Team.CAMERA if scenario.team is None else scenario.team
