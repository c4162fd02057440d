"""Chooses the runner that can run an agent."""

import inspect

from mate.agents.base import AgentBase
from mate.agents.mixture import MixtureAgent, players_in
from mate.agents.registry import Player
from mate.agents.runners.base import TeamRunner
from mate.agents.runners.mixtures import MixtureRunner
from mate.agents.runners.objects import ObjectRunner
from mate.agents.runners.policies import PolicyRunner
from mate.agents.runners.scripts import ScriptRunner
from mate.agents.script import ScriptedAgent
from mate.constants import Team
from mate.engine.game import Game

_METHODS = [name for name, value in vars(AgentBase).items() if inspect.isfunction(value) and name != "__init__"]


def make_runner(game: Game, team: Team, player: Player) -> TeamRunner:
    """A built-in agent runs compiled, unless that would skip something that a user has changed."""
    if not isinstance(player, AgentBase):
        return PolicyRunner(game, team, player)
    if isinstance(player, ScriptedAgent) and _is_as_shipped(player):
        return ScriptRunner(game, team, player)
    if isinstance(player, MixtureAgent) and _is_as_shipped(player):
        return MixtureRunner(
            game, team, player, [make_runner(game, team, candidate) for candidate in player.candidates]
        )
    return ObjectRunner(game, team, player)


def _is_as_shipped(agent: AgentBase) -> bool:
    """Whether its class is one of ours, and no method has been replaced on the object or the class."""
    kind = type(agent)
    if "_script" not in vars(kind) and not _is_our_module(kind.__module__):
        return False
    methods = [getattr(agent, name) for name in _METHODS]
    return all(inspect.ismethod(method) and _is_ours(method.__func__) for method in methods)


def _is_ours(function: object) -> bool:
    """By its globals, since a decorator copies ``__module__`` from what it wraps."""
    return _is_our_module(getattr(function, "__globals__", {}).get("__name__", ""))


def _is_our_module(name: str) -> bool:
    return name.startswith("mate.")


def plays_in_python(player: Player) -> bool:
    """Whether it may be run as objects, one member at a time."""
    return any(isinstance(found, AgentBase) and not _is_as_shipped(found) for found in players_in(player))


def is_scripted(player: Player) -> bool:
    """Whether it needs observations and actions in the rules' own units."""
    return any(isinstance(found, ScriptedAgent) for found in players_in(player))


def has_agent_objects(player: Player) -> bool:
    """Whether it reads observations through the base classes, as all but team policies do."""
    return any(isinstance(found, AgentBase) for found in players_in(player))
