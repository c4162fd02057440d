"""Descriptors and checks that keep an assignment or an override from being silently ignored."""

import functools
from collections.abc import Callable, Iterable
from types import FunctionType
from typing import Any, NoReturn

import numpy as np

from mate.errors import MateError

_OWN_MODULES = ("mate.", "gym.core", "gymnasium.core")


class UnsupportedError(MateError, AttributeError):
    """An attribute of the original that this engine can't offer, or can't take a value for."""


class Computed:
    """An attribute that is worked out on each read, unless its object has been given a value of its own."""

    def __init__(self, read: Callable[[Any], object]) -> None:
        self._read = read

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        return self if instance is None else self._read(instance)


class ReadOnly(Computed):
    """An attribute that follows from others. It can only be assigned the value that it has."""

    def __init__(self, read: Callable[[Any], object], advice: str = "it follows from the rest of the state") -> None:
        super().__init__(read)
        self._advice = advice

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        value = super().__get__(instance, owner)
        if isinstance(value, np.ndarray):
            value = value.copy()
            value.flags.writeable = False
        return value

    def __set__(self, instance: object, value: object) -> None:
        try:
            present = self._read(instance)
        except AttributeError:  # a subclass has yet to call the constructor, which decides the value
            return
        if not _is_same(present, value):
            raise UnsupportedError(f"{type(instance).__name__}.{self._name} is read-only: {self._advice}")


class Unsupported:
    """A name of the original that has no meaning here. A subclass is free to use it for something else."""

    def __init__(self, reason: str) -> None:
        self._reason = reason

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> NoReturn:
        raise UnsupportedError(f"mate.legacy has no {self._name}: {self._reason}")


def _is_same(first: Any, second: Any) -> bool:
    try:
        return np.shape(first) == np.shape(second) and bool(np.allclose(first, second, rtol=1e-12, atol=0.0))
    except (TypeError, ValueError):
        return first is second or (first == second) is True


def is_overridden(instance: object, name: str) -> bool:
    """Whether a user has replaced an attribute: on the object, in a subclass, or by patching a class."""
    kind = instance if isinstance(instance, type) else type(instance)
    if kind is not instance and name in getattr(instance, "__dict__", ()):
        return True
    member = getattr(kind, name, None)
    return member is not None and _is_users(kind, name, member if isinstance(member, FunctionType) else id(member))


@functools.lru_cache(maxsize=1024)
def _is_users(kind: type, name: str, version: object) -> bool:
    """Each reset asks this dozens of times. `version` changes when a class is patched."""
    for owner in kind.__mro__:
        if name in vars(owner):
            member = vars(owner)[name]
            function = getattr(member, "__func__", None) or getattr(member, "fget", member)
            # By its globals, since a decorator copies ``__module__`` from what it wraps.
            module = getattr(function, "__globals__", {}).get("__name__", owner.__module__)
            return not (module.startswith(_OWN_MODULES) and owner.__module__.startswith(_OWN_MODULES))
    return False


def refuse_overrides(instance: object, names: Iterable[str], advice: str) -> None:
    """Raise if one of these attributes, which the engine never looks at, has been replaced."""
    for name in names:
        if is_overridden(instance, name):
            raise refused_override(instance, name, advice)


def refused_override(instance: object, name: str, advice: str) -> MateError:
    kind = instance if isinstance(instance, type) else type(instance)
    return MateError(f"{kind.__name__} replaces {name}, which the compiled engine would ignore; {advice}")
