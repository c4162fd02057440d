"""Puts a wrapper of games on an environment of any kind."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, Concatenate, ParamSpec

import gymnasium as gym
import numpy as np

from mate.engine.game import Game
from mate.envs.aec import AECEnv
from mate.envs.base import BaseEnv, game_of
from mate.envs.footprint import check_wrapped_game
from mate.envs.specs import PUBLIC_WRAPPERS, AnyEnv, WrapperSpec, note_step_limit, with_wrappers
from mate.errors import MateError, UnknownKeywordError, unknown
from mate.utils.nested import plain_copy
from mate.utils.resources import allocating
from mate.wrappers.parameters import Tunable

Arguments = ParamSpec("Arguments")


def on_environments(
    wrapper: Callable[Concatenate[Game, Arguments], Game],
) -> Callable[Concatenate[AnyEnv, Arguments], AnyEnv]:
    """The public form of a wrapper: it takes an environment, and returns one of the same kind."""

    signature = inspect.signature(wrapper)
    first, *others = signature.parameters.values()

    def wrap(env: AnyEnv, *args: object, **kwargs: object) -> AnyEnv:
        def around(game: Game) -> Game:
            for name in kwargs.keys() - signature.parameters.keys():
                known = [each.name for each in others] or ["none"]
                raise unknown(f"argument of {wrapper.__name__}", name, known, UnknownKeywordError)
            build: Callable[..., Game] = wrapper
            return build(game, *map(_as_argument, args), **{key: _as_argument(kwargs[key]) for key in kwargs})

        return wrapped(env, wrap, around, args, kwargs)

    # Under these names, pickle finds it again.
    wrap.__module__, wrap.__name__, wrap.__qualname__ = "mate", wrapper.__name__, wrapper.__name__
    wrap.__doc__ = wrapper.__doc__
    wrap.__signature__ = inspect.Signature([first.replace(annotation=first.empty), *others])  # type: ignore[attr-defined]
    PUBLIC_WRAPPERS[wrap.__name__] = wrap
    return wrap


def wrapped(
    env: Any,
    public: Callable[..., object],
    around: Callable[[Game], Game],
    args: tuple[object, ...],
    kwargs: Mapping[str, object],
) -> Any:
    """An environment of the same kind with one more layer, as ``public(env, *args, **kwargs)`` gives it."""
    name = public.__name__
    env, step_limit = _without_time_limits(env)
    base = base_env_of(env, name, is_wrapper=True)
    with allocating(name):
        game = around(game_of(base))
    check_wrapped_game(game, name)
    game.applied_as = WrapperSpec(public, *args, **kwargs)
    for parameter in game.parameters if isinstance(game, Tunable) else ():
        if hasattr(type(base), parameter) or hasattr(type(env), parameter) or parameter in vars(base) | vars(env):
            raise MateError(f"{name}.{parameter} has the name of an attribute of the environment; rename it")
    if step_limit < game.worlds.config.max_episode_steps:
        game.worlds.limit_steps(int(step_limit))
    outer = env._around(game)
    if getattr(env, "spec", None) is not None:  # so that the spec makes this environment again
        outer.spec = with_wrappers(env.spec, [WrapperSpec(public, *args, **kwargs)])
        if step_limit < float("inf"):
            note_step_limit(outer.spec.kwargs, game.worlds.config)
    return outer


def _as_argument(value: object) -> object:
    """Hydra's containers and NumPy's numbers as plain ones."""
    is_foreign = type(value).__module__.startswith("omegaconf") or (
        isinstance(value, np.ndarray | np.generic) and not value.ndim
    )
    return plain_copy(value) if is_foreign else value


def _without_time_limits(env: Any) -> tuple[Any, float]:
    step_limit = float("inf")
    while type(env) is gym.wrappers.TimeLimit:
        step_limit, env = min(step_limit, env._max_episode_steps), env.env
    return env, step_limit


def base_env_of(env: object, user: str, is_wrapper: bool = False) -> BaseEnv:
    """The base environment that `env` is, for `user`, which can't work through other people's wrappers."""
    if isinstance(env, AECEnv):
        return env.env
    if isinstance(env, BaseEnv):
        return env
    kind = type(env).__name__
    if isinstance(getattr(env, "unwrapped", None), BaseEnv):
        advice = f"put {kind} outside {user}" if is_wrapper else f"write {kind} as a mate.Wrapper"
        if kind == "Monitor" and user in PUBLIC_WRAPPERS:  # SB3's make_vec_env adds it before its wrapper_class
            advice += f', or in make_vec_env pass env_kwargs={{"wrappers": [mate.{user}]}} in place of wrapper_class'
        elif is_wrapper:
            advice += ", or write it as a mate.Wrapper"
        raise MateError(f"{user} can't go outside {kind}, which isn't one of ours; {advice}")
    raise MateError(f"{user} needs an environment from mate.make, mate.make_vec or mate.parallel_env, not a {kind}")
