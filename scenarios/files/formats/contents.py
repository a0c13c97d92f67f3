"""A table's numbers and labels as matrices of APs by users."""

import logging
import math
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError
from scenarios.files.formats import cells
from scenarios.files.formats.cells import AP, DIGITS, USER
from scenarios.files.formats.layout import CORNER, Layout
from scenarios.files.variable import Labels, Origin, Variable, Variables, check_shape, loaded
from scenarios.instance import Array

NARROW = 3  # so few columns of values are more likely a list's than a matrix's

log = logging.getLogger("cellfree")


class Names(NamedTuple):
    """A column of labels: each spelling once, and which of them each row has."""

    spellings: list[str]
    of_row: Array


class Contents(NamedTuple):
    """What the rows of data hold, in the columns of a layout."""

    labels: list[Names]
    values: Array
    line: Callable[[int], int]  # where a row is in the file


def of_body(layout: Layout) -> Contents:
    labels = []
    for column in layout.labels:
        codes: dict[str, int] = {}
        of_row = [codes.setdefault(row.cells[column], len(codes)) for row in layout.body]
        labels.append(Names(list(codes), np.array(of_row)))
    values = cells.numbers(layout.body, layout.values)
    return Contents(labels, values, lambda row: layout.body[row].line)


def variables(layout: Layout, contents: Contents, name: str) -> Variables:
    """The matrix of APs by users; for a list, one such matrix for each column of values."""
    found = _lists(layout, contents, name) if layout.is_list else [_matrix(layout, contents, name)]
    for note in layout.notes:
        log.info("%s", note)
    for row in layout.footers:
        log.info("row %d (%s) is left out", row.line, next(filter(None, row.cells)))
    return {each.name: each for each in found}


def _matrix(layout: Layout, contents: Contents, name: str) -> Variable:
    parts = [[names.spellings[i] for i in names.of_row.tolist()] for names in contents.labels]
    rows = [" ".join(each) for each in zip(*parts, strict=True)]
    titles = [layout.header[i] for i in layout.values]
    if rows:
        _check_rows(rows, contents)
    row_labels = cells.labels(rows) if rows else None
    corner = CORNER.split(layout.header[layout.left])[0] if rows else ""
    rows_are_users = rows and (USER.fullmatch(corner) or USER.fullmatch(parts[0][0]))
    if rows_are_users or all(map(AP.fullmatch, titles)):
        log.info("the labels say that rows are users and columns are APs")
        labels = Labels(cells.labels(titles), row_labels)
        return loaded(name, contents.values.T, Origin.TABLE, labels)
    return loaded(name, contents.values, Origin.TABLE, Labels(row_labels, cells.labels(titles)))


def _check_rows(rows: list[str], contents: Contents) -> None:
    """Labels that come again belong to a list, which as a matrix would be another network."""
    cure = "a list of links needs a column for the AP, one for the user, and a header that says so"
    narrow = contents.values.shape[1] <= NARROW
    identities = list(map(cells.identity, rows))
    if len(set(identities)) > 1 and (twice := _first_repeat(identities)):
        lines = " and ".join(str(contents.line(row)) for row in twice)
        repeat = f"rows {lines} are both labelled {cells.label(rows[twice[0]])!r}"
        if narrow:
            raise InputError(f"{repeat}: a matrix has each once, and {cure}")
        log.warning("%s, and are read as two", repeat)
    elif narrow and sum(1 < len(names.spellings) < len(rows) for names in contents.labels) > 1:
        raise InputError(f"two columns of labels repeat themselves: {cure}")


def _first_repeat(items: Sequence[str | int]) -> tuple[int, int] | None:
    seen: dict[str | int, int] = {}
    for place, item in enumerate(items):
        if seen.setdefault(item, place) != place:
            return seen[item], place
    return None


def _lists(layout: Layout, contents: Contents, name: str) -> list[Variable]:
    axes: list[list[str]] = []
    links = np.zeros(len(contents.values), int)  # each row's place in the flattened matrix
    for column, names in zip(layout.labels, contents.labels, strict=True):
        identities = list(map(cells.identity, names.spellings))
        for missing in sorted({"", "nan", "n/a", "#n/a"}.intersection(identities)):
            line = contents.line(int(np.argmax(names.of_row == identities.index(missing))))
            raise InputError(f"row {line}, column {column + 1} is {missing or 'empty'}: fill it")
        spelt = dict(zip(identities[::-1], names.spellings[::-1], strict=True))  # the first counts
        order = sorted(spelt, key=lambda each: _natural(spelt[each]))
        place = {each: i for i, each in enumerate(order)}
        axes.append([spelt[each] for each in order])
        links *= len(order)
        links += np.array([place[each] for each in identities])[names.of_row]
    shape = tuple(map(len, axes))
    check_shape("the list", shape)
    absent = np.ones(math.prod(shape), bool)
    absent[links] = False
    if absent.size - absent.sum() < len(links):
        lines = " and ".join(str(contents.line(i)) for i in _first_repeat(links.tolist()) or ())
        raise InputError(f"rows {lines} are for one AP and user: keep one")
    if absent.any():
        log.warning(
            "%d pairs of an AP and a user are not listed, and count as no link", absent.sum()
        )
    found, labels = [], Labels(cells.labels(axes[-2]), cells.labels(axes[-1]))
    for column, values in zip(layout.values, contents.values.T, strict=True):
        flat = np.zeros(absent.size)
        flat[links] = values
        matrix = np.ma.masked_array(flat, absent).reshape(shape)
        found.append(loaded(layout.header[column] or name, matrix, Origin.TABLE, labels))
    return found


def _natural(name: str) -> str:
    """A key that sorts AP2 before AP10."""
    text = f"{cells.number(name):.0f}" if cells.is_whole(name) else cells.label(name).casefold()
    return DIGITS.sub(lambda digits: digits[0].zfill(20), unicodedata.normalize("NFKC", text))
