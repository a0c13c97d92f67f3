"""How kernels are compiled, and the clock that they read."""

import ctypes
import time
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import llvmlite.binding
import numba

from solvers.kernels.cache import KernelCache

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Enough to vectorise sums. Full fastmath would also delete the tests for NaN.
_ARITHMETIC = {"fastmath": {"reassoc", "contract", "nsz", "arcp"}, "error_model": "numpy"}


def _compiled(
    function: Callable[Arguments, Result], allocates: bool
) -> Callable[Arguments, Result]:
    compile_ = numba.njit(**_ARITHMETIC, no_cfunc_wrapper=True, nogil=True, _nrt=allocates)
    compiled = compile_(function)
    compiled._cache = KernelCache(function)
    return compiled


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a function that allocates nothing. Its views then need no reference counts."""
    return _compiled(function, allocates=False)


def inner(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A kernel that only kernels call. It compiles sooner, and from Python it runs as Python."""
    return numba.extending.register_jitable(**_ARITHMETIC, _nrt=False)(function)


def allocating_kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    return _compiled(function, allocates=True)


# Called through a named symbol, since a kernel that holds an address cannot be cached.
_perf_counter = ctypes.CFUNCTYPE(ctypes.c_double)(time.perf_counter)
llvmlite.binding.add_symbol("cellfree_clock", ctypes.cast(_perf_counter, ctypes.c_void_p).value)
clock = numba.types.ExternalFunction("cellfree_clock", numba.float64())
