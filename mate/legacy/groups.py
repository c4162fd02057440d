"""The two group functions that take an environment. The others are the modern ones."""

from collections.abc import Sequence
from typing import Any

import mate
from mate.agents.base import AgentBase
from mate.agents.runners.objects import TALK
from mate.envs.groups import Infos
from mate.legacy.environment import MultiAgentTracking
from mate.legacy.layer import Layer
from mate.legacy.stacks import layers_of


def group_communicate(env: Any, agents: Sequence[AgentBase]) -> None:
    """Carry the agents' requests, and then their responses."""
    if not _has_its_own_mail(env):
        mate.group_communicate(_modern(env), agents)
        return
    for send, receive in TALK:
        for agent in agents:
            env.send_messages(getattr(agent, send)())
        for agent in agents:
            getattr(agent, receive)(env.receive_messages(agent=agent))


def group_step(
    env: Any,
    agents: Sequence[AgentBase],
    joint_observation: Any,
    infos: Infos = None,
    deterministic: bool | None = None,
) -> list[Any]:
    """Let a team observe, talk and act. Returns its actions."""
    if not _has_its_own_mail(env):
        return mate.group_step(_modern(env), agents, joint_observation, infos, deterministic)
    mate.group_observe(agents, joint_observation, infos)
    group_communicate(env, agents)
    return mate.group_act(agents, joint_observation, infos, deterministic)


def _modern(env: Any) -> Any:
    """The modern environment behind the outermost of our layers."""
    layers: list[Any] = [*layers_of(env), getattr(env, "unwrapped", None)]
    return next((layer._base_env for layer in layers if issubclass(type(layer), Layer)), env)


def _has_its_own_mail(env: Any) -> bool:
    """Whether a user's class stands between the agents and the channel, as one that logs or drops messages."""
    return isinstance(env, MultiAgentTracking) and any(
        getattr(type(layer), name, None) not in (None, getattr(MultiAgentTracking, name))
        for layer in layers_of(env)
        for name in ("send_messages", "receive_messages")
    )
