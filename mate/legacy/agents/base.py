"""The modern base classes of agents, with all else that code for the original relies on."""

import secrets
from collections.abc import Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np

import mate
from mate.agents import base as modern
from mate.agents.states import EntityState
from mate.errors import MateError
from mate.legacy import observations
from mate.legacy.attributes import Computed, is_overridden
from mate.legacy.infos import Info
from mate.legacy.seeding import RandomState, as_random_state
from mate.legacy.spaces import for_user

__all__ = ["AgentBase", "CameraAgentBase", "TargetAgentBase"]

StatePublicType = mate.CameraStatePublic | mate.TargetStatePublic
StatePrivateType = mate.CameraStatePrivate | mate.TargetStatePrivate


class NoSuchMemberError(MateError, IndexError):
    """An index is beyond the entities of its kind."""


class _FirstInfo(Info):
    """The info of an episode's first step. It can be read, but is false, as the original gave None."""

    def __bool__(self) -> bool:
        return False


class _OwnTargetState(mate.TargetStatePrivate):
    """A target's own state, whose goal bits are integers as in the original."""

    @property
    def goal_bits(self) -> np.ndarray:
        return super().goal_bits.astype(np.int64)


class AgentBase(modern.AgentBase):
    """The base of both teams' agents, from which mixins derive."""

    STATE_CLASS: ClassVar[type[EntityState]]
    TEAMMATE_STATE_CLASS: ClassVar[type[EntityState]]
    OPPONENT_STATE_CLASS: ClassVar[type[EntityState]]

    # Until the first reset
    index: Any = None
    episode_step = -1
    num_cameras: Any = None
    num_targets: Any = None
    num_obstacles: Any = None
    num_teammates: Any = None
    num_opponents: Any = None
    action_space: Any = None
    observation_space: Any = None
    observation_dim: Any = None
    observation_indices: Any = None
    observation_slices: Any = None
    agent_id: Any = Computed(lambda agent: f"{agent.TEAM.label}_0")

    num_adversaries = Computed(lambda agent: agent.num_opponents)
    _np_random: RandomState | None = None
    _is_first_turn = False

    def __init_subclass__(cls, **arguments: object) -> None:
        """The original had subclasses give these counts as properties, where `reset` assigns them."""
        super().__init_subclass__(**arguments)
        for name in ("num_teammates", "num_opponents"):
            if isinstance(count := getattr(cls, name), property) and count.fset is None:
                setattr(cls, name, count.setter(lambda agent, value: None))

    @classmethod
    def __subclasshook__(cls, other: type) -> bool:
        """Scripts check classes that they load from ``"mate:Name"``, which are the modern ones."""
        if cls.__module__.startswith(f"{__package__}."):
            twin = modern.AgentBase if cls is AgentBase else getattr(mate, cls.__name__, None)
            if twin in other.__mro__:
                return True
        return NotImplemented

    @property  # type: ignore[override]
    def np_random(self) -> RandomState:
        """The agent's own random numbers, with the methods of a ``RandomState`` and of a ``Generator``."""
        if self._np_random is None:
            self._np_random = as_random_state(np.random.default_rng())
        return self._np_random

    @np_random.setter
    def np_random(self, source: np.random.Generator | np.random.RandomState) -> None:
        self._np_random = as_random_state(source)

    def seed(self, seed: int | None = None) -> Any:
        """Start `np_random` and `action_space` again. The seed comes back in a list, which subclasses extend."""
        seed = secrets.randbits(63) if seed is None else seed
        super().seed(seed)
        if self.action_space is not None:
            self.action_space.seed(int(seed))
        return [seed]

    def reset(self, observation: np.ndarray) -> None:
        """Begin an episode. `episode_step` is -1 until the agent has observed or acted."""
        super().reset(observation)
        self.observation_indices = observations.observation_indices_of(self.TEAM, *self._counts())
        if self.observation_dim == self.observation_indices[-1]:
            self.observation_space = observations.observation_space_of(self.TEAM, *self._counts())
        self.action_space = for_user(self.action_space)
        self.episode_step, self._has_acted, self._is_first_turn = -1, True, True

    def convert_coordinates(self, observation: np.ndarray) -> np.ndarray:
        """An observation with its places relative to this agent."""
        return observations.convert_coordinates(observation, self.TEAM, *self._counts())

    def rescale_observation(self, observation: np.ndarray) -> np.ndarray:
        """An observation mapped to [-1, 1]."""
        return observations.rescale_observation(observation, self.TEAM, *self._counts())

    def split_observation(self, observation: np.ndarray) -> tuple[np.ndarray, ...]:
        """The five parts of an observation."""
        return observations.split_observation(observation, self.TEAM, *self._counts())

    def _take_inputs(self, observation: np.ndarray, info: Info | None) -> None:
        if inputs := self.check_inputs(observation, info):  # which a subclass may have edited
            self.state, self.last_observation, self.last_info = inputs[:3]

    def _with_messages(self, info: Info, inboxes: Sequence[list[mate.Message]], member: int) -> Info:
        sent = sum(message.sender == member for inbox in inboxes for message in inbox)
        edges = {"out_communication_edges": sent, "in_communication_edges": len(inboxes[member])}
        info = super()._with_messages(edges | info, inboxes, member)
        return _FirstInfo(info) if self._is_first_turn else info

    def _take_turn(self, observation: np.ndarray, info: Info | None, deterministic: bool | None) -> object:
        action = super()._take_turn(observation, info, deterministic)
        self._is_first_turn = False
        if isinstance(action, np.ndarray) and action.shape == (1, 2):  # as a network gives it
            return action[0]
        return action

    def _slot(self, observation: np.ndarray, kind: str, index: int) -> tuple[EntityState, bool]:
        self._require_reset()
        if not 0 <= index < (count := getattr(self, f"num_{kind}s")):
            raise NoSuchMemberError(f"the {kind}'s index must be a whole number from 0 to {count - 1}, not {index}")
        return super()._slot(observation, kind, index)

    def _slots(self, observation: np.ndarray, kind: str) -> tuple[tuple[EntityState, ...], tuple[bool, ...]]:
        if not is_overridden(self, getter := f"get_{kind}_state"):
            return super()._slots(observation, kind)
        self._require_reset()
        slots = [getattr(self, getter)(observation, index) for index in range(getattr(self, f"num_{kind}s"))]
        return tuple(state for state, _ in slots), tuple(is_seen for _, is_seen in slots)

    def _state_class(self, kind: str) -> type:
        return getattr(self, f"{kind.upper()}_STATE_CLASS", None) or super()._state_class(kind)

    def _own_state(self, vector: np.ndarray) -> EntityState:
        state = super()._own_state(vector)
        kind = getattr(self, "STATE_CLASS", type(state))
        kind = _OwnTargetState if kind is mate.TargetStatePrivate else kind
        return state if kind is type(state) else kind(state.state, self.index)

    def _counts(self) -> tuple[int, int, int]:
        self._require_reset()
        return self.num_cameras, self.num_targets, self.num_obstacles


class CameraAgentBase(AgentBase, mate.CameraAgentBase):
    """Subclass this to write a camera."""

    STATE_CLASS = mate.CameraStatePrivate
    TEAMMATE_STATE_CLASS, OPPONENT_STATE_CLASS = mate.CameraStatePublic, mate.TargetStatePublic


class TargetAgentBase(AgentBase, mate.TargetAgentBase):
    """Subclass this to write a target."""

    STATE_CLASS = mate.TargetStatePrivate
    TEAMMATE_STATE_CLASS, OPPONENT_STATE_CLASS = mate.TargetStatePublic, mate.CameraStatePublic


AgentType = TypeVar("AgentType", bound=AgentBase)
