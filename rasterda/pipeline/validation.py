"""Open results and measurements so that they can be compared."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rasterda.errors import InputError, require
from rasterda.pipeline.fields import summarise
from rasterda.pipeline.finished import folder_of, open_maps
from rasterda.readers.cubes import open_observations
from rasterda.readers.fields import VECTOR_SUFFIXES, open_fields
from rasterda.readers.measurements import COLUMNS, open_measurements, open_yield_map

_MAPS = (".nc", ".nc4", ".zarr", ".tif", ".tiff", "")
_SWATH = 4  # pixels: a polygon up to this size stands for a point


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
    if "x" in maps.dims and (outlines := _outlines(measured, maps)) is not None:
        table = table.dropna(subset="longitude").drop(columns="plot", errors="ignore")
        table["field"] = outlines["field"].to_numpy()
        return _means(maps, outlines, table), table
    if "x" in maps.dims and "field" in table and not {"x", "longitude"} & set(table):
        return _means(maps, _fields_of_run(results), table), table
    return maps, table


def _outlines(measured: str, maps: xr.Dataset) -> Any:
    """The measurements' own polygons, numbered, unless they are points or as small as a combine's swaths."""
    if PurePath(measured).suffix.lower() not in (*VECTOR_SUFFIXES, ".json"):
        return None
    shapes = require("geopandas", "vector", "Reading polygons").read_file(measured, columns=[])
    shapes, grid = shapes[~(shapes.is_empty | shapes.geometry.isna())], maps.odc.geobox
    pixels = np.median([shape.area for shape in shapes.to_crs(grid.crs.wkt).geometry]) / abs(
        grid.affine.determinant
    )
    return shapes.assign(field=[str(row + 1) for row in shapes.index]) if pixels > _SWATH else None


def _fields_of_run(results: str) -> Any:
    folder = folder_of(results)
    if not folder.has("fields.gpkg"):
        raise InputError(f"Measurements by field need {folder / 'fields.gpkg'}. Run with `fields` in [area].")
    return open_fields((folder / "fields.gpkg").address, name="field")


def _means(maps: xr.Dataset, polygons: Any, table: pd.DataFrame) -> xr.Dataset:
    """The maps by field. Layers with dates are averaged only on those around a measurement."""
    names = [
        str(name) for name in maps.data_vars if name == "grain_yield" or str(name).startswith(tuple(table))
    ]
    timed = [name for name in names if "time" in maps[name].dims]
    rows = np.empty(0, int)
    if timed and "date" in table:
        after = np.searchsorted(maps["time"].values, table["date"].dropna().to_numpy(maps["time"].dtype))
        rows = np.unique(np.append(after - 1, after).clip(0, maps.sizes["time"] - 1))
    dated = {f"{name} {row}": maps[name].isel(time=row, drop=True) for name in timed for row in rows}
    means = summarise(maps[names].drop_vars(timed).assign(dated), polygons)
    layers: dict[str, Any] = {}
    for name in names:
        if name in timed:
            values = np.full((len(means), maps.sizes["time"]), np.nan)
            values[:, rows] = means[[f"{name} {row}" for row in rows]]
            layers[name] = ("field", "time"), values, maps[name].attrs
        else:
            layers[name] = "field", means[name], maps[name].attrs
    dates = {"time": maps["time"].values} if "time" in maps.dims else {}
    return xr.Dataset(layers, {"field": means["field"].tolist(), **dates})
