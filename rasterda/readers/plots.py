"""The table of plots: where they are, and their crop, sowing date, weather and soil."""

import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rasterda.errors import InputError
from rasterda.readers.headers import column_name
from rasterda.readers.plot_columns import (
    as_frame,
    known_words,
    objects,
    read_plot_table,
    require_rows,
    within,
)
from rasterda.readers.soil_table import numbers
from rasterda.readers.spellings import MISSING
from rasterda.readers.tables import Table
from rasterda.readers.text import Source, is_url

IRRIGATION_RECORDS = ("recorded", "irrigated_amounts_unknown", "unknown")
_FROM_SETTINGS = ("crop", "sowing", "weather_file", "soil_file")  # a run file may give these for all plots
_RAINFED = re.compile("rain.?fed", re.IGNORECASE)
_DATE_COLUMNS = ("anthesis", "maturity", "harvest", "initial_water_date")
_TEXT_COLUMNS = ("treatment", "cultivar", "variety", "site", "field", "name")


def open_plots(
    path: Source, *, date_order: str | None = None, encoding: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """A row for each plot. File columns become paths, taken from the table's own folder."""
    expect = ("latitude", *_FROM_SETTINGS)
    table = read_plot_table(path, expect, date_order=date_order, encoding=encoding, decimal=decimal)
    table.require("plot", "latitude", *_misspelt(table))
    for name in _FROM_SETTINGS:
        table.replace(name, _without_na(table, name) if name in table else [""] * len(table))
    require_rows(table)
    names = pd.Index(table.text("plot", required=True), name="plot")
    if names.has_duplicates:
        row = int(names.duplicated().argmax())
        raise InputError(f"{table.where(row)}: plot '{names[row]}' is there twice. Give each its own name.")
    longitude, elevation = table.find("longitude"), table.find("elevation_m")
    east = within(table, longitude, -180, 360)
    columns: dict[str, Any] = {
        "crop": objects([_crop(path, cell) or None for cell in table.text("crop")], names),
        "latitude": within(table, "latitude", -90, 90, required=True),
        "longitude": np.where(east > 180, east - 360, east),
        "elevation": within(table, elevation, -500, 9000),
        "sowing": table.dates("sowing").astype("datetime64[ns]"),
        **{
            name: objects([_beside(path, cell) if cell else None for cell in table.text(name)], names)
            for name in ("weather_file", "soil_file")
        },
        "irrigation_record": ["recorded"] * len(table),
    }
    if "irrigation_record" in table:
        records = _without_na(table, "irrigation_record")
        table.replace(
            "irrigation_record", ["recorded" if _RAINFED.fullmatch(cell) else cell for cell in records]
        )
        columns["irrigation_record"] = known_words(
            table, "irrigation_record", IRRIGATION_RECORDS, empty="unknown"
        )
    others = [name for name in table.columns if name not in (*columns, "plot", longitude, elevation)]
    return as_frame(table, columns | {name: _kept(table, name) for name in others}, names)


def _misspelt(table: Table) -> list[str]:
    """The absent columns that another resembles: the settings must not stand in for those unnoticed."""
    for name in ("weather", "soil"):
        if name in table and any(re.search(r"\.[A-Za-z]\w*$", cell) for cell in table.cells(name)):
            table.alias(f"{name}_file", name)
    spare = [name for name in table.columns if name not in _FROM_SETTINGS]
    return [
        name for name in _FROM_SETTINGS if name not in table and get_close_matches(name, spare, cutoff=0.8)
    ]


def _without_na(table: Table, column: str) -> list[str]:
    """R writes NA for an empty cell."""
    return ["" if cell.lower() in MISSING else cell for cell in table.text(column)]


def _crop(table_path: Source, cell: str) -> str:
    return _beside(table_path, cell) if cell.lower().endswith((".yaml", ".yml")) else column_name(cell)


def _beside(table_path: Source, cell: str) -> str:
    if is_url(cell):
        return cell
    cell = cell.replace("\\", "/")
    if is_url(table_path) and not cell.startswith("/"):
        return f"{str(table_path).split('?')[0].rsplit('/', 1)[0]}/{cell.removeprefix('./')}"
    own = Path(cell).expanduser() if cell.startswith("~/") else Path(cell)
    return str(Path(table_path).expanduser().absolute().parent / own)


def _kept(table: Table, column: str) -> Any:
    """A further column, as dates or numbers where it is all such."""
    cells = table.text(column)
    if column in _TEXT_COLUMNS or any(re.match(r"0\d+$", cell) for cell in cells):
        return cells
    try:
        return (
            table.dates(column).astype("datetime64[ns]")
            if column in _DATE_COLUMNS
            else numbers(table, column)
        )
    except InputError:
        if column.endswith(("_ha", "_mm", "_m2", "_ppm")):  # a unit says that it is meant as numbers
            raise
        return cells
