"""`Hooks`: what a user's wrapper and a user's task have in common."""

import contextvars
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
    """The random numbers of the hook that is running. With no ``__set__``, it yields to a task's own ``rng``."""

    def __get__(self, hooks: object, owner: type | None = None) -> Draws:
        if hooks is None:
            return self  # type: ignore[return-value]
        if (draws := CURRENT_RNG.get(None)) is None:
            raise AttributeError("self.rng exists only inside the hooks that are given states")
        return draws()


class Hooks:
    """The hooks and attributes that `Wrapper` and `Task` share."""

    team: Team | str = "camera"
    memory: Mapping[str, ArrayLike] = {}
    config: Config
    rng = _HookRng()

    def prepare_states(self, states: States, rng: Draws) -> None:
        """Edit the worlds that are being reset, and their memory. `rng` draws from each world's own stream."""

    def before_step(self, states: States) -> None:
        """Edit the worlds and the memory before a step. An illegal edit is an error, and the step is not played."""

    def update(self, states: States) -> None:
        """Write the memory. This comes first after each step, before the ends and the rewards."""

    def observation(self, states: States, default: Any) -> Observations:
        """The team's observations, from the usual ones, of shape (worlds, members, values). It may edit those."""
        return default

    def observation_space(self, default: Any) -> spaces.Space:
        """The space of one member's observation, from the usual one."""
        return default


def overridden(hooks: Hooks, base: type, names: Iterable[str]) -> frozenset[str]:
    """The hooks among `names` that aren't those of `base`."""
    return frozenset(
        name for name in names if name in vars(hooks) or getattr(type(hooks), name) is not getattr(base, name)
    )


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
