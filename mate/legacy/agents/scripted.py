"""Shows the memory of a built-in agent's compiled script as the attributes that the original's agent had."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from mate import Message
from mate.agents.script import BatchContext, Script, ScriptedAgent
from mate.agents.states import EntityState
from mate.errors import MateError
from mate.jit.rng import as_key
from mate.legacy.agents.base import AgentBase
from mate.legacy.attributes import Computed, is_overridden, refuse_overrides
from mate.legacy.infos import Info

Memory = dict[str, np.ndarray]  # one member's part of each of a script's arrays

_SETTINGS = ("frame_skip", "noise_scale", "memory_period", "filterout_unloaded", "filterout_beyond_range")


class Remembered(Computed):
    """A copy of a part of the memory, which is written back before the script next runs.

    A value that doesn't fit stays an ordinary attribute, since a subclass may have its own use for the name.
    """

    def __init__(self, read: Callable[[Any], object], write: Callable[[Any, Any], None]) -> None:
        super().__init__(read)
        self.write = write

    def __get__(self, agent: Any, owner: type | None = None) -> Any:
        if agent is None:
            return self
        return None if agent.state is None else agent.__dict__.setdefault(self._name, self._read(agent))


def memory_of(agent: ScriptedAgent) -> Memory:
    return {name: values[0, 0, ...] for name, values in agent._own_script.context.memory.items()}


def store(view: np.ndarray, values: ArrayLike) -> None:
    """Write numbers of exactly this shape, or raise."""
    numbers = np.asarray(values)
    if numbers.shape != view.shape or numbers.dtype.kind not in "biuf":
        raise ValueError("it doesn't fit")
    view[...] = numbers


def remembered_pair(*fields: str) -> Remembered:
    """Two fields of the agent's own record, as a vector."""

    def write(agent: ScriptedAgent, pair: ArrayLike) -> None:
        store(values := np.empty(2), pair)
        for field, value in zip(fields, values, strict=True):
            memory_of(agent)["minds"][field] = value

    return Remembered(lambda agent: np.array([memory_of(agent)["minds"][field] for field in fields]), write)


def remembered_column(array: str, field: str) -> Remembered:
    """A field of a table, as whole numbers."""
    return Remembered(
        lambda agent: memory_of(agent)[array][field].astype(np.int64),
        lambda agent, values: store(memory_of(agent)[array][field], values),
    )


@functools.cache
def _remembered_by(kind: type) -> dict[str, Remembered]:
    return {name: member for name in dir(kind) if isinstance(member := getattr(kind, name, None), Remembered)}


def _bounds_of(space: spaces.Space) -> list[list[float]]:
    return [np.ravel(getattr(space, name, ())).tolist() for name in ("low", "high")]


class BuiltInAgent(AgentBase, ScriptedAgent):
    """What the built-in agents share."""

    _HOOKS: ClassVar[tuple[str, ...]] = ()  # what a subclass may override
    _REFUSED: ClassVar[tuple[str, ...]] = ()  # what it may not
    _has_own_sight = False

    def _script(self, context: BatchContext) -> Script:
        refuse_overrides(self, self._REFUSED, "override act() instead")
        if type(self).__module__.startswith(f"{__package__}."):  # which an environment runs compiled
            refuse_overrides(self, self._HOOKS, "override it in a subclass")
        return super()._script(context)  # type: ignore[safe-super]

    def seed(self, seed: int | None = None) -> Any:
        seeds = super().seed(seed)
        if hasattr(self, "_own_script"):
            memory_of(self)["minds"]["stream"] = as_key(int(seeds[0]))
        return seeds

    def reset(self, observation: np.ndarray) -> None:
        if hasattr(self, "_own_script"):
            self._write_back()
        for name in _remembered_by(type(self)):
            if vars(self).get(name, ...) is None:  # a subclass's placeholder
                delattr(self, name)
        self._has_own_sight = any(
            is_overridden(self, name) for name in ("get_all_opponent_states", "get_opponent_state")
        )
        super().reset(observation)
        self._script_settings, self._script_bounds = self._settings(), _bounds_of(self.action_space)

    def check_inputs(self, observation: np.ndarray, info: Info | None = None) -> tuple:
        inputs = super().check_inputs(observation, info)
        self._write_back()
        if self._settings() != self._script_settings:
            self._follow_settings()
        return inputs

    def act(self, observation: np.ndarray, info: Info | None = None, deterministic: bool | None = None) -> np.ndarray:
        self._require_reset()
        if _bounds_of(self.action_space) != self._script_bounds:
            raise MateError(
                f"{type(self).__name__} has changed its action_space, which the compiled script would ignore; "
                "override act(), and scale or clip what super().act() returns"
            )
        return super().act(observation, info, deterministic)

    def send_responses(self) -> Iterable[Message]:
        self._require_reset()
        self._write_back()
        return super().send_responses()

    def receive_responses(self, messages: Sequence[Message]) -> None:
        self._require_reset()
        self._write_back()
        super().receive_responses(messages)

    def _settings(self) -> list[object]:
        return [getattr(self, name, None) for name in _SETTINGS]

    def _follow_settings(self) -> None:
        """A script is made with its settings, so a new one goes on from the memory of the old."""
        former = self._own_script.context
        self._own_script, self._script_settings = self._script(BatchContext(former.counts)), self._settings()
        for name, values in self._own_script.context.memory.items():
            values[...] = former.memory[name]

    def _as_batch(self, observation: np.ndarray) -> np.ndarray:
        """The original's agents learnt of opponents through these two methods."""
        batch = super()._as_batch(observation)
        if self._has_own_sight:
            states, flags = self.get_all_opponent_states(observation)
            self._show(batch[0, 0], [state for state, is_seen in zip(states, flags, strict=True) if is_seen])
        return batch

    def _show(self, observation: np.ndarray, opponents: Iterable[EntityState]) -> None:
        slots = self._parts["opponent"].of(observation)
        slots[:] = 0.0
        for state in opponents:
            slots[state.index] = *state.state[: slots.shape[1] - 1], 1.0

    def _scene(self, own: EntityState, opponents: Iterable[EntityState]) -> np.ndarray:
        """An observation in which a member in this state sees these opponents, and no others."""
        self._require_reset()
        scene = self._as_batch(self.last_observation)[0, 0]
        self._parts["own"].of(scene)[0] = own.state
        self._show(scene, opponents)
        return scene

    def _write_back(self) -> None:
        attributes, remembered = vars(self), _remembered_by(type(self))
        for name in [name for name in remembered if name in attributes]:
            with contextlib.suppress(TypeError, ValueError, AttributeError, IndexError):
                remembered[name].write(self, attributes[name])
                del attributes[name]
