"""NumPy's arrays and archives. Nothing is unpickled."""

import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from scenarios.files.variable import BARE, Origin, Variable, Variables, refused, word
from scenarios.instance import Array


def read(path: Path) -> Variables:
    with path.open("rb") as file:
        return _variable(BARE, file, partial(np.load, path, allow_pickle=False))


def read_archive(path: Path) -> Variables:
    def unpack(member: str) -> Array:
        with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
            return npy.read_array(stream, allow_pickle=False)

    found: Variables = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            with archive.open(member) as stream:
                found |= _variable(member.removesuffix(".npy"), stream, partial(unpack, member))
    return found


def _variable(name: str, stream: IO[bytes], unpack: Callable[[], Array]) -> Variables:
    if npy.read_magic(stream) == (1, 0):
        shape, _, dtype = npy.read_array_header_1_0(stream)
    else:
        shape, _, dtype = npy.read_array_header_2_0(stream)
    origin = Origin.TABLE if name == BARE else Origin.WORKSPACE
    if dtype.hasobject:
        why = f"{name} holds pickled objects, which are never opened: save plain numbers"
        return {name: refused(name, shape, why, origin)}
    is_text = dtype.kind in "US" and dtype.itemsize <= 1024
    if dtype.kind in "biufc" or (is_text and name == "pilot"):
        return {name: Variable(name, shape, unpack, origin)}
    if is_text and shape in ((), (1,)):
        return word(name, lambda: unpack().astype(str).item())
    return {}
