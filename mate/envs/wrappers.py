"""Puts a wrapper of games on an environment of any kind."""

import inspect
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

import gymnasium as gym

from mate.engine.game import Game
from mate.envs.aec import AECEnv
from mate.envs.base import BaseEnv, game_of
from mate.envs.footprint import check_wrapped_game
from mate.envs.specs import PUBLIC_WRAPPERS, WrapperSpec, note_step_limit, with_wrappers
from mate.errors import MateError
from mate.utils.memory_limit import allocating

AnyEnv = TypeVar("AnyEnv")
Arguments = ParamSpec("Arguments")


def on_environments(
    wrapper: Callable[Concatenate[Game, Arguments], Game],
) -> Callable[Concatenate[AnyEnv, Arguments], AnyEnv]:
    """The public form of a wrapper: it takes an environment, and returns one of the same kind."""

    def wrap(env: Any, *args: Any, **kwargs: Any) -> Any:
        env, step_limit = _without_time_limits(env)
        with allocating(wrapper.__name__):
            game = wrapper(game_of(base_env_of(env, wrapper.__name__)), *args, **kwargs)
        check_wrapped_game(game, wrapper.__name__)
        if step_limit < game.worlds.config.max_episode_steps:
            game.worlds.limit_steps(int(step_limit))
        wrapped = env._around(game)
        if getattr(env, "spec", None) is not None:  # so that the spec makes this environment again
            wrapped.spec = with_wrappers(env.spec, [WrapperSpec(wrap, *args, **kwargs)])
            if step_limit < float("inf"):
                note_step_limit(wrapped.spec.kwargs, game.worlds.config)
        return wrapped

    # Under these names, pickle finds it again.
    wrap.__module__, wrap.__name__, wrap.__qualname__ = "mate", wrapper.__name__, wrapper.__name__
    wrap.__doc__ = wrapper.__doc__
    env, *others = inspect.signature(wrapper).parameters.values()
    wrap.__signature__ = inspect.Signature([env.replace(annotation=env.empty), *others])  # type: ignore[attr-defined]
    PUBLIC_WRAPPERS[wrap.__name__] = wrap
    return wrap


def _without_time_limits(env: Any) -> tuple[Any, float]:
    step_limit = float("inf")
    while type(env) is gym.wrappers.TimeLimit:
        step_limit, env = min(step_limit, env._max_episode_steps), env.env
    return env, step_limit


def base_env_of(env: Any, user: str) -> BaseEnv:
    """The base environment that `env` is, for `user`, which can't work through other people's wrappers."""
    if isinstance(env, AECEnv):
        return env.env
    if isinstance(env, BaseEnv):
        return env
    kind = type(env).__name__
    if isinstance(getattr(env, "unwrapped", None), BaseEnv):
        advice = f"put {kind} outside {user}"
        if kind == "Monitor" and user in PUBLIC_WRAPPERS:  # SB3's make_vec_env adds it before its wrapper_class
            advice += f', or in make_vec_env pass env_kwargs={{"wrappers": [mate.{user}]}} in place of wrapper_class'
        raise MateError(f"{user} can't go outside {kind}, which isn't one of ours; {advice}")
    raise MateError(f"{user} needs an environment from mate.make, mate.make_vec or mate.parallel_env, not a {kind}")
