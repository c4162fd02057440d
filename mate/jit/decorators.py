"""The decorators that hold all numba options."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
from numba.core.dispatcher import Dispatcher

from mate.errors import MateError
from mate.jit.cache import attach_cache
from mate.jit.pipeline import Compiler, prefer_exact_overloads

if numba.config.DISABLE_JIT:
    raise MateError(
        "NUMBA_DISABLE_JIT is set, but MATE can't run without numba's compiler, as its kernels are made of "
        "LLVM intrinsics; unset NUMBA_DISABLE_JIT"
    )

Function = TypeVar("Function", bound=Callable[..., object])

# Compiled code never allocates, so it can do without reference counts, which would make compiling take a sixth
# longer. There is no fastmath: results must not depend on the batch.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": Compiler}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk, and releases the GIL."""
    dispatcher = _compiled(function, nogil=True)
    attach_cache(dispatcher, function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a function that only kernels call, and that LLVM inlines into them."""
    return cast(Function, _compiled(function, forceinline=True, no_cpython_wrapper=True))


def view(function: Function) -> Function:
    """As `inline`, for a function that returns an array, which can't be a real call without reference counts."""
    return cast(Function, _compiled(function, inline="always", no_cpython_wrapper=True))


def _compiled(function: Callable[..., object], **options: object) -> Dispatcher:
    dispatcher = numba.njit(**options, **_OPTIONS)(function)
    prefer_exact_overloads(dispatcher)
    return dispatcher
