"""Tables as people save them: CSV in any dialect, or Excel."""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

import numpy as np

from rasterda.errors import InputError, refuse, suggest
from rasterda.readers.headers import (
    HEADER_WITHIN,
    column_name,
    count_expected,
    header_row,
    is_comment,
    is_footer,
    is_units,
    with_units,
    without_unit,
)
from rasterda.readers.sheets import MAX_CELLS, Row, is_workbook, text_rows, too_large, workbook_sheets
from rasterda.readers.spellings import MISSING, ORDERS, Moment, check_order, decimal_marks, moments, readings
from rasterda.readers.text import CODE_PAGE_NOTE, Source, decode, label, read_bytes
from rasterda.site import Array

_GARBLED = re.compile(r"[^\x00-\x7f]{3}")  # Western languages hardly have three accents in a row
_ISO = re.compile(r"(1[7-9]|2[01])\d\d-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?")


class Table:
    """Columns of text, read as numbers or dates on demand. Errors name the file, line and column."""

    def __init__(
        self,
        source: str,
        headers: Sequence[str],
        rows: Sequence[Row],
        *,
        delimiter: str = ",",  # "" for a workbook
        decimal: str | None = None,
        date_order: str | None = None,
        notes: Iterable[str] = (),
        preamble: Sequence[Row] = (),
    ) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"`decimal` is '{decimal}'. Choose '.' or ','.")
        if len(headers) * len(rows) > MAX_CELLS:
            raise too_large(source)
        self.source = source
        self.notes = list(notes)
        self.preamble = preamble  # the rows above the header
        self.lines = [line for line, _ in rows]
        self.headers: dict[str, str] = {}  # each column's name, and how the file spells it
        self._delimiter, self._decimal, self._order = delimiter, decimal, check_order(date_order)
        self._cells: dict[str, list[str]] = {}
        self._doubled: set[str] = set()
        for index, header in enumerate(headers):
            cells = [row[index] if index < len(row) else "" for _, row in rows]
            if name := column_name(header):
                self.headers.setdefault(name, header)
                if self._cells.setdefault(name, cells) != cells:
                    self._doubled.add(name)

    @property
    def columns(self) -> list[str]:
        return list(self.headers)

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return column_name(name) in self.headers

    def find(self, *names: str) -> str | None:
        """The first of these columns that the table has."""
        return next((column_name(name) for name in names if name in self), None)

    def alias(self, name: str, *others: str) -> None:
        """If the table lacks this column, the first of the others that it has goes by this name."""
        if name not in self and (other := self.find(*others)):
            self.headers = {name if key == other else key: text for key, text in self.headers.items()}
            self._cells[name] = self._cells.pop(other)
            if other in self._doubled:
                self._doubled.add(name)

    def replace(self, name: str, cells: Sequence[str]) -> None:
        """Add a column, or give one other cells."""
        self.headers.setdefault(name, name)
        self._cells[name] = list(cells)

    def require(self, *names: str) -> None:
        """Refuse the table, naming every one of these columns that it lacks."""
        spare = [header for name, header in self.headers.items() if name not in names] or self.columns
        lacking = (name for name in names if name not in self)
        refuse((f"no column '{name}'. {suggest(name, spare[:40])}" for name in lacking), self.source)

    def where(self, row: int, name: str | None = None) -> str:
        """The place of a row (counted from 0) or a cell, to begin a message with."""
        column = f", column '{self.headers.get(column_name(name), name)}'" if name else ""
        return f"{self.source}, line {self.lines[row]}{column}"

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def text(self, name: str, *, required: bool = False) -> list[str]:
        """The cells without their outer spaces; an empty one is "". `required` refuses those."""
        cells = self.cells(name, required=required)
        if any(note.endswith(CODE_PAGE_NOTE) for note in self.notes):
            for row, cell in enumerate(cells):
                if _GARBLED.search(cell):
                    raise InputError(
                        f"{self.where(row, name)}: '{cell[:40]}' is in an unknown code page. "
                        "Save the file as UTF-8, or set `encoding` (cp1251, gbk, cp932, ...)."
                    )
        return cells

    def cells(self, name: str, *, required: bool = False) -> list[str]:
        """As `text`, for a column whose spelling does not matter."""
        self.require(name)
        if column_name(name) in self._doubled:
            raise InputError(f"{self.source} has two different columns '{name}'. Remove or rename one.")
        cells = self._cells[column_name(name)]
        if required and "" in cells:
            raise InputError(f"{self.where(cells.index(''), name)} is empty. Fill it in or remove the row.")
        return list(cells)

    def numbers(self, name: str, *, required: bool = False) -> Array:
        """float64, NaN where a cell is empty or says NA."""
        cells = self.cells(name, required=required)
        values: dict[str, float] = {}
        mark = None
        for cell in dict.fromkeys(cells):
            if cell.lower() in MISSING and not required:
                values[cell] = np.nan
                continue
            found = readings(cell) or readings(without_unit(cell, column_name(name)))
            if not found or not np.isfinite(max(map(abs, found.values()))):
                raise InputError(
                    f"{self.where(cells.index(cell), name)}: '{cell[:40]}' is not a number. "
                    f"Correct it{'' if required else ', or leave the cell empty'}."
                )
            if len(set(found.values())) == 1:
                values[cell] = next(iter(found.values()))
            elif mark := mark or self._decimal_mark(cells):
                values[cell] = found[mark]
            else:
                raise InputError(
                    f"{self.where(cells.index(cell), name)}: '{cell}' may be {min(found.values()):g} or "
                    f"{max(found.values()):g}. Set `decimal` to '.' or ',', or drop the thousands separators."
                )
        return np.array([values[cell] for cell in cells], dtype=float)

    def dates(self, name: str, *, required: bool = False) -> Array:
        """datetime64[D], NaT where empty. A time of day is dropped."""
        return self.times(name, required=required).astype("datetime64[D]")

    def times(self, name: str, *, required: bool = False) -> Array:
        """datetime64[s] on the clock in which they are written, NaT where empty."""
        return self.zoned_times(name, required=required)[0]

    def zoned_times(self, name: str, *, required: bool = False) -> tuple[Array, Array]:
        """The times, and each one's offset from UTC in hours (NaN if it gives none)."""
        cells = self.cells(name, required=required)
        if all(map(_ISO.fullmatch, cells)):
            try:
                return np.array(cells, dtype="datetime64[s]"), np.full(len(cells), np.nan)
            except ValueError:
                pass  # the slow way finds the cell
        filled = (cell for cell in dict.fromkeys(cells) if required or cell.lower() not in MISSING)
        options = {cell: moments(cell) for cell in filled}
        order = self._date_order(name, cells, options)
        self._refuse_half_converted(name, cells, options)
        pairs = [options[cell][order] if cell in options else (None, None) for cell in cells]
        if odd := next((cell for cell in options if re.fullmatch(r"\d{5}(\.\d+)?", cell)), None):
            self.note(f"{self.source}: dates such as {odd} were read as a spreadsheet's day numbers.")
        times = np.array([time for time, _ in pairs], dtype="datetime64[s]")
        return times, np.array([offset for _, offset in pairs], dtype=float)

    def _refuse_half_converted(
        self, name: str, cells: list[str], options: dict[str, dict[str, Moment]]
    ) -> None:
        """A spreadsheet that expects the other order turns 03/04 into a wrong date, and leaves 13/04 as text."""
        dates = [next(iter(found.values()))[0] for cell, found in options.items() if _ISO.fullmatch(cell)]
        texts = [cell for cell in options if re.match(r"\d\d?[/-]\d\d?[/-]\d{4}", cell)]
        if self._delimiter or not texts or any(len(options[cell]) > 1 for cell in texts):
            return
        if all(date.day <= 12 for date in dates) and any(date.day != date.month for date in dates):
            raise InputError(
                f"{self.where(cells.index(texts[0]), name)}: '{texts[0]}' is text among cells that are dates, "
                "in which the spreadsheet may have swapped day and month. Check those, and make all cells dates."
            )

    def _decimal_mark(self, cells: list[str]) -> str | None:
        if self._decimal:
            return self._decimal
        commas = any("," in cell for cell in cells)
        if self._delimiter in ("", ",") and not commas:
            return "."
        marks = decimal_marks(cells) or self._table_marks
        if not marks and self._delimiter != ";" and not commas:
            return "."
        return next(iter(marks)) if len(marks) == 1 else None

    @cached_property
    def _table_marks(self) -> set[str]:
        return decimal_marks(cell for cells in self._cells.values() for cell in cells[:2000])

    def _date_order(self, name: str, cells: list[str], options: dict[str, dict[str, Moment]]) -> str:
        """The one order of day, month and year that fits the column."""
        orders = [self._order] if self._order else list(ORDERS)
        for cell, found in options.items():
            if not (orders := [order for order in orders if order in found]):
                cause = "is not a date"
                if found:
                    cause = (
                        "does not fit `date_order`" if self._order else "orders day and month unlike above"
                    )
                raise InputError(
                    f"{self.where(cells.index(cell), name)}: '{cell[:40]}' {cause}. "
                    "Write dates as 2022-03-31."
                )

        def doubtful() -> str | None:
            return next(
                (cell for cell, found in options.items() if len({found[o] for o in orders}) > 1), None
            )

        if doubtful():
            for other in (moments(cell) for column in self._cells.values() for cell in set(column[:200])):
                orders = [order for order in orders if order in other] or orders
        if doubtful() and len(options) >= 5:
            orders = [order for order in orders if _unbroken(o[order] for o in options.values())] or orders
        if (example := doubtful()) is None:
            return orders[0]
        if "dmy" in orders and re.match(r"\d+\. ?\d+\. ?\d{4}", example):
            self.note(
                f"{self.source}: dates such as {example} were read day first; `date_order` sets another."
            )
            return "dmy"
        meanings = " or ".join(f"{options[example][order][0]:%d %B %Y} ('{order}')" for order in orders)
        raise InputError(
            f"{self.where(cells.index(example), name)}: '{example}' may be {meanings}. "
            "Set `date_order`, or write dates as 2022-03-31."
        )


def read_table(
    path: Source,
    *,
    expect: Collection[str] = (),
    date_order: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read a CSV or Excel table. `expect` lists likely columns, which mark the header row and the sheet."""
    data, name = read_bytes(path), label(path)
    notes: list[str] = []
    if is_workbook(data, name):
        rows, delimiter = choose_sheet(workbook_sheets(data, name, sheet), expect), ""
    else:
        rows, delimiter = text_rows(decode(data, name, encoding, notes), name)
    return make_table(
        name, rows, expect=expect, delimiter=delimiter, decimal=decimal, date_order=date_order, notes=notes
    )


def choose_sheet(sheets: Iterable[tuple[str, list[Row]]], expect: Collection[str]) -> list[Row]:
    """The first of the sheets that have the most of the expected columns."""
    wanted = {column_name(name) for name in expect}
    filled = (rows for _, rows in sheets if rows)
    if not wanted:
        return next(filled, [])
    return max(
        filled, key=lambda rows: max(count_expected(r, wanted) for _, r in rows[:HEADER_WITHIN]), default=[]
    )


def make_table(
    source: str,
    rows: Sequence[Row],
    *,
    expect: Collection[str] = (),
    delimiter: str = "",
    decimal: str | None = None,
    date_order: str | None = None,
    notes: Iterable[str] = (),
) -> Table:
    """Find the header among the rows, and leave out titles, comments and footers."""
    if not rows:
        raise InputError(f"{source} is empty. It should have a header row and rows of data.")
    notes = list(notes)
    start = header_row(rows, {column_name(name) for name in expect})
    headers = rows[start][1]
    body = [row for row in rows[start + 1 :] if row[1] != headers and not is_comment(row[1])]
    body = [row for row in body if any(cell.strip("-=–—") for cell in row[1])]  # rules drawn in dashes
    if len(body) > 1 and is_units(body[0][1], [cells for _, cells in body[1:20]]):
        headers = with_units(headers, body.pop(0)[1])
    while len(body) > 1 and is_footer(body[-1][1], headers):
        notes.append(f"{source}, line {body.pop()[0]} was taken for a footer and left out.")
    for line, cells in body:
        if len(cells) > len(headers) and delimiter in (",", " "):
            raise InputError(
                f"{source}, line {line} has {len(cells)} cells, but the header on line {rows[start][0]} has "
                f"{len(headers)}. Name every column, and quote any cell that holds '{delimiter}'."
            )
        if len(cells) < len(headers) and delimiter == " ":
            raise InputError(
                f"{source}, line {line} has {len(cells)} cells between spaces, and the header {len(headers)}, so "
                "which are empty is unknown. Write NA in those, or save the table with commas."
            )
    return Table(
        source,
        headers,
        body,
        delimiter=delimiter,
        decimal=decimal,
        date_order=date_order,
        notes=notes,
        preamble=rows[:start],
    )


def _unbroken(stamps: Iterable[Moment]) -> bool:
    """Whether the days follow each other without a gap, as they do under the right order only."""
    days = {time.toordinal() for time, _ in stamps}
    return len(days) >= 5 and max(days) - min(days) == len(days) - 1
