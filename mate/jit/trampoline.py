"""Lets compiled code call any kernel through one signature.

A kernel's arguments are flattened into 64-bit words, as numba's calling convention lays them out. A *trampoline*
is a few instructions that load such words and make the call. Kernels with the same kinds of words share one.
"""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir

FAILED = -1  # what a trampoline returns if its kernel raised; else it is the kernel's bool, if that returns one
DATA_WORD = 4  # among an array's words, the address of its data

_WORD, _POINTER = ir.IntType(64), ir.IntType(8).as_pointer()
TRAMPOLINE = ir.FunctionType(_WORD, [_WORD] * 4)  # the kernel's address, start, stop, and the address of the words
_LEADING = 4  # parameters of every kernel: where its result goes, where its exception goes, start and stop
_engines: list[llvm.ExecutionEngine] = []  # they own the machine code
_addresses: dict[object, tuple[int, int]] = {}  # of the trampoline and the code, by kernel and types of arguments


class NativeCall(NamedTuple):
    """A kernel that is compiled for some arguments: two addresses, and those arguments as words."""

    trampoline: int
    kernel: int
    words: list[int]


def native_call(kernel: Callable[..., object], arguments: tuple[object, ...]) -> NativeCall:
    """Compile ``kernel(start, stop, *arguments)``.

    Arguments are arrays, numbers, None, and tuples of those. The caller has to keep the arrays alive.
    """
    words = list(words_of(arguments))
    if (key := (kernel, _fingerprint(arguments))) not in _addresses:
        _addresses[key] = _compile(kernel, arguments, len(words))
    return NativeCall(*_addresses[key], words)


def _fingerprint(value: object) -> tuple[object, ...]:
    """A key for numba's type of a value. Working that type out takes a millisecond for a record."""
    if isinstance(value, tuple):
        return type(value), *map(_fingerprint, value)
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable, flags.aligned
    return (type(value),)


def _compile(kernel: Callable[..., object], arguments: tuple[object, ...], num_words: int) -> tuple[int, int]:
    types = tuple(map(numba.typeof, (0, 0, *arguments)))
    kernel.compile(types)  # type: ignore[attr-defined]
    compiled = kernel.overloads[types]  # type: ignore[attr-defined]
    native = compiled.target_context.call_conv.get_function_type(compiled.signature.return_type, types)
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    if not address or len(native.args) != _LEADING + num_words:  # the call would corrupt memory
        raise TypeError(f"numba {numba.__version__} passes the arguments of {kernel} in an unknown way")
    kinds = tuple(_POINTER if isinstance(kind, ir.PointerType) else kind for kind in native.args[_LEADING:])
    return _trampoline(kinds), address


def words_of(value: object) -> Iterator[int]:
    if isinstance(value, tuple):
        for part in value:
            yield from words_of(part)
    elif isinstance(value, np.ndarray):  # it begins with two owners, which code without reference counts never uses
        yield from (0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides)
    elif isinstance(value, float | np.uint64):
        yield int(np.array(value).view(np.int64))
    else:
        yield 0 if value is None else int(value)  # type: ignore[call-overload]


@functools.cache
def _trampoline(kinds: tuple[ir.Type, ...]) -> int:
    module = ir.Module()
    function = ir.Function(module, TRAMPOLINE, "trampoline")
    builder = ir.IRBuilder(function.append_basic_block())
    address, start, stop, words = function.args

    def argument(index: int, kind: ir.Type) -> ir.Value:
        word = builder.load(builder.gep(builder.inttoptr(words, _WORD.as_pointer()), [_WORD(index)]))
        if isinstance(kind, ir.IntType):
            return builder.trunc(word, kind)
        return builder.inttoptr(word, kind) if kind == _POINTER else builder.bitcast(word, kind)

    result, exception = builder.alloca(_WORD), builder.alloca(_WORD)
    builder.store(_WORD(0), result)
    native = ir.FunctionType(ir.IntType(32), [result.type, exception.type, _WORD, _WORD, *kinds])
    arguments = [argument(index, kind) for index, kind in enumerate(kinds)]
    status = builder.call(builder.inttoptr(address, native.as_pointer()), [result, exception, start, stop, *arguments])
    has_raised = builder.icmp_signed(">", status, status.type(0))
    builder.ret(builder.select(has_raised, _WORD(FAILED), builder.and_(builder.load(result), _WORD(1))))

    target = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(opt=1, jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(str(module)), target)
    engine.finalize_object()
    _engines.append(engine)
    return engine.get_function_address(function.name)
