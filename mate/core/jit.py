"""The decorators that hold all numba options."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from mate.core.cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])

# Compiled code never allocates, so it can do without reference counts, which are atomic and
# would cost more than the rules. There is no fastmath: results must not depend on the batch.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk, and releases the GIL."""
    dispatcher = _compiled(function, nogil=True)
    dispatcher._cache = cache_for(function)
    return dispatcher


def inline(function: Function) -> Function:
    """Compile a function that only kernels call, and that becomes part of them."""
    return _compiled(function, forceinline=True, no_cpython_wrapper=True)


def view(function: Function) -> Function:
    """As `inline`, for a function that returns an array, which can't be a real call without reference counts."""
    return _compiled(function, inline="always", no_cpython_wrapper=True)


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    dispatcher = numba.njit(**options, **_OPTIONS)(function)
    with_all_versions = dispatcher.get_call_template

    def with_the_exact_version(types: Any, keywords: Any) -> Any:
        """numba would weigh each version so far against a call, and warn if one's record is a prefix of this one."""
        template, parameters, types, keywords = with_all_versions(types, keywords)
        template.cases = [case for case in template.cases if case.args == tuple(types)] or template.cases
        return template, parameters, types, keywords

    dispatcher.get_call_template = with_the_exact_version
    return dispatcher
