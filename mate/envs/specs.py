"""Lists of wrappers: as users pass them, and as an environment's spec keeps them, to make it again."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from gymnasium.envs.registration import EnvSpec

from mate.config import Config
from mate.errors import MateError, unknown

PUBLIC_WRAPPERS: dict[str, Callable[..., Any]] = {}  # by name
_CONFIG_ARGUMENTS = ("config", "camera", "target", "obstacle")
_CONFIG_DEPTH = 5  # the whole, a section, its ranges, one range, a corner


class WrapperSpec:
    """A wrapper with its arguments bound, for the ``wrappers`` list of :func:`make` and the like.

    >>> env = mate.make("MATE-v0", wrappers=[mate.WrapperSpec(mate.DiscreteCamera, levels=3)])
    >>> env.camera_action_space
    Discrete(9)
    """

    def __init__(self, wrapper: Callable[..., Any], /, *args: Any, **kwargs: Any) -> None:
        if not callable(wrapper):
            raise MateError(f"a wrapper is a callable that takes an environment, not {wrapper!r}")
        self.wrapper, self.args, self.kwargs = wrapper, args, kwargs

    def __call__(self, env: Any) -> Any:
        return self.wrapper(env, *self.args, **self.kwargs)

    def __deepcopy__(self, memo: dict[int, Any]) -> "WrapperSpec":
        return self  # Gymnasium copies specs freely, and an argument may be a large network

    def __repr__(self) -> str:
        arguments = [*map(repr, self.args), *(f"{key}={value!r}" for key, value in self.kwargs.items())]
        return f"WrapperSpec({', '.join([getattr(self.wrapper, '__name__', repr(self.wrapper)), *arguments])})"


class _Entry(dict[str, Any]):
    """One of our wrappers in an environment's spec, in a form that JSON can hold."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Entry":
        return self  # as for `WrapperSpec`


def apply_wrappers(env: Any, wrappers: Iterable[Callable[[Any], Any]] | None) -> Any:
    for wrapper in _listed(wrappers):
        env = WrapperSpec(wrapper)(env)
    return env


def with_wrappers(spec: EnvSpec, wrappers: Any) -> EnvSpec:
    """The spec with more wrappers. They are its ``stack``, as ``gym.make_vec`` refuses one with ``wrappers``."""
    kwargs = dict(spec.kwargs)
    added = [*_listed(kwargs.pop("wrappers", None)), *_listed(wrappers)]
    if added:
        kwargs["stack"] = [*kwargs.get("stack", ()), *map(_as_entry, added)]
    return dataclasses.replace(spec, kwargs=kwargs)


def apply_stack(env: Any, stack: Iterable[Any]) -> Any:
    """Apply what `with_wrappers` has noted."""
    for entry in stack:
        if not isinstance(entry, dict):
            env = entry(env)
        elif entry["wrapper"] in PUBLIC_WRAPPERS:
            env = PUBLIC_WRAPPERS[entry["wrapper"]](env, *entry["args"], **entry["kwargs"])
        else:
            raise unknown("wrapper", entry["wrapper"], PUBLIC_WRAPPERS)
    return env


def _listed(wrappers: Any) -> list[Any]:
    if not isinstance(wrappers, Iterable | None):
        raise MateError(f"wrappers must be a list of callables, not {wrappers!r}")
    return list(wrappers or ())


def _as_entry(wrapper: Any) -> _Entry | WrapperSpec:
    bound = wrapper if isinstance(wrapper, WrapperSpec) else WrapperSpec(wrapper)
    if PUBLIC_WRAPPERS.get(name := getattr(bound.wrapper, "__name__", "")) is not bound.wrapper:
        return bound
    return _Entry(wrapper=name, args=bound.args, kwargs=bound.kwargs)


def note_step_limit(arguments: dict[str, Any], config: Config) -> None:
    """It goes in the configuration, since Gymnasium would turn a new argument into a ``TimeLimit`` again."""
    arguments["config"] = config.to_dict()
    if "max_episode_steps" in arguments:
        arguments["max_episode_steps"] = config.max_episode_steps


def with_own_config(arguments: dict[str, Any]) -> dict[str, Any]:
    """A spec is kept, copied and pickled. The caller's mapping may change later, or allow no copies."""
    return {key: _plain(value) if key in _CONFIG_ARGUMENTS else value for key, value in arguments.items()}


def _plain(value: Any, depth: int = _CONFIG_DEPTH) -> Any:
    if not depth or isinstance(value, Config):
        return value
    if isinstance(value, Mapping):
        return {key: _plain(part, depth - 1) for key, part in value.items()}
    return [_plain(part, depth - 1) for part in value] if isinstance(value, list | tuple) else value
