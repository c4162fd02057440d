"""`Players`: the agent objects that play for a wrapper, where the engine doesn't."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from mate.agents.base import AgentBase, seed_for_episode
from mate.agents.mixture import MixtureAgent
from mate.agents.registry import AgentLike, find_player
from mate.agents.script import ScriptedAgent
from mate.constants import Team
from mate.errors import MateError, shown
from mate.jit.rng import branches, label, member_keys
from mate.legacy.agents.scripted import memory_of
from mate.legacy.engine import Engine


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
            raise MateError(f"expected a list of {self.count} {self.team.label} agents, not {shown(agents)}")
        self.agents = agents

    def start(self, engine: Engine, members: Sequence[int], observations: np.ndarray) -> None:
        """Seed and reset the agents, as these members of the team whose observations these are."""
        keys, stream = engine.worlds["key"], label(f"{self.team.label} agents")
        seeds = member_keys(keys, stream, engine.worlds.counts[self.team])[0].tolist()
        for agent, member in zip(self.agents or (), members, strict=True):
            seed_for_episode(agent, seeds[member], int(branches(keys, stream)[0]))
            agent.reset(observations[member])

    def take_over(self, engine: Engine, members: Sequence[int]) -> bool:
        """Give agents that have just been started the memory of the compiled ones. Returns whether there was any."""
        saved = engine.agent_memory(self.team)
        steps = int(engine.worlds["step"][0])
        return all(_resume(*seat, saved, steps) for seat in zip(self.agents or (), members, strict=True))


def _resume(agent: AgentBase, member: int, saved: dict[str, Any], steps: int) -> bool:
    """Bring an agent to where a runner that has saved this has got with that member."""
    agent.episode_step += steps
    if isinstance(agent, MixtureAgent) and "choices" in saved:
        return _resume(agent.current_agent, member, saved[f"crew {saved['choices'][0]}"], steps)
    if not (isinstance(agent, ScriptedAgent) and saved):
        return False
    (memory,) = saved.values()
    for name, own in memory_of(agent).items():
        own[...] = memory[name][0, member]
    return True
