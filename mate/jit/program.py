"""`Program`: stages that are recorded once, and run at each step."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mate.jit.fallback import warn_of_fallback
from mate.jit.stage_table import Output, Stage, StageTable
from mate.jit.stages import LIGHT, Eager, Kernel, Stages
from mate.jit.trampoline import UnknownConventionError

Runner = Callable[[Sequence[np.ndarray]], object]  # takes a run's outputs
_MOST_ROUNDS = 2**62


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
    """

    def __init__(self, count: int, threads: int) -> None:
        super().__init__(count, threads)
        self.has_python_stages = False
        self._items: list[_Item] = []
        self._positions = itertools.count()

    def add(self, kernel: Kernel, *arguments: object, cost: float = LIGHT) -> None:
        self._items.append(Stage(kernel, arguments, cost))

    def add_where(self, mask: np.ndarray, kernel: Kernel, *arguments: object) -> None:
        """A compiled stage for the few worlds of a mask, which an earlier stage may fill."""
        self._items.append(Stage(kernel, arguments, 0.0, mask))

    def call(self, function: Callable[..., object], *arguments: object) -> None:
        self._items.append(_Call(function, arguments))
        self.has_python_stages = True

    def output(self, shape: tuple[int, ...], dtype: np.dtype) -> Output:
        """Stands for a contiguous array, which each run is given anew, in the order of these calls."""
        return Output(next(self._positions), shape, dtype)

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

    @functools.cached_property
    def run(self) -> Runner:
        """``run(outputs)`` runs all the stages."""
        return self._compiled(self._items)

    def _compiled(self, items: Sequence[_Item]) -> Runner:
        runners: list[Runner] = []
        for is_native, group in itertools.groupby(items, _is_native):
            part = list(group)
            try:
                table = StageTable(_flattened(part), self.count, self.threads) if is_native else None
            except UnknownConventionError as error:
                warn_of_fallback(error)
                table = None
            runners += [table.run] if table else [self._interpreted(item) for item in part]
        return runners[0] if len(runners) == 1 else functools.partial(_run_each, runners)

    def _interpreted(self, item: _Item) -> Runner:
        if isinstance(item, _Loop):
            return functools.partial(_run_loop, self._compiled(item.body), item, self.count)
        if isinstance(item, Stage):
            return functools.partial(_run_stage, Eager(self.count, self.threads), item)
        return functools.partial(_run_call, item)


def _is_native(item: _Item) -> bool:
    return all(map(_is_native, item.body)) if isinstance(item, _Loop) else isinstance(item, Stage)


def _flattened(items: Sequence[_Item]) -> list[Stage]:
    stages: list[Stage] = []
    for item in items:
        if isinstance(item, _Loop):
            body = [stage._replace(cost=stage.cost * item.times) for stage in _flattened(item.body)]
            stages += [*body, item.condition._replace(body=len(body), times=item.times)]
        elif isinstance(item, Stage):
            stages.append(item)
    return stages


def _run_each(runners: Sequence[Runner], outputs: Sequence[np.ndarray]) -> None:
    for runner in runners:
        runner(outputs)


def _run_call(call: _Call, outputs: Sequence[np.ndarray]) -> None:
    call.function(*call.arguments)


def _run_stage(eager: Eager, stage: Stage, outputs: Sequence[np.ndarray]) -> None:
    arguments = [outputs[each.position] if isinstance(each, Output) else each for each in stage.arguments]
    if stage.mask is None:
        eager.add(stage.kernel, *arguments, cost=stage.cost)
    for world in () if stage.mask is None else np.flatnonzero(stage.mask).tolist():
        stage.kernel(world, world + 1, *arguments)


def _run_loop(body: Runner, loop: _Loop, count: int, outputs: Sequence[np.ndarray]) -> None:
    for _ in range(loop.times):
        body(outputs)
        if not loop.condition.kernel(0, count, *loop.condition.arguments):
            break
