"""Results by field, or by any other polygons."""

import os
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rasterda.errors import InputError
from rasterda.pipeline.finished import open_maps
from rasterda.pipeline.moisture import at_moisture
from rasterda.readers.areas import open_fields, pixels_of_fields
from rasterda.studies.zonal import HECTARE, zonal_statistics
from rasterda.writers.layout import block_shape, georeference
from rasterda.writers.tables import unit_table

_YEAR = 365
_INTERVAL = ("", "_sd", "_p05", "_p95")
_LEADING = [
    "field",
    "area_ha",
    *(f"grain_yield{end}" for end in (*_INTERVAL, "_spread")),
    *(f"production{end}_t" for end in _INTERVAL),
    "biomass",
    "biomass_sd",
]
_TRAILING = ["pixels", "gap_ha", "doubtful_ha", "polygon_ha", "grain_moisture"]


def summarise(
    maps: xr.Dataset | str | os.PathLike[str],
    polygons: Any,
    *,
    name: str | None = None,
    grain_moisture: float | str | None = None,
) -> Any:
    """A GeoDataFrame of area, mean yield with its interval, spread and production for each polygon.

    Args:
        maps: what `assimilate` gives, a run's output folder or its maps.zarr.
        polygons: a vector file or a GeoDataFrame, in any CRS. They may overlap.
        name: the column that names the polygons.
        grain_moisture: water's share of the grain, such as 0.14; without it, that of the maps.
    """
    if isinstance(maps, str | os.PathLike):
        maps = open_maps(os.fspath(maps))
    if not isinstance(maps, xr.Dataset) or set(getattr(maps.get("grain_yield"), "dims", ())) != {"y", "x"}:
        raise InputError(
            "A summary needs maps with `grain_yield` by pixel. Results by plot or field are a table already."
        )
    if georeference(maps) is None:
        raise InputError("The maps have no CRS. Give them one with .rio.write_crs(...).")
    polygons = (
        _named(polygons, name) if isinstance(polygons, pd.DataFrame) else open_fields(polygons, name=name)
    )
    if grain_moisture is not None:
        maps = at_moisture(maps, grain_moisture)
    flat = maps[[key for key, layer in maps.data_vars.items() if set(layer.dims) == {"y", "x"}]]
    flat = flat.chunk(dict(zip("yx", block_shape(flat))))
    # Days of the year are averaged round the calendar, since a field may ripen across 1 January.
    angles = {key: flat[key] * (2 * np.pi / _YEAR) for key in map(str, flat) if key.endswith("_doy")}
    for key, angle in angles.items():
        flat = flat.assign({key: np.sin(angle), f"{key} cosine": np.cos(angle)})
    table = zonal_statistics(flat, pixels_of_fields(polygons, flat), len(polygons))
    for key in angles:
        days = np.arctan2(table[key], table.pop(f"{key} cosine")) * _YEAR / (2 * np.pi)
        table[key] = ((days - 0.5) % _YEAR + 0.5).round(2)
    result = _completed(table.assign(field=polygons["field"].to_numpy()), polygons, maps)
    if len(empty := result["field"][result["pixels"] == 0]):
        result.attrs["notes"].append(
            f"{len(empty):,} of {len(result):,} polygons hold no pixel with a yield, such as {empty.iloc[0]}."
        )
    if len(cut := result["field"][_beyond(polygons.geometry, flat.odc.geobox) & (result["pixels"] > 0)]):
        result.attrs["notes"].append(
            f"{len(cut):,} of {len(result):,} polygons reach beyond the maps, such as {cut.iloc[0]}. "
            "Their area and production are of the part within."
        )
    return result


def _beyond(outlines: Any, grid: Any) -> Any:
    """By more than a pixel."""
    left, bottom, right, top = grid.pad(1).boundingbox
    bounds = outlines.to_crs(grid.crs.wkt).bounds.to_numpy()
    return (bounds[:, :2] < (left, bottom)).any(axis=1) | (bounds[:, 2:] > (right, top)).any(axis=1)


def summarise_units(results: xr.Dataset, polygons: Any) -> Any:
    """The same table from a run that took each field as one unit, which stands for its whole polygon."""
    table = unit_table(results, "field")
    return _completed(table, polygons.set_index("field").loc[table["field"]], results)


def _named(polygons: Any, name: str | None) -> Any:
    if getattr(polygons, "crs", None) is None:
        raise InputError("`polygons` must be a GeoDataFrame with a CRS. Give it one with .set_crs(...).")
    if name is not None and name not in polygons:
        raise InputError(f"`polygons` has no column '{name}'. It has: {', '.join(map(str, polygons))}.")
    if not (polygons.geometry.dropna().geom_type.str.endswith("Polygon")).all() or not len(polygons):
        raise InputError("`polygons` must be areas. Buffer points and lines, or leave them out.")
    column = name or next((one for one in ("field", "name") if one in polygons), None)
    names = polygons[column] if column else polygons.index
    return polygons[[polygons.geometry.name]].assign(field=names.to_numpy())


def _completed(table: pd.DataFrame, polygons: Any, maps: xr.Dataset) -> Any:
    import geopandas

    table["polygon_ha"] = _hectares(polygons.geometry)
    if "area_ha" not in table:
        table["area_ha"] = table["polygon_ha"].where(table["grain_yield"].notna(), 0)
    for end in _INTERVAL:
        if f"grain_yield{end}" in table:
            table[f"production{end}_t"] = table[f"grain_yield{end}"] * table["area_ha"]
    table["grain_moisture"] = float(maps["grain_yield"].attrs.get("grain_moisture", 0))
    middle = [column for column in table if column not in (*_LEADING, *_TRAILING)]
    columns = [column for column in (*_LEADING, *middle, *_TRAILING) if column in table]
    result = geopandas.GeoDataFrame(table[columns], geometry=polygons.geometry.values)
    result.attrs = {"notes": list(polygons.attrs.get("notes", []))}
    return result


def _hectares(outlines: Any) -> Any:
    """In an equal-area projection about the first outline. Long edges are cut up first, so that they can bend."""
    there = outlines[~(outlines.is_empty | outlines.isna())]
    centre = there.iloc[:1].representative_point().to_crs(4326).iloc[0]
    step = 0.05 if outlines.crs.is_geographic else 5000
    outlines, bounds = outlines.reset_index(drop=True), outlines.bounds.to_numpy()
    if (long := np.max(bounds[:, 2:] - bounds[:, :2], axis=1) > step).any():
        outlines[long] = outlines[long].segmentize(step)
    equal_area = f"+proj=laea +lon_0={centre.x} +lat_0={centre.y} +datum=WGS84"
    return outlines.to_crs(equal_area).area.to_numpy() / HECTARE
