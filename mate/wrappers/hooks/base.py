"""`Hooks`: the methods and attributes that a user may write in a wrapper or a task, and their checks."""

import contextvars
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from mate.config import Config
from mate.constants import Team
from mate.engine.states import States
from mate.engine.states.extras import WORLD_EXTRAS
from mate.errors import MateError, as_numbers, unknown
from mate.wrappers.hooks.draws import Draws

Observations = np.ndarray | dict[str, np.ndarray]

# While a hook runs, this gives its random numbers. They are keyed only if it asks.
CURRENT_RNG: contextvars.ContextVar[Callable[[], Draws]] = contextvars.ContextVar("the running hook's rng")


class _HookRng:
    """The random numbers of the hook that is running."""

    def __get__(self, hooks: object, owner: type | None = None) -> Draws:
        if hooks is None:
            return self  # type: ignore[return-value]
        if (draws := CURRENT_RNG.get(None)) is None:
            raise AttributeError("self.rng exists only inside the hooks that are given states")
        return draws()


class Hooks:
    """The hooks of `Wrapper`, each of which does nothing until it is overridden."""

    team: Team | str = "camera"
    memory: Mapping[str, ArrayLike] = {}
    metrics: Mapping[str, str] = {}
    config: Config
    rng = _HookRng()

    def prepare_states(self, states: States, rng: Draws) -> None:
        """Edit the worlds that are being reset, and their memory. `rng` draws from each world's own stream."""

    def before_step(self, states: States) -> None:
        """Edit the worlds and the memory before a step. An illegal edit is an error, and the step is not played."""

    def action(self, states: States, actions: np.ndarray) -> np.ndarray:
        """The actions to pass inwards, from the team's, of shape (worlds, members, ...). It may write the memory."""
        return actions

    def action_space(self, default: Any) -> spaces.Space:
        """The space of the actions that `action` is given for one member, from that of those that it returns."""
        return default

    def update(self, states: States) -> None:
        """Write the memory. This comes first after each step, before the ends and the rewards."""

    def features(self, states: States) -> Mapping[str, ArrayLike]:
        """Values to add to the team's observations, under any of three keys.

        ``"self"`` has shape (worlds, members, values), and ``"opponents"`` and ``"teammates"`` have
        (worlds, members, slots, values). The hook is called once on construction, to learn their shapes.
        """
        return {}

    def observation(self, states: States, default: Any) -> Observations:
        """The team's observations, from the usual ones, of shape (worlds, members, values). It may edit those."""
        return default

    def observation_space(self, default: Any) -> spaces.Space:
        """The space of one member's observation, from the usual one."""
        return default

    def reward(self, states: States, default: np.ndarray) -> np.ndarray:
        """Each member's reward, from the usual ones. Both have shape (worlds, members)."""
        return default

    def info(self, states: States) -> Mapping[str, ArrayLike]:
        """Arrays over worlds, to add to the info."""
        return {}


def hooks_of(base: type[Hooks]) -> dict[str, Callable[..., object]]:
    """The hooks of one of our base classes, by name."""
    return {name: hook for name, hook in inspect.getmembers(base, inspect.isfunction) if not name.startswith("_")}


def written_hooks(user: Hooks, base: type[Hooks]) -> frozenset[str]:
    """The names of the hooks of `base` that a user's object overrides."""
    hooks = hooks_of(base).items()
    return frozenset(name for name, hook in hooks if name in vars(user) or getattr(type(user), name) is not hook)


def check_team(who: str, team: object) -> None:
    labels = [each.label for each in Team]
    if not isinstance(team, Team) and not (isinstance(team, str) and team in labels):
        raise unknown(f"team for {who}", team, labels)


def check_table(who: str, attribute: str, table: object) -> None:
    if not isinstance(table, Mapping) or not all(isinstance(name, str) for name in table):
        raise MateError(f"{who}.{attribute} must be a dict by names, not {table!r}")


def check_memory(who: str, memory: Mapping[str, ArrayLike], other_extras: Iterable[str] = ()) -> None:
    check_table(who, "memory", memory)
    for name, value in memory.items():
        as_numbers(f"{name!r} in {who}.memory", value)
    names = [*WORLD_EXTRAS, *other_extras, *memory]
    for name in names:
        if names.count(name) > 1:
            raise MateError(f"{who} uses the name {name!r}, which is already taken in states.extras")
