"""Instances and allocations as .npz, .mat and CSV. A file is written whole, or not at all."""

import codecs
import contextlib
import uuid
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from scenarios import formulas
from scenarios.errors import InputError
from scenarios.files.variable import NO_LABELS, Labels
from scenarios.files.variables import format_for
from scenarios.instance import Array, Instance

PARTIAL = ".partial-"
LINK_VALUES = ("theta", "eta", "power_w")
LABEL_COLUMNS = ("ap_label", "user_label")
PER_DROP = (
    *("beta", "pilot", "phi", "qos", "serving", "ap_xy_m", "user_xy_m", "seed"),
    *("theta", "eta", "power_w", "se", "ee_mbit_per_joule", "solved", "awake"),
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


def allocation_variables(instance: Instance, theta: Array | None, solved: bool) -> dict[str, Array]:
    """`solved` is the verdict of the checks. Where there is no allocation, all else is NaN."""
    theta = np.full(instance.beta.shape, np.nan) if theta is None else theta
    variables = {
        "theta": theta,
        "eta": formulas.eta(instance, theta),
        "power_w": formulas.power_w(instance, theta),
        "se": formulas.spectral_efficiency(instance, theta),
        "ee_mbit_per_joule": np.array(formulas.energy_efficiency(instance, theta)),
        "solved": np.array(solved),
    }
    if instance.sleep_w is not None:
        variables["awake"] = formulas.power_share(instance, theta) > 0
    return variables


def stacked(drops: Sequence[Mapping[str, ArrayLike]]) -> dict[str, ArrayLike]:
    """The variables of several drops, with the drop as the first axis of what differs."""
    if any("serving" in drop for drop in drops):  # a drop in which all serve all has none
        everyone = np.ones(np.shape(drops[0]["beta"]), bool)
        drops = [{**drop, "serving": drop.get("serving", everyone)} for drop in drops]
    merged = {name: value for drop in drops for name, value in drop.items()}
    for name in merged if len(drops) > 1 else ():
        values = [drop[name] for drop in drops if name in drop]
        if name in PER_DROP and len(values) == len(drops):
            merged[name] = np.stack(values)
        elif sum(np.array_equal(value, merged[name]) for value in values) < len(drops):
            raise InputError(f"{name} differs between the drops: write each to a file of its own")
    return merged


def save(path: Path, variables: Mapping[str, ArrayLike]) -> None:
    contents: dict[str, Any] = {"format_version": format_for(variables), **variables}
    with whole(path) as file:
        if path.suffix.lower() == ".npz":
            np.savez(file, **contents)
            return
        from scipy.io import savemat

        # MATLAB counts from 1, and rounds any product with an integer.
        doubles = {
            name: value if isinstance(value, str) else np.asarray(value) + float(name == "pilot")
            for name, value in contents.items()
        }
        savemat(file, doubles, oned_as="column")


def save_links(
    path: Path, drops: Mapping[int, Mapping[str, ArrayLike]], labels: Labels = NO_LABELS
) -> None:
    """A CSV with a row for each AP and user, counted from 0, and their labels if they have any."""
    names = ["ap", "user", *LINK_VALUES, "format_version"]
    if len(drops) > 1:
        names.insert(0, "drop")
    names += [name for name, texts in zip(LABEL_COLUMNS, labels, strict=True) if texts]
    aps, users = ([_label_cell(text) for text in texts or ()] for texts in labels)
    with whole(path) as file:
        if not "".join(aps + users).isascii():
            file.write(codecs.BOM_UTF8)  # without which Excel reads a local code page
        file.write(f"{','.join(names)}\n".encode())
        for drop, variables in drops.items():
            start = f"{drop}," if len(drops) > 1 else ""
            values = np.stack([variables[name] for name in LINK_VALUES], axis=-1)
            for m, row in enumerate(values):
                lines = (
                    f"{start}{m},{k},{theta:.17g},{eta:.17g},{watts:.17g},1"
                    f"{aps[m] if aps else ''}{users[k] if users else ''}\n"
                    for k, (theta, eta, watts) in enumerate(row.tolist())
                )
                file.write("".join(lines).encode())


def _label_cell(text: str) -> str:
    """A further cell of a row, which no spreadsheet runs as a formula."""
    text = " ".join(text.split())
    if text.startswith(("=", "+", "-", "@")):
        text = "'" + text
    return ',"' + text.replace('"', '""') + '"'
