"""The two group functions that take an environment. The others are the modern ones."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

import mate
from mate.agents.base import AgentBase
from mate.legacy.engine import PHASE_METHODS
from mate.legacy.infos import Info
from mate.legacy.layer import has_own_messaging, nearest_layer, stack_of
from mate.legacy.meta import attribute_of


def group_communicate(env: object, agents: Iterable[AgentBase]) -> None:
    """Carry the agents' requests, and then their responses."""
    agents = list(agents)
    if (modern := _modern(env)) is not None:
        mate.group_communicate(modern, agents)
        return
    for send, receive in PHASE_METHODS:
        for agent in agents:
            attribute_of(env, "send_messages")(getattr(agent, send)())
        for agent in agents:
            getattr(agent, receive)(attribute_of(env, "receive_messages")(agent=agent))


def group_step(
    env: object,
    agents: Iterable[AgentBase],
    joint_observation: np.ndarray | Sequence[np.ndarray] | Iterator[np.ndarray],
    infos: Sequence[Info] | None = None,
    deterministic: bool | None = None,
) -> list[Any]:
    """Let a team observe, talk and act. Returns its actions."""
    team = list(agents) if isinstance(agents, Iterable) else agents
    if isinstance(joint_observation, Iterator):
        joint_observation = list(joint_observation)
    if (modern := _modern(env)) is not None:
        return mate.group_step(modern, team, joint_observation, infos, deterministic)
    mate.group_observe(team, joint_observation, infos)
    group_communicate(env, team)
    return mate.group_act(team, joint_observation, infos, deterministic)


def _modern(env: object) -> object:
    """The modern environment behind the outermost of our layers, unless messages have to pass through `env` itself."""
    if (layer := nearest_layer(env)) is None:
        return env
    stack_of(layer).world.current()
    return None if has_own_messaging(env) else stack_of(layer).engine.env
