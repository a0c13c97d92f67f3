"""Where compiled kernels are kept. A folder that cannot be used costs time, and never a solve."""

import contextlib
import hashlib
import logging
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Self

import llvmlite
import numba
import platformdirs
from numba.core import caching
from numba.core.base import BaseContext
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typing import Signature

if TYPE_CHECKING:
    import filelock

LONGEST_WAIT_SECONDS = 300  # for another process to compile

log = logging.getLogger("cellfree")


def _key() -> str:
    """A name for all that the machine code depends on.

    Numba by itself misses a change in a kernel that is called from another file, and a change of
    NUMBA_BOUNDSCHECK.
    """
    processor = cpu_target.target_context.codegen().magic_tuple()
    tools = sys.version, numba.__version__, llvmlite.__version__, numba.config.BOUNDSCHECK
    digest = hashlib.sha256(repr((processor, tools)).encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(bytes(path) + path.read_bytes())
    return digest.hexdigest()[:16]


def _folder() -> Path:
    """In the user's cache or, where that cannot even be made, beside Python's own bytecode."""
    key = _key()
    preferred = Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir("cellfree-bench"), key)
    for folder in (preferred, Path(__file__).parent / "__pycache__" / key):
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            return folder.absolute()
    return preferred.absolute()


FOLDER = _folder()


class _Locator:
    """Numba's own locators turn to folders that do not carry the key, and may hold stale code."""

    def __init__(self, function: Callable) -> None:
        self.line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable, path: str) -> Self:
        return cls(function)

    def ensure_cache_path(self) -> None:
        FOLDER.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(FOLDER)

    def get_source_stamp(self) -> str:
        return FOLDER.name

    def get_disambiguator(self) -> str:
        return str(self.line)


class _InOurFolder(caching.CompileResultCacheImpl):
    _locator_classes: ClassVar = [_Locator]


class KernelCache(caching.FunctionCache):
    """Numba's cache of one kernel, which carries on when the disk fails it."""

    _impl_class = _InOurFolder
    all_saved: ClassVar = True
    announced: ClassVar = False

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        self.turn = contextlib.ExitStack()  # holds the lock from a miss until the kernel is ready

    def load_overload(self, signature: Signature, context: BaseContext) -> CompileResult | None:
        """At a miss, one process compiles, and the others wait and read what it has kept."""
        if found := self._kept(signature, context):
            return found
        if not KernelCache.announced:
            log.info("compiling what this problem needs, which happens once and is never timed")
            KernelCache.announced = True
        with contextlib.suppress(OSError, NotImplementedError):  # some file systems have no locks
            # On Windows a lock in a read-only folder looks taken, so first see that it is not one.
            (FOLDER / "writable").write_bytes(b"")
            lock = FOLDER / f"{self._py_func.__module__}.{self._py_func.__name__}.lock"
            self.turn.enter_context(_lock(lock))
        return self._kept(signature, context)

    def _kept(self, signature: Signature, context: BaseContext) -> CompileResult | None:
        """Numba's own loading first imports all that it could ever compile, which is slow."""
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Signature, compiled: CompileResult) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            if KernelCache.all_saved:
                log.warning(
                    "compiled kernels cannot be kept in %s (%s), so each process compiles its own: "
                    "make room there, or set NUMBA_CACHE_DIR to another folder",
                    FOLDER,
                    error,
                )
            KernelCache.all_saved = False


def _lock(path: Path) -> "filelock.BaseFileLock":
    import filelock  # which a run that compiles nothing does not need

    return filelock.FileLock(path, LONGEST_WAIT_SECONDS)
