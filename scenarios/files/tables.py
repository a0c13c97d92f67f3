"""Delimited text and Excel workbooks as rows of cells, which `layout` then makes sense of."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from functools import partial
from pathlib import Path

from scenarios.errors import InputError
from scenarios.files import layout
from scenarios.files.variable import Variable, Variables, check_shape
from scenarios.instance import Array

BARE = "matrix"  # the name of an array that has none
MAX_BYTES = 10**9


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return name
    return "utf-8-sig"


def is_text(head: bytes) -> bool:
    return not re.search("[\x00-\x08\x0e-\x19]", head.decode(_encoding(head), errors="ignore"))


def _check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"holds {size / 1e9:.1f} GB of text, past the limit of 1: save it as .mat")


def read_text(path: Path) -> Variables:
    _check_bytes(path.stat().st_size)
    content = path.read_bytes()
    encoding = _encoding(content[:4096])
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise
        text = content.decode("cp1252", errors="replace")  # only labels differ between code pages
    return layout.arrays(split(text), BARE)


def split(text: str) -> list[list[str]]:
    """A row of cells for each line, so that a message can name the line."""
    lines = re.split(r"\r\n|\r|\n", text.replace("\ufeff", "").rstrip("\x1a"))
    lines = [
        "" if re.match(r'\s*("?sep=.|%|#(?![,;\t]|N/A|[A-Z/0]+[!?]))', x) else x for x in lines
    ]
    sample = [
        re.sub(r'"[^"]*"', "0", line) for line in lines[:500] if re.search(r"\d|(?i:inf)", line)
    ]
    sample = sample[len(sample) // 2 :] if len(sample) > 1 else sample
    for delimiter in ";\t|,":
        in_most = 2 * sum(delimiter in line.strip() for line in sample) >= max(1, len(sample))
        if in_most and not (delimiter == "," and all(map(_has_decimal_commas, sample))):
            stream = io.StringIO("\n".join(lines))
            return list(csv.reader(stream, delimiter=delimiter, skipinitialspace=True))
    return [[cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)] for line in lines]


def _has_decimal_commas(line: str) -> bool:
    """Whether a line is numbers such as 1,5 set apart by spaces."""
    if re.fullmatch(r"\s*(-\d+,\d+(e.\d+)?|[1-9],\d+e-\d+)\s*", line, re.IGNORECASE):
        return True  # as two numbers, these would be in no one unit
    words = line.split()
    return (
        len(words) > 1
        and all(layout.number(word) is not None for word in words[1:])
        and ("," not in words[0] or layout.number(words[0]) is not None)
    )


def read_workbook(path: Path) -> Variables:
    """Each sheet with numbers gives a variable of the sheet's name."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        _check_bytes(sum(member.file_size for member in archive.infolist()))
    found: Variables = {}
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            check_shape(sheet.title, (sheet.max_row or 0, sheet.max_column or 0))
            sheet.reset_dimensions()  # some programs write them too small
            rows = [
                ["" if cell is None else str(cell) for cell in row]
                for row in sheet.iter_rows(values_only=True)
            ]
            if any(layout.number(cell) is not None for row in rows for cell in row):
                try:
                    found |= layout.arrays(rows, sheet.title)
                except InputError as error:  # which matters only if this sheet is the one
                    shape = len(rows), max(map(len, rows))
                    found[sheet.title] = Variable(
                        sheet.title, shape, partial(_raise, sheet.title, error)
                    )
    return found


def _raise(sheet: str, error: InputError) -> Array:
    raise InputError(f"sheet {sheet!r}: {error}")
