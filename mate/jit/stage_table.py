"""Runs any number of compiled stages in one call, a tile of worlds at a time. Nothing is compiled for the table."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mate.jit.decorators import kernel
from mate.jit.stages import Kernel, PerThread, with_own_scratch
from mate.jit.thread_pool import grain_for, run_on_workers, workers_for
from mate.jit.trampoline import DATA_WORD, FAILED, TRAMPOLINE, native_call, words_of

_TILE = 16  # worlds
_ENTRY = np.dtype([(name, "i8") for name in ("trampoline", "kernel", "words", "body", "times", "rounds")])
_NO_FAILURE = -1


class Output(NamedTuple):
    """In place of an argument: an array that is another in each run. `position` is its place among a run's."""

    position: int
    shape: tuple[int, ...]
    dtype: np.dtype


class Stage(NamedTuple):
    """A kernel with its arguments. One with a `body` ends a loop over that many stages before it.

    The loop goes on while the kernel returns True, for `times` rounds at most.
    """

    kernel: Kernel
    arguments: tuple[object, ...]
    cost: float
    body: int = 0
    times: int = 1


class UnknownConventionError(Exception):
    """This numba's kernels can be called only from Python."""


class StageTable:
    """It holds the addresses of its stages' arrays, so it can't be copied."""

    def __init__(self, stages: Sequence[Stage], count: int, threads: int) -> None:
        self._stages, self._count = stages, count
        self._grain = grain_for(sum(stage.cost for stage in stages))
        workers = workers_for(count, threads, self._grain)
        self._tile = max(min(_TILE, self._grain), 1)
        self._arguments: list[tuple[object, ...]] = []  # kept alive
        self._entries = [np.zeros(len(stages), _ENTRY) for _ in range(workers)]
        self._outputs: dict[int, list[int]] = {}  # for each position, the words that point to it

        words: list[int] = []
        for index, stage in enumerate(stages):
            is_shared = PerThread not in map(type, stage.arguments)
            for entries in self._entries:
                if is_shared and entries is not self._entries[0]:
                    entries[index] = self._entries[0][index]
                else:
                    entries[index] = self._bind(stage, words)
        self._words = np.array(words, np.int64)
        for entries in self._entries:
            entries["words"] = self._words.ctypes.data + entries["words"] * self._words.itemsize
        self._pointers = [(position, at) for position, places in self._outputs.items() for at in places]

    def _bind(self, stage: Stage, words: list[int]) -> tuple[int, ...]:
        """A stage's entry. Its arguments are appended to `words`."""
        arguments = list(with_own_scratch(stage.arguments))
        self._arguments.append(tuple(arguments))
        for index, argument in enumerate(arguments):
            if isinstance(argument, Output):
                before = sum(1 for _ in words_of(tuple(arguments[:index])))
                self._outputs.setdefault(argument.position, []).append(len(words) + before + DATA_WORD)
                arguments[index] = np.empty(argument.shape, argument.dtype)
        if (call := native_call(stage.kernel, tuple(arguments))) is None:
            raise UnknownConventionError
        words += call.words
        return call.trampoline, call.kernel, len(words) - len(call.words), stage.body, stage.times, 0

    def run(self, outputs: Sequence[np.ndarray]) -> None:
        for position, at in self._pointers:
            _point(self._words, at, outputs[position])
        if len(self._entries) > 1:
            run_on_workers(self._work, self._count, len(self._entries), self._grain)
        elif (failed := _run(0, self._count, self._entries[0], self._tile)) != _NO_FAILURE:
            raise self._failure(failed)

    def _work(self, worker: int, start: int, stop: int) -> None:
        if (failed := _run(start, stop, self._entries[worker], self._tile)) != _NO_FAILURE:
            raise self._failure(failed)

    def _failure(self, index: int) -> Exception:
        """Kernels raise only where numba is told to check their indices."""
        return IndexError(f"an index is out of bounds in {self._stages[index].kernel}")


@kernel
def _point(words: np.ndarray, at: int, array: np.ndarray) -> None:
    words[at] = array.ctypes.data


@intrinsic
def _call(typing: object, *arguments: types.Type) -> tuple[object, Callable[..., ir.Value]]:
    """Call a trampoline, given its address and its four arguments."""

    def lower(context: object, builder: ir.IRBuilder, signature: object, values: Sequence[ir.Value]) -> ir.Value:
        address, *rest = (builder.extract_value(values[0], index) for index in range(len(arguments)))
        return builder.call(builder.inttoptr(address, TRAMPOLINE.as_pointer()), rest)

    return types.int64(types.StarArgTuple.from_types(arguments)), lower


@kernel
def _run(start: int, stop: int, entries: np.ndarray, tile: int) -> int:
    """Returns the index of a stage that failed, if one did."""
    for first in range(start, stop, tile):
        index = 0
        while index < len(entries):
            entry = entries[index]
            result = _call(entry.trampoline, entry.kernel, first, min(first + tile, stop), entry.words)
            if result == FAILED:
                return index
            entry.rounds += 1
            if result and entry.rounds < entry.times:
                index -= entry.body
            else:
                entry.rounds, index = 0, index + 1
    return _NO_FAILURE
