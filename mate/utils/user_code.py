"""Finds users' classes and functions by name, and looks at what they take."""

import importlib
import inspect
import operator
from collections.abc import Callable
from types import ModuleType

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
