"""Lists of wrappers: as users pass them, and as an environment's spec keeps them, to make it again."""

import contextlib
import dataclasses
import enum
import functools
import importlib
import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Protocol, Self, TypeVar, cast

import numpy as np
from gymnasium.envs.registration import EnvSpec

from mate.agents.base import AgentBase
from mate.agents.lineup import TeamPolicy
from mate.config import Config
from mate.errors import MateError, shortened, shown, unknown
from mate.utils.json_arguments import split_arguments
from mate.utils.nested import plain_copy
from mate.utils.user_code import import_attribute, is_python_file
from mate.wrappers.hooks.base import Hooks


class _Env(Protocol):
    """What the environments of all libraries have."""

    def reset(self) -> object: ...

    def close(self) -> None: ...


AnyEnv = TypeVar("AnyEnv", bound=_Env)
Wrappers = Iterable[Callable[[Any], object] | str | Mapping[str, object]]
PUBLIC_WRAPPERS: dict[str, Callable[..., Any]] = {}  # by name


class WrapperSpec:
    """A wrapper with its arguments bound, for the ``wrappers`` list of :func:`make` and the like.

    Args:
        wrapper: Ours, a subclass of :class:`Wrapper`, or any callable that takes an environment first. The other
            arguments are passed on to it.

    >>> env = mate.make("MATE-v0", wrappers=[mate.WrapperSpec(mate.DiscreteCamera, levels=3)])
    >>> env.camera_action_space
    Discrete(9)
    """

    def __init__(self, wrapper: Callable[..., Any], /, *args: object, **kwargs: object) -> None:
        if not callable(wrapper):
            raise MateError(f"a wrapper is a callable that takes an environment, not {shown(wrapper)}")
        if isinstance(wrapper, type) and issubclass(wrapper, AgentBase | TeamPolicy):
            raise MateError(f"{wrapper.__name__} is an agent, not a wrapper; give it as a team's agent")
        self.wrapper: Callable[..., Any] = wrapper
        self.args, self.kwargs = args, kwargs

    def __call__(self, env: AnyEnv) -> AnyEnv:
        return self.wrapper(env, *self.args, **self.kwargs)

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self  # Gymnasium copies specs freely, and an argument may be a large network

    def __repr__(self) -> str:
        arguments = [*map(repr, self.args), *(f"{key}={value!r}" for key, value in self.kwargs.items())]
        return f"WrapperSpec({', '.join([getattr(self.wrapper, '__name__', repr(self.wrapper)), *arguments])})"


def parse_wrapper(text: str) -> WrapperSpec:
    """The wrapper that a text names, in the form that ``--wrapper`` takes."""
    return load_wrapper(*split_arguments(text))


def load_wrapper(name: str, arguments: Mapping[str, object]) -> WrapperSpec:
    """The wrapper with this name, which is a built-in one's, ``path/to/file.py:Name`` or ``module:Name``."""
    if "(" in name.rpartition(":")[2]:
        example = 'RandomMessageDropout{"dropout_rate": 0.5}'
        raise MateError(f"the wrapper {shown(name)}: write its arguments in JSON, as in '{example}'")
    if ":" in name or is_python_file(name):
        wrapper = cast(Callable[..., object], import_attribute("wrapper", name))
    elif name in PUBLIC_WRAPPERS:
        wrapper = PUBLIC_WRAPPERS[name]
    else:
        raise unknown("wrapper", name, [*PUBLIC_WRAPPERS, "FILE.py:Name", "module:Name"])
    spec = WrapperSpec(wrapper, **arguments)
    signature = inspect.signature(wrapper)
    try:
        signature.bind(None, **arguments)
    except TypeError as error:
        keys = ", ".join(f'"{key}": ...' for key in list(signature.parameters)[1:])
        advice = f"arguments are written as {name}{{{keys}}}" if keys else "it takes none"
        raise MateError(f"the wrapper {name}: {shortened(error)}; {advice}") from None
    return spec


def listed_wrappers(wrappers: object) -> list[Callable[..., object]]:
    """A user's list of wrappers as callables. An entry may be text, or ``{name: arguments}`` as in YAML."""
    if isinstance(wrappers, str | Mapping) or not isinstance(wrappers, Iterable | None):
        raise MateError(f"wrappers must be a list of callables or their names, not {shown(wrappers)}")
    return [_as_callable(each) for each in wrappers or ()]


def _as_callable(wrapper: Any) -> Callable[..., object]:
    """The wrapper that an entry names. Any other entry is left for `WrapperSpec` to check."""
    match wrapper:
        case str():
            return parse_wrapper(wrapper)
        case Mapping() if len(wrapper) == 1:
            ((name, arguments),) = wrapper.items()
            if isinstance(arguments, Mapping | None):
                return load_wrapper(str(name), arguments or {})
    return wrapper


def as_spec(wrapper: Callable[..., object]) -> WrapperSpec:
    """A wrapper as a `WrapperSpec`. Hydra gives wrappers as `functools.partial`."""
    if isinstance(wrapper, functools.partial) and not wrapper.args:
        return WrapperSpec(wrapper.func, **wrapper.keywords)
    return wrapper if isinstance(wrapper, WrapperSpec) else WrapperSpec(wrapper)


class _Entry(dict[str, Any]):
    """One of our wrappers or a `mate.Wrapper` in an environment's spec, in a form that JSON can hold."""

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        """As for `WrapperSpec`, objects among the arguments are shared."""
        return type(self)(self, args=plain_copy(self["args"]), kwargs=plain_copy(self["kwargs"]))


class _ClassName(str):
    """The name ``module:Class`` of a user's wrapper. It holds the class too, for a process that can't import that."""

    __slots__ = ("wrapper",)
    wrapper: Callable[..., object]


Stack = Iterable[WrapperSpec | dict[str, Any]]  # the wrappers in a spec


def apply_wrappers(env: AnyEnv, wrappers: Wrappers | None) -> AnyEnv:
    for wrapper in listed_wrappers(wrappers):
        env = WrapperSpec(wrapper)(env)
    return env


def with_wrappers(spec: EnvSpec, wrappers: Wrappers) -> EnvSpec:
    """A private copy of the spec, with more wrappers and plain arguments.

    The wrappers are its ``stack``, as ``gym.make_vec`` refuses a spec with ``wrappers``.
    """
    kwargs = {key: _plain(key, value) for key, value in spec.kwargs.items() if key != "wrappers"}
    if added := [*listed_wrappers(spec.kwargs.get("wrappers")), *listed_wrappers(wrappers)]:
        kwargs["stack"] = [*spec.kwargs.get("stack", ()), *map(_as_entry, added)]
    return dataclasses.replace(spec, kwargs=kwargs)


def apply_stack(env: AnyEnv, stack: Stack) -> AnyEnv:
    """Apply what `with_wrappers` has noted."""
    for entry in stack:
        if not isinstance(entry, dict):
            env = entry(env)
        else:
            env = _wrapper_named(entry["wrapper"])(env, *entry["args"], **entry["kwargs"])
    return env


def _wrapper_named(name: str) -> Callable[..., Any]:
    if isinstance(name, _ClassName):
        return name.wrapper
    if name in PUBLIC_WRAPPERS:
        return PUBLIC_WRAPPERS[name]
    module, _, qualified = name.partition(":")
    if not qualified:
        raise unknown("wrapper", name, PUBLIC_WRAPPERS)
    with contextlib.suppress(ModuleNotFoundError):
        importlib.import_module(module)
    found = [kind for kind in _subclasses(Hooks) if (kind.__module__, kind.__qualname__) == (module, qualified)]
    if not found:
        raise MateError(f"this spec has the wrapper {qualified} of {module}; import or define that class first")
    return found[-1]  # a notebook may have defined it again


def _subclasses(base: type) -> Iterator[type]:
    kinds: list[type] = base.__subclasses__()
    for kind in kinds:
        yield kind
        yield from _subclasses(kind)


def _as_entry(wrapper: Callable[..., object]) -> _Entry | WrapperSpec:
    bound = as_spec(wrapper)
    kind, name = bound.wrapper, getattr(bound.wrapper, "__name__", "")
    if isinstance(kind, type) and issubclass(kind, Hooks):
        name = _ClassName(f"{kind.__module__}:{kind.__qualname__}")
        name.wrapper = kind
    elif PUBLIC_WRAPPERS.get(name) is not kind:
        return bound
    args, kwargs = [_plain("", value) for value in bound.args], bound.kwargs.items()
    return _Entry(wrapper=name, args=tuple(args), kwargs={key: _plain("", value) for key, value in kwargs})


def note_step_limit(arguments: dict[str, object], config: Config) -> None:
    """Put the step limit in a spec's configuration. As an argument, Gymnasium would make it a ``TimeLimit``."""
    arguments["config"] = config.to_dict()
    if "max_episode_steps" in arguments:
        arguments["max_episode_steps"] = config.max_episode_steps


def _plain(key: str, value: object) -> object:
    """A copy of an argument that a spec can keep, copy and write as JSON."""
    if key == "stack" and isinstance(value, list):
        return list(value)
    if key == "dtype":
        with contextlib.suppress(TypeError, ValueError, SyntaxError):  # making the environment will complain
            return np.dtype(value).name  # type: ignore[call-overload]
    if isinstance(value, Config):
        return value.to_dict()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.value if isinstance(value, enum.Enum) and key == "autoreset_mode" else plain_copy(value)
