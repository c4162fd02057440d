"""Reads goals that are given by name, for `GoalControl`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mate.constants import Team
from mate.engine.actions import ActionReader
from mate.engine.game import Actions, Game
from mate.errors import MateError, shown, unknown
from mate.utils.tensors import as_array
from mate.wrappers.action.goals import KEEP, takes_goals

_PARTS: tuple[dict[str, Any], ...] = ({"orientation": 0, "viewing_angle": 1}, {"location": slice(None)})


def teams_with_goals(game: Game) -> list[Team]:
    """The teams that the user plays through `GoalControl`."""
    return [team for team in game.teams if takes_goals(game, team)]


def actions_by_name(game: Game, readers: Sequence[Callable[[Any], np.ndarray]], action: Any) -> Actions | None:
    """Read goals by name: for all who are played, or in either half of a pair. None if there are none."""
    steered = teams_with_goals(game)
    is_pair = len(game.teams) > 1 and isinstance(action, tuple | list) and len(action) == 2
    if is_pair and (isinstance(action, tuple) or not _is_by_name(action)):
        parts = dict(zip(Team, action, strict=True))
        goals = {team: _read_goals(game, [team], parts[team])[team] for team in steered if _is_by_name(parts[team])}
    else:
        goals = _read_goals(game, steered, action) if steered and _is_by_name(action) else {}
        parts = {team: action if game.worlds.counts[team] else None for team in Team}
    if not goals:
        return None
    for team, read in zip(game.teams, readers, strict=True):
        if team not in goals and _is_by_name(parts[team]):
            raise MateError(f"{team.label}s take no goals here: pass a pair (camera actions, target actions)")
        goals[team] = goals[team] if team in goals else read(parts[team])
    return [goals.get(team) for team in Team]


def _is_by_name(action: Any) -> bool:
    """Whether this is a dict, or a list of them."""
    entries = action if isinstance(action, list | tuple) and action else [action]
    return all(isinstance(entry, Mapping) for entry in entries)


def _read_goals(game: Game, teams: list[Team], given: Any) -> dict[Team, np.ndarray]:
    """The actions of `teams`, from one dict for all worlds or a list with one for each."""
    count = len(game.worlds)
    entries = [given] if isinstance(given, Mapping) else given
    if len(entries) not in (1, count):
        raise MateError(f"there are {len(entries)} dicts of goals for {count} worlds; give one for all, or one each")
    goals = {team: np.full((count, game.worlds.counts[team], 2), KEEP) for team in teams}
    agents: dict[str, tuple[Team, Any]] = {
        f"{team.label}_{index}": (team, index) for team in teams for index in range(game.worlds.counts[team])
    }
    if game.controlled.is_single:  # whichever member it is, as under PettingZoo
        agents = {f"{teams[0].label}_0": (teams[0], slice(None))}
        entries = [{f"{teams[0].label}_0": entry} if _PARTS[teams[0]].keys() & entry else entry for entry in entries]
    for world, entry in enumerate(entries):
        for name, goal in entry.items():
            if name not in agents:
                raise unknown("agent with goals", name, agents)
            team, member = agents[name]
            goals[team][slice(None) if len(entries) == 1 else world, member] = read_goal(game, team, name, goal)
    return goals


def read_goal(game: Game, team: Team, name: str, goal: Any) -> np.ndarray:
    """One agent's goal, from a whole action or from its parts by name."""
    if not isinstance(goal, Mapping):
        return ActionReader(f"{name}'s", game.action_spaces[team], (), ())(goal)
    action = np.full(2, KEEP)
    for part, value in goal.items():
        if part not in _PARTS[team]:
            raise unknown(f"goal for {name}", part, _PARTS[team])
        place = _PARTS[team][part]
        try:
            numbers = as_array(value)
            is_valid = numbers.dtype.kind in "iuf" and numbers.shape == action[place].shape
        except ValueError:
            is_valid = False
        if not (is_valid and np.isfinite(numbers).all()):
            wanted = "two finite numbers" if team is Team.TARGET else "a finite number"
            raise MateError(f"the {part} that {name} is to reach must be {wanted}, not {shown(value)}")
        action[place] = numbers
    return action
