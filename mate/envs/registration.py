"""Makes environments, and registers their ids with Gymnasium."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeVar, cast, overload

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import DTypeLike

from mate.config import PRESET_NAMES, Config
from mate.engine.bare_game import BareGame
from mate.engine.game import Game
from mate.envs.aec import AECEnv
from mate.envs.environment.rendering import rendered
from mate.envs.footprint import check_bare_game
from mate.envs.parallel import ParallelEnv
from mate.envs.single import SingleEnv
from mate.envs.specs import Stack, Wrappers, apply_stack, apply_wrappers, with_wrappers
from mate.envs.vector import VectorEnv
from mate.errors import MateError, UnknownKeywordError, shown, unknown, whole_number
from mate.utils.files import FilePath, is_file
from mate.utils.resources import available_cores

Env = TypeVar("Env", SingleEnv, VectorEnv, ParallelEnv)
Parameters = Mapping[str, object] | None

DEFAULT_ID = "MultiAgentTracking-v0"
_ENTRY_POINT = "mate.envs.entry_points:single_env"
_VECTOR_ENTRY_POINT = "mate.envs.entry_points:vector_env"
_GYMNASIUMS_VECTORS: dict[str, Callable[..., gym.vector.VectorEnv]] = {
    "sync": gym.vector.SyncVectorEnv,
    "async": gym.vector.AsyncVectorEnv,
}


def make(id: str = DEFAULT_ID, *, disable_env_checker: bool | None = None, **arguments: object) -> SingleEnv:
    """Make a Gymnasium environment of one world.

    This is ``gym.make``, except that ``max_episode_steps`` is the game's own, and adds no ``TimeLimit``.

    Args:
        id: ``MultiAgentTracking-v0``, ``MATE-v0``, a preset's name with ``-v0``, or a task's id.
        disable_env_checker: With False, Gymnasium's passive checker goes around the environment.

    Keyword Args:
        config: A preset's name, a path, a mapping or a :class:`Config`. Any top-level key of a
            configuration may also be passed, and overrides it.
        wrappers: To apply, innermost first: callables (see :class:`WrapperSpec`), or text as for ``--wrapper``.
        dtype: Of observations: ``float64``, the default, or ``float32``.
        render_mode: None, ``"rgb_array"`` or ``"rgb_array_list"`` for frames from ``render()``, or ``"human"`` for a
            window.
        opponent: With a task's id, the agent that plays the other team, or None to play both.
    """
    return cast(SingleEnv, gym.make(spec_of(id, arguments), disable_env_checker=disable_env_checker))


@overload
def make_vec(
    id: str = ...,
    num_envs: int = ...,
    vectorization_mode: Literal["vector_entry_point", gym.VectorizeMode.VECTOR_ENTRY_POINT] | None = ...,
    vector_kwargs: Mapping[str, object] | None = ...,
    **arguments: object,
) -> VectorEnv: ...


@overload
def make_vec(
    id: str = ...,
    num_envs: int = ...,
    vectorization_mode: Literal["sync", gym.VectorizeMode.SYNC] = ...,
    vector_kwargs: Mapping[str, object] | None = ...,
    **arguments: object,
) -> gym.vector.SyncVectorEnv: ...


@overload
def make_vec(
    id: str = ...,
    num_envs: int = ...,
    vectorization_mode: Literal["async", gym.VectorizeMode.ASYNC] = ...,
    vector_kwargs: Mapping[str, object] | None = ...,
    **arguments: object,
) -> gym.vector.AsyncVectorEnv: ...


@overload
def make_vec(
    id: str = ...,
    num_envs: int = ...,
    vectorization_mode: gym.VectorizeMode | str | None = ...,
    vector_kwargs: Mapping[str, object] | None = ...,
    **arguments: object,
) -> gym.vector.VectorEnv: ...


def make_vec(
    id: str = DEFAULT_ID,
    num_envs: int = 1,
    vectorization_mode: gym.VectorizeMode | str | None = None,
    vector_kwargs: Mapping[str, object] | None = None,
    **arguments: object,
) -> gym.vector.VectorEnv:
    """Make a Gymnasium vector environment, whose worlds are all stepped by one compiled call.

    It takes the arguments of :func:`make`, and these. Unlike with ``gym.make_vec``, ``wrappers`` are
    applied to the whole batch.

    Args:
        id: As for :func:`make`.
        num_envs: How many worlds there are. Arrays have a leading axis over them.
        vectorization_mode: ``"sync"`` and ``"async"`` give Gymnasium's own, slower classes around single
            environments, which take none of the keyword arguments below.
        vector_kwargs: For the vector environment's class.

    Keyword Args:
        num_threads: One for each available core by default. It changes only the speed.
        autoreset_mode: One of Gymnasium's three; next-step by default.
        copy: With False, each step writes its observations over those of the last.
    """
    spec = spec_of(id, arguments)
    mode = getattr(vectorization_mode, "value", vectorization_mode)
    if isinstance(mode, str) and mode in _GYMNASIUMS_VECTORS:
        makers = [functools.partial(gym.make, spec)] * whole_number("num_envs", num_envs, 1)
        return _GYMNASIUMS_VECTORS[mode](makers, **vector_kwargs or {})
    if mode not in (None, "vector_entry_point"):
        raise unknown("vectorization_mode", mode, ["vector_entry_point", *_GYMNASIUMS_VECTORS])
    spec.kwargs.update(vector_kwargs or {})
    env = vector_env(num_envs, **spec.kwargs)
    if not hasattr(env, "unwrapped"):
        raise MateError(f"each of the wrappers has to return an environment, but the last gave a {type(env).__name__}")
    spec.kwargs["num_envs"] = int(num_envs)
    env.unwrapped.spec = spec
    return env


def parallel_env(id: str = DEFAULT_ID, *, max_cycles: int | None = None, **arguments: object) -> ParallelEnv:
    """Make a PettingZoo parallel environment, from the arguments of :func:`make`.

    Args:
        id: As for :func:`make`.
        max_cycles: Another name for ``max_episode_steps``.
    """
    if max_cycles is not None and arguments.setdefault("max_episode_steps", max_cycles) != max_cycles:
        raise MateError("max_cycles is another name for max_episode_steps; pass only one of them")
    return _parallel_env(**spec_of(id, arguments).kwargs)


def env(id: str = DEFAULT_ID, **arguments: Any) -> AECEnv:
    """Make :func:`parallel_env` in PettingZoo's turn-by-turn (AEC) form."""
    return AECEnv(parallel_env(id, **arguments))


def spec_of(id: str, arguments: dict[str, object]) -> gym.envs.registration.EnvSpec:
    ours = {name: spec for name, spec in gym.registry.items() if spec.entry_point == _ENTRY_POINT}
    spec = ours.get(str(id).removeprefix("mate:"))
    if spec is None and (not isinstance(id, str) or is_file(id) or id.lower().endswith((".yaml", ".yml", ".json"))):
        raise MateError(f"the first argument is an id, such as {DEFAULT_ID!r}; pass a map as config={shown(id)}")
    if spec is None and ":" in id.removeprefix("mate:"):
        source, _, name = id.rpartition(":")
        raise MateError(f"import {shown(source)} yourself, which registers its tasks, and then pass {shown(name)}")
    if spec is None:
        raise unknown("environment id", id, ours)
    if arguments.get("max_episode_steps", 0) is None:  # Gymnasium's way to say "the usual"
        del arguments["max_episode_steps"]
    return with_wrappers(dataclasses.replace(spec, kwargs=spec.kwargs | arguments), ())


def single_env(
    wrappers: Wrappers = (), stack: Stack = (), parameters: Parameters = None, **arguments: Any
) -> SingleEnv:
    return _dressed(SingleEnv(_game(1, 1, **arguments)), stack, wrappers, parameters)


def _parallel_env(
    wrappers: Wrappers = (), stack: Stack = (), parameters: Parameters = None, **arguments: Any
) -> ParallelEnv:
    return _dressed(ParallelEnv(_game(1, 1, **arguments)), stack, wrappers, parameters)


def vector_env(
    num_envs: int = 1,
    wrappers: Wrappers = (),
    stack: Stack = (),
    parameters: Parameters = None,
    num_threads: int | None = None,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    copy: bool = True,
    **arguments: Any,
) -> VectorEnv:
    threads = available_cores() if num_threads is None else whole_number("num_threads", num_threads, 1)
    game = _game(whole_number("num_envs", num_envs, 1), threads, **arguments)
    return _dressed(VectorEnv(game, autoreset_mode, copy), stack, wrappers, parameters)


def _dressed(env: Env, stack: Stack, wrappers: Wrappers, parameters: Parameters) -> Env:
    """The environment under a spec's wrappers and the user's, with the parameters that the spec has noted."""
    env = apply_wrappers(apply_stack(env, stack), wrappers)
    if not isinstance(parameters, Mapping | None):
        raise MateError(
            f"parameters must be a dict such as {{'CameraFailure.failure_rate': 0.1}}, not {shown(parameters)}"
        )
    for name, value in (parameters or {}).items():
        if not env.unwrapped.set_wrapper_attr(name, value, force=False):
            raise MateError(f"no wrapper of this environment has the parameter {shown(name)}")
    return env


def _game(
    num_worlds: int,
    threads: int,
    /,
    config: FilePath | Mapping[str, object] | None = None,
    dtype: DTypeLike = np.float64,
    render_mode: str | None = None,
    task: Callable[..., Game] | str | None = None,
    **overrides: object,
) -> Game:
    """The game that the arguments of `make` describe. `task` comes with a task's id, and adds its layers."""
    if type(task) is str and task in gym.registry:  # it has been through JSON
        task = gym.registry[task].kwargs.get("task", task)
    if not (task is None or callable(task)):
        raise MateError(f"task={shown(task)} is no argument: a task is made by the id that register_task gave it")
    choices = {"opponent": overrides.pop("opponent")} if task and "opponent" in overrides else {}
    config, dtype = _config_of(config, overrides), as_float_type(dtype)
    check_bare_game(config, num_worlds, dtype)
    game = rendered(BareGame(config, num_worlds, dtype, threads), render_mode)
    return task(game, **choices) if task else game


def _config_of(config: FilePath | Mapping[str, object] | None, overrides: dict[str, object]) -> Config:
    """The configuration. An unknown key is refused in Python's own words, which TorchRL's `GymEnv` looks for."""
    try:
        return Config(config, **overrides)
    except UnknownKeywordError as error:
        for keyword in overrides:
            if f"unknown key {keyword!r}" in str(error):
                raise UnknownKeywordError(f"got an unexpected keyword argument {keyword!r}: {error}") from None
        raise


def as_float_type(dtype: DTypeLike) -> np.dtype:
    with contextlib.suppress(TypeError, ValueError, SyntaxError):  # NumPy parses a text
        if np.dtype(dtype) in (np.float64, np.float32):
            return np.dtype(dtype)
    raise MateError(f"dtype must be float64 or float32, not {shown(dtype)}")


def register(id: str, **arguments: object) -> None:
    """Give `arguments` an id. We check calls ourselves, so Gymnasium is told to add no wrappers."""
    gym.register(
        id,
        _ENTRY_POINT,
        vector_entry_point=_VECTOR_ENTRY_POINT,
        order_enforce=False,
        disable_env_checker=True,
        kwargs=arguments,
    )


def register_presets() -> None:
    register(DEFAULT_ID)
    register("MATE-v0")
    for preset in PRESET_NAMES:
        register(f"{preset}-v0", config=preset)
