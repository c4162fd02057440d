"""Programs of stages, with kernels small enough to follow by hand."""

import numpy as np
import pytest

from mate.jit.decorators import kernel
from mate.jit.program import Program
from mate.jit.stages import PerThread

COUNT = 100


@kernel
def _grow(start, stop, values, limits, factor, is_added, key, nothing):
    for index in range(start, stop):
        if values[index] < limits[index] and nothing is None:
            values[index] = values[index] * factor + is_added * (key >> np.uint64(63))


@kernel
def _any_below(start, stop, values, limits):
    found = False
    for index in range(start, stop):
        found |= values[index] < limits[index]
    return found


@kernel
def _negate_into(start, stop, values, scratch, out):
    for index in range(start, stop):
        scratch[0] = -values[index]
        out[index] = scratch[0]


def expected(limits, rounds):
    values = np.ones(COUNT)
    for _ in range(rounds):
        values = np.where(values < limits, values * 1.5 + 1, values)
    return values


def growing(threads, interrupt=None):
    """Two nested loops of 2 and 3 rounds, over a strided view and arguments of every kind."""
    program, values, limits = Program(COUNT, threads), np.ones((COUNT, 2))[:, 0], np.arange(COUNT, dtype=float)
    with program.repeat(2, _any_below, values, limits), program.repeat(3, _any_below, values, limits):
        program.add(_grow, values, limits, 1.5, True, np.uint64(2**63), None, cost=1e6)
        if interrupt:
            program.call(interrupt, values)
    program.add(_negate_into, values, PerThread(lambda: np.zeros(1)), program.output((COUNT,), values.dtype))
    return program, limits


@pytest.mark.parametrize("threads", [1, 3])
def test_stages_loops_and_outputs(threads):
    program, limits = growing(threads)
    (first,), (second,) = program.run(), program.run()
    np.testing.assert_array_equal([first, second], [-expected(limits, 6), -expected(limits, 12)])


def test_a_stage_in_python_sees_the_whole_batch_after_each_round():
    seen = []
    program, limits = growing(1, lambda values: seen.append(values.copy()))
    program.run()
    np.testing.assert_array_equal(seen, [expected(limits, rounds) for rounds in range(1, 7)])


def test_a_loop_ends_with_its_condition_and_a_masked_stage_touches_only_its_worlds():
    program, values, limits = Program(COUNT, 1), np.ones((COUNT, 2))[:, 0], np.full(COUNT, 50.0)
    mask, out = np.arange(COUNT) % 7 == 0, np.zeros(COUNT)
    with program.repeat(10**30, _any_below, values, limits):
        program.add(_grow, values, limits, 1.5, True, np.uint64(2**63), None)
    program.add_where(mask, _negate_into, values, np.zeros(1), out)
    program.run()
    np.testing.assert_array_equal(out, np.where(mask, -expected(limits, 20), 0))


@pytest.mark.parametrize("threads", [1, 3])
def test_a_guard_sees_the_whole_batch_before_any_stage_runs(threads):
    def refuse():
        raise ValueError("too low")

    (program, limits), levels = growing(threads), np.ones((COUNT, 2))[:, 0]
    program.guard(refuse, _any_below, levels, np.zeros(COUNT))
    levels[-1] = -1
    with pytest.raises(ValueError, match="too low"):
        program.run()
    levels[-1] = 1
    np.testing.assert_array_equal(program.run()[0], -expected(limits, 6))
