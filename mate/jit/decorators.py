"""The decorators that hold all numba options."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import compiler, compiler_machinery, lowering, typed_passes

from mate.jit.cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])


class _Lower(lowering.Lower):
    """Tells LLVM not to unroll or vectorise loops. Ours run a few times each, so preparing for that is all cost."""

    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _PlainLoops(typed_passes.NativeLowering):
    _name = "mate_plain_loops"
    lowering_class = _Lower


class _Compiler(compiler.CompilerBase):
    """numba's usual passes, with `_Lower` in place of its own."""

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_PlainLoops if kind is typed_passes.NativeLowering else kind, text) for kind, text in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


# Compiled code never allocates, so it can do without reference counts, which are atomic and
# would cost more than the rules. There is no fastmath: results must not depend on the batch.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": _Compiler}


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
