"""What happens when numba is not the one that we know."""

import numba
import numpy as np
import pytest

from mate.jit.decorators import kernel
from mate.jit.simd import lane_of
from mate.jit.simd_io import gather_pair
from tests.jit.install import ASK, Install
from tests.machines.processes import run

WATCH = """
import warnings
from numba.core import compiler, dispatcher, serialize, typed_passes
{change}
with warnings.catch_warnings(record=True) as given:
    warnings.simplefilter("always")
    {ask}
print(*[f"{{each.category.__name__}}:{{'falls back' in str(each.message)}}" for each in given])
"""


def ask(install, change):
    return install.ask(WATCH.format(change=change, ask=ASK)).split()


def test_without_the_lowering_pass_kernels_use_the_stock_pipeline(tmp_path):
    assert ask(Install(tmp_path), "del typed_passes.NativeLowering") == ["42", "compiled", "RuntimeWarning:True"]


def test_without_the_caches_internals_kernels_use_the_stock_cache_and_none_runs_stale(tmp_path):
    install, change = Install(tmp_path), "dispatcher.NullCache.forget = None; del typed_passes.NativeLowering"
    assert ask(install, change) == ["42", "compiled", "RuntimeWarning:True"]
    assert ask(install, change) == ["42", "loaded", "RuntimeWarning:True"]
    install.edit("amount.py", "1", "2")
    assert ask(install, change)[:2] == ["44", "compiled"]


def test_an_internal_that_fails_only_in_use_costs_a_compilation(tmp_path):
    change = "compiler.CompileResult._reduce = lambda self, new_argument: None"
    assert ask(Install(tmp_path), change) == ["42", "compiled", "RuntimeWarning:True"]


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
