"""The classes that people subclass to write an agent."""

import copy
import dataclasses
import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from mate.agents.states import (
    CameraStatePrivate,
    CameraStatePublic,
    ObstacleState,
    TargetStatePrivate,
    TargetStatePublic,
)
from mate.constants import NUM_WAREHOUSES, Team
from mate.engine.infos import Info
from mate.engine.messaging.messages import Message, as_messages
from mate.engine.spaces import bounds_of, box
from mate.errors import MateError, whole_number
from mate.layout import HEADER_WIDTH, Counts, observation_parts, observation_slices_of

_PUBLIC_STATES = (CameraStatePublic, TargetStatePublic)
_PRIVATE_STATES = (CameraStatePrivate, TargetStatePrivate)
_NO_MOVE = np.zeros(2)
_NO_MOVE.flags.writeable = False


class AgentBase(ABC):
    """One member of a team. Only :meth:`act` has to be written.

    In each step all members :meth:`observe`, then send and receive requests, then responses, and then
    :meth:`act`. An override of :meth:`reset` or :meth:`observe` should call the one here.

    Args:
        seed: For :attr:`np_random`. An environment or a match that runs the agent seeds it again, from
            each episode's seed.

    Attributes:
        index: Its index in its team. This and all below are set by :meth:`reset`.
        agent_id: Its PettingZoo name, such as ``"camera_0"``.
        num_cameras, num_targets, num_obstacles: The counts of the map.
        num_teammates, num_opponents: The size of its team, itself included, and of the other.
        action_space: Its continuous actions. A target's go up to its present top speed.
        observation_space, observation_dim, observation_slices: The shape of what it observes.
        episode_step: How many steps of the episode have been played.
        state: Its own private state.
        last_observation, last_info, last_requests, last_responses: What it was last given.
    """

    TEAM: ClassVar[Team]
    DEFAULT_ACTION: ClassVar[np.ndarray] = _NO_MOVE

    # Defaults here let a subclass do without ``super().__init__()``.
    index: int = -1
    episode_step = 0
    state: Any = None
    last_observation: Any = None
    last_info: Info | None = None
    last_requests: tuple[Message, ...] = ()
    last_responses: tuple[Message, ...] = ()
    _has_acted = False
    _has_observed = False  # in this step, which has then been counted

    def __init__(self, seed: int | None = None) -> None:
        self.seed(seed)

    def seed(self, seed: int | None = None) -> None:
        """Start :attr:`np_random` again, from `seed` or else from fresh entropy."""
        self.np_random = np.random.default_rng(None if seed is None else whole_number("seed", seed))

    @functools.cached_property
    def np_random(self) -> np.random.Generator:
        """The agent's own random numbers."""
        return np.random.default_rng()

    def clone(self) -> Self:
        """A deep copy, with a seed of its own that is drawn from :attr:`np_random`."""
        clone = copy.deepcopy(self)
        clone.seed(int(self.np_random.integers(2**32)))
        return clone

    def spawn(self, num_agents: int) -> list[Self]:
        """That many clones, to make up a team."""
        return [self.clone() for _ in range(whole_number("num_agents", num_agents))]

    def reset(self, observation: np.ndarray) -> None:
        """Begin an episode, given its first observation."""
        vector = vector_of(observation)
        cameras, targets, obstacles, self.index = (int(value) for value in vector[:4])
        self.num_cameras, self.num_targets, self.num_obstacles = counts = Counts(cameras, targets, obstacles)
        self.num_teammates, self.num_opponents = counts[self.TEAM], counts[self.TEAM.opponent]
        self.agent_id = f"{self.TEAM.label}_{self.index}"

        self._parts = observation_parts(self.TEAM, counts)
        self.observation_dim, width = len(vector), self._parts["teammate"].stop
        if len(vector) < width or (len(vector) > width and _team_of(vector) is not self.TEAM):
            raise MateError(
                f"a {self.TEAM.label}'s observation has {width} values on this map, "
                f"but {type(self).__name__} was given {len(vector)}"
            )
        self.observation_slices = observation_slices_of(self.TEAM, *counts)
        low, high = bounds_of(self._parts, counts, None)
        appended = np.ones(len(vector) - width)  # by WarehouseGoalBits, or else by a features hook
        least, most = (0, 2) if len(appended) == NUM_WAREHOUSES * targets else (-np.inf, np.inf)
        self.observation_space = box(np.append(low, least * appended), np.append(high, most * appended))

        self.state = self._own_state(vector)
        limits = np.array(_action_limits(self.state))
        if (limits <= 0).any():
            raise MateError(f"{type(self).__name__} can't read a rescaled observation; only a team policy can")
        self.action_space = self._action_box = box(-limits, limits)
        self.action_space.seed(int(self.np_random.integers(2**32)))

        self.episode_step, self._has_acted, self._has_observed = 0, False, False
        self.last_observation, self.last_info = observation, None
        self.last_requests = self.last_responses = ()

    def check_inputs(
        self, observation: np.ndarray, info: Info | None = None
    ) -> tuple[Any, np.ndarray, Info, list[Message]]:
        """Take note of an observation. Returns the own state, both arguments, and the info's messages."""
        self._require_reset()
        vector, last = vector_of(observation), vector_of(self.last_observation)
        if vector.shape != last.shape:
            raise MateError(f"{self.agent_id} observes {len(last)} values, but was given {len(vector)}")
        if not self._has_observed and (self._has_acted or not np.array_equal(vector, last)):
            self.episode_step += 1
            self._has_acted = False
        self.state = self._own_state(vector)
        limits, space = _action_limits(self.state), self._action_box
        if limits != space.high.tolist() and min(limits) > 0:  # a wrapper has changed them
            space.low, space.high = -np.array(limits), np.array(limits)
        self.last_observation, self.last_info = observation, {} if info is None else info
        return self.state, observation, self.last_info, list(self.last_info.get("messages", ()))

    def observe(self, observation: np.ndarray, info: Info | None = None) -> None:
        """Take in this step's observation, before any messages are sent."""
        self._has_observed = False
        self._take_inputs(observation, info)
        self._has_observed = True

    def send_requests(self) -> Iterable[Message]:
        """The messages to send in the first round of a step."""
        return ()

    def receive_requests(self, messages: Sequence[Message]) -> None:
        """Read what the first round brought."""
        self.last_requests = tuple(messages)

    def send_responses(self) -> Iterable[Message]:
        """The messages to send in the second round of a step."""
        return ()

    def receive_responses(self, messages: Sequence[Message]) -> None:
        """Read what the second round brought."""
        self.last_responses = tuple(messages)

    @abstractmethod
    def act(self, observation: np.ndarray, info: Info | None = None, deterministic: bool | None = None) -> Any:
        """Choose this step's action."""

    def predict(self, *args: Any, **kwargs: Any) -> Any:
        """The same as :meth:`act`, as is calling the agent."""
        return self.act(*args, **kwargs)

    __call__ = predict

    def pack_message(self, content: object, recipient: int | None = None) -> Message:
        """A message from this agent to a teammate, or with None to the whole team."""
        self._require_reset()
        if recipient is not None:
            whole_number(f"the recipient of {self.agent_id}'s message", recipient, 0, self.num_teammates - 1)
        return Message(self.index, recipient, content, self.TEAM, broadcasting=recipient is None)

    def get_opponent_state(self, observation: np.ndarray, index: int) -> tuple[Any, bool]:
        """An opponent's public state, and whether it is seen. If not, the state is all zeros."""
        return self._slot(observation, "opponent", index)

    def get_all_opponent_states(self, observation: np.ndarray) -> tuple[tuple[Any, ...], tuple[bool, ...]]:
        """All opponents' public states, and which of them are seen."""
        return self._slots(observation, "opponent")

    def get_obstacle_state(self, observation: np.ndarray, index: int) -> tuple[ObstacleState, bool]:
        """An obstacle's state, and whether it is seen."""
        return self._slot(observation, "obstacle", index)

    def get_all_obstacle_states(self, observation: np.ndarray) -> tuple[tuple[ObstacleState, ...], tuple[bool, ...]]:
        """All obstacles' states, and which of them are seen."""
        return self._slots(observation, "obstacle")

    def get_teammate_state(self, observation: np.ndarray, index: int) -> tuple[Any, bool]:
        """A teammate's public state, and whether it is seen."""
        return self._slot(observation, "teammate", index)

    def get_teammate_states(self, observation: np.ndarray) -> tuple[tuple[Any, ...], tuple[bool, ...]]:
        """The whole team's public states, and which of them are seen."""
        return self._slots(observation, "teammate")

    def _take_inputs(self, observation: np.ndarray, info: Info | None) -> None:
        self.check_inputs(observation, info)

    def _seed_for_episode(self, own_seed: int, team_seed: int) -> None:
        """Be seeded by the environment that runs this agent."""
        self.seed(own_seed)

    def _with_messages(self, info: Info, inboxes: Sequence[list[Message]], member: int) -> Info:
        """The info that this agent is given, from its PettingZoo info and its team's messages of the last step."""
        return {**info, "messages": inboxes[member]}

    def _take_turn(self, observation: np.ndarray, info: Info | None, deterministic: bool | None) -> object:
        """`act`, and count the step."""
        act: Callable[..., object] = self.act
        count = _positional_arguments(act.__func__) - 1 if inspect.ismethod(act) else _positional_arguments(act)
        if deterministic is not None and count < 3:
            action = act(*(observation, info)[:count], deterministic=deterministic)
        else:
            action = act(*(observation, info, deterministic)[:count])
        self._has_acted, self._has_observed = True, False
        return action

    def _slot(self, observation: np.ndarray, kind: str, index: int) -> tuple[Any, bool]:
        self._require_reset()
        slots = self._parts[kind].of(vector_of(observation))
        slot = slots[whole_number(f"the {kind}'s index", index, 0, len(slots) - 1)]
        return self._state_class(kind)(slot[:-1], index), bool(slot[-1])

    def _slots(self, observation: np.ndarray, kind: str) -> tuple[tuple[Any, ...], tuple[bool, ...]]:
        self._require_reset()
        slots, state_class = self._parts[kind].of(vector_of(observation)), self._state_class(kind)
        states = tuple(state_class(row, index) for index, row in enumerate(slots[:, :-1]))
        return states, tuple((slots[:, -1] != 0).tolist())

    def _state_class(self, kind: str) -> type:
        if kind == "obstacle":
            return ObstacleState
        return _PUBLIC_STATES[self.TEAM if kind == "teammate" else self.TEAM.opponent]

    def _own_state(self, vector: np.ndarray) -> Any:
        kind = _PRIVATE_STATES[self.TEAM]
        return kind(vector[HEADER_WIDTH : HEADER_WIDTH + kind.DIM], self.index)

    def _require_reset(self) -> None:
        require_reset(self)


class CameraAgentBase(AgentBase):
    """Subclass this to write a camera. Its action is (turn, zoom), in degrees."""

    TEAM = Team.CAMERA


class TargetAgentBase(AgentBase):
    """Subclass this to write a target. Its action is the move (x, y)."""

    TEAM = Team.TARGET


# How the rest of the package drives an agent. As methods, these would be part of the public interface.


def seed_for_episode(agent: AgentBase, own_seed: int, team_seed: int) -> None:
    agent._seed_for_episode(own_seed, team_seed)


def info_with_messages(agent: AgentBase, info: Info, inboxes: Sequence[list[Message]], member: int) -> Info:
    return agent._with_messages(info, inboxes, member)


def take_turn(agent: AgentBase, observation: np.ndarray, info: Info | None, deterministic: bool | None) -> object:
    return agent._take_turn(observation, info, deterministic)


def messages_from(agent: AgentBase, send: str, world: int) -> list[Message]:
    """What the agent's method of this name sends, placed in its world."""
    if not (messages := as_messages(getattr(agent, send)())):
        return messages
    if any(message.team != agent.TEAM for message in messages):
        raise MateError(f"{agent.agent_id} sent a message to the other team, but messages never cross teams")
    return [dataclasses.replace(message, env_index=world) for message in messages]


def require_reset(agent: AgentBase) -> None:
    if agent.state is None:
        raise MateError(f"call reset(observation) on {type(agent).__name__} first, and let it call super().reset")


def _team_of(vector: np.ndarray) -> Team:
    """Whose observation it is. Where a camera has its two action limits, a target has goal bits, of which one is 0."""
    as_camera = CameraStatePrivate(vector[HEADER_WIDTH : HEADER_WIDTH + CameraStatePrivate.DIM], 0)
    return Team.CAMERA if all(_action_limits(as_camera)) else Team.TARGET


def _action_limits(state: CameraStatePrivate | TargetStatePrivate) -> list[float]:
    """A member's largest action on each axis."""
    if isinstance(state, CameraStatePrivate):
        return [state.rotation_step, state.zooming_step]
    return [state.step_size] * 2


@functools.lru_cache(maxsize=64)
def _positional_arguments(function: Callable[..., object]) -> int:
    """How many it takes, up to the four of ``act``. People leave out those that they don't need."""
    kinds = [parameter.kind for parameter in inspect.signature(function).parameters.values()]
    if inspect.Parameter.VAR_POSITIONAL in kinds:
        return 4
    return sum(kind < inspect.Parameter.VAR_POSITIONAL for kind in kinds)


def vector_of(observation: object) -> np.ndarray:
    """The plain vector in one member's observation."""
    if type(observation) is np.ndarray:  # the usual case, in which the test for a mapping is slow
        vector = observation
    else:
        vector = np.asarray(observation["state"] if isinstance(observation, Mapping) else observation)
    if vector.ndim != 1 or len(vector) < HEADER_WIDTH:
        raise MateError(f"an agent takes one member's observation, a vector, not shape {vector.shape}")
    return vector
