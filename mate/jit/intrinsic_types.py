"""The types in an intrinsic's signature.

An *intrinsic* is a function that emits LLVM instructions itself. numba calls it with the `Type` of each
argument, and it returns a signature and a *lowering*, which is later called with the arguments' LLVM values.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from llvmlite.ir import IRBuilder as Builder
from llvmlite.ir import Value
from numba.core.base import BaseContext as Context
from numba.core.types import Type
from numba.core.typing import Signature
from numba.core.typing.context import BaseContext as Typing

Values: TypeAlias = Sequence[Value]
Lowering: TypeAlias = Callable[[Context, Builder, Signature, Values], Value | None]
Intrinsic: TypeAlias = tuple[Signature, Lowering]

__all__ = ["Builder", "Context", "Intrinsic", "Lowering", "Signature", "Type", "Typing", "Value", "Values"]
