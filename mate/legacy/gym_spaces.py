"""Gymnasium's spaces, as instances of the old gym's classes too. Only a program that has imported gym loads this."""

from abc import ABCMeta
from typing import Any

import gym
from gymnasium import spaces


class _OfBothLibraries(spaces.Space):
    def seed(self, seed: int | None = None) -> list[int]:
        """The old gym's containers expect a list."""
        seeds = super().seed(seed)
        return [each for part in seeds for each in part] if isinstance(seeds, tuple) else [seeds]

    def __eq__(self, other: object) -> bool:
        return any(bool(library.__eq__(self, other)) for library in type(self).__bases__[1:])  # type: ignore[call-arg]


class Box(_OfBothLibraries, spaces.Box, gym.spaces.Box): ...


class _BasesInTurn(ABCMeta):
    """The two libraries list ``Generic`` and ``Sequence`` in opposite orders, which Python would refuse to merge."""

    def mro(cls) -> list[type]:
        ancestors = dict.fromkeys([*cls.__bases__[:1], *(each for base in cls.__bases__[1:] for each in base.__mro__)])
        return [cls, *sorted(ancestors, key=lambda each: (each is object, each.__module__.endswith(("typing", "abc"))))]


class Tuple(_OfBothLibraries, spaces.Tuple, gym.spaces.Tuple, metaclass=_BasesInTurn): ...  # type: ignore[misc]


class Discrete(_OfBothLibraries, spaces.Discrete, gym.spaces.Discrete):
    def sample(self, *arguments: Any, **keywords: Any) -> int:  # type: ignore[override]
        """The old gym gives a Python integer."""
        return int(super().sample(*arguments, **keywords))
