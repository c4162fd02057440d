"""Checks what hooks return. `who` is the class and the hook, as in ``Jitter.reward``."""

from collections.abc import Mapping
from typing import cast

import numpy as np
from gymnasium import spaces

from mate.constants import Team
from mate.engine.infos import SHARED_SCORES
from mate.engine.spaces import box
from mate.errors import MateError, as_numbers, shown
from mate.utils.nested import each_array
from mate.utils.tensors import as_array
from mate.wrappers.hooks.base import Observations

_AXES = {1: "(worlds,)", 2: "(worlds, members)"}
_TAKEN_IN_INFO = frozenset(
    {*SHARED_SCORES, *(team.label for team in Team), "reward", "raw_reward", "normalized_raw_reward"}
    | {"final_obs", "final_info"}
)


def returned_array(who: str, answer: object) -> np.ndarray:
    if answer is None:
        raise MateError(f"what {who} returns must be an array of numbers, not None; is a return missing?")
    return as_numbers(f"what {who} returns", as_array(answer) if hasattr(answer, "detach") else answer)


def require_finite(who: str, array: np.ndarray, remedy: str = "") -> None:
    if array.dtype.kind == "f" and not (finite := np.isfinite(array)).all():
        place = np.argwhere(~finite)[0].tolist()
        raise MateError(f"{who} returned {array[~finite][0]}, which is not finite, at index {place}{remedy}")


def checked_observation_space(who: str, space: object, dtype: np.dtype) -> spaces.Space:
    """The space, with its real numbers in the environment's `dtype`."""
    if isinstance(space, spaces.Dict):
        return spaces.Dict([(key, checked_observation_space(who, part, dtype)) for key, part in space.items()])
    if not isinstance(space, spaces.Box):
        raise MateError(f"{who} must return a Box or a Dict of them, not {space!r}")
    is_real = np.issubdtype(space.dtype, np.floating)
    return box(space.low, space.high, dtype) if is_real and space.dtype != dtype else space


def fitted_observations(who: str, answer: object, space: spaces.Space, leading: tuple[int, int]) -> Observations:
    """A hook's observations, in the shapes and types of their space."""
    if isinstance(space, spaces.Dict):
        if not isinstance(answer, Mapping) or set(answer) != set(space):
            raise MateError(f"{who} must return a dict of {', '.join(space)}, as its space says")
        # They are copied, as a hook may have swapped the very arrays that they will be written to.
        parts = {key: fitted_observations(who, answer[key], part, leading) for key, part in space.items()}
        return cast(Observations, each_array(np.copy, parts))
    array, shape = returned_array(who, answer), (*leading, *(space.shape or ()))
    if array.shape != shape:
        raise MateError(
            f"{who} must return shape (worlds, members, ...) = {shape}, "
            f"not {array.shape}; if it is meant to change, override observation_space"
        )
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        is_allowed = np.isinf(array) & ((array == space.low) | (array == space.high))  # type: ignore[attr-defined]
        require_finite(who, np.where(is_allowed, 0.0, array))
    return np.ascontiguousarray(array, space.dtype)


def checked_rewards(who: str, answer: object, shapes: list[tuple[int, ...]], steps: np.ndarray) -> np.ndarray:
    """A hook's rewards, which have one of `shapes`. They are zero where a world's `steps` are, as after a reset."""
    rewards = returned_array(who, answer)
    if rewards.shape not in shapes:
        allowed = " or ".join(f"{_AXES[len(shape)]} = {shape}" for shape in shapes)
        raise MateError(f"{who} must return shape {allowed}, not {rewards.shape}")
    rewards = rewards.astype(np.float64)
    if not steps.all():
        rewards[steps == 0] = 0.0
    require_finite(who, rewards)
    return rewards


def checked_info(who: str, answer: object, count: int) -> dict[str, np.ndarray]:
    """A hook's info, as arrays over `count` worlds."""
    if not isinstance(answer, Mapping) or not all(isinstance(name, str) for name in answer):
        raise MateError(f"{who} must return a dict of arrays by names, not {shown(answer)}")
    info = {name: returned_array(f"{who}[{name!r}]", values) for name, values in answer.items()}
    for name, values in info.items():
        if name in _TAKEN_IN_INFO:
            raise MateError(f"{who} uses the name {name!r}, which is already taken in the info")
        if values.shape[:1] != (count,):
            raise MateError(f"{who}[{name!r}] has shape {values.shape}, and needs ({count} worlds, ...)")
        if values.dtype.kind == "f" and np.isnan(values).any():
            require_finite(f"{who}[{name!r}]", values)
    return info


def has_same_shape(first: spaces.Space, second: spaces.Space) -> bool:
    if isinstance(first, spaces.Dict) and isinstance(second, spaces.Dict):
        return set(first) == set(second) and all(has_same_shape(part, second[key]) for key, part in first.items())
    return first.shape is not None and first.shape == second.shape


def is_within(inner: spaces.Space, outer: spaces.Space) -> bool:
    """Whether a space of the same shape holds all of another, but for rounding."""
    if isinstance(inner, spaces.Dict) and isinstance(outer, spaces.Dict):
        return all(is_within(part, outer[key]) for key, part in inner.items())
    if not (isinstance(inner, spaces.Box) and isinstance(outer, spaces.Box)):
        return inner == outer
    return bool((outer.low <= inner.low + 1e-3).all() and (outer.high >= inner.high - 1e-3).all())
