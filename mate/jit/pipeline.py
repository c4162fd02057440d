"""Our changes to how numba compiles. Together they take a third off the first, compiling run.

They rest on numba's internals, so pyproject.toml allows no newer numba than has been tested.
"""

import gc
from collections.abc import Sequence

import llvmlite.binding as llvm
import numba
from numba.core import compiler, compiler_machinery, lowering, typed_passes
from numba.core.codegen import CodeLibrary
from numba.core.dispatcher import Dispatcher
from numba.types import Type

# These serve array expressions, inner functions and comprehensions, which no kernel has.
_UNUSED_PASSES = ("nopython_rewrites", "inline_closure_likes", "inline_overloads")


class _Lower(lowering.Lower):
    """Emits a function for LLVM, so that it is optimised only once, as part of the kernel that it is inlined into."""

    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")  # our loops run a few times each, so unrolling them is all cost
        self.library._optimize_functions = lambda module: None  # the passes over the module repeat these
        if self.fndesc.inline:
            _keep_for_linking(self.library, self.context.get_env_name(self.fndesc))


def _keep_for_linking(library: CodeLibrary, environment: str) -> None:
    """Neither optimise a function that is only ever inlined, nor make its machine code.

    Its callers get its LLVM module. The execution engine gets one with just the variable that numba will set.
    """

    def set_aside() -> None:
        library._shared_module = module = library._final_module
        for function in module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        library._final_module = llvm.parse_assembly(f'@"{environment}" = common global i8* null')

    library._optimize_final_module = set_aside


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "mate_lowering"
    lowering_class = _Lower


class Compiler(compiler.Compiler):
    """numba's usual passes, less those that no kernel needs, and with our own lowering."""

    def define_pipelines(self) -> list[compiler_machinery.PassManager]:
        [pipeline] = super().define_pipelines()
        pipeline.passes = [
            (_Lowering if kind is typed_passes.NativeLowering else kind, text)
            for kind, text in pipeline.passes
            if kind.name() not in _UNUSED_PASSES
        ]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: object) -> object:
        """Compile with the garbage collector off, since compiling makes many objects and little garbage."""
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_enabled:
                gc.enable()


def prefer_exact_overloads(dispatcher: Dispatcher) -> None:
    """Compile a function once for each set of types, and call just that overload.

    numba would compile it again for each constant argument. It would also weigh each overload so far against a
    call, and warn the user if one's record is a prefix of this one.
    """
    with_all_overloads = dispatcher.get_call_template

    def with_the_exact_overload(types: Sequence[Type], keywords: dict[str, Type]) -> tuple[object, ...]:
        template, _, arguments, _ = found = with_all_overloads(tuple(map(numba.types.unliteral, types)), keywords)
        template.cases = [case for case in template.cases if case.args == tuple(arguments)] or template.cases
        return found

    vars(dispatcher)["get_call_template"] = with_the_exact_overload
