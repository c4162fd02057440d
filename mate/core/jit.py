"""The decorators that hold all numba options."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from mate.core.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Compiled code never allocates, so it can do without reference counts, which are atomic and
# would cost more than the rules. There is no fastmath: results must not depend on the batch.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk, and releases the GIL."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def inline(function: Function) -> Function:
    """Compile a function that only kernels call, and that becomes part of them."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def view(function: Function) -> Function:
    """As `inline`, for a function that returns an array, which can't be a real call without reference counts."""
    return numba.njit(inline="always", no_cpython_wrapper=True, **_OPTIONS)(function)
