"""Puts a wrapper of games on an environment of any kind."""

import dataclasses
import inspect
from collections.abc import Callable, Iterable
from typing import Any, Concatenate, ParamSpec, TypeVar

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from mate.config import Config
from mate.envs.face import Face
from mate.envs.footprint import check_wrapped_game
from mate.envs.turns import TurnEnv
from mate.errors import MateError, unknown
from mate.game import Game
from mate.ram import allocating

AnyEnv = TypeVar("AnyEnv")
Arguments = ParamSpec("Arguments")

_OURS: dict[str, Callable[..., Any]] = {}  # the public wrappers, by name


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
        elif entry["wrapper"] in _OURS:
            env = _OURS[entry["wrapper"]](env, *entry["args"], **entry["kwargs"])
        else:
            raise unknown("wrapper", entry["wrapper"], _OURS)
    return env


def _listed(wrappers: Any) -> list[Any]:
    if not isinstance(wrappers, Iterable | None):
        raise MateError(f"wrappers must be a list of callables, not {wrappers!r}")
    return list(wrappers or ())


def _as_entry(wrapper: Any) -> _Entry | WrapperSpec:
    bound = wrapper if isinstance(wrapper, WrapperSpec) else WrapperSpec(wrapper)
    if _OURS.get(name := getattr(bound.wrapper, "__name__", "")) is not bound.wrapper:
        return bound
    return _Entry(wrapper=name, args=bound.args, kwargs=bound.kwargs)


def _note_limit(arguments: dict[str, Any], config: Config) -> None:
    """It goes in the configuration, since Gymnasium would turn a new argument into a ``TimeLimit`` again."""
    arguments["config"] = config.to_dict()
    if "max_episode_steps" in arguments:
        arguments["max_episode_steps"] = config.max_episode_steps


def on_environments(
    wrapper: Callable[Concatenate[Game, Arguments], Game],
) -> Callable[Concatenate[AnyEnv, Arguments], AnyEnv]:
    """The public form of a wrapper: it takes an environment, and returns one of the same kind."""

    def wrap(env: Any, *args: Any, **kwargs: Any) -> Any:
        env, step_limit = _without_time_limits(env)
        with allocating(wrapper.__name__):
            game = wrapper(face_of(env, wrapper.__name__)._game, *args, **kwargs)
        check_wrapped_game(game, wrapper.__name__)
        if step_limit < game.worlds.config.max_episode_steps:
            game.worlds.limit_steps(int(step_limit))
        wrapped = env._around(game)
        if getattr(env, "spec", None) is not None:  # so that the spec makes this environment again
            wrapped.spec = with_wrappers(env.spec, [WrapperSpec(wrap, *args, **kwargs)])
            if step_limit < float("inf"):
                _note_limit(wrapped.spec.kwargs, game.worlds.config)
        return wrapped

    # Under these names, pickle finds it again.
    wrap.__module__, wrap.__name__, wrap.__qualname__ = "mate", wrapper.__name__, wrapper.__name__
    wrap.__doc__ = wrapper.__doc__
    env, *others = inspect.signature(wrapper).parameters.values()
    wrap.__signature__ = inspect.Signature([env.replace(annotation=env.empty), *others])  # type: ignore[attr-defined]
    _OURS[wrap.__name__] = wrap
    return wrap


def _without_time_limits(env: Any) -> tuple[Any, float]:
    step_limit = float("inf")
    while type(env) is gym.wrappers.TimeLimit:
        step_limit, env = min(step_limit, env._max_episode_steps), env.env
    return env, step_limit


def face_of(env: Any, user: str) -> Face:
    """The face that `env` is, for `user`, which can't work through other people's wrappers."""
    if isinstance(env, TurnEnv):
        return env.env
    if isinstance(env, Face):
        return env
    kind = type(env).__name__
    if isinstance(getattr(env, "unwrapped", None), Face):
        raise MateError(f"{user} can't go outside {kind}, which isn't one of ours; put {kind} outside {user}")
    raise MateError(f"{user} needs an environment from mate.make, mate.make_vec or mate.parallel_env, not a {kind}")
