"""One world, as a PettingZoo parallel environment."""

import copy
import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pettingzoo
from gymnasium import spaces

from mate.constants import Team
from mate.engine.actions import ActionReader, ActionValueError
from mate.engine.game import Game
from mate.engine.infos import SHARED_SCORES, Info, member_infos, team_info, world_info
from mate.envs.driver import Driver
from mate.envs.driver.goals import read_goal, teams_with_goals
from mate.envs.environment import Environment
from mate.errors import MateError, unknown
from mate.utils.nested import pick

Given = Mapping[str, Any]


class ParallelEnv(Environment, pettingzoo.ParallelEnv):
    """What :func:`parallel_env` returns. Its agents are ``camera_0``, ..., ``target_0``, ..."""

    def __init__(self, game: Game) -> None:
        self.metadata = {**self.metadata, "name": "mate_v0", "is_parallelizable": True}
        super().__init__(game)

    def _attach(self, game: Game) -> None:
        super()._attach(game)
        self._names = {
            team: [f"{team.label}_{index}" for index in range(game.controlled.count(team))] for team in game.teams
        }
        teams = {name: team for team, names in self._names.items() for name in names}
        self.possible_agents = list(teams)
        self.agents: list[str] = []
        self._blank: dict[str, Any] = dict.fromkeys(teams)  # these are quicker to copy than to make
        self._verdicts = dict.fromkeys(teams, False), dict.fromkeys(teams, True)
        self._max_episode_reward = self.config.max_target_team_episode_reward
        self._named_actions = _NamedActions(self._driver, self._names)
        self.observation_spaces = {
            name: copy.copy(self._driver.observation_spaces[team]) for name, team in teams.items()
        }
        self.action_spaces = {name: copy.deepcopy(game.action_spaces[team]) for name, team in teams.items()}

    def observation_space(self, agent: str) -> spaces.Space:
        """One agent's observations."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        """One agent's actions."""
        return self.action_spaces[agent]

    @property
    def max_cycles(self) -> int:
        """``max_episode_steps``, under PettingZoo's name. It can be assigned."""
        return self.config.max_episode_steps

    @max_cycles.setter
    def max_cycles(self, steps: int) -> None:
        self._game.worlds.limit_steps(steps)

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Info, Info]:
        """Begin an episode, from ``options["state"]`` if there is one."""
        with self._all_or_nothing(rows := np.arange(1)):
            self._start(rows, [seed], options)
            return self._observation(), self._infos_and_rewards(world_info(self._game.report(), 0)[0])[0]

    def _note_start(self) -> None:
        super()._note_start()
        self.agents = list(self.possible_agents) if self._driver.is_under_way else []

    def step(self, actions: Mapping[str, Any]) -> tuple[Info, Info, Info, Info, Info]:
        """Play a step, given an action for every agent."""
        self._named_actions.read(actions)
        try:
            report, observations, _ = self._driver.advance()
        except ActionValueError:
            self._named_actions.read_one_by_one(actions)  # to name the agent
            raise
        info, terminated, truncated = world_info(report, 0)
        if terminated or truncated:
            self.agents, self._driver.is_under_way = [], False
        infos, rewards = self._infos_and_rewards(info)
        verdicts = self._verdicts
        return self._by_name(observations), rewards, verdicts[terminated].copy(), verdicts[truncated].copy(), infos

    def _observation(self) -> dict[str, Any]:
        return self._by_name([self._driver.observe_world(team) for team in self._names])

    def _by_name(self, teams: Sequence[Any]) -> dict[str, Any]:
        is_single, observations = self._driver.game.controlled.is_single, self._blank.copy()
        for names, rows in zip(self._names.values(), teams):  # noqa: B905, as a keyword would slow it down
            if is_single:
                rows = [rows]
            elif type(rows) is dict:
                rows = list(map(functools.partial(pick, rows), range(len(names))))
            for name, row in zip(names, rows):  # noqa: B905
                observations[name] = row
        return observations

    def _infos_and_rewards(self, info: Info) -> tuple[dict[str, Info], dict[str, float]]:
        infos, rewards = self._blank.copy(), self._blank.copy()
        for team, names in self._names.items():
            if len(info) == len(SHARED_SCORES):  # nobody has any details
                shared = team_info(info, team, self._max_episode_reward)
                reward = shared["raw_reward"]
                for name in names:
                    infos[name], rewards[name] = shared.copy(), reward
            else:
                members = self._game.controlled.indices(team, 0)
                for name, own in zip(names, member_infos(info, team, members, self.config), strict=True):
                    infos[name], rewards[name] = own, own.get("reward", own["raw_reward"])
        return infos, rewards


class _NamedActions:
    """Hands a driver each team's actions, from a dict with an entry for each of `names`."""

    def __init__(self, driver: Driver, names: Mapping[Team, Sequence[str]]) -> None:
        self._driver, self._names = driver, names
        self._teams = {name: team for team, own in names.items() for name in own}
        self._getters = [_getter(own, driver.game.controlled.is_single) for own in names.values()]

    def read(self, actions: Given) -> None:
        getters = self._getters
        try:
            if len(actions) == len(self._teams):
                parts = (getters[0](actions), getters[1](actions)) if len(getters) > 1 else getters[0](actions)
                return self._driver.read(parts)
        except (LookupError, TypeError, MateError):
            pass
        return self.read_one_by_one(actions)

    def read_one_by_one(self, actions: object) -> None:
        """The slow way, which names the agent at fault. Those under `GoalControl` may be left out."""
        if not self._driver.is_under_way:
            raise self._driver.refusal_to_step()
        if not isinstance(actions, Mapping):
            raise MateError(f"step takes a dict from agents' names to actions, not a {type(actions).__name__}")
        for name, action in actions.items():
            self.check(name, action)
        steered = teams_with_goals(self._driver.game)
        if missing := [name for name, team in self._teams.items() if team not in steered and name not in actions]:
            raise MateError(f"there is no action for {', '.join(missing)}")
        parts = tuple(
            {name: actions[name] for name in names if name in actions} if team in steered else getter(actions)
            for (team, names), getter in zip(self._names.items(), self._getters, strict=True)
        )
        self._driver.read(parts if len(parts) > 1 else parts[0])

    def check(self, name: str, action: object) -> None:
        """Refuse one agent's action, if it is wrong."""
        if name not in self._teams:
            raise unknown("agent", name, self._teams)
        game, team = self._driver.game, self._teams[name]
        if isinstance(action, Mapping) and team in teams_with_goals(game):
            read_goal(game, team, name, action)
        else:
            ActionReader(f"{name}'s", game.action_spaces[team], (), ())(action)


def _getter(names: Sequence[str], is_single: bool) -> Callable[[Given], Any]:
    """What takes a team's actions out of the dict. With fewer than two names, `itemgetter` would give no tuple."""
    return operator.itemgetter(*names) if is_single or len(names) > 1 else functools.partial(_values_of, names)


def _values_of(names: Sequence[str], actions: Given) -> tuple[Any, ...]:
    return tuple(actions[name] for name in names)
