"""Takes a list of agent objects through a step, for people who drive them by hand."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence, ValuesView
from typing import Any

import numpy as np

from mate.agents.base import AgentBase, info_with_messages, messages_from, require_reset, take_turn
from mate.agents.runners.factory import is_scripted
from mate.agents.runners.objects import PHASE_METHODS, ActionConverter
from mate.config import Config
from mate.constants import Team
from mate.engine.game import Game
from mate.engine.infos import TEAM_REWARDS, Info, member_infos, world_info
from mate.envs.base import BaseEnv, driver_of, game_of
from mate.envs.environment.messaging import empty_inboxes, post
from mate.errors import MateError
from mate.utils.nested import pick
from mate.wrappers.order import Effect, Layer

Infos = Sequence[Info] | Info | None
Joint = np.ndarray | Sequence[np.ndarray] | Mapping[str, np.ndarray]  # a team's observations
_UNREADABLE = Effect.SHIFTS | Effect.RESCALES | Effect.LISTS_ENTITIES | Effect.SELECTS  # to a built-in agent


def group_reset(agents: Iterable[AgentBase], joint_observation: Joint) -> None:
    """Begin an episode for each agent of a team.

    `joint_observation` has a row for each agent, or is PettingZoo's dict by name.
    """
    agents = _listed(agents)
    for observation, agent in zip(_observations_for(agents, joint_observation), agents, strict=True):
        agent.reset(observation)


def group_observe(agents: Iterable[AgentBase], joint_observation: Joint, infos: Infos = None) -> None:
    """Let each agent observe. `infos` is a list with one for each, or what ``step`` returned."""
    agents = _listed(agents)
    for agent, observation, info in zip(
        agents, _observations_for(agents, joint_observation), _infos_for(agents, infos), strict=True
    ):
        agent.observe(observation, info)


def group_communicate(env: object, agents: Sequence[AgentBase]) -> None:
    """Carry the agents' requests, and then their responses, through an environment of one world."""
    game = _game_of(env)
    for phase, (send, receive) in enumerate(PHASE_METHODS):
        post(game, [message for agent in agents for message in messages_from(agent, send, 0)], phase)
        for team in sorted({agent.TEAM for agent in agents}):
            members = [agent for agent in agents if agent.TEAM is team]
            inboxes = empty_inboxes(game, team, [agent.index for agent in members], 0, phase)
            for agent, inbox in zip(members, inboxes, strict=True):
                getattr(agent, receive)(inbox)


def group_act(
    agents: Iterable[AgentBase], joint_observation: Joint, infos: Infos = None, deterministic: bool | None = None
) -> list[Any]:
    """Each agent's action, as it gave it."""
    agents = _listed(agents)
    turns = zip(agents, _observations_for(agents, joint_observation), _infos_for(agents, infos), strict=True)
    return [take_turn(agent, observation, info, deterministic) for agent, observation, info in turns]


def group_step(
    env: object,
    agents: Sequence[AgentBase],
    joint_observation: Joint,
    infos: Infos = None,
    deterministic: bool | None = None,
) -> list[Any]:
    """Let a team observe, talk and act. Returns its actions, and leaves it to the caller to step `env`.

    Under a wrapper such as :func:`DiscreteCamera`, continuous actions come back in the form that it takes.
    Unless `infos` lists one for each agent, each gets its PettingZoo info and the last step's ``messages``.

    >>> env = mate.MultiCamera(mate.make("MATE-4v8-9-v0"))
    >>> cameras = mate.GreedyCameraAgent(seed=0).spawn(env.num_cameras)
    >>> observations, info = env.reset(seed=0)
    >>> mate.group_reset(cameras, observations)
    >>> observations, *_ = env.step(mate.group_step(env, cameras, observations))
    """
    game = _game_of(env)
    _require_agents(agents)
    _require_readable(game, agents)
    if not isinstance(infos, Sequence):
        infos = _infos_for(agents, world_info(game.report(), 0)[0] if infos is None else infos, game.worlds.config)
        last_messages = [channel.last_step.by_inbox(channel.team) for channel in game.channels]
        inboxes = [[last_messages[team][0, member] for member in range(game.worlds.counts[team])] for team in Team]
        infos = [
            info_with_messages(agent, info, inboxes[agent.TEAM], agent.index)
            for agent, info in zip(agents, infos, strict=True)
        ]
    group_observe(agents, joint_observation, infos)
    group_communicate(env, agents)
    return _for_step(game, agents, group_act(agents, joint_observation, infos, deterministic))


def _layers_affecting(game: Game, agent: AgentBase, effects: Effect) -> list[Layer]:
    return [layer for layer in game.layers if layer.effect & effects and agent.TEAM in layer.applies_to]


def _listed(values: Any) -> Any:
    """A generator or a dict's values as a list. All else is left to be checked."""
    return list(values) if isinstance(values, Iterator | ValuesView) else values


def _require_agents(agents: object) -> None:
    if not isinstance(agents, Sequence) or not all(isinstance(agent, AgentBase) for agent in agents):
        raise MateError("a team is a list of agent objects, such as agent.spawn(n) makes")


def _require_readable(game: Game, agents: Sequence[AgentBase]) -> None:
    if not any(layer.effect & _UNREADABLE for layer in game.layers):
        return
    for agent in filter(is_scripted, agents):
        if layers := _layers_affecting(game, agent, _UNREADABLE):
            raise MateError(f"{type(agent).__name__} is scripted, and can't play under {layers[0].name}")


def _for_step(game: Game, agents: Sequence[AgentBase], answers: list[object]) -> list[object]:
    """The agents' answers in the form that the game's wrappers give to actions."""
    for team, agent in {agent.TEAM: agent for agent in agents}.items():
        if _layers_affecting(game, agent, Effect.SETS_ACTIONS) and not _layers_affecting(game, agent, Effect.SELECTS):
            indices = {place: (0, member.index) for place, member in enumerate(agents) if member.TEAM is team}
            actions = ActionConverter(game, team, agent)({index: answers[place] for place, index in indices.items()})
            for place, index in indices.items():
                answers[place] = actions[index]
    return answers


def _game_of(env: object) -> Game:
    base_env = getattr(env, "unwrapped", None)
    if not isinstance(base_env, BaseEnv) or len(game_of(base_env).worlds) > 1:
        raise MateError("agent objects are driven through an environment of one world; for a batch, see MultiCamera")
    driver_of(base_env).require_reset()
    return game_of(base_env)


def _observations_for(agents: Sequence[AgentBase], joint_observation: Joint) -> Sequence[np.ndarray]:
    _require_agents(agents)
    rows = _listed(joint_observation)
    if agents and isinstance(rows, Mapping):
        if "state" in rows:
            rows = [pick(rows, member) for member in range(len(rows["state"]))]
        else:
            rows = [row for name, row in rows.items() if name.startswith(agents[0].TEAM.label)]
    elif len(agents) == 1 and isinstance(rows, np.ndarray) and rows.ndim == 1:
        rows = [rows]
    if len(rows) != len(agents):
        raise MateError(f"there are {len(agents)} agents but {len(rows)} observations; pass those of their team")
    return rows


def _infos_for(agents: Sequence[AgentBase], infos: Infos, config: Config | None = None) -> Sequence[Any]:
    if infos is None:
        return [None] * len(agents)
    for agent in agents:
        require_reset(agent)
    if isinstance(infos, Sequence):
        if len(infos) != len(agents):
            raise MateError(f"there are {len(agents)} agents but {len(infos)} infos")
        return infos
    if TEAM_REWARDS[0] in infos and config is not None:
        teams = itertools.groupby(agents, lambda agent: agent.TEAM)
        members = [(team, [agent.index for agent in group]) for team, group in teams]
        return [info for team, indices in members for info in member_infos(dict(infos), team, indices, config)]
    if len(infos) == len(agents) == 1:  # PettingZoo calls a lone member 0, whatever its index
        return [infos.get(f"{agents[0].TEAM.label}_0", infos)]
    return [infos.get(agent.agent_id, infos) for agent in agents]
