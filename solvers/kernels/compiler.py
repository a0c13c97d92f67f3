"""How kernels are compiled, each at its first call, and the clock that they read."""

import ctypes
import functools
import time
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import llvmlite.binding
import numba
from numba.core.compiler_lock import global_compiler_lock

from solvers import compile_time
from solvers.kernels.cache import KernelCache
from solvers.kernels.linking import ForLinking

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Enough to vectorise sums. Full fastmath would also delete the tests for NaN.
_ARITHMETIC = {"fastmath": {"reassoc", "contract", "nsz", "arcp"}, "error_model": "numpy"}
# Such a function counts no references, so a kernel that does must take no array from it.
_INNER = {**_ARITHMETIC, "_nrt": False, "no_cfunc_wrapper": True, "pipeline_class": ForLinking}


def _compiled(
    function: Callable[Arguments, Result], allocates: bool
) -> Callable[Arguments, Result]:
    compile_ = numba.njit(**_ARITHMETIC, no_cfunc_wrapper=True, nogil=True, _nrt=allocates)
    compiled = compile_(function)
    compiled._cache = cache = KernelCache(function)
    compile_for_call, compile_signature = compiled._compile_for_args, compiled.compile

    def off_the_clock(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Callable:
        with compile_time.counted():
            return compile_for_call(*arguments, **keywords)

    def in_turn(signature: tuple[numba.types.Type, ...]) -> Callable:
        with global_compiler_lock, cache.turn:
            return compile_signature(signature)

    compiled._compile_for_args, compiled.compile = off_the_clock, in_turn
    return compiled


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a function that allocates nothing. Its views then need no reference counts."""
    return _compiled(function, allocates=False)


def inner(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A kernel that only kernels call. It compiles sooner, and from Python it runs as Python."""
    return numba.extending.register_jitable(**_INNER)(function)


def inner_or_kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """`inner` where a kernel calls it, and a `kernel` where Python does."""
    compiled = kernel(function)

    @functools.wraps(function)
    def from_python(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        return compiled(*arguments, **keywords)

    chosen = functools.wraps(function)(lambda *_: function)
    numba.extending.overload(from_python, strict=False, jit_options=_INNER)(chosen)
    return from_python


def method(example: Callable) -> None:
    """Let kernels call the methods of named tuples that have this one's name and arguments."""

    @numba.extending.overload_method(
        numba.types.BaseNamedTuple, example.__name__, jit_options=_INNER, strict=False
    )
    @functools.wraps(example)
    def of_its_own_class(self: numba.types.Type, *_: numba.types.Type) -> Callable:
        return getattr(self.instance_class, example.__name__)


def by_first_class(compiled: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a kernel whose arguments' types all follow from the class of the first.

    To work out the types of twenty arrays is a twentieth of a small solve, so it is done once.
    """
    entries: dict[type, Callable[Arguments, Result]] = {}

    def called(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        kind = type(arguments[0])
        if kind not in entries:
            entries[kind] = vars(compiled)["_compile_for_args"](*arguments, **keywords)
        return entries[kind](*arguments, **keywords)

    return called


def allocating_kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    return _compiled(function, allocates=True)


# Called through a named symbol, since a kernel that holds an address cannot be cached.
_perf_counter = ctypes.CFUNCTYPE(ctypes.c_double)(time.perf_counter)
llvmlite.binding.add_symbol("cellfree_clock", ctypes.cast(_perf_counter, ctypes.c_void_p).value)
clock = numba.types.ExternalFunction("cellfree_clock", numba.float64())
