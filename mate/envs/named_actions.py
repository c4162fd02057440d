"""`NamedActions`: reads the dict of actions that PettingZoo passes to ``step``."""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mate.constants import Team
from mate.engine.actions import ActionReader
from mate.envs.driver import Driver
from mate.envs.goals import read_goal, teams_with_goals
from mate.errors import MateError, unknown

Given = Mapping[str, Any]


class NamedActions:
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
