"""The text that Octave's `save` writes by default."""

import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from scenarios.errors import InputError
from scenarios.files.variable import Variable, Variables, check_shape
from scenarios.instance import Array

NUMERIC = re.compile(r"(?!.*(null|permutation|string)).*(scalar|matrix|bool|range)")


def read(path: Path) -> Variables:
    text = path.read_text(encoding="latin-1")
    if not text.endswith("\n"):
        raise EOFError
    blocks = iter(re.split(r"^# name: ", text, flags=re.MULTILINE)[1:])
    found: Variables = {}
    for block in blocks:
        found |= _variables(block, blocks, "")
    return found


def _variables(block: str, rest: Iterator[str], prefix: str) -> Variables:
    """The variable that opens `block`. The members of a struct or a cell follow in `rest`."""
    name, _, body = block.partition("\n")
    name = prefix + name.strip()
    head = dict(re.findall(r"^# (\w+): (.*?)\s*$", body[:2000], flags=re.MULTILINE))
    kind, data = head["type"].removeprefix("global "), re.sub(r"(?m)^#.*$", "", body).lstrip()
    if "ndims" in head:
        first, _, data = data.partition("\n")
        shape = tuple(map(int, first.split()))
    else:
        shape = int(head.get("rows", 1)), int(head.get("columns", 1))
    if kind in ("scalar struct", "struct", "cell"):
        members: Variables = {}
        for _ in range(math.prod(shape) if kind == "cell" else int(head["length"])):
            members |= _variables(next(rest), rest, f"{name}.")
        return members if kind == "scalar struct" else {}
    if not NUMERIC.fullmatch(kind):
        return {}
    if kind.endswith("range"):
        base, limit, step = map(float, data.split()[:3])
        shape = 1, max(0, math.floor((limit - base) / step + 1e-9) + 1)
        return {name: Variable(name, shape, lambda: base + step * np.arange(shape[1])[None])}
    count = 3 * int(head["nnz"]) if "sparse" in kind else math.prod(shape)
    if len(data.split()) < (min(shape) if "diagonal" in kind else count):
        check_shape(name, shape)
        raise InputError(f"{name} is cut short: save or copy the file again")
    return {name: Variable(name, shape, partial(_values, data, kind, shape, "ndims" in head))}


def _values(data: str, kind: str, shape: tuple[int, ...], by_column: bool) -> Array:
    words = data.replace("NA", "NaN").split()
    if "complex" in kind:
        numbers = np.array([complex(*map(float, word.strip("()").split(","))) for word in words])
    else:
        numbers = np.array(words, dtype=float)
    if "sparse" not in kind and "diagonal" not in kind:
        return numbers.reshape(shape, order="F" if by_column else "C")
    array = np.zeros(shape, numbers.dtype)
    if "diagonal" in kind:
        np.fill_diagonal(array, numbers)
    else:
        rows, columns = (numbers[axis::3].real.astype(int) - 1 for axis in range(2))
        array[rows, columns] = numbers[2::3]
    return array
