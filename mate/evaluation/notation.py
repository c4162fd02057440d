"""The names of agents and wrappers, for tables, titles and files."""

import inspect
import json
import operator
import os
from collections.abc import Callable

from mate.agents.registry import NAMES
from mate.envs.specs import PUBLIC_WRAPPERS, as_spec
from mate.utils.files import is_file


def is_safe_in_files(wrapper: str) -> bool:
    """Whether it is one of ours, and takes no agent, which could be ``module:Class``."""
    return wrapper in PUBLIC_WRAPPERS and not wrapper.startswith(("Multi", "Single"))


def wrapper_parts(wrapper: Callable[..., object]) -> tuple[str, dict[str, object] | None]:
    """Its name, and the arguments with which `load_wrapper` makes it again; or None, if that would take code."""
    spec = as_spec(wrapper)
    wrapper, args, kwargs = spec.wrapper, spec.args, spec.kwargs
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
