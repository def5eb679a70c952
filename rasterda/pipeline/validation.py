"""Open results and measurements so that they can be compared."""

from collections.abc import Mapping
from pathlib import PurePath

import pandas as pd
import xarray as xr

from rasterda.errors import InputError
from rasterda.pipeline.finished import open_maps
from rasterda.readers.cubes import open_observations
from rasterda.readers.measurements import COLUMNS, open_measurements, open_yield_map
from rasterda.readers.tables import read_table
from rasterda.writers.place import Place
from rasterda.writers.tables import as_text

_MAPS = (".nc", ".nc4", ".zarr", ".tif", ".tiff", "")


def open_both(
    results: str,
    measured: str,
    columns: Mapping[str, str],
    position: Mapping[str, float],
    date_order: str | None,
) -> tuple[xr.Dataset, pd.DataFrame | xr.Dataset]:
    maps = open_maps(results)
    if PurePath(measured).suffix.lower() in _MAPS:
        if (harvest := open_yield_map(measured, columns)) is not None:
            return maps, harvest
        bands = {COLUMNS.get(ours, (ours,))[0]: int(b) if b.isdigit() else b for ours, b in columns.items()}
        return maps, open_observations(measured, bands=bands or None, date_order=date_order)
    table = open_measurements(measured, columns=columns, date_order=date_order).assign(**position)
    if "x" in maps.dims and "field" in table and not {"x", "longitude"} & set(table):
        table["field"] = table["field"].map(as_text)  # as names stand in fields.csv
        return _field_means(results, maps), table
    return maps, table


def _field_means(results: str, maps: xr.Dataset) -> xr.Dataset:
    folder = Place.at(results.rstrip("/").removesuffix("maps.zarr") or ".")
    if "fields.csv" not in folder.names():
        raise InputError(f"Measurements by field need {folder / 'fields.csv'}. Run with `fields` in [area].")
    table = read_table((folder / "fields.csv").address)
    layers = {
        name: ("field", table.numbers(name), maps[name].attrs)
        for name in table.columns
        if name in maps.data_vars
    }
    return xr.Dataset(layers, {"field": table.text("field")})
