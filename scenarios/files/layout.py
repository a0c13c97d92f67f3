"""Finding the numbers in rows of cells: a matrix, or a list of (AP, user, value).

Titles, headers, labels and totals are left out. A cell that should be a number and is not is an
error that names it, never a row or a column that is quietly dropped.
"""

import logging
import math
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError
from scenarios.files.variable import Variables, check_shape, loaded
from scenarios.instance import Array

NUMBER = re.compile(r"[-+]?(([0-9]+[.,]?[0-9]*|[.,][0-9]+)([ed][-+]?[0-9]+)?|inf|infinity)")
MISSING = re.compile(r"nan|na|n/a|null|none|-|\?|#.*[!?a]", re.IGNORECASE)
AP = re.compile(
    r"(aps?|access.?points?|tx|transmitter|bs|m|l)([\W_]*(id|index|idx|no|\d+))?\W*", re.I
)
USER = re.compile(r"(users?|ues?|rx|receiver|terminal|ms|k)([\W_]*(id|index|idx|no|\d+))?\W*", re.I)
TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average)\W*", re.IGNORECASE)

log = logging.getLogger("cellfree")


class Row(NamedTuple):
    line: int
    cells: list[str]


def number(cell: str) -> float | None:
    text = cell.strip().lower().replace("−", "-").replace("∞", "inf").removesuffix("db").strip()
    text = text.removeprefix("'")
    return float(text.replace(",", ".").replace("d", "e")) if NUMBER.fullmatch(text) else None


def _is_word(cell: str) -> bool:
    return bool(cell) and number(cell) is None and not MISSING.fullmatch(cell)


def _end(cells: list[str]) -> int:
    """The place after the last cell that is filled."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _counts_up(cells: list[str]) -> bool:
    values = [number(cell) for cell in cells]
    return any(values == list(range(first, first + len(cells))) for first in (0, 1))


def arrays(table: list[list[str]], name: str) -> Variables:
    """The matrix of APs by users; for a list, one such matrix for each column of values."""
    rows = [Row(line, [cell.strip() for cell in cells]) for line, cells in enumerate(table, 1)]
    rows = [row for row in rows if any(row.cells)]
    numeric = [row for row in rows if any(number(cell) is not None for cell in row.cells)]
    if not numeric:
        raise InputError("holds no numbers: give a row for each AP and a column for each user")
    right = max(_end(row.cells) for row in numeric[len(numeric) // 2 :])
    left = min(next(i for i, cell in enumerate(row.cells) if cell) for row in numeric)
    rows = [Row(line, cells + [""] * (right - len(cells))) for line, cells in rows]
    first, lines = left, {row.line for row in numeric}
    while first < right - 1 and _is_label_column([r.cells[first] for r in rows if r.line in lines]):
        first += 1
    header, body = _split(rows, left, first, right)
    if _end(header) > max(len(row.cells) for row in body):
        header = []  # a title, which its own spaces or commas split into more cells than a row has
    right = max(_end(header), *(_end(row.cells) for row in body))
    header = header + [""] * (right - len(header))
    body = [Row(line, cells + [""] * (right - len(cells))) for line, cells in body]
    keys = _keys_of_list(header, body, left, right)
    if keys is not None:
        return _from_list(header, body, keys, range(left, right), name)
    if first < right - 1 and _is_index(
        header[first], [row.cells[first] for row in body], any(header)
    ):
        first += 1
    while (
        right - 1 > first
        and _is_label_column([row.cells[right - 1] for row in body[:1000]])
        and len(body) > 1
    ):
        right -= 1
        log.info("column %d holds only words, and is left out", right + 1)
    columns = [i for i in range(first, right) if not TOTAL.fullmatch(header[i])]
    matrix = _numbers(body, columns)
    corner = re.split(r"\s*[\\/]\s*", header[left])[0] if first > left else ""
    rows_are_users = USER.fullmatch(corner) or (
        first > left and USER.fullmatch(body[0].cells[left])
    )
    if rows_are_users or all(AP.fullmatch(header[i]) for i in columns):
        log.info("the labels say that rows are users and columns are APs")
        matrix = matrix.T
    return {name: loaded(name, matrix)}


def _is_label_column(cells: list[str]) -> bool:
    words = sum(_is_word(cell) and not cell[0].isdigit() and cell[0] not in "+-." for cell in cells)
    return words > 0 and all(number(cell) is None for cell in cells)


def _split(rows: list[Row], left: int, first: int, right: int) -> tuple[list[str], list[Row]]:
    """The header, which may be empty, and the rows of data."""
    header: list[str] = []
    while rows:
        cells = rows[0].cells
        values, filled = cells[first:right], [cell for cell in cells if cell]
        if len(rows) > 1 and _is_numbered_header(cells[left:right], first - left):
            header, rows = cells, rows[1:]
            break
        if all(map(_is_word, values[1:] or values)) and not any(map(number, values[:1])):
            header = cells if len(values) == 1 or not header or not _has_units(values) else header
        elif (header and len(values) > 1) or not _is_title(filled, right - left, first > left):
            break
        if any(number(cell) is not None for cell in cells):
            log.info("row %d is taken as a title", rows[0].line)
        rows = rows[1:]
    while len(rows) > 1 and _is_footer(rows[-1].cells, left, first > left):
        log.info("row %d (%s) is left out", rows[-1].line, next(filter(None, rows[-1].cells)))
        rows = rows[:-1]
    if not rows:
        raise InputError("holds no row of numbers: give a row for each AP")
    return header, rows


def _has_units(cells: list[str]) -> bool:
    return len(set(cells)) == 1 or all(cell[:1] in "[(" for cell in cells)


def _is_numbered_header(cells: list[str], labels: int) -> bool:
    if labels or number(cells[0]) is None:
        rest = cells[max(labels, 1) :]
        return bool(rest) and _counts_up(rest) and (len(rest) > 1 or not cells[0] or bool(labels))
    return len(cells) > 1 and _counts_up(cells)


def _is_title(filled: list[str], width: int, labelled: bool) -> bool:
    if not _is_word(filled[0]):
        return False
    if all(number(cell) is None for cell in filled):
        return all(map(_is_word, filled)) and not (labelled and AP.fullmatch(filled[0]))
    words = sum(map(_is_word, filled))
    short = len(filled) < width and (words > 1 or not labelled)
    return short or words > 1 + labelled or (words > 1 and len(filled) > width)


def _is_footer(cells: list[str], left: int, labelled: bool) -> bool:
    filled = [cell for cell in cells if cell]
    if TOTAL.fullmatch(cells[left]):
        return True
    return (
        len(filled) == 1
        and _is_word(filled[0])
        and " " in filled[0]
        and not AP.fullmatch(filled[0])
    )


def _is_index(title: str, cells: list[str], has_header: bool) -> bool:
    """Whether a column of numbers only names the rows."""
    if not all(cell.isdecimal() for cell in cells) or len(set(cells)) < len(cells):
        return False
    named = re.fullmatch(
        r"(ap|access.?point|user|ue|id|index|no|m|k|#|)\W*(id|index)?|.*[\\/].*", title, re.I
    )
    return bool(has_header and named) or (len(cells) > 1 and _counts_up(cells))


def _numbers(body: list[Row], columns: list[int]) -> Array:
    check_shape("the table", (len(body), len(columns)))
    matrix = np.array([[number(cells[i]) for i in columns] for _, cells in body], dtype=float)
    if np.isnan(matrix).any():
        row, column = np.argwhere(np.isnan(matrix))[0]
        cell = body[row].cells[columns[column]]
        content = repr(cell) if cell else "empty"
        raise InputError(
            f"row {body[row].line}, column {columns[column] + 1} is {content}"
            ": give a number (for no link, a gain of 0 or -Inf dB)"
        )
    return matrix


def _keys_of_list(
    header: list[str], body: list[Row], left: int, right: int
) -> tuple[int, int] | None:
    """The columns of the AP and of the user, if the table is a list of links."""
    named = [[i for i in range(left, right) if kind.fullmatch(header[i])] for kind in (AP, USER)]
    if right - left < 3:
        return None
    pair = (named[0][0], named[1][0]) if list(map(len, named)) == [1, 1] else None
    if pair is None and right - left == 3 and len(body) > 1:
        pair = left, left + 1
        keys = [[cells[i] for _, cells in body] for i in pair]
        repeats = any(len(set(column)) < len(column) for column in keys)
        whole = all(k.isdecimal() or _is_word(k) for column in keys for k in column)
        from_start = all(not c[0].isdecimal() or {"0", "1"} & set(c) for c in keys)
        once = len(set(zip(*keys, strict=True))) == len(body)
        return pair if repeats and whole and from_start and once and len(named[1]) < 2 else None
    return pair


def _from_list(
    header: list[str], body: list[Row], keys: tuple[int, ...], columns: range, name: str
) -> Variables:
    places, shape = [], []
    drop = [i for i in columns if header[i].lower() == "drop"]
    keys = (*drop[:1], *keys)
    for column in keys:
        labels = [cells[column].casefold() for _, cells in body]
        if "" in labels:
            raise InputError(
                f"row {body[labels.index('')].line}, column {column + 1} is empty: fill it"
            )
        order = sorted(set(labels), key=lambda text: re.sub(r"\d+", lambda n: n[0].zfill(20), text))
        position = {label: i for i, label in enumerate(order)}
        places.append([position[label] for label in labels])
        shape.append(len(order))
    check_shape("the list", tuple(shape))
    links = list(zip(*places, strict=True))
    link, times = Counter(links).most_common(1)[0]
    if times > 1:
        lines = [row.line for row, each in zip(body, links, strict=True) if each == link]
        raise InputError(f"rows {lines[0]} and {lines[1]} are for one AP and user: keep one")
    if absent := math.prod(shape) - len(links):
        log.warning("%d pairs of an AP and a user are not listed, and count as no link", absent)
    others = [i for i in columns if i not in keys]
    others = [i for i in others if any(number(row.cells[i]) is not None for row in body)]
    found: Variables = {}
    for column in (i for i in others if header[i] or len(others) == 1):
        matrix = np.ma.masked_all(shape)
        matrix[tuple(places)] = _numbers(body, [column])[:, 0]
        found[header[column] or name] = loaded(header[column] or name, matrix)
    return found
