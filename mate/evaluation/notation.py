"""The names of agents and wrappers, for tables, titles and files."""

import enum
import hashlib
import inspect
import json
import operator
import os
from collections.abc import Callable, Mapping

import numpy as np

from mate.agents.registry import NAMES
from mate.envs.specs import PUBLIC_WRAPPERS, as_spec
from mate.envs.wrappers.user_class import Wrapper, parameters_of
from mate.errors import printable
from mate.utils.files import FilePath, expanded, is_file

NO_AGENT = "none"  # the label of the cameras on a map that has none

_MOST_VALUES = 64  # a larger array is written as its shape and a digest
_MAX_DEPTH = 6  # an argument may hold itself


def is_safe_in_files(wrapper: str) -> bool:
    """Whether a wrapper is one of ours, and takes no agent, which could be ``module:Class``."""
    found = PUBLIC_WRAPPERS.get(wrapper)
    return found is not None and not any("agent" in name for name in inspect.signature(found).parameters)


def wrapper_parts(wrapper: Callable[..., object]) -> tuple[str, dict[str, object] | None]:
    """A wrapper's name, and the arguments with which `load_wrapper` makes it again; None if that would take code."""
    spec = as_spec(wrapper)
    name = name_of(spec.wrapper)
    if PUBLIC_WRAPPERS.get(name) is not spec.wrapper:
        return name, None
    try:
        return name, json.loads(json.dumps(_arguments_of(wrapper), default=operator.methodcaller("tolist")))
    except (TypeError, AttributeError):
        return name, None


def wrapper_text(wrapper: Callable[..., object]) -> str:
    """A wrapper with its parameters, for titles and settings."""
    return _with_arguments(name_of(as_spec(wrapper).wrapper), _arguments_of(wrapper))


def _arguments_of(wrapper: Callable[..., object]) -> dict[str, object]:
    """The arguments that a wrapper is given. A user's defaults count too, as no version number stands for them."""
    spec = as_spec(wrapper)
    kind, is_ours = spec.wrapper, PUBLIC_WRAPPERS.get(name_of(spec.wrapper)) is spec.wrapper
    if isinstance(kind, type) and issubclass(kind, Wrapper):
        return {name: getattr(kind, name) for name in parameters_of(kind, Wrapper)} | spec.kwargs
    try:
        bound = inspect.signature(kind).bind(None, *spec.args, **spec.kwargs)
    except (TypeError, ValueError):  # applying it will complain, unless it is compiled code with no signature
        return dict(spec.kwargs)
    if not is_ours:
        bound.apply_defaults()
    return dict(list(bound.arguments.items())[1:])


def agent_text(agent: object) -> str:
    """An agent for the settings: as it was written, or else an object's class with the arguments that it keeps."""
    if isinstance(agent, str | os.PathLike) or inspect.isclass(agent) or inspect.isroutine(agent):
        return label_of(agent)
    return _with_arguments(name_of(agent), _kept_arguments(agent))


def _kept_arguments(thing: object) -> dict[str, object]:
    """Those of an object's attributes that are named like the parameters of its class."""
    initializer, attributes = type(thing).__init__, getattr(thing, "__dict__", {})
    names = inspect.signature(initializer).parameters if inspect.isfunction(initializer) else ()
    return {name: attributes[name] for name in names if name in attributes}


def _with_arguments(name: str, arguments: Mapping[str, object]) -> str:
    return one_line(name + json.dumps(described(arguments), ensure_ascii=False) if arguments else name)


def described(value: object, depth: int = _MAX_DEPTH) -> object:
    """Any argument in a form that JSON holds, and that is the same in every process."""
    if isinstance(value, enum.Enum):
        return value.name.lower()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        is_small = value.size <= _MOST_VALUES
        return value.tolist() if is_small else f"array {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()[:12]}"
    if not depth or inspect.isclass(value) or inspect.isroutine(value):
        return name_of(value)
    if isinstance(value, Mapping):
        return {str(key): described(part, depth - 1) for key, part in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        parts = [described(part, depth - 1) for part in value]
        return sorted(parts, key=str) if isinstance(value, set | frozenset) else parts
    arguments = _kept_arguments(value)
    return {name_of(value): described(arguments, depth - 1)} if arguments else name_of(value)


def is_saved_agent(agent: object) -> bool:
    if isinstance(agent, os.PathLike):
        return is_file(os.fspath(agent))
    return isinstance(agent, str) and agent.lower() not in NAMES and is_file(agent)


def file_digest(path: FilePath) -> str:
    with expanded(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def label_of(agent: object) -> str:
    """An agent's name in tables and titles."""
    return one_line(os.fspath(agent) if isinstance(agent, str | os.PathLike) else name_of(agent))


def one_line(text: str) -> str:
    """A user's text with single spaces, and with its control characters spelt out."""
    return printable(" ".join(text.split()))


def name_of(thing: object) -> str:
    """The name of a class or a function, or else of an object's class."""
    return getattr(thing, "__name__", type(thing).__name__)
