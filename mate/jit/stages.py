"""Stages: the kernels that a step is made of, each of the form ``kernel(start, stop, *arguments)``.

A stage works on the worlds from `start` up to `stop`, and touches no others. So the stages of a step can run one
after the other on a few worlds, which stay in the cache, and threads can take different worlds.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from mate.jit.thread_pool import grain_for, run_on_workers, workers_for

Kernel = Callable[..., object]
LIGHT = 15  # nanoseconds for each world, of a stage that only touches it


@dataclass(frozen=True)
class PerThread:
    """In place of an argument: scratch space, of which each thread gets its own."""

    make: Callable[[], object]


class Output(NamedTuple):
    """In place of an argument: an array that is another in each run. `position` is its place among a run's.

    Stages see its memory with this `shape` and `dtype`, whatever those of the array are.
    """

    position: int
    shape: tuple[int, ...]
    dtype: np.dtype


class OutputDict(dict[str, Any]):
    """A dict of arrays or `Output`s. A stage in Python is given a new dict, with the arrays of the present run."""


class Stages(ABC):
    """Takes stages in order, for a batch of `count` worlds. `Eager` runs them at once, and a `Program` later."""

    wanted: np.ndarray | None = None  # the mask of the `Program.where` block that is open

    def __init__(self, count: int, threads: int) -> None:
        self.count, self.threads = count, threads

    @abstractmethod
    def add(self, kernel: Kernel, *arguments: object, cost: float = LIGHT) -> None:
        """A compiled stage. `cost` is roughly its nanoseconds for each world, and decides whether threads pay."""

    @abstractmethod
    def call(self, function: Callable[..., object], *arguments: object) -> None:
        """A stage in Python, which is called once for the whole batch."""

    @abstractmethod
    def afterwards(self, function: Callable[[], object]) -> None:
        """Call a function when all stages have run, for what can wait, such as a warning. It splits no table."""

    @abstractmethod
    def output(self, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray | Output:
        """A new array for stages to fill, which a `Program` makes anew for each run."""


class Eager(Stages):
    """Runs each stage as it is added."""

    def add(self, kernel: Kernel, *arguments: object, cost: float = LIGHT) -> None:
        workers = 1 if self.threads == 1 else workers_for(self.count, self.threads, grain_for(cost))
        if workers == 1:
            kernel(0, self.count, *with_own_scratch(arguments))
        else:
            own = [with_own_scratch(arguments) for _ in range(workers)]
            run_on_workers(lambda worker, *piece: kernel(*piece, *own[worker]), self.count, workers, grain_for(cost))

    def call(self, function: Callable[..., object], *arguments: object) -> None:
        function(*arguments)

    def afterwards(self, function: Callable[[], object]) -> None:
        function()

    def output(self, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
        return np.empty(shape, dtype)


def with_own_scratch(arguments: tuple[object, ...]) -> tuple[object, ...]:
    """The arguments for one thread."""
    if PerThread not in map(type, arguments):
        return arguments
    return tuple(each.make() if isinstance(each, PerThread) else each for each in arguments)
