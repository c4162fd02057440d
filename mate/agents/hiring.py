"""Chooses the crew that can run an agent."""

from mate.agents.base import AgentBase
from mate.agents.crews import Crew, ObjectCrew, PolicyCrew, ScriptCrew
from mate.agents.names import Player
from mate.agents.script import ScriptedAgent
from mate.constants import Team
from mate.game import Game


def hire(game: Game, team: Team, player: Player) -> Crew:
    """A built-in agent runs compiled, unless that would skip something that a user has changed."""
    if isinstance(player, ScriptedAgent) and player._is_unaltered():
        return ScriptCrew(game, team, player)
    if isinstance(player, AgentBase):
        return ObjectCrew(game, team, player)
    return PolicyCrew(game, team, player)


def is_scripted(player: Player) -> bool:
    """Whether it needs observations and actions in the rules' own units."""
    return isinstance(player, ScriptedAgent)
