"""Results as tables that a spreadsheet opens safely."""

import csv
from pathlib import Path

import pandas as pd
import xarray as xr

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def as_text(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and (value.startswith(_FORMULA_STARTS) or value.lstrip().startswith("=")):
        return f"'{value}"
    return value


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write the columns, without the index. Text is quoted, and a missing number is an empty cell."""
    safe = table.rename(columns=as_text)
    for name, column in safe.items():
        if column.dtype.kind == "f":
            safe[name] = [float(f"{value:.7g}") for value in column]  # float32 holds no more
        elif column.dtype.kind not in "iubM":
            safe[name] = column.astype(object).map(as_text)
    ascii_only = safe.to_csv(index=False).isascii()
    # Without its byte-order mark, Excel takes UTF-8 for a legacy code page.
    with path.open("w", encoding="utf-8" if ascii_only else "utf-8-sig", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(safe.columns)
        safe.to_csv(file, index=False, header=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")


def unit_table(results: xr.Dataset, dim: str) -> pd.DataFrame:
    """A row for each plot or field: its name, then everything that has one value for it."""
    names = [dim, *(n for n in (*results.coords, *results.data_vars) if n != dim)]
    return pd.DataFrame({name: results[name].values for name in names if results[name].dims == (dim,)})
