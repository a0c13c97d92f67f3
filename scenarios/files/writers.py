"""Instances and allocations as .npz, .mat and CSV. A file is written whole, or not at all."""

import contextlib
import uuid
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from scenarios import formulas
from scenarios.errors import InputError
from scenarios.files.variables import FORMAT_VERSION
from scenarios.instance import Array, Instance

PARTIAL = ".partial-"
PER_DROP = (
    *("beta", "pilot", "phi", "qos", "ap_xy_m", "user_xy_m", "seed"),
    *("theta", "eta", "power_w", "se", "ee_mbit_per_joule", "solved"),
)


@contextlib.contextmanager
def whole(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is complete."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(PARTIAL + uuid.uuid4().hex)
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise


def check_target(path: Path, *suffixes: str) -> None:
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise InputError(
            f"cannot write {path}: give --out a file that ends in {' or '.join(suffixes)}"
        )


def allocation_variables(instance: Instance, theta: Array | None, solved: bool) -> dict[str, Any]:
    """`solved` is the verdict of the checks. Where there is no allocation, all else is NaN."""
    theta = np.full(instance.beta.shape, np.nan) if theta is None else theta
    return {
        "theta": theta,
        "eta": formulas.eta(instance, theta),
        "power_w": formulas.power_w(instance, theta),
        "se": formulas.spectral_efficiency(instance, theta),
        "ee_mbit_per_joule": formulas.energy_efficiency(instance, theta),
        "solved": solved,
    }


def stacked(drops: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The variables of several drops, with the drop as the first axis of what differs."""
    merged = dict(drops[0])
    for name in merged if len(drops) > 1 else ():
        if name in PER_DROP:
            merged[name] = np.stack([drop[name] for drop in drops])
        elif not all(np.array_equal(drop[name], merged[name]) for drop in drops):
            raise InputError(f"{name} differs between the drops: write each to a file of its own")
    return merged


def save(path: Path, variables: Mapping[str, Any]) -> None:
    contents = {"format_version": FORMAT_VERSION, **variables}
    with whole(path) as file:
        if path.suffix.lower() == ".npz":
            np.savez(file, **contents)
            return
        from scipy.io import savemat

        # MATLAB counts from 1, and rounds any product with an integer.
        doubles = {
            name: np.asarray(value) + float(name == "pilot") for name, value in contents.items()
        }
        savemat(file, doubles, oned_as="column")


def save_links(path: Path, drops: Mapping[int, Mapping[str, Any]]) -> None:
    """A CSV with a row for each AP and user, counted from 0."""
    several = len(drops) > 1
    with whole(path) as file:
        file.write(b"drop," * several + b"ap,user,theta,eta,power_w,format_version\n")
        for drop, variables in drops.items():
            ap, user = np.indices(variables["theta"].shape)
            columns = [ap, user, *(variables[name] for name in ("theta", "eta", "power_w"))]
            row = f"{drop}," * several + f"%d,%d,%.17g,%.17g,%.17g,{FORMAT_VERSION}"
            np.savetxt(file, np.column_stack([column.ravel() for column in columns]), fmt=row)
