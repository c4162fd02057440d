"""`Program`: stages that are recorded once, and run at each step."""

import contextlib
import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import DTypeLike

from mate.jit.stage_table import Stage, StageTable
from mate.jit.stages import LIGHT, Kernel, Output, OutputDict, Stages
from mate.utils.array_pool import ArrayPool

Outputs = tuple[np.ndarray, ...]
Runner = Callable[[Outputs], object]
Pools = dict[tuple[tuple[int, ...], np.dtype], ArrayPool]
_MOST_ROUNDS = 2**62
_POOLED_FROM = 2**16  # bytes; the C library recycles smaller arrays by itself


class _Call(NamedTuple):
    function: Callable[..., object]
    arguments: tuple[object, ...]


class _Loop(NamedTuple):
    body: list["Stage | _Call | _Loop"]
    times: int
    condition: Stage


_Item = Stage | _Call | _Loop


class Program(Stages):
    """Compiled stages in a row become one call. A stage in Python splits that in two, and a loop around it is Python's.

    The arrays that stages are given must stay the same objects, except for those from `output`.
    Programs that share `pools` reuse the memory of each other's large outputs.
    """

    def __init__(self, count: int, threads: int, pools: Pools | None = None) -> None:
        super().__init__(count, threads)
        self._pools = {} if pools is None else pools
        self.has_python_stages = False
        self._items: list[_Item] = []
        self._allocators: list[Callable[[], np.ndarray]] = []
        self._afterwards: dict[Callable[[], object], None] = {}  # each is called once
        self._cost_factor = 1.0

    def add(self, kernel: Kernel, *arguments: object, cost: float = LIGHT) -> None:
        self._items.append(Stage(kernel, arguments, cost * self._cost_factor, self.wanted))

    def add_where(self, mask: np.ndarray, kernel: Kernel, *arguments: object) -> None:
        """Add a compiled stage for the few worlds of a mask."""
        with self.where(mask, is_rare=True):
            self.add(kernel, *arguments)

    @contextlib.contextmanager
    def where(self, mask: np.ndarray, is_rare: bool = False) -> Iterator[None]:
        """Limit the compiled stages of the block to the worlds of a mask, which an earlier stage may fill.

        An inner block's mask replaces the outer one. Stages that `is_rare` don't count towards the use of threads.
        """
        outer = self.wanted, self._cost_factor
        self.wanted, self._cost_factor = mask, 0.0 if is_rare else self._cost_factor
        yield
        self.wanted, self._cost_factor = outer

    def guard(self, refuse: Callable[[], object], is_wrong: Kernel, *arguments: object) -> None:
        """A check of the whole batch, ahead of all stages. If it returns True, only `refuse` runs, which raises."""
        self._items.insert(sum(map(_is_guard, self._items)), Stage(is_wrong, arguments, 0.0, refuse=refuse))

    def call(self, function: Callable[..., object], *arguments: object) -> None:
        self._items.append(_Call(function, arguments))
        self.has_python_stages = True

    def afterwards(self, function: Callable[[], object]) -> None:
        self._afterwards[function] = None

    def output(
        self, shape: tuple[int, ...], dtype: DTypeLike, allocate: Callable[[], np.ndarray] | None = None
    ) -> Output:
        """`allocate` gives each run's array, which has to be contiguous and of this size."""
        self._allocators.append(allocate or self._allocator(shape, np.dtype(dtype)))
        return Output(len(self._allocators) - 1, shape, np.dtype(dtype))

    def _allocator(self, shape: tuple[int, ...], dtype: np.dtype) -> Callable[[], np.ndarray]:
        if math.prod(shape) * dtype.itemsize < _POOLED_FROM:
            return functools.partial(np.empty, shape, dtype)
        return self._pools.setdefault((shape, dtype), ArrayPool(shape, dtype)).empty

    @contextlib.contextmanager
    def repeat(self, times: int, condition: Kernel, *arguments: object) -> Iterator[None]:
        """Run the stages of the block, and then again while `condition` is true, `times` in all at most.

        `condition` is a stage that returns a bool. The block must change nothing in worlds of which it is false.
        """
        outer, self._items = self._items, []
        yield
        outer.append(_Loop(self._items, min(times, _MOST_ROUNDS), Stage(condition, arguments, LIGHT)))
        self._items = outer

    @property
    def cost(self) -> float:
        """Roughly the nanoseconds that its compiled stages take for each world."""
        return sum(stage.cost for stage in _flattened(self._items))

    def run(self) -> Outputs:
        """Run all the stages. Returns the arrays that stood in for each `Output`."""
        self._runner(outputs := tuple(map(operator.call, self._allocators)))
        for function in self._afterwards:
            function()
        return outputs

    @functools.cached_property
    def _runner(self) -> Runner:
        return self._compiled(self._items)

    def _compiled(self, items: Sequence[_Item]) -> Runner:
        runners: list[Runner] = []
        for is_native, group in itertools.groupby(items, _is_native):
            if is_native:
                runners.append(StageTable(_flattened(list(group)), self.count, self.threads).run)
            else:
                runners += map(self._interpreted, group)
        return runners[0] if len(runners) == 1 else functools.partial(_run_each, runners)

    def _interpreted(self, item: _Item) -> Runner:
        if isinstance(item, _Loop):
            return functools.partial(_run_loop, self._compiled(item.body), item, self.count)
        return functools.partial(_run_call, cast(_Call, item))


def _is_native(item: _Item) -> bool:
    return all(map(_is_native, item.body)) if isinstance(item, _Loop) else isinstance(item, Stage)


def _is_guard(item: _Item) -> bool:
    return isinstance(item, Stage) and item.refuse is not None


def _flattened(items: Sequence[_Item]) -> list[Stage]:
    stages: list[Stage] = []
    for item in items:
        if isinstance(item, _Loop):
            body = [stage._replace(cost=stage.cost * item.times) for stage in _flattened(item.body)]
            stages += [*body, item.condition._replace(body=len(body), times=item.times)]
        elif isinstance(item, Stage):
            stages.append(item)
    return stages


def _run_each(runners: Sequence[Runner], outputs: Outputs) -> None:
    for runner in runners:
        runner(outputs)


def _run_call(call: _Call, outputs: Outputs) -> None:
    call.function(*_with_outputs(call.arguments, outputs))


def _with_outputs(arguments: tuple[object, ...], outputs: Outputs) -> Sequence[object]:
    return [_as_seen_by_stages(argument, outputs) for argument in arguments]


def _as_seen_by_stages(argument: object, outputs: Outputs) -> object:
    """This run's array in place of an `Output`, also inside an `OutputDict`."""
    if type(argument) is Output:
        return np.ndarray(argument.shape, argument.dtype, outputs[argument.position])
    if type(argument) is OutputDict:
        return {key: _as_seen_by_stages(part, outputs) for key, part in argument.items()}
    return argument


def _run_loop(body: Runner, loop: _Loop, count: int, outputs: Outputs) -> None:
    for _ in range(loop.times):
        body(outputs)
        if not loop.condition.kernel(0, count, *loop.condition.arguments):
            break


def resolved(tree: Any, outputs: Outputs) -> Any:
    """The arrays of a run, in place of an `Output` or of those in a dict."""
    if type(tree) is Output:
        return outputs[tree.position]
    return {key: resolved(part, outputs) for key, part in tree.items()}
