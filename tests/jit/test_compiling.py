"""What the compiler refuses."""

import numba
import numpy as np
import pytest

from mate.jit.decorators import kernel
from mate.jit.simd import lane_of
from mate.jit.simd_io import gather_pair
from tests.machines.processes import run


def test_disabling_the_compiler_is_refused_by_name():
    code = "try:\n import mate\nexcept ValueError as error:\n print(error)"
    assert "unset NUMBA_DISABLE_JIT" in run(code, NUMBA_DISABLE_JIT=1)


def test_a_pair_of_fields_must_be_adjacent():
    @kernel
    def second(records):
        return lane_of(gather_pair(records, 0, "x", "y")[1], 0)

    assert second(np.array([(1, 2, 3)], [("x", "f8"), ("y", "f8"), ("z", "f8")])) == 2
    with pytest.raises(numba.TypingError, match="x and y must be adjacent"):
        second(np.array([(1, 2, 3)], [("x", "f8"), ("z", "f8"), ("y", "f8")]))
