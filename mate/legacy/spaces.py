"""The original's spaces: with its bounds, a ``Tuple`` for a team, and the old gym's classes if that is in use."""

import copy
import sys
from collections.abc import Iterable
from types import ModuleType
from typing import TypeVar

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from mate.layout import Column

Space = TypeVar("Space", bound=spaces.Space)

_TALLIES = ("num_cameras", "num_targets", "num_obstacles", "index", "goal_bits", "freight", "bounty", "waiting")


def old_gym() -> ModuleType | None:
    """The ``gym`` package, if the program has imported it, and it isn't an alias of Gymnasium."""
    gym = sys.modules.get("gym")
    box = getattr(getattr(gym, "spaces", None), "Box", spaces.Box)
    return gym if isinstance(box, type) and box is not spaces.Box else None


def for_user(space: Space) -> Space:
    """A ``Box``, ``Discrete`` or ``Tuple`` that the old gym takes for one of its own, if that is in use."""
    if old_gym() is None:
        return space
    from mate.legacy import gym_spaces

    twin = copy.copy(space)
    twin.__class__ = getattr(gym_spaces, type(space).__name__)
    return twin


def box(low: ArrayLike, high: ArrayLike) -> spaces.Box:
    return for_user(spaces.Box(np.array(low, np.float64), np.array(high, np.float64), dtype=np.float64))


def frozen(space: spaces.Box) -> spaces.Box:
    """The same box, whose bounds now refuse edits, as those wouldn't reach the engine."""
    space.low.flags.writeable = space.high.flags.writeable = False
    return space


def motion_box(limits: ArrayLike) -> spaces.Box:
    return box(0.0 - np.asarray(limits), limits)


def discrete(choices: int) -> spaces.Discrete:
    space: spaces.Discrete = for_user(spaces.Discrete(choices))
    space.n = choices  # type: ignore[assignment]  # a Python integer, as scripts save it as JSON
    return space


def tuple_of(members: Iterable[spaces.Space]) -> spaces.Tuple:
    members = tuple(members)
    if (gym := old_gym()) and not all(isinstance(member, spaces.Space) for member in members):
        return gym.spaces.Tuple(members)  # a user's wrapper has made them
    return for_user(spaces.Tuple(members))


def space_of(columns: Iterable[Column]) -> spaces.Box:
    """A column that isn't rescaled gets bounds under which `normalize_observation` leaves it alone."""
    spans = [column.span or ((0.0, np.inf) if column.name in _TALLIES else (-1.0, 1.0)) for column in columns]
    return box(*np.array(spans).T)
