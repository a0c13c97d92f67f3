"""One run as it is stored: an .npz file of arrays, with the rest as JSON in `about`."""

import json
import zipfile
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from scenarios.errors import InputError
from scenarios.instance import Array

FORMAT_VERSION = 1


class DamagedError(Exception):
    """A record that cannot be read whole."""


@dataclass(frozen=True)
class Record:
    key: str
    about: dict[str, Any]
    arrays: dict[str, Array] = field(default_factory=dict)
    log: str = ""


def write(record: Record, file: IO[bytes]) -> None:
    about = json.dumps({"format_version": FORMAT_VERSION, "key": record.key} | record.about)
    contents: dict[str, Any] = {"about": np.bytes_(about)} | record.arrays
    np.savez(file, **contents)


def read(path: Path, arrays: Collection[str] = ()) -> Record:
    """The record with those of the named arrays that it has. Every checksum is tested."""
    try:
        with zipfile.ZipFile(path) as archive:
            wanted, found = {"about", *arrays}, {}
            for member in archive.namelist():
                with archive.open(member) as stream:
                    if (name := member.removesuffix(".npy")) in wanted:
                        found[name] = np.lib.format.read_array(stream, allow_pickle=False)
                    while stream.read(2**22):
                        pass
        about = json.loads(found.pop("about").item())
        version, key = about.pop("format_version"), about.pop("key")
    except (FileNotFoundError, PermissionError):
        raise
    except Exception as error:  # a broken archive raises errors of a dozen kinds
        raise DamagedError(f"{path} is damaged") from error
    check_version(version, path)
    if key != path.stem:
        raise DamagedError(f"{path} holds another run")
    return Record(key, about, found)


def check_version(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, but this release reads up to {FORMAT_VERSION}: "
            "upgrade cellfree-bench, or use another folder"
        )
