"""Finds users' classes and functions by name, and looks at what they have and take."""

import difflib
import importlib
import inspect
import operator
from collections.abc import Callable, Sequence
from types import CodeType, FunctionType, ModuleType
from typing import TypeGuard

from mate.errors import MateError


def import_attribute(kind: str, name: str) -> object:
    """What ``module:attribute`` names. An error inside the module is the user's own, and keeps its traceback."""
    module, _, attribute = name.partition(":")
    if not all(part.isidentifier() for part in (*module.split("."), *attribute.split("."))):
        raise MateError(f"cannot load the {kind} {name!r}: write it as module:Class, with no path or .py")
    imported = import_module(module, f"the {kind} {name!r}")
    try:
        return operator.attrgetter(attribute)(imported)
    except AttributeError as error:
        raise MateError(f"cannot load the {kind} {name!r}: {error}") from error


def import_module(module: str, what: str) -> ModuleType:
    """In order to load `what`. Only a module that isn't there is bad input."""
    if not all(part.isidentifier() for part in module.split(".")):
        raise MateError(f"cannot load {what}: write a module's name with no path or .py")
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):
            raise
        raise MateError(f"cannot load {what}: {error}") from error


def takes(function: Callable[..., object], count: int) -> bool:
    """Whether it can be called with this many positional arguments."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # compiled code may have no signature
        return True
    return True


def own_attributes(kind: type, base: type) -> dict[str, object]:
    """The public attributes that a user's class has from anywhere but our `base`."""
    classes = [each for each in reversed(kind.__mro__) if each not in base.__mro__]
    return {name: value for each in classes for name, value in vars(each).items() if not name.startswith("_")}


def is_used(name: str, kind: type) -> bool:
    """Whether another method or a property of the class names this attribute, so that it may be a helper."""
    members = [value for each in kind.__mro__[:-1] for key, value in vars(each).items() if key != name]
    functions = [value.fget if isinstance(value, property) else value for value in members]
    return any(_mentions(each.__code__, name) for each in map(_unwrapped, functions) if _is_users_function(each))


def _unwrapped(member: object) -> object:
    return inspect.unwrap(member) if inspect.isfunction(member) else member


def _is_users_function(member: object) -> TypeGuard[FunctionType]:
    return inspect.isfunction(member) and not str(member.__module__).startswith("mate.")


def _mentions(code: CodeType, name: str) -> bool:
    return name in code.co_names or any(isinstance(part, CodeType) and _mentions(part, name) for part in code.co_consts)


def misspelling_of(name: str, names: Sequence[str]) -> str | None:
    """The one of `names` that this is nearly, but not quite."""
    candidates = [each for each in names if each[0] == name[0]]  # "type" is no slip for "dtype"
    return None if name in names else next(iter(difflib.get_close_matches(name, candidates, n=1, cutoff=0.88)), None)
