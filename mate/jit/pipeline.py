"""Our changes to how numba compiles. They rest on its internals, so each is left out if those have changed."""

from __future__ import annotations

import functools
import gc
from collections.abc import Sequence
from typing import TYPE_CHECKING

import llvmlite.binding as llvm
import numba

from mate.jit.fallback import warn_of_fallback

if TYPE_CHECKING:
    from numba.core.codegen import CodeLibrary
    from numba.core.compiler_machinery import PassManager
    from numba.core.dispatcher import Dispatcher
    from numba.types import Type

# `numba.njit` takes these, but doesn't document them.
_UNDOCUMENTED_OPTIONS = ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper", "forceinline")


def _keep_for_linking(library: CodeLibrary, environment: str) -> None:
    """Neither optimise a function that is only ever inlined, nor make its machine code. That saves a tenth.

    Its callers get its LLVM module. The execution engine gets one with just the variable that numba will set.
    """
    for name in ("_optimize_final_module", "_final_module", "_shared_module"):
        getattr(library, name)  # raises now, while there is still time to do without

    def set_aside() -> None:
        library._shared_module = module = library._final_module
        for function in module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        library._final_module = llvm.parse_assembly(f'@"{environment}" = common global i8* null')

    library._optimize_final_module = set_aside


def _define_compiler() -> type:
    from numba.core import compiler, compiler_machinery, lowering, typed_passes

    class Lower(lowering.Lower):
        """Tells LLVM not to unroll or vectorise loops. Ours run a few times each, so preparing for that is all cost."""

        def pre_lower(self) -> None:
            super().pre_lower()
            try:
                self.function.attributes.add("optsize")
                self.library._optimize_functions = lambda module: None  # the passes over the module repeat these
                if self.fndesc.inline:
                    _keep_for_linking(self.library, self.context.get_env_name(self.fndesc))
            except Exception as error:
                warn_of_fallback(error)

    stock_pass = typed_passes.NativeLowering

    @compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
    class PlainLoops(typed_passes.NativeLowering):
        _name = "mate_plain_loops"
        lowering_class = Lower

    class Compiler(compiler.Compiler):
        """numba's usual passes, with our `Lower` in place of its own."""

        def compile_extra(self, function: object) -> object:
            """Compiling makes many objects and little garbage, so looking for that would take a tenth of its time."""
            was_enabled = gc.isenabled()
            gc.disable()
            try:
                return super().compile_extra(function)
            finally:
                if was_enabled:
                    gc.enable()

        def define_pipelines(self) -> list[PassManager]:
            try:
                [pipeline] = super().define_pipelines()
                pipeline.passes = [(PlainLoops if kind is stock_pass else kind, text) for kind, text in pipeline.passes]
                pipeline.finalize()
            except Exception as error:
                warn_of_fallback(error)
                return super().define_pipelines()
            return [pipeline]

    return Compiler


@functools.cache
def compiler_options() -> dict[str, type]:
    """The option of `numba.njit` that selects our pipeline, or nothing."""
    try:
        return {"pipeline_class": _define_compiler()}
    except Exception as error:  # a change may show as any kind
        warn_of_fallback(error)
        return {}


@functools.cache
def dropped_options() -> frozenset[str]:
    """Those of the undocumented options that this numba no longer has."""
    try:
        known = dir(numba.njit(lambda: None).targetdescr.options)
    except AttributeError:  # then there is no telling, and they are most likely still there
        return frozenset()
    if dropped := frozenset(_UNDOCUMENTED_OPTIONS).difference(known):
        warn_of_fallback(KeyError(", ".join(sorted(dropped))))
    return dropped


def prefer_exact_overloads(dispatcher: Dispatcher) -> None:
    """Compile a function once for each set of types, and call just that overload.

    numba would compile it again for each constant argument. It would also weigh each overload so far against a
    call, and warn if one's record is a prefix of this one.
    """
    try:
        with_all_overloads = dispatcher.get_call_template
    except AttributeError as error:
        warn_of_fallback(error)
        return

    def with_the_exact_overload(types: Sequence[Type], keywords: dict[str, Type]) -> tuple[object, ...]:
        found = with_all_overloads(tuple(map(numba.types.unliteral, types)), keywords)
        try:
            template, _, arguments, _ = found
            template.cases = [case for case in template.cases if case.args == tuple(arguments)] or template.cases
        except (AttributeError, TypeError, ValueError) as error:
            warn_of_fallback(error)
        return found

    vars(dispatcher)["get_call_template"] = with_the_exact_overload
