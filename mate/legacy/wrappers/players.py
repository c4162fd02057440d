"""`Players`: the agent objects that play for a wrapper, where the engine doesn't."""

import copy
from collections.abc import Sequence

import numpy as np

from mate.agents.base import AgentBase, seed_for_episode
from mate.agents.registry import AgentLike, find_player
from mate.agents.runners.objects import ObjectRunner
from mate.constants import Team
from mate.engine.game import Game
from mate.errors import MateError
from mate.jit.rng import branches, label, member_keys


class Players:
    """The agents for some members of a team. They get the engine's seeds, and so play the episode that it would."""

    def __init__(self, team: Team, count: int) -> None:
        self.team, self.count = team, count
        self.agents: list[AgentBase] | None = None

    def spawn(self, agent: AgentLike) -> list[AgentBase]:
        if self.agents is None:
            prototype = find_player(agent, self.team) if self.count else None
            if self.count and not isinstance(prototype, AgentBase):
                raise MateError(f"a team policy can't play the {self.team.label}s one by one; pass an agent object")
            self.agents = copy.copy(prototype).spawn(self.count) if isinstance(prototype, AgentBase) else []
        return self.agents

    def replace(self, agents: Sequence[AgentBase]) -> None:
        agents = agents if isinstance(agents, list) else list(agents)
        if len(agents) != self.count or any(getattr(agent, "TEAM", None) is not self.team for agent in agents):
            raise MateError(f"expected a list of {self.count} {self.team.label} agents, not {agents!r}")
        self.agents = agents

    def start(self, game: Game, members: Sequence[int], observations: np.ndarray) -> None:
        """Seed and reset the agents, as these members of the team whose observations these are."""
        keys, stream = game.worlds["key"], label(f"{self.team.label} agents")
        seeds = member_keys(keys, stream, game.worlds.counts[self.team])[0].tolist()
        for agent, member in zip(self.agents or (), members, strict=True):
            seed_for_episode(agent, seeds[member], int(branches(keys, stream)[0]))
            agent.reset(observations[member])

    def in_engine(self, game: Game) -> list[AgentBase] | None:
        """The objects that the engine runs for each member of this team, unless it has compiled code for them."""
        for layer in game.layers:
            for runner in vars(layer).values():
                if isinstance(runner, ObjectRunner) and runner.team is self.team:
                    return runner._agents[0]
        return None
