"""The decorators that hold all numba options."""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar, cast

import numba

from mate.errors import MateError
from mate.jit.cache import attach_cache
from mate.jit.pipeline import compiler_options, dropped_options, prefer_exact_overloads

if TYPE_CHECKING:
    from numba.core.dispatcher import Dispatcher

if numba.config.DISABLE_JIT:
    raise MateError(
        "NUMBA_DISABLE_JIT is set, but MATE can't run without numba's compiler, as its kernels are made of "
        "LLVM intrinsics; unset NUMBA_DISABLE_JIT"
    )

Function = TypeVar("Function", bound=Callable[..., object])

# Compiled code never allocates, so it can do without reference counts, which are atomic and
# would cost more than the rules. There is no fastmath: results must not depend on the batch.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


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


def _compiled(function: Callable[..., object], **options: object) -> "Dispatcher":
    options = {name: value for name, value in (options | _OPTIONS).items() if name not in dropped_options()}
    dispatcher = numba.njit(**options, **compiler_options())(function)
    prefer_exact_overloads(dispatcher)
    return dispatcher
