"""The wrappers that play a part of the game for the user, and the functions that drive a list of agents."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

import mate
from mate import group_act, group_observe, group_reset
from mate.agents.base import AgentBase
from mate.agents.registry import AgentLike, find_player
from mate.constants import Team
from mate.layout import as_team
from mate.legacy.attributes import Computed, ReadOnly
from mate.legacy.engine import Engine
from mate.legacy.groups import group_communicate, group_step
from mate.legacy.layer import Layer, choose_paths, given_arguments, has_own_messaging, stack_of
from mate.legacy.stack import Stack
from mate.legacy.wrappers.base import Argument, Wrapper, bound_arguments
from mate.legacy.wrappers.players import Players

__all__ = [
    "MultiCamera",
    "MultiTarget",
    "SingleCamera",
    "SingleTarget",
    "group_act",
    "group_communicate",
    "group_observe",
    "group_reset",
    "group_step",
]

_ROLES = ("teammate", "opponent")
_SPACES = ("action_space", "joint_action_space", "observation_space", "joint_observation_space")
_LAST_RESULTS = ("joint_observation", "infos", "opponent_joint_observation", "opponent_infos")


def _team_of(wrapper: "SingleTeamHelper", role: str) -> Team:
    return wrapper.team if role == "teammate" else wrapper.team.opponent


def _of_team(role: str, name: str) -> ReadOnly:
    return ReadOnly(lambda wrapper: getattr(wrapper, f"{_team_of(wrapper, role).label}_{name}"))


def _observation_of(role: str) -> Computed:
    """Steps in Python set the attribute. After any other, it is worked out from the layer inside."""

    def read(wrapper: "SingleTeamHelper") -> np.ndarray | None:
        inner = stack_of(wrapper).inner
        if inner is None or inner.session.latest is None:
            return None
        observations = inner.engine.observe()[_team_of(wrapper, role)]
        observations.flags.writeable = False  # an edit wouldn't reach the agents, as an assignment does
        return observations

    return Computed(read)


def _infos_of(role: str) -> Computed:
    def read(wrapper: "SingleTeamHelper") -> list[dict] | None:
        inner = stack_of(wrapper).inner
        return inner.infos(_team_of(wrapper, role)) if inner and wrapper.unwrapped.episode_step else None

    return Computed(read)


def _own_index(wrapper: Layer) -> int | None:
    stack = stack_of(wrapper)
    return None if stack.session.latest is None else stack.engine.env.index


class SingleTeamHelper(Wrapper):
    """Shows both teams, with the user's first in each pair."""

    num_teammates: int
    num_opponents: int
    teammate_action_space: spaces.Space
    teammate_observation_space: spaces.Space

    num_adversaries = ReadOnly(lambda wrapper: wrapper.num_opponents)
    repeated_reward_individual_done = ReadOnly(lambda wrapper: stack_of(wrapper).lists_members)
    teammate_message_buffer, opponent_message_buffer = (_of_team(role, "message_buffer") for role in _ROLES)
    teammate_message_queue, opponent_message_queue = (_of_team(role, "message_queue") for role in _ROLES)

    def __init__(self, env: object, team: Team, **agents: AgentLike) -> None:
        self.team = as_team(team)
        super().__init__(env, **agents)

    def _stack_on(self, inner: Stack) -> Stack:
        stack = super()._stack_on(inner)
        stack.team = self.team
        return stack

    def _describe(self) -> None:
        for role in _ROLES:
            team = _team_of(self, role)
            setattr(self, f"num_{role}s", self._stack.world.worlds.counts[team])
            for kind in _SPACES:
                setattr(self, f"{role}_{kind}", self._inside(f"{team.label}_{kind}"))

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> Any:
        result = super()._reset_in_python(given_arguments(seed=seed, options=options))
        return self._edit_observation(result, lambda pair: self.swap(*pair))

    def step(self, action: Any) -> tuple:
        return self.swap(*super()._step_in_python(self.swap(*action)))

    def swap(self, *items: object) -> tuple:
        """Turn a pair, or each pair that `step` returns, from the order of the teams into the user's, or back."""
        if self.team is Team.CAMERA:
            return items
        if len(items) == 2:
            return items[::-1]
        return tuple(tuple(item[::-1]) if isinstance(item, tuple | list) else item for item in items)

    def _needs_python(self) -> bool:
        return type(self).step is SingleTeamHelper.step or super()._needs_python()


class _WithAgents(SingleTeamHelper):
    """The engine plays the agents, unless a user's code inside has to see that, or a script has asked for them."""

    _HOOKS = ("swap",)
    _PLAYED: tuple[str, ...]

    opponent_agent = Argument()
    opponent_joint_observation, opponent_infos = _observation_of("opponent"), _infos_of("opponent")

    reset, step = Layer.reset, Layer.step

    def _describe(self) -> None:
        super()._describe()
        counts = {"teammate": self.num_teammates - 1, "opponent": self.num_opponents}
        self._players = {role: Players(_team_of(self, role), counts[role]) for role in self._PLAYED}
        self._forget_results()

    def _change_arguments(self, changes: dict[str, object], describe: bool = False) -> None:
        super()._change_arguments(changes, describe)
        for name in changes:
            self._players[name.removesuffix("_agent")].agents = None

    def _needs_python(self) -> bool:
        has_objects = any(players.agents is not None for players in self._players.values())
        return has_objects or has_own_messaging(self.env) or super()._needs_python()

    def _forget_results(self) -> None:
        for name in filter(self._is_result, _LAST_RESULTS):
            vars(self).pop(name, None)

    def _is_result(self, name: str) -> bool:
        return name in _LAST_RESULTS and hasattr(type(self), name)

    def __setattr__(self, name: str, value: object) -> None:
        """Agents that are to be given other observations or infos than the engine's have to play as objects."""
        super().__setattr__(name, value)
        if value is not None and self._is_result(name) and "_stack" in vars(self) and self._stack.is_direct:
            for role, players in self._players.items():
                players.agents = self._agents(role)
            choose_paths(self)

    def _reset_directly(self, seed: int | None, options: dict | None) -> Any:
        self._forget_results()
        return super()._reset_directly(seed, options)

    def _members(self, role: str) -> list[int]:
        members = range(self._stack.world.worlds.counts[_team_of(self, role)])
        return [member for member in members if role == "opponent" or member != self._stack.engine.env.index]

    def _start(self, role: str) -> None:
        observations = getattr(self, "opponent_joint_observation" if role == "opponent" else "joint_observation")
        self._players[role].spawn(self._arguments[f"{role}_agent"])
        if observations is not None:
            self._players[role].start(self._stack.engine, self._members(role), np.array(observations))

    def _agents(self, role: str) -> list[AgentBase]:
        """Compiled agents have no objects. Those that are made for a script take over from them."""
        players = self._players[role]
        if players.agents is None:
            engine, is_under_way = self._stack.engine, self.unwrapped.episode_step > 0
            if (self._stack.is_direct or is_under_way) and (objects := engine.agent_objects(players.team)):
                objects = objects if role == "opponent" else [objects[member] for member in self._members(role)]
                players.agents = None if self._stack.is_direct else objects
                return objects
            self._start(role)
            if not is_under_way or players.take_over(engine, self._members(role)):
                choose_paths(self)
        return players.agents or []

    def _set_agents(self, role: str, agents: list[AgentBase]) -> None:
        if "_stack" in vars(self):
            self._players[role].replace(agents)
            self._start(role)
            choose_paths(self)

    @property
    def opponent_agents(self) -> list[AgentBase]:
        """The agent of each opponent."""
        return self._agents("opponent")

    @opponent_agents.setter
    def opponent_agents(self, agents: list[AgentBase]) -> None:
        self._set_agents("opponent", agents)

    opponent_agents_ordered = opponent_agents

    def _reset_in_python(self, arguments: dict) -> Any:
        return self._edit_observation(SingleTeamHelper.reset(self, **arguments), self._begin_episode)

    def _begin_episode(self, observations: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        self._note_results(observations, (None, None))
        for role in self._PLAYED:
            self._start(role)
        return observations[0]

    def _note_results(self, observations: tuple, infos: tuple) -> None:
        self.opponent_joint_observation, self.opponent_infos = observations[1], infos[1]

    def _step_in_python(self, action: object) -> tuple:
        self._stack.start_wrappers()
        seen = np.array(self.opponent_joint_observation)
        moves = group_step(self.env, self.opponent_agents, seen, self.opponent_infos)
        observations, rewards, *ends, infos = SingleTeamHelper.step(self, (action, np.asarray(moves)))
        self._note_results(observations, infos)
        return observations[0], rewards[0], *(end[0] if isinstance(end, tuple) else end for end in ends), infos[0]

    def _shown_arguments(self) -> str:
        kinds = {role: self._class_of(role) for role in self._PLAYED}
        return ", ".join(f"{role}={kind.__module__}.{kind.__name__}" for role, kind in kinds.items())

    def _class_of(self, role: str) -> type:
        agent = self._arguments[f"{role}_agent"]
        return type(find_player(agent, _team_of(self, role)) if isinstance(agent, str | type) else agent)


class SingleTeamMultiAgent(_WithAgents):
    """Play one team, against clones of `opponent_agent`."""

    _PLAYED = ("opponent",)

    def __init__(self, env: object, team: Team, opponent_agent: AgentLike) -> None:
        super().__init__(env, team, opponent_agent=opponent_agent)

    def _wrap(self, engine: Engine) -> Engine:
        return engine.under((mate.MultiCamera, mate.MultiTarget)[self.team], self._arguments["opponent_agent"])

    def _describe(self) -> None:
        super()._describe()
        self.action_space = self.env.action_space[self.team]
        self.observation_space = self.env.observation_space[self.team]

    def receive_messages(self, agent_id: tuple[Team, int] | None = None, agent: AgentBase | None = None) -> Sequence:
        """Empty one inbox. If nobody is named, list what each member has been sent since the last step."""
        if agent_id is None and agent is None:
            inboxes = self.teammate_message_buffer
            return [inboxes[member] for member in range(self.num_teammates)]
        return super().receive_messages(agent_id, agent)


class SingleTeamSingleAgent(_WithAgents):
    """Play one member of a team. Clones of the two agents play everyone else."""

    _PLAYED = _ROLES

    teammate_agent = Argument()
    joint_observation, infos = _observation_of("teammate"), _infos_of("teammate")
    index = ReadOnly(_own_index, "it is drawn for each episode")

    def __init__(self, env: object, team: Team, teammate_agent: AgentLike, opponent_agent: AgentLike) -> None:
        super().__init__(env, team, teammate_agent=teammate_agent, opponent_agent=opponent_agent)

    def _wrap(self, engine: Engine) -> Engine:
        agents = (self._arguments[f"{role}_agent"] for role in _ROLES)
        return engine.under((mate.SingleCamera, mate.SingleTarget)[self.team], *agents)

    def _describe(self) -> None:
        super()._describe()
        self.action_space, self.observation_space = self.teammate_action_space, self.teammate_observation_space

    @property
    def teammate_agents(self) -> list[AgentBase]:
        """The agent of each teammate."""
        return self._agents("teammate")

    @teammate_agents.setter
    def teammate_agents(self, agents: list[AgentBase]) -> None:
        self._set_agents("teammate", agents)

    teammate_agents_ordered = teammate_agents

    def receive_messages(self, agent_id: tuple[Team, int] | None = None, agent: AgentBase | None = None) -> Sequence:
        """Empty one inbox: by default, that of the user's member."""
        return super().receive_messages((self.team, self.index) if agent_id is agent is None else agent_id, agent)

    def _begin_episode(self, observations: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        return super()._begin_episode(observations)[self.index]

    def _note_results(self, observations: tuple, infos: tuple) -> None:
        super()._note_results(observations, infos)
        self.joint_observation, self.infos = observations[0], infos[0]

    def _step_in_python(self, action: object) -> tuple:
        self._stack.start_wrappers()
        index, others = self.index, self._members("teammate")
        infos = self.infos and [self.infos[member] for member in others]
        actions = group_step(self.env, self.teammate_agents, self.joint_observation[others], infos)
        actions.insert(index, action)
        return tuple(values[index] if np.ndim(values) else values for values in super()._step_in_python(actions))


class MultiCamera(SingleTeamMultiAgent):
    """Play the cameras, against clones of ``target_agent``."""

    def __init__(self, env: object, *args: AgentLike, **kwargs: AgentLike) -> None:
        super().__init__(env, Team.CAMERA, *bound_arguments(mate.MultiCamera, args, kwargs).values())


class MultiTarget(SingleTeamMultiAgent):
    """Play the targets, against clones of ``camera_agent``."""

    def __init__(self, env: object, *args: AgentLike, **kwargs: AgentLike) -> None:
        super().__init__(env, Team.TARGET, *bound_arguments(mate.MultiTarget, args, kwargs).values())


class SingleCamera(SingleTeamSingleAgent):
    """Play one camera, among clones of ``other_camera_agent`` and ``target_agent``."""

    def __init__(self, env: object, *args: AgentLike, **kwargs: AgentLike) -> None:
        super().__init__(env, Team.CAMERA, *bound_arguments(mate.SingleCamera, args, kwargs).values())


class SingleTarget(SingleTeamSingleAgent):
    """Play one target, among clones of ``other_target_agent`` and ``camera_agent``."""

    def __init__(self, env: object, *args: AgentLike, **kwargs: AgentLike) -> None:
        super().__init__(env, Team.TARGET, *bound_arguments(mate.SingleTarget, args, kwargs).values())
