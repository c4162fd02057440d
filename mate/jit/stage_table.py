"""Runs any number of compiled stages in one call, a tile of worlds at a time. Nothing is compiled for the table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mate.jit.decorators import inline, kernel
from mate.jit.stages import Kernel, PerThread, with_own_scratch
from mate.jit.thread_pool import grain_for, run_on_workers, workers_for
from mate.jit.trampoline import DATA_WORD, FAILED, TRAMPOLINE, native_call, words_of
from mate.jit.views import Record

if TYPE_CHECKING:
    from mate.jit.intrinsic_types import Builder, Context, Intrinsic, Signature, Type, Typing, Value, Values

_TILE = 16  # worlds
_ENTRY = np.dtype([(name, "i8") for name in ("trampoline", "kernel", "words", "mask", "body", "times", "rounds")])
_NO_FAILURE = -1


class Output(NamedTuple):
    """In place of an argument: an array that is another in each run. `position` is its place among a run's."""

    position: int
    shape: tuple[int, ...]
    dtype: np.dtype


class Stage(NamedTuple):
    """A kernel with its arguments, for all worlds or those of a `mask`.

    One with a `body` ends a loop over that many stages before it. That goes on while
    the kernel returns True, for `times` rounds at most.
    """

    kernel: Kernel
    arguments: tuple[object, ...]
    cost: float
    mask: np.ndarray | None = None
    body: int = 0
    times: int = 1


class StageTable:
    """It holds the addresses of its stages' arrays, so it can't be copied."""

    def __init__(self, stages: Sequence[Stage], count: int, threads: int) -> None:
        self._stages, self._count = stages, count
        self._grain = grain_for(sum(stage.cost for stage in stages))
        workers = workers_for(count, threads, self._grain)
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
        call = native_call(stage.kernel, tuple(arguments))
        words += call.words
        mask = 0 if stage.mask is None else stage.mask.ctypes.data
        return call.trampoline, call.kernel, len(words) - len(call.words), mask, stage.body, stage.times, 0

    def run(self, outputs: Sequence[np.ndarray]) -> None:
        for position, at in self._pointers:
            _point(self._words, at, outputs[position])
        if len(self._entries) > 1:
            run_on_workers(self._work, self._count, len(self._entries), self._grain)
        elif (failed := _run(0, self._count, self._entries[0], _TILE)) != _NO_FAILURE:
            raise self._failure(failed)

    def _work(self, worker: int, start: int, stop: int) -> None:
        if (failed := _run(start, stop, self._entries[worker], _TILE)) != _NO_FAILURE:
            raise self._failure(failed)

    def _failure(self, index: int) -> Exception:
        """Kernels raise only where numba is told to check their indices."""
        return IndexError(f"an index is out of bounds in {self._stages[index].kernel}")


@kernel
def _point(words: np.ndarray, at: int, array: np.ndarray) -> None:
    words[at] = array.ctypes.data


@intrinsic
def _call(typing: Typing, trampoline: Type, address: Type, start: Type, stop: Type, words: Type) -> Intrinsic:
    """Call the trampoline at an address."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        return builder.call(builder.inttoptr(values[0], TRAMPOLINE.as_pointer()), values[1:])

    return types.int64(*[types.int64] * 5), lower


@intrinsic
def _is_set(typing: Typing, address: Type) -> Intrinsic:
    """The bool at an address."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        return builder.trunc(builder.load(builder.inttoptr(values[0], ir.IntType(8).as_pointer())), ir.IntType(1))

    return types.boolean(types.int64), lower


@inline
def _run_stage(entry: Record, start: int, stop: int) -> int:
    if not entry.mask:
        return _call(entry.trampoline, entry.kernel, start, stop, entry.words)
    for world in range(start, stop):
        if _is_set(entry.mask + world) and _call(entry.trampoline, entry.kernel, world, world + 1, entry.words) < 0:
            return FAILED
    return 0


@kernel
def _run(start: int, stop: int, entries: np.ndarray, tile: int) -> int:
    """Returns the index of a stage that failed, if one did."""
    for first in range(start, stop, tile):
        index = 0
        while index < len(entries):
            entry = entries[index]
            result = _run_stage(entry, first, min(first + tile, stop))
            if result == FAILED:
                return index
            entry.rounds += 1
            if result and entry.rounds < entry.times:
                index -= entry.body
            else:
                entry.rounds, index = 0, index + 1
    return _NO_FAILURE
