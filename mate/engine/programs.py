"""The cache of a game's programs, and the small stages that many layers use."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from mate.core.rules import find_worlds
from mate.core.worlds import Worlds
from mate.jit.decorators import kernel
from mate.jit.memory import clear
from mate.jit.program import Program
from mate.jit.stages import Output, Stages

Key = TypeVar("Key")
Value = TypeVar("Value")


class ProgramCache(dict[Key, Value]):
    """A dict of programs. They hold the addresses of arrays, so its copies and pickles are empty."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return ProgramCache, ()


def add_mask(stages: Stages, worlds: Worlds, over: bool = False) -> np.ndarray:
    """Add a stage that marks the worlds that are running, or those that are `over`. Returns the mask that it fills."""
    found = np.zeros(len(worlds), bool)
    stages.add(find_worlds, worlds.raw, over, found)
    return found


@kernel
def _zero(start: int, stop: int, rows: np.ndarray) -> None:
    for index in range(start, stop):
        clear(rows[index])


def add_zeroing(program: Program, due: np.ndarray, arrays: Iterable[np.ndarray]) -> None:
    """Set these contiguous arrays to zero in the worlds that are `due`."""
    for array in arrays:
        if array.size:
            program.add_where(due, _zero, array.reshape(len(array), -1).view(np.uint8))


@kernel
def copy_rows(start: int, stop: int, source: np.ndarray, target: np.ndarray) -> None:
    for index in range(start, stop):
        for column in range(target.shape[1]):
            target[index, column] = source[index, column]


def add_copy(stages: Stages, values: np.ndarray) -> np.ndarray | Output:
    """An output that gets a copy of an array over worlds."""
    if not isinstance(stages, Program):
        return values.copy()
    output = stages.output(values.shape, values.dtype)
    if values.flags.c_contiguous or values.ndim <= 2:  # so that these rows are a view
        rows = values.reshape(len(values), -1)
        stages.add(copy_rows, rows, output._replace(shape=rows.shape))
    else:
        stages.call(np.copyto, output, values)
    return output
