"""Runs any number of compiled stages in one call, a tile of worlds at a time. Nothing is compiled for the table.

Between two steps of a large batch, the interpreter falls out of the CPU's caches, and each further kind of work that
it does costs about 15 µs. So a run is one call with three integers, and all else is found at their addresses.
With a call from Python for each stage, one world would run at a third of the speed, and 512 worlds at seven tenths.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mate.jit.array_objects import array_in
from mate.jit.decorators import inline, kernel
from mate.jit.stages import Kernel, Output, PerThread, with_own_scratch
from mate.jit.thread_pool import grain_for, run_on_workers, workers_for
from mate.jit.trampoline import DATA_WORD, FAILED, TRAMPOLINE, native_call, words_of
from mate.jit.views import Record, array_at, record_at

if TYPE_CHECKING:
    from mate.jit.intrinsic_types import Builder, Context, Intrinsic, Signature, Type, Typing, Value, Values

_TILE = 16  # worlds
_TILES_EACH = 8  # a thread's share is cut into at least so many, so that others can take some
_NO_FAILURE = -1


def _words(names: str) -> np.dtype:
    return np.dtype([(name, "i8") for name in names.split()])


_HEADER = _words("count tile workers stages guards pointers entries_at words_at pointers_at shares_at")
_ENTRY = _words("trampoline kernel first_word mask body times rounds")
_POINTER = _words("output word")  # which word has to hold the address of which output
_SHARE = np.dtype({"names": ["next", "stop"], "formats": ["i8", "i8"], "itemsize": 128})  # a cache line of its own
_WORD, _FLAG = np.dtype(np.int64), np.dtype(np.bool_)
_ENTRY_SIZE, _SHARE_SIZE, _WORD_SIZE = _ENTRY.itemsize, _SHARE.itemsize, _WORD.itemsize


class Stage(NamedTuple):
    """A kernel with its arguments, for all worlds or those of a `mask`.

    One with a `body` ends a loop over that many stages before it. That goes on while the kernel returns True, for
    `times` rounds at most. One with `refuse` is a guard: see `Program.guard`.
    """

    kernel: Kernel
    arguments: tuple[object, ...]
    cost: float
    mask: np.ndarray | None = None
    body: int = 0
    times: int = 1
    refuse: Callable[[], object] | None = None


class StageTable:
    """Stages in the form that compiled code reads. It holds the addresses of their arrays, so it can't be copied."""

    def __init__(self, stages: Sequence[Stage], count: int, threads: int) -> None:
        self._stages = stages
        self._workers = workers = workers_for(count, threads, grain_for(sum(stage.cost for stage in stages)))
        self._arguments: list[tuple[object, ...]] = []  # kept alive
        words: list[int] = []
        pointers: list[tuple[int, int]] = []
        entries = np.zeros((workers, len(stages)), _ENTRY)
        for index, stage in enumerate(stages):
            for worker in range(workers if PerThread in map(type, stage.arguments) else 1):
                entries[worker:, index] = self._bind(stage, words, pointers)

        self._parts = entries, np.array(words, _WORD), np.array(pointers, _POINTER), np.zeros(workers, _SHARE)
        tile = _TILE if workers == 1 else min(_TILE, max(count // (workers * _TILES_EACH), 1))
        sizes = count, tile, workers, len(stages), sum(stage.refuse is not None for stage in stages), len(pointers)
        self._header = np.array([(*sizes, *(part.ctypes.data for part in self._parts))], _HEADER)
        self._address = self._header.ctypes.data

    def _bind(self, stage: Stage, words: list[int], pointers: list[tuple[int, int]]) -> tuple[int, ...]:
        """A stage's entry. Its arguments are appended to `words`."""
        arguments = list(with_own_scratch(stage.arguments))
        self._arguments.append(tuple(arguments))
        for index, argument in enumerate(arguments):
            if isinstance(argument, Output):
                before = sum(1 for _ in words_of(tuple(arguments[:index])))
                pointers.append((argument.position, len(words) + before + DATA_WORD))
                arguments[index] = np.empty(argument.shape, argument.dtype)
        call = native_call(stage.kernel, tuple(arguments))
        words += call.words
        mask = 0 if stage.mask is None else stage.mask.ctypes.data
        return call.trampoline, call.kernel, len(words) - len(call.words), mask, stage.body, stage.times, 0

    def run(self, outputs: tuple[np.ndarray, ...]) -> None:
        if (failed := _run(self._address, 0, id(outputs))) != _NO_FAILURE:
            self._fail(failed)
        if self._workers > 1:
            run_on_workers(self._work, self._workers, self._workers, 1)

    def _work(self, worker: int, *_: int) -> None:
        if (failed := _run(self._address, worker, 0)) != _NO_FAILURE:
            self._fail(failed)

    def _fail(self, index: int) -> None:
        """Apart from guards, kernels fail only where numba is told to check their indices."""
        if refuse := self._stages[index].refuse:
            refuse()
        raise IndexError(f"an index is out of bounds in {self._stages[index].kernel}")


@intrinsic
def _call(typing: Typing, trampoline: Type, address: Type, start: Type, stop: Type, words: Type) -> Intrinsic:
    """Call the trampoline at an address."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        return builder.call(builder.inttoptr(values[0], TRAMPOLINE.as_pointer()), values[1:])

    return types.int64(*[types.int64] * 5), lower


@intrinsic
def _fetch_and_add(typing: Typing, address: Type, amount: Type) -> Intrinsic:
    """Atomically add to the int64 at an address. Returns what it was before."""

    def lower(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        return builder.atomic_rmw(
            "add", builder.inttoptr(values[0], ir.IntType(64).as_pointer()), values[1], "monotonic"
        )

    return types.int64(types.int64, types.int64), lower


@inline
def _run_stage(table: Record, entry: Record, start: int, stop: int) -> int:
    words = table.words_at + entry.first_word * _WORD_SIZE
    if not entry.mask:
        return _call(entry.trampoline, entry.kernel, start, stop, words)
    mask = array_at(entry.mask, 0, _FLAG, (table.count,))
    first = start  # of the present run of marked worlds
    for world in range(start, stop + 1):
        if world == stop or not mask[world]:
            if first < world and _call(entry.trampoline, entry.kernel, first, world, words) == FAILED:
                return FAILED
            first = world + 1
    return 0


@inline
def _run_tile(table: Record, entries: np.ndarray, start: int, stop: int) -> int:
    index = table.guards
    while index < len(entries):
        entry = entries[index]
        result = _run_stage(table, entry, start, stop)
        if result == FAILED:
            return index
        if entry.body:
            entry.rounds = entry.rounds + 1 if result and entry.rounds + 1 < entry.times else 0
        index += -entry.body if entry.rounds else 1
    return _NO_FAILURE


@inline
def _begin(table: Record, entries: np.ndarray, outputs: int) -> int:
    """Point the stages to this run's outputs, give each thread its share, and ask the guards."""
    for pointer in array_at(table.pointers_at, 0, _POINTER, (table.pointers,)):
        array_at(table.words_at, pointer.word * _WORD_SIZE, _WORD, (1,))[0] = array_in(outputs, pointer.output).start
    for worker in range(table.workers):
        share = record_at(table.shares_at, worker * _SHARE_SIZE, _SHARE)
        share.next, share.stop = table.count * worker // table.workers, table.count * (worker + 1) // table.workers
    for index in range(table.guards):
        if _run_stage(table, entries[index], 0, table.count):
            return index
    return _NO_FAILURE


@kernel
def _run(address: int, worker: int, outputs: int) -> int:
    """Begin a run, if given the `id` of its outputs, and else do a thread's work. A lone thread does both at once.

    Returns the index of a stage that failed, if one did.
    """
    table = record_at(address, 0, _HEADER)
    entries = array_at(table.entries_at, worker * table.stages * _ENTRY_SIZE, _ENTRY, (table.stages,))
    if outputs:
        failed = _begin(table, entries, outputs)
        if failed != _NO_FAILURE or table.workers > 1:
            return failed
    # Its own share first, which is still in its cache, and then what is left of the others'.
    for turn in range(table.workers):
        share_at = table.shares_at + (worker + turn) % table.workers * _SHARE_SIZE
        start, stop = _fetch_and_add(share_at, table.tile), record_at(share_at, 0, _SHARE).stop
        while start < stop:
            failed = _run_tile(table, entries, start, min(start + table.tile, stop))
            if failed != _NO_FAILURE:
                return failed
            start = _fetch_and_add(share_at, table.tile)
    return _NO_FAILURE
