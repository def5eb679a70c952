"""The names and units at the top of a table, told from titles, comments and footers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from rasterda.readers.sheets import Row
from rasterda.readers.spellings import moments, readings

HEADER_WITHIN = 200  # rows
_UNIT = re.compile(
    r"((deg(rees?)?|o)?_?(c|f|k|celsius|fahrenheit|kelvin)|deg(rees?)?|[mck]?m|ha|[mk]?g|t|[mk]?j|k?wh?|"
    r"s|sec|min|h|hours?|d|days?|[hk]?pa|mbar|pct|in|inch|mph|knots|n|vol|l|lb|ac|acre|or|and|per)\d?|\d"
)


def column_name(header: str) -> str:
    """The name by which a column is found: `Tmin (C)`, `TMIN C` and `tmin_c` are one."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", header).casefold()).strip("_")


def count_expected(cells: list[str], wanted: set[str]) -> int:
    return len(wanted & {column_name(cell) for cell in cells})


def header_row(rows: Sequence[Row], wanted: set[str]) -> int:
    top = [cells for _, cells in rows[:HEADER_WITHIN]]
    hits = [count_expected(cells, wanted) for cells in top] if wanted else [0]
    if max(hits) > 1:
        return hits.index(max(hits))
    widths = Counter(map(len, top))
    usual = max(widths, key=lambda width: (widths[width] * (width > 1), width))
    for index, cells in enumerate(top):
        named = [cell for cell in cells if cell]
        wide = len(cells) >= usual and len(named) >= min(usual, 2) and not is_comment(cells)
        if wide and not any(readings(cell) or moments(cell) for cell in named):
            return index
    return hits.index(max(hits))


def _is_unit(cell: str) -> bool:
    words = column_name(cell[:40].replace("%", "pct")).split("_")
    return all(map(_UNIT.fullmatch, words)) and not readings(cell)


def is_units(cells: list[str], below: list[list[str]]) -> bool:
    """Loggers and spreadsheets often put the units in a row of their own, under the names."""
    numeric = {index for row in below for index, cell in enumerate(row) if readings(cell)}
    units = [index for index, cell in enumerate(cells) if index in numeric and _is_unit(cell)]
    return bool(units) and not any(readings(cell) or moments(cell) for cell in cells)


def with_units(headers: list[str], units: list[str]) -> list[str]:
    return [
        f"{header} ({unit.strip('()[]')})"
        if _is_unit(unit) and not _names_unit(column_name(header), unit) and not header.endswith((")", "]"))
        else header
        for header, unit in zip(headers, units + [""] * len(headers))
    ]


def _names_unit(name: str, unit: str) -> bool:
    return name.endswith("_" + column_name(unit.replace("%", "pct")))


def without_unit(cell: str, name: str) -> str:
    """`3.8 mm` is a number in a column whose name says mm."""
    match = re.fullmatch(r"(.*?\d) ?([^\d\s.,].*)", cell[:60])
    return match[1] if match and _names_unit(name, match[2]) else cell


def is_comment(cells: list[str]) -> bool:
    """`#3` may well be a plot's name."""
    return cells[0].startswith("# ") or (cells[0].startswith("#") and len(cells) == 1)


def is_footer(cells: list[str], headers: list[str]) -> bool:
    if column_name(cells[0]) in ("total", "totals", "grand_total", "sum"):
        return True
    return len(cells) == 1 < len(headers) - 1 and cells[0].count(" ") > 1 and not moments(cells[0])
