"""Looks through a stack of wrappers, ours and other people's."""

from abc import ABCMeta
from collections.abc import Iterator
from typing import Any


def layers_of(env: Any) -> Iterator[Any]:
    """An environment and all that it wraps, outermost first."""
    while env is not None:
        yield env
        attributes = getattr(env, "__dict__", {}) if hasattr(env, "step") else {}
        inner = attributes.get("env", attributes.get("_env"))
        env = None if inner is env else inner


class WrapperMeta(ABCMeta):
    """Makes ``isinstance(env, cls)`` true if a `cls` is anywhere inside `env`."""

    def __instancecheck__(cls, instance: Any) -> bool:
        return any(issubclass(type(layer), cls) for layer in layers_of(instance))
