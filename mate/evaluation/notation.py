"""Agents and wrappers as they are typed on a command line or in a file: a name, and then arguments in JSON."""

import functools
import inspect
import json
import operator
import os
from collections.abc import Callable, Iterable, Mapping
from typing import cast

from mate.agents.registry import NAMES
from mate.envs.specs import PUBLIC_WRAPPERS, WrapperSpec
from mate.errors import MateError, unknown
from mate.utils.files import is_file
from mate.utils.user_code import import_attribute


def split_arguments(text: str) -> tuple[str, dict[str, object]]:
    """The name and the arguments of ``'name{"key": 1}'``, which may have spaces and line breaks between its parts."""
    name, brace, rest = text.partition("{")
    try:
        return name.strip(), json_object(brace + rest) if brace else {}
    except MateError as error:
        raise MateError(f"the arguments of {name.strip()!r}: {error}") from None


def json_object(text: str) -> dict[str, object]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise MateError(f"""expected a JSON object such as '{{"noise_scale": 0.2}}', not {text!r}""")
    return value


def parse_wrapper(text: str) -> WrapperSpec:
    """What ``--wrapper`` takes."""
    return load_wrapper(*split_arguments(text))


def load_wrapper(name: str, arguments: Mapping[str, object]) -> WrapperSpec:
    """One of ours by its name, or any other as ``module:attribute``."""
    wrapper = (
        cast(Callable[..., object], import_attribute("wrapper", name)) if ":" in name else PUBLIC_WRAPPERS.get(name)
    )
    if wrapper is None:
        raise unknown("wrapper", name, [*PUBLIC_WRAPPERS, "module:Class"])
    spec = WrapperSpec(wrapper, **arguments)
    try:
        inspect.signature(wrapper).bind(None, **arguments)
    except TypeError as error:
        raise MateError(f"""the wrapper {name}: {error}; arguments are written as {name}{{"name": value}}""") from None
    return spec


def is_safe_in_files(wrapper: str) -> bool:
    """Whether it is one of ours, and takes no agent, which could be ``module:Class``."""
    return wrapper in PUBLIC_WRAPPERS and not wrapper.startswith(("Multi", "Single"))


def listed_wrappers(wrappers: object) -> list[Callable[..., object]]:
    """From a list of callables, or of what ``--wrapper`` takes."""
    if isinstance(wrappers, str | Mapping) or not isinstance(wrappers, Iterable | None):
        raise MateError(f"wrappers must be a list of callables, not {wrappers!r}")
    return [parse_wrapper(each) if isinstance(each, str) else each for each in wrappers or ()]


def wrapper_parts(wrapper: Callable[..., object]) -> tuple[str, dict[str, object] | None]:
    """Its name, and the arguments with which `load_wrapper` makes it again; or None, if that would take code."""
    args: tuple[object, ...] = ()
    kwargs: dict[str, object] = {}
    if isinstance(wrapper, WrapperSpec):
        args, kwargs, wrapper = wrapper.args, wrapper.kwargs, wrapper.wrapper
    elif isinstance(wrapper, functools.partial) and not wrapper.args:
        kwargs, wrapper = wrapper.keywords, wrapper.func
    name = name_of(wrapper)
    if PUBLIC_WRAPPERS.get(name) is not wrapper:
        return name, None
    try:
        _, *bound = inspect.signature(wrapper).bind(None, *args, **kwargs).arguments.items()
        return name, json.loads(json.dumps(dict(bound), default=operator.methodcaller("tolist")))
    except (TypeError, AttributeError):
        return name, None


def wrapper_text(wrapper: Callable[..., object]) -> str:
    """For titles and settings."""
    name, arguments = wrapper_parts(wrapper)
    return name + json.dumps(arguments) if arguments else name


def is_saved_agent(agent: object) -> bool:
    if isinstance(agent, os.PathLike):
        return is_file(os.fspath(agent))
    return isinstance(agent, str) and agent.lower() not in NAMES and is_file(agent)


def label_of(agent: object) -> str:
    """An agent's name in tables and titles, which is on one line."""
    return " ".join((os.fspath(agent) if isinstance(agent, str | os.PathLike) else name_of(agent)).split())


def name_of(thing: object) -> str:
    """Of a class or a function, or else of an object's class."""
    return getattr(thing, "__name__", type(thing).__name__)
