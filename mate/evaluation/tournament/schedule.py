"""Which matches a tournament has. All is checked and loaded here, before anything is played."""

import contextlib
import dataclasses
import itertools
import math
import os
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from mate.agents.lineup import Lineup
from mate.agents.registry import AgentLike, Player, find_player
from mate.constants import Team
from mate.envs.specs import listed_wrappers
from mate.errors import MateError, shortened, shown
from mate.evaluation.match import MAX_EPISODES, Match
from mate.evaluation.notation import NO_AGENT, agent_text, file_digest, is_saved_agent, label_of, one_line
from mate.evaluation.records import DEFAULT_CONDITION
from mate.evaluation.tournament.conditions import Condition, make_condition, prefixing_errors
from mate.evaluation.tournament.entries import DEFAULT_FIELD, Entries, checked_label, entries_of
from mate.evaluation.tournament.files import ConditionsFile, find_conditions_file, read_conditions
from mate.utils.files import FilePath, as_path
from mate.utils.json_arguments import texts_among_arguments

Conditions = Mapping[str, Mapping[str, Any]] | FilePath

_DEFAULTS = {"episodes": 100, "seed": 0}
_OPTIONAL = ("camera_agents", "target_agents", "episodes", "seed", "config", "team", "max_episode_steps")
_MAX_CONDITIONS = 1000
_MAX_MATCHES = 100_000


class Pairing(NamedTuple):
    """Two agents under one condition."""

    condition: Condition
    agents: tuple[str, str]  # the labels of the cameras and the targets
    given: tuple[list[AgentLike], list[AgentLike]]  # each one's runs, as the user gave them
    matches: list[Match]  # for each run of the cameras, each of the targets

    @property
    def runs(self) -> tuple[int, int]:
        return len(self.given[Team.CAMERA]), len(self.given[Team.TARGET])


class Schedule:
    """The matches for the arguments of `run_tournament`. One that is None comes from the file, or has its default."""

    def __init__(self, conditions: Conditions | None, imports: Collection[str] = (), /, **arguments: Any) -> None:
        common = {key: value for key, value in arguments.items() if value is not None or key not in _OPTIONAL}
        given = [team for team in Team if f"{team.label}_agents" in common]
        self.files: list[FilePath] = []  # those that it has read, or that its agents may have
        self._digests: dict[str, str] = {}  # of saved agents, as their files may be trained further
        self._players: dict[tuple[Team, object], Player] = {}
        self._has_conditions = conditions is not None
        self._file_name = ""  # as it goes before an error

        file = self._read(conditions, given == [Team.TARGET], imports)
        self._name = file.name
        wrappers = [*file.defaults.get("wrappers", ()), *listed_wrappers(common.get("wrappers"))]
        common = _DEFAULTS | file.defaults | common | {"wrappers": wrappers}
        self._is_team_chosen = len(given) == 1 or common.get("team") is not None
        listed = {team: common.pop(f"{team.label}_agents", None) for team in Team}
        self._listed: dict[Team, Entries] = {}
        self._from_file = [team for team in Team if team not in given and listed[team] is not None]
        for team, agents in listed.items():
            if agents is not None:
                with prefixing_errors(self._file_name * (team in self._from_file)):
                    self._listed[team] = entries_of(agents, team)
        baselines = common.pop("baselines", None)
        self.conditions = [self._condition(str(name), own, common, given) for name, own in file.conditions.items()]
        with prefixing_errors(self._file_name * ("baselines" in file.defaults)):
            self.baselines = None if baselines is None else self._enter_baselines(baselines)

        fields = [[self._entries(condition, team) for team in Team] for condition in self.conditions]
        self._check_size([math.prod(sum(map(len, entries.values())) for entries in field) for field in fields])
        self.pairings = [
            self._pairing(condition, *pair)
            for condition, (cameras, targets) in zip(self.conditions, fields, strict=True)
            for pair in itertools.product(cameras.items(), targets.items())
        ]

    def blaming(self, condition: str) -> contextlib.AbstractContextManager[None]:
        """Puts the file and the condition before the errors of a block."""
        return prefixing_errors(f"{self._file_name}the condition {shown(condition)}: " * self._has_conditions)

    def compared(self) -> dict[Team, list[str]]:
        """The teams that get tables, and the conditions in which they do."""
        playing = {team: [own for own in self.conditions if own.size(team)] for team in Team}
        if len(self.conditions) == 1 and self.baselines is None:
            return {team: [own[0].name] for team, own in playing.items() if own}
        shown = {team: [own for own in playing[team] if own.team is team or team not in own.fixed] for team in Team}
        tested = [team for team in Team if any(own.team is team for own in self.conditions)]
        several = [team for team in Team if any(len(self._entries(own, team)) > 1 for own in shown[team])]
        if self.baselines or not several:
            teams = tested
        else:
            teams = list(dict.fromkeys(tested * self._is_team_chosen + several))
        return {team: [own.name for own in shown[team]] for team in teams}

    def title(self) -> list[str]:
        """What all conditions have in common, as phrases."""
        facts = [
            (own.scenario.name, f"{own.episodes:,} episodes", own.scenario.config.max_episode_steps, f"seed {own.seed}")
            for own in self.conditions
        ]
        scenario, episodes, steps, seed = (own[0] if len(set(own)) == 1 else None for own in zip(*facts, strict=True))
        length = episodes if steps is None else f"{episodes or 'episodes'} of at most {steps:,} steps"
        return [one_line(each) for each in (self._name, scenario, length, seed) if each] or ["Tournament"]

    def settings(self) -> dict[str, object]:
        """All that fixes the scores, for JSON."""
        agents = {
            f"{team.label}_agents": {label: list(map(agent_text, runs)) for label, runs in entries.items()}
            for team, entries in self._listed.items()
        }
        return {"conditions": {own.name: own.settings() for own in self.conditions}, **agents, "sha256": self._digests}

    def _check_size(self, matches: list[int]) -> None:
        """`matches` has the number under each condition."""
        episodes = sum(count * condition.episodes for count, condition in zip(matches, self.conditions, strict=True))
        for what, count, limit in (("matches", sum(matches), _MAX_MATCHES), ("episodes", episodes, MAX_EPISODES)):
            if count > limit:
                raise MateError(
                    f"{self._file_name}a tournament has at most {limit:,} {what} in all, and this one would have "
                    f"{count:,}; split its agents or its conditions among several"
                )

    def _read(self, conditions: Conditions | None, only_targets: bool, imports: Collection[str]) -> ConditionsFile:
        if isinstance(conditions, str | os.PathLike):
            self.files.append(path := find_conditions_file(conditions, only_targets))
            file, self._file_name = read_conditions(path, imports), f"{shortened(path)}: "
        elif conditions is None or isinstance(conditions, Mapping):
            file = ConditionsFile(None, {DEFAULT_CONDITION: {}} if conditions is None else conditions, {})
        else:
            raise MateError(f"conditions must be a dict by names, a suite's name or a file, not {shown(conditions)}")
        if not 0 < len({label_of(str(name)) for name in file.conditions}) == len(file.conditions) <= _MAX_CONDITIONS:
            raise MateError(
                f"{self._file_name}a tournament takes from 1 to {_MAX_CONDITIONS} conditions, each with its own name"
            )
        return file

    def _condition(self, name: str, own: object, common: Mapping[str, Any], given: list[Team]) -> Condition:
        """A task's own opponent plays the team for which nobody is listed."""
        with prefixing_errors(self._file_name):
            name = checked_label(name)
        with self.blaming(name):
            condition = make_condition(name, own, common, given)
        if isinstance(own, Mapping) and isinstance(
            config := own.get("config", common.get("config")), str | os.PathLike
        ):
            self.files.append(config)
        unlisted = [team for team in Team if team not in self._listed]
        own_opponent = {
            team: agent for team in unlisted if (agent := condition.scenario.own_opponent(team)) is not None
        }
        return dataclasses.replace(condition, fixed=own_opponent | condition.fixed)

    def _enter_baselines(self, baselines: Any) -> tuple[str, str]:
        """They join the team under test, unless they are listed there."""
        team = self.conditions[0].team
        if any(own.team is not team or team in own.fixed for own in self.conditions):
            raise MateError("baselines need the same listed agents under test in every condition; say whose, with team")
        own = entries_of(baselines, team)
        for agent in itertools.chain(*own.values()):
            self._load(agent, team)
        if len(own) != 2:
            raise MateError(f"baselines must be two agents, those that score 0 and 1, not {shown(baselines)}")
        listed = self._entries(self.conditions[0], team)
        for label, runs in own.items():
            if listed.get(label, runs) != runs:
                raise MateError(f"{shown(label)} is the name of a baseline; give your {team.label} agent another label")
        self._listed[team] = listed | own
        low, high = own
        return low, high

    def _entries(self, condition: Condition, team: Team) -> Entries:
        if not condition.size(team):
            return {NO_AGENT: ["random"]}
        if team in condition.fixed:
            with self.blaming(condition.name):
                return entries_of([condition.fixed[team]], team)
        return self._listed.get(team) or entries_of(DEFAULT_FIELD, team)

    def _pairing(self, condition: Condition, *entries: tuple[str, list[AgentLike]]) -> Pairing:
        (camera_label, cameras), (target_label, targets) = (
            (label, [self._seated(condition, team, run) for run in runs])
            for team, (label, runs) in zip(Team, entries, strict=True)
        )
        terms = condition.episodes, condition.seed, condition.wrappers
        matches = [
            Match(condition.scenario, camera, target, *terms, **condition.arguments)
            for camera, target in itertools.product(cameras, targets)
        ]
        return Pairing(condition, (camera_label, target_label), (entries[0][1], entries[1][1]), matches)

    def _seated(self, condition: Condition, team: Team, agent: AgentLike) -> Player:
        """Beside teammates, the agent under test plays members 0, 2, 4 and so on."""
        if team in condition.fixed:
            blame = self.blaming(condition.name)
        else:
            blame = prefixing_errors(self._file_name * (team in self._from_file))
        with blame:
            player = self._load(agent, team)
        if condition.teammates is None or team is not condition.team:
            return player
        with self.blaming(condition.name):
            pair = player, self._load(condition.teammates, team)
        lineups = [each.agents if isinstance(each, Lineup) else (each,) for each in pair]
        return Lineup(lineups[member % 2][member % len(lineups[member % 2])] for member in range(condition.size(team)))

    def _load(self, agent: AgentLike, team: Team) -> Player:
        """Each only once, so that a file that changes meanwhile is the same agent in all matches."""
        key = team, agent if isinstance(agent, str | os.PathLike) else id(agent)
        if key not in self._players:
            self._players[key] = find_player(agent, team)
            self.files += texts_among_arguments(agent)
            if is_saved_agent(agent):
                self.files.append(path := as_path("an agent", agent))
                self._digests[label_of(agent)] = file_digest(path)
        return self._players[key]
