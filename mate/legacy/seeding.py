"""Random numbers in the style of NumPy's ``RandomState``."""

import os
import random
import sys
from typing import Any

import numpy as np

from mate.errors import whole_number


class RandomState(np.random.RandomState):
    """A ``RandomState`` that also has a ``Generator``'s methods, which the modern base classes call."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(np.random.Generator(self._bit_generator), name)

    def seed(self, seed: Any = None) -> None:
        self._bit_generator.state = type(self._bit_generator)(seed).state
        self.set_state(self._bit_generator.state)  # type: ignore[arg-type]  # drops a spare normal number

    def get_state(self, legacy: bool = False) -> Any:
        return super().get_state(legacy=False)  # the tuple form exists for one kind of bit generator only

    def __reduce__(self) -> tuple[Any, ...]:
        return RandomState, (self._bit_generator,), self.get_state()


def as_random_state(source: np.random.Generator | np.random.RandomState) -> RandomState:
    """The same stream of bits, with both sets of methods."""
    return source if isinstance(source, RandomState) else RandomState(source._bit_generator)  # type: ignore[union-attr]


def seed_everything(seed: int) -> None:
    """Seed the global generators of ``random``, NumPy and, if it is loaded, torch."""
    seed = whole_number("seed", seed, 0, 2**32 - 1)
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)
    os.environ.update(PYTHONHASHSEED=f"{seed}")  # for child processes
