"""Caches of programs, and the small stages that many layers use."""

import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mate.core.rules import find_worlds
from mate.core.worlds import Worlds
from mate.jit.decorators import kernel
from mate.jit.memory import clear, copy_start
from mate.jit.program import Program
from mate.jit.stages import Output, Stages

Key = TypeVar("Key")
Value = TypeVar("Value")
AnyArray = TypeVar("AnyArray", np.ndarray, Output, np.ndarray | Output)
Array = np.ndarray | Output  # what a stage can read or write


class ProgramCache(dict[Key, Value]):
    """A dict of programs. They hold the addresses of arrays, so its copies and pickles are empty."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return ProgramCache, ()


class MaskedPrograms:
    """Runs stages that take a mask of worlds, such as those of a reset, outside a step."""

    def __init__(self, count: int, threads: int) -> None:
        self._threads, self._mask = threads, np.zeros(count, bool)
        self._programs: ProgramCache[Hashable, Program] = ProgramCache()

    def run(self, rows: np.ndarray, add_stages: Callable[[Program, np.ndarray], None], key: Hashable = None) -> None:
        """Run the stages for the worlds in `rows`. Their program is built once for each function and `key`."""
        if (program := self._programs.get((add_stages, key))) is None:
            add_stages(program := Program(len(self._mask), self._threads), self._mask)
            self._programs[add_stages, key] = program
        self._mask[:] = False
        self._mask[rows] = True
        program.run()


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
def _fill(start: int, stop: int, values: np.ndarray, rows: np.ndarray) -> None:
    for index in range(start, stop):
        copy_start(values, rows[index])


def add_filling(program: Program, due: np.ndarray, array: np.ndarray, value: np.ndarray) -> None:
    """Set a contiguous array to `value`, which has its type, in the worlds that are `due`."""
    if value.size:
        program.add_where(due, _fill, value.flatten().view(np.uint8), reshaped(array).view(np.uint8))


def reshaped(array: AnyArray, *shape: int) -> AnyArray:
    """A view of an array over worlds, with `shape` after its first axis. By default, all else becomes one axis."""
    shape = array.shape[0], *(shape or [math.prod(array.shape[1:])])
    return array._replace(shape=shape) if isinstance(array, Output) else array.reshape(shape)


@kernel
def copy_rows(start: int, stop: int, source: np.ndarray, target: np.ndarray) -> None:
    for index in range(start, stop):
        for column in range(target.shape[1]):
            target[index, column] = source[index, column]


@kernel
def _copy_tables(start: int, stop: int, source: np.ndarray, target: np.ndarray) -> None:
    for index in range(start, stop):
        for row in range(target.shape[1]):
            for column in range(target.shape[2]):
                target[index, row, column] = source[index, row, column]


def add_copy_into(stages: Stages, source: Any, target: Any) -> None:
    """Copy an array over worlds into a contiguous one, or each array of a dict into that of the same key.

    With over three axes, `source` has to be contiguous too.
    """
    if isinstance(source, dict):
        for key, part in source.items():
            add_copy_into(stages, part, target[key])
    elif source.ndim == 3 and not source.flags.c_contiguous:
        stages.add(_copy_tables, source, target)
    else:
        stages.add(copy_rows, reshaped(source), reshaped(target))


def add_copy(stages: Stages, values: np.ndarray) -> Array:
    """An output that gets a copy of an array over worlds."""
    add_copy_into(stages, values, output := stages.output(values.shape, values.dtype))
    return output


@kernel
def _match(
    start: int, stop: int, mask: np.ndarray, of_worlds: np.ndarray, of_members: np.ndarray, equal: bool, out: np.ndarray
) -> None:
    for world in range(start, stop):
        for member in range(out.shape[1]):
            out[world, member] = mask[world, member] & ((of_worlds[world] == of_members[member]) == equal)


def add_matching(
    stages: Stages, mask: np.ndarray, of_worlds: np.ndarray, of_members: ArrayLike, equal: bool = True
) -> np.ndarray:
    """The part of a mask where the world's number is `equal` to the member's, or is not. The stage fills it."""
    numbers, out = np.full(mask.shape[1], of_members, np.int64), np.zeros_like(mask)
    stages.add(_match, mask, of_worlds, numbers, equal, out)
    return out


@kernel
def _merge(start: int, stop: int, mask: np.ndarray, source: np.ndarray, target: np.ndarray) -> None:
    for world in range(start, stop):
        for member in range(mask.shape[1]):
            for column in range(target.shape[2] if mask[world, member] else 0):
                target[world, member, column] = source[world, member, column]


def add_merge(stages: Stages, mask: np.ndarray, source: np.ndarray, target: np.ndarray) -> None:
    """Copy the values of a mask's members from one (worlds, members, ...) array to another."""
    stages.add(_merge, mask, *(reshaped(array, mask.shape[1], array[0, 0].size) for array in (source, target)))
