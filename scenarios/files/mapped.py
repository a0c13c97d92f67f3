"""Arrays that stay on the disk, so that a stack of drops may be larger than the memory.

They are mapped, and so are arrays like any other. The pages that have been read count as the
process's memory until they are released, which `slabs` and `one_drop` do as they go.
"""

import math
import mmap
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO, Literal, NamedTuple

import numpy as np

from scenarios.errors import InputError
from scenarios.values import Array

SLAB_BYTES = 2**23


class Storage(NamedTuple):
    """How an array's numbers lie in a file."""

    shape: tuple[int, ...]
    dtype: np.dtype
    by_columns: bool = False

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def in_place(file: IO[bytes], offset: int, storage: Storage) -> Array:
    """The array outlives the open file."""
    pages = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    order: Literal["C", "F"] = "F" if storage.by_columns else "C"
    return np.ndarray(storage.shape, storage.dtype, pages, offset, order=order)


def unpacked(name: str, pieces: Iterable[bytes], storage: Storage) -> Array:
    """A compressed array, by way of a temporary file that ends with it."""
    folder = tempfile.gettempdir()
    if storage.nbytes > shutil.disk_usage(folder).free:
        raise InputError(
            f"{name} unpacks to {storage.nbytes / 1e9:,.1f} GB, past the limit of what {folder} "
            "has room for: save it uncompressed, or set TMPDIR to a folder with more room"
        )
    with tempfile.TemporaryFile() as file:
        file.writelines(pieces)
        file.flush()
        return in_place(file, 0, storage)


def slabs(array: Array) -> Iterator[Array]:
    """All of an array, in pieces whose temporaries are small. Their order is that of the file."""
    if _pages(array) is None:
        yield array
        return
    rows = np.moveaxis(array, int(np.argmax(array.strides)), 0)
    step = _rows_in_a_slab(rows)
    for start in range(0, len(rows), step):
        yield rows[start : start + step]
        _release(array)


def one_drop(stack: Array, drop: int) -> Array:
    """`stack[drop]`, for a reader who goes through the drops in order."""
    if drop % _rows_in_a_slab(stack) == 0:
        _release(stack)
    return stack[drop]


def _rows_in_a_slab(rows: Array) -> int:
    return max(1, SLAB_BYTES * len(rows) // max(rows.nbytes, 1))


def _pages(array: Array) -> mmap.mmap | None:
    owner = array.base
    while isinstance(owner, np.ndarray):
        owner = owner.base
    return owner if isinstance(owner, mmap.mmap) else None


def _release(array: Array) -> None:
    """Windows has no such call, and takes the pages back when it needs them."""
    if hasattr(mmap, "MADV_DONTNEED") and (pages := _pages(array)) is not None:
        pages.madvise(mmap.MADV_DONTNEED)
