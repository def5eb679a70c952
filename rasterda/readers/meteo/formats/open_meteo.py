"""Open-Meteo CSV: a table of places, then one table for each time step, with units in the column names."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rasterda.errors import InputError
from rasterda.readers.headers import column_name
from rasterda.readers.meteo.formats.table import as_table, to_record
from rasterda.readers.meteo.names import recognise
from rasterda.readers.meteo.record import NotWeather, Options, Places, Record
from rasterda.readers.meteo.stamps import DAY, HOUR, is_sub_daily
from rasterda.readers.sheets import Row
from rasterda.readers.tables import Table
from rasterda.site import Array

_OWN_NAMES = ("temperature_2m", "precipitation_sum (", "shortwave_radiation (", "shortwave_radiation_sum (")


def recognises(rows: Sequence[Row]) -> bool:
    header = [cell.lower() for cell in rows[0][1]] if rows else []
    headless = _starts_table(header) and any(cell.startswith(_OWN_NAMES) and "(" in cell for cell in header)
    return headless or any("utc_offset_seconds" in map(str.lower, cells) for _, cells in rows[:5])


def read(rows: Sequence[Row], delimiter: str, name: str, options: Options) -> list[Record]:
    starts = [index for index, (_, cells) in enumerate(rows) if _starts_table(cells)]
    if not starts:
        raise InputError(f"{name} has Open-Meteo's heading but no table with a time. Download it again.")
    sites = as_table(rows[: starts[0]], delimiter, name, options) if starts[0] > 1 else None
    offset = float(np.nan_to_num(sites.numbers("utc_offset_seconds")[0]) / 3600) if sites else None
    records = []
    for start, stop in zip(starts, [*starts[1:], len(rows)]):
        single_reading = stop - start == 2 and len(starts) > 1  # the "current" table
        if single_reading or not (options.columns or any(map(recognise, rows[start][1]))):
            continue
        table = as_table(rows[start:stop], delimiter, name, options, rows[start][1])
        record = to_record(table, options, times=_unix_times(table, offset or 0.0))
        places = _located(record.places, sites) if sites else record.places
        records.append(replace(record, places=places, stamp_ends_step=True, instants=True, utc_offset=offset))
    if not records:
        raise NotWeather(f"{name} has no temperature, precipitation or radiation. Download it with those.")
    return records


def _starts_table(cells: Sequence[str]) -> bool:
    return any(cell[:4].lower() == "time" and column_name(cell).split("_")[0] == "time" for cell in cells)


def _unix_times(table: Table, offset: float) -> Array | None:
    column = table.find("time", "time_unixtime")
    if not column or not all(
        cell.lstrip("-").isdecimal() and 8 < len(cell) < 11 for cell in table.text(column)
    ):
        return None
    times = (table.numbers(column) + np.clip(offset, -14, 14) * 3600).astype("datetime64[s]")
    if is_sub_daily(np.unique(times)):
        return times
    return (times + DAY // 2 - HOUR).astype("datetime64[D]").astype("datetime64[s]")  # despite summer time


def _located(places: Places, sites: Table) -> Places:
    """The places with their position from the first table."""
    ids = sites.text("location_id") if "location_id" in sites else [""]
    if unknown := set(places.names) - set(ids):
        raise InputError(
            f"{sites.source} does not say where location '{min(unknown)}' is. Download it again."
        )
    rows = [ids.index(name) for name in places.names]
    latitude, longitude, elevation = (
        sites.numbers(key)[rows] for key in ("latitude", "longitude", "elevation")
    )
    return Places(places.names, latitude, longitude, elevation)
