"""NumPy's .npz files, with less work than its own functions, which outlast a short run.

Writing never seeks, a small file is read in one piece, and headers that recur are worked out once.
"""

import functools
import io
import os
import struct
import zipfile
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from scenarios.instance import Array

PIECE_BYTES = 2**22
# ZIP's records (PKWARE's APPNOTE, 4.3), with zeros for what is unused. They reach to 4 GB, which is
# five times the largest θ.
MEMBER = struct.Struct("<H6xHIIIH2x")  # version, date, checksum, both sizes, the name's length
PLACE = struct.Struct("<10xI")  # where a member starts
END = struct.Struct("<4xHHII2x")  # the members, twice; the directory's size, and where it starts
STARTS_A_MEMBER = b"PK\3\4"
ZIP_VERSION, FIRST_DAY = 20, 0x21  # 2.0, and 1 January 1980
LENGTH_AT = slice(8, 10)  # of the header, in version 1 of .npy, after the magic string


def write(file: IO[bytes], arrays: Mapping[str, Array]) -> None:
    """An archive with no compression, in which each size and checksum comes before its data."""
    listed, offset = [], 0
    for name, values in arrays.items():
        array, member = np.asarray(values), f"{name}.npy".encode()
        header = _header(array.dtype, array.shape, np.isfortran(array))
        data = array.ravel("A").view(np.uint8).data
        size, checksum = len(header) + len(data), zlib.crc32(data, zlib.crc32(header))
        start, entry = _framing(member, size, checksum, offset)
        file.write(start + header)
        file.write(data)
        listed.append(entry)
        offset += len(start) + size
    file.write(_directory(listed, offset))


def _framing(name: bytes, size: int, checksum: int, offset: int) -> tuple[bytes, bytes]:
    """What stands before a member's content, and its entry in the directory."""
    about = MEMBER.pack(ZIP_VERSION, FIRST_DAY, checksum, size, size, len(name))
    entry = b"PK\1\2" + bytes([ZIP_VERSION, 0]) + about + PLACE.pack(offset) + name
    return STARTS_A_MEMBER + about + name, entry


def _directory(entries: list[bytes], offset: int) -> bytes:
    listed = b"".join(entries)
    return listed + b"PK\5\6" + END.pack(len(entries), len(entries), len(listed), offset)


def read(path: Path, wanted: Collection[str] | None) -> dict[str, Array]:
    """The wanted arrays, or with None all. The checksum of every one is tested."""
    with path.open("rb", buffering=0) as file:
        is_small = os.fstat(file.fileno()).st_size <= PIECE_BYTES
        members = _as_written(file.read()) if is_small else None
    if members is None:
        members = _unzipped(path, wanted)
    return {
        name: _array(content)
        for name, content in members.items()
        if wanted is None or name in wanted
    }


def _as_written(archive: bytes) -> dict[str, bytes] | None:
    """The members, if the archive is to the byte what `write` makes of them."""
    members, listed, offset = {}, [], 0
    while archive.startswith(STARTS_A_MEMBER, offset):
        name_at = offset + len(STARTS_A_MEMBER) + MEMBER.size
        *_, size, name_length = MEMBER.unpack_from(archive, name_at - MEMBER.size)
        name = archive[name_at : name_at + name_length]
        content = archive[name_at + name_length : name_at + name_length + size]
        start, entry = _framing(name, size, zlib.crc32(content), offset)
        if not archive.startswith(start, offset):
            return None
        members[name.decode().removesuffix(".npy")] = content
        listed.append(entry)
        offset += len(start) + size
    return members if archive[offset:] == _directory(listed, offset) else None


def _unzipped(path: Path, wanted: Collection[str] | None) -> dict[str, bytes]:
    members = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as stream:
                if wanted is None or name in wanted:
                    members[name] = stream.read()
                while stream.read(PIECE_BYTES):  # the checksum is tested at a member's end
                    pass
    return members


def _array(content: bytes) -> Array:
    if not content.startswith(npy.magic(1, 0)):
        return npy.read_array(io.BytesIO(content), allow_pickle=False)
    end = LENGTH_AT.stop + int.from_bytes(content[LENGTH_AT], "little")
    shape, fortran_order, dtype = _parsed(content[LENGTH_AT.start : end])
    values = np.frombuffer(content, dtype, offset=end)  # which refuses Python's objects
    return values.reshape(shape, order="F" if fortran_order else "C").copy("K")


@functools.lru_cache(1024)
def _header(dtype: np.dtype, shape: tuple[int, ...], fortran_order: bool) -> bytes:
    about = {"descr": npy.dtype_to_descr(dtype), "fortran_order": fortran_order, "shape": shape}
    header = io.BytesIO()
    npy.write_array_header_1_0(header, about)
    return header.getvalue()


@functools.lru_cache(1024)
def _parsed(header: bytes) -> tuple[tuple[int, ...], bool, np.dtype]:
    return npy.read_array_header_1_0(io.BytesIO(header))
