"""Chooses the runner that can run an agent."""

import inspect
from typing import cast

import numpy as np

from mate.agents.base import AgentBase
from mate.agents.lineup import Lineup, TeamPolicy, grouped
from mate.agents.mixture import MixtureAgent, players_in
from mate.agents.registry import Player
from mate.agents.runners.base import Subteam, TeamRunner
from mate.agents.runners.composite import LineupRunner, MixtureRunner
from mate.agents.runners.objects import ObjectRunner
from mate.agents.runners.scripts import ScriptRunner
from mate.agents.script import ScriptedAgent
from mate.constants import Team
from mate.engine.game import Game
from mate.errors import MateError

_METHODS = [name for name, value in vars(AgentBase).items() if inspect.isfunction(value) and name != "__init__"]


def make_runner(game: Game, team: Team, player: Player, subteam: Subteam | None = None) -> TeamRunner:
    """The runner for a player. A built-in agent runs compiled, unless that would skip what a user has changed."""
    if isinstance(player, Lineup):
        return _lineup_runner(game, team, player, subteam)
    if not isinstance(player, AgentBase):
        policy = player if isinstance(player, TeamPolicy) else TeamPolicy.of_callable(player)
        return cast(TeamRunner, policy._make_runner(game, team, subteam))
    if isinstance(player, ScriptedAgent) and _is_as_shipped(player):
        return ScriptRunner(game, team, player, subteam)
    if isinstance(player, MixtureAgent) and _is_as_shipped(player):
        runners = [make_runner(game, team, candidate, subteam) for candidate in player.candidates]
        return MixtureRunner(game, team, player, runners)
    return ObjectRunner(game, team, player, subteam)


def _lineup_runner(game: Game, team: Team, lineup: Lineup, subteam: Subteam | None) -> TeamRunner:
    """The runner for a lineup. A lineup inside another plays only the members that the outer one gives it."""
    size = game.worlds.counts[team]
    if len(lineup.agents) != size:
        raise MateError(
            f"a Lineup needs an agent for each of the {size} {team.label}s of {game.worlds.config.name}, "
            f"and this one has {len(lineup.agents)}"
        )
    whole = Subteam(np.arange(size), {}, set()) if subteam is None else subteam
    groups = [
        (cast(Player, player), whole._replace(members=own))
        for player, members in grouped(lineup)
        if len(own := np.intersect1d(members, whole.members))
    ]
    if len(groups) == 1:
        return make_runner(game, team, groups[0][0], subteam)
    return LineupRunner(game, team, [(make_runner(game, team, player, part), part) for player, part in groups])


def _is_as_shipped(agent: AgentBase) -> bool:
    """Whether its class is one of ours, and no method has been replaced on the object or the class."""
    kind = type(agent)
    if "_script" not in vars(kind) and not _is_our_module(kind.__module__):
        return False
    methods = [getattr(agent, name) for name in _METHODS]
    return all(inspect.ismethod(method) and _is_ours(method.__func__) for method in methods)


def _is_ours(function: object) -> bool:
    """Whether we defined a function. Its globals tell, since a decorator copies ``__module__``."""
    return _is_our_module(getattr(function, "__globals__", {}).get("__name__", ""))


def _is_our_module(name: str) -> bool:
    return name.startswith("mate.")


def plays_in_python(player: Player) -> bool:
    """Whether it may be run as objects, one member at a time."""
    return any(isinstance(found, AgentBase) and not _is_as_shipped(found) for found in players_in(player))


def keeps_own_memory(player: Player) -> bool:
    """Whether users' objects remember a part of its past: agent objects, or a callable that has a ``reset``."""
    return plays_in_python(player) or any(map(is_callable_with_memory, players_in(player)))


def is_callable_with_memory(player: Player) -> bool:
    return not isinstance(player, AgentBase | TeamPolicy) and hasattr(player, "reset")


def is_scripted(player: Player) -> bool:
    """Whether it needs observations and actions in the rules' own units."""
    return any(isinstance(found, ScriptedAgent) for found in players_in(player))


def has_agent_objects(player: Player) -> bool:
    """Whether it reads observations through the base classes, as all but team policies do."""
    return any(isinstance(found, AgentBase) for found in players_in(player))
