"""How kernels are compiled and cached, and the clock that they read."""

import contextlib
import ctypes
import hashlib
import logging
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import filelock
import llvmlite.binding
import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough to vectorise sums. Full fastmath would also delete the tests for NaN.
_FASTMATH = {"reassoc", "contract", "nsz", "arcp"}


def _cache_folder() -> str:
    """A folder for this copy of all the kernels, outside the package, which may be read-only.

    Numba by itself misses a change in a kernel that is called from another file, and a change of
    NUMBA_BOUNDSCHECK.
    """
    paths = sorted(Path(__file__).parent.glob("*.py"))
    sources = b"".join(bytes(path) + path.read_bytes() for path in paths)
    sources += str(numba.config.BOUNDSCHECK).encode()
    root = numba.config.CACHE_DIR or platformdirs.user_cache_dir("cellfree-bench")
    return str(Path(root, hashlib.sha256(sources).hexdigest()[:16]))


_CACHE_FOLDER = _cache_folder()


def is_cached(name: str) -> bool:
    return Path(_CACHE_FOLDER, f"{name}.done").exists()


@contextlib.contextmanager
def compiling(name: str) -> Iterator[None]:
    """Around a first use. One process compiles, and the others wait and read its cache."""
    with contextlib.ExitStack() as stack:
        if not is_cached(name):
            logging.getLogger("cellfree").info("compiling %s, which happens only once", name)
            with contextlib.suppress(OSError):
                Path(_CACHE_FOLDER).mkdir(parents=True, exist_ok=True)
                stack.enter_context(filelock.FileLock(Path(_CACHE_FOLDER, "lock")))
        yield
        with contextlib.suppress(OSError):
            Path(_CACHE_FOLDER, f"{name}.done").touch()


def _compiled(function: Function, **options: bool) -> Function:
    compiled = numba.njit(
        fastmath=_FASTMATH, error_model="numpy", no_cfunc_wrapper=True, nogil=True, **options
    )(function)
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        compiled.enable_caching()
    except RuntimeError:
        pass  # No folder can be written, so each process compiles for itself.
    finally:
        numba.config.CACHE_DIR = theirs
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing. Its views then need no reference counts."""
    return _compiled(function, _nrt=False)


def inner(function: Function) -> Function:
    """A kernel that only kernels call. It compiles sooner, and from Python it runs as Python."""
    options = {"fastmath": _FASTMATH, "error_model": "numpy", "_nrt": False}
    return numba.extending.register_jitable(**options)(function)


def allocating_kernel(function: Function) -> Function:
    return _compiled(function, _nrt=True)


def parallel_kernel(function: Function) -> Function:
    return _compiled(function, _nrt=True, parallel=True)


# Called through a named symbol, since a kernel that holds an address cannot be cached.
_perf_counter = ctypes.CFUNCTYPE(ctypes.c_double)(time.perf_counter)
llvmlite.binding.add_symbol("cellfree_clock", ctypes.cast(_perf_counter, ctypes.c_void_p).value)
clock = numba.types.ExternalFunction("cellfree_clock", numba.float64())
