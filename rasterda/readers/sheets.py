"""Rows of cells from delimited text or an Excel workbook."""

import contextlib
import csv
import datetime as dt
import io
import itertools
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from rasterda.errors import InputError, require, suggest
from rasterda.readers.text import MAX_BYTES

Row = tuple[int, list[str]]  # line number, cells

MAX_CELLS = 30_000_000
MAX_COLUMNS = 2_000
_MAX_EMPTY_ROWS = 5_000  # a sheet may claim a million
_BLANKS = " \t\n\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff"


def is_workbook(data: bytes, name: str) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or password-protected Excel file. Save it as .xlsx or CSV.")
    return data.startswith(b"PK\x03\x04")


def text_rows(text: str, name: str) -> tuple[list[Row], str]:
    """The rows that hold anything, and their delimiter."""
    text = re.sub(r"(?m)^```\w*$", "", text) if text.startswith("```") else text  # pasted from a web page
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        lines = (line for line in text[:200_000].split("\n") if line.strip())
        sample = "\n".join(itertools.islice(lines, 200))
        delimiter = max("\t;,|", key=lambda mark: _regularity(sample, mark))
        if _regularity(sample, delimiter)[0] < _regularity(sample, " ")[0] / 2:
            delimiter = " "
    if 4 * text.count("\n") + (delimiter != " ") * text.count(delimiter) > MAX_CELLS:
        raise too_large(name)
    return collect_rows(_split(text, delimiter, name), name), delimiter


def workbook_sheets(data: bytes, name: str, sheet: str | None = None) -> Iterator[tuple[str, list[Row]]]:
    """The title and rows of the named sheet, or of each visible sheet, starting with the active one."""
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if not any(member.filename.startswith("xl/") for member in members):
            raise InputError(f"{name} is an archive, not an Excel workbook. Save the table as .xlsx or CSV.")
        if sum(member.file_size for member in members) > MAX_BYTES:
            raise too_large(name)
        openpyxl = require("openpyxl", "excel", f"Reading {name}")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        if sheet is not None and sheet not in book.sheetnames:
            raise InputError(f"{name} has no `sheet` '{sheet}'. {suggest(sheet, book.sheetnames)}")
        visible = [page for page in book.worksheets if page.sheet_state == "visible"]
        for page in [book[sheet]] if sheet else sorted(visible, key=lambda page: page is not book.active):
            yield page.title, collect_rows(_sheet_rows(page), name)
    except InputError:
        raise
    except Exception as error:  # zip, zlib, XML and openpyxl each have their own
        raise InputError(f"{name} is a damaged workbook ({error}). Save it again, or as CSV.") from error


def _sheet_rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()
    empty = 0
    for line, values in enumerate(page.iter_rows(values_only=True), 1):
        empty = empty + 1 if all(value is None for value in values) else 0
        if empty > _MAX_EMPTY_ROWS:
            return
        yield line, [_spell(value) for value in values]


def _spell(value: object) -> str:
    if isinstance(value, dt.datetime):
        return (value + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, float):
        return f"{value:.15g}"  # as the spreadsheet shows it
    return "" if value is None else unicodedata.normalize("NFC", str(value))


def _split(text: str, delimiter: str, name: str) -> Iterator[Row]:
    lines = (line[0] for line in re.finditer("[^\n]*\n|[^\n]+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(cell.count("\n") > 20 for cell in cells):
                raise csv.Error("a quotation mark is never closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line} is not a row of a table: {error}. Mend that line.") from error


def _regularity(sample: str, delimiter: str) -> tuple[int, int]:
    """How many rows share the commonest width above one. Decimal commas never reach the header."""
    widths: Counter[int] = Counter()
    with contextlib.suppress(InputError):  # the sample may end inside a quoted cell
        widths.update(len(cells) for _, cells in _split(sample, delimiter, "") if len(cells) > 1)
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    # Tabs and semicolons hardly occur within cells, so ragged rows count for them too.
    return (widths.total() if delimiter in "\t;" else count), delimiter != "," and width > 0


def collect_rows(rows: Iterable[Row], name: str) -> list[Row]:
    """The rows that hold anything, without outer spaces or empty cells at their ends."""
    kept, count = [], 0
    for line, raw in rows:
        cells = [cell.strip(_BLANKS) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        count += len(cells) + 3 * bool(cells)  # a row itself costs as much memory as a few cells
        if count > MAX_CELLS or len(cells) > MAX_COLUMNS:
            raise too_large(name)
        if cells:
            kept.append((line, cells))
    return kept


def too_large(name: str) -> InputError:
    return InputError(
        f"{name} is past the limits for a table ({MAX_CELLS:,} cells, {MAX_COLUMNS:,} columns, "
        f"{MAX_BYTES // 2**20} MB unpacked). Cut it down to what you need."
    )
