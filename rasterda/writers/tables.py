"""Results as tables that a spreadsheet opens safely."""

import datetime as dt
import math
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_FIRST = ("grain_yield", "biomass")


def as_text(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) or text.lstrip().startswith("=") else text


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write the columns, without the index. Text is quoted, and what is missing is an empty cell."""
    lines = [",".join(str(name) if str(name).isidentifier() else _cell(str(name)) for name in table.columns)]
    lines += [",".join(map(_cell, row)) for row in table.itertuples(index=False, name=None)]
    text = "\n".join(lines) + "\n"
    # Without its byte-order mark, Excel takes UTF-8 for a legacy code page.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _cell(value: Any) -> str:
    if isinstance(value, float):  # first, as a tile's fields have millions
        return "" if math.isnan(value) else repr(float(f"{value:.7g}"))  # float32 holds no more
    if pd.isna(value):
        return ""
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return _cell(float(value))
    text = str(value).removesuffix(" 00:00:00") if isinstance(value, dt.date) else str(value)
    return '"' + as_text(text).replace('"', '""') + '"'


def unit_table(results: xr.Dataset, dim: str) -> pd.DataFrame:
    """A row for each plot or field: its name, then everything that has one value for it, yield first."""
    rest = sorted(str(name) for name in (*results.data_vars, *results.coords) if results[name].dims == (dim,))
    names = dict.fromkeys(
        [dim, *(name for start in _FIRST for name in rest if name.startswith(start)), *rest]
    )
    return pd.DataFrame({name: results[name].values for name in names})
