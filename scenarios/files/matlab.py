"""MATLAB's binary files: versions 5 to 7, and 7.3, which is HDF5."""

import contextlib
import io
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.errors import InputError
from scenarios.files.variable import MAX_NUMBERS, Variable, Variables, check_shape
from scenarios.instance import Array

COMPRESSED, STRUCT, NUMERIC = 15, 2, range(5, 16)  # codes of the format; 5 is a sparse matrix


def read_v5(path: Path) -> Variables:
    """Each variable is read by itself, so a huge or unreadable one does not stand in the way."""
    found: Variables = {}
    for name, kind, shape, size, span in _directory(path):
        unpack = partial(_element, path, span, name, size)
        if kind in NUMERIC:
            found[name] = Variable(name, shape, lambda unpack=unpack: _dense(unpack()))  # type: ignore[misc]
        elif kind == STRUCT and shape == (1, 1):
            with contextlib.suppress(TypeError, ValueError):  # it holds an object of MATLAB's own
                found |= _fields(name, unpack())
    return found


def _directory(path: Path) -> Iterator[tuple[str, int, tuple[int, ...], int, tuple[int, int]]]:
    """Each variable's name, class, shape, unpacked bytes, and place in the file."""
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}[file.read(128)[126:]]
        while tag := file.read(8):
            start, (code, length) = file.tell() - 8, struct.unpack(order + "II", tag)
            if start + 8 + length > path.stat().st_size:
                raise EOFError
            head = file.read(min(length, 4096))
            head = zlib.decompressobj().decompress(head, 512) if code == COMPRESSED else tag + head
            file.seek(start + 8 + length)
            _, size, _, _, flags = struct.unpack_from(order + "5I", head)
            if (kind := flags & 0xFF) in (STRUCT, *NUMERIC):
                axes = struct.unpack_from(order + "I", head, 28)[0] // 4
                shape = struct.unpack_from(f"{order}{axes}i", head, 32)
                at = 32 + 4 * (axes + axes % 2)
                first, second = struct.unpack_from(order + "II", head, at)
                name = head[at + 4 :][: first >> 16] if first >> 16 else head[at + 8 :][:second]
                if name:
                    yield name.decode("latin-1"), kind, shape, size, (start, 8 + length)


def _element(path: Path, span: tuple[int, int], name: str, size: int) -> Any:
    from scipy.io import loadmat

    if size > 8 * MAX_NUMBERS + 1000:
        raise InputError(
            f"{name} unpacks to {size / 1e9:.1f} GB, past the limit: save the gains alone"
        )
    with path.open("rb") as file:
        header = file.read(128)
        file.seek(span[0])
        return loadmat(io.BytesIO(header + file.read(span[1])))[name]


def _dense(value: Any) -> Array:
    array = value.toarray() if hasattr(value, "toarray") else value
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def _fields(prefix: str, value: Any) -> Variables:
    found: Variables = {}
    for field in value.dtype.names or ():
        name, inner = f"{prefix}.{field}", value[field].item()
        if hasattr(inner, "dtype") and inner.dtype.kind in "biufc":
            found[name] = Variable(name, inner.shape, partial(_dense, inner))
        elif hasattr(inner, "dtype") and inner.dtype.names and inner.size == 1:
            found |= _fields(name, inner)
    return found


def read_hdf5(path: Path) -> Variables:
    import h5py

    found: Variables = {}
    with path.open("rb") as file:
        reversed_axes = file.read(6) == b"MATLAB"

    def visit(place: str, item: Any) -> None:
        name = place.replace("/", ".")
        if place.startswith("#") or "MATLAB_sparse" in item.parent.attrs:
            return
        if "MATLAB_sparse" in item.attrs:
            shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
            found[name] = Variable(name, shape, partial(unpack_sparse, place, shape))
        elif isinstance(item, h5py.Dataset) and _numeric(item):
            shape = item.shape[::-1] if reversed_axes else item.shape
            found[name] = Variable(name, shape, partial(unpack, place))

    def unpack(place: str) -> Array:
        with h5py.File(path) as file:
            check_shape(place, file[place].shape)
            array = np.asarray(file[place][()])
        array = array["real"] + 1j * array["imag"] if array.dtype.names else array
        return _dense(array.T if reversed_axes else array)

    def unpack_sparse(place: str, shape: tuple[int, int]) -> Array:
        array, starts = np.zeros(shape, complex), unpack(f"{place}/jc").ravel().astype(int)
        if starts[-1]:
            columns = np.repeat(np.arange(shape[1]), np.diff(starts))
            rows = unpack(f"{place}/ir").ravel().astype(int)
            array[rows, columns] = unpack(f"{place}/data").ravel()
        return array if array.imag.any() else array.real

    with h5py.File(path) as file:
        file.visititems(visit)
    return found


def _numeric(item: Any) -> bool:
    if item.external or item.is_virtual or "MATLAB_empty" in item.attrs:
        return False
    text = item.attrs.get("MATLAB_class") in (b"char", "char")
    return not text and (item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag"))
