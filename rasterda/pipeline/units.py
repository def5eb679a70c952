"""Plots and fields as single units: where they are, and what is observed there."""

import re
from collections.abc import Sequence
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Transformer

from rasterda.errors import InputError, suggest
from rasterda.lookup import apply
from rasterda.site import Array

FIELD_NOTE = "Each field is one unit, observed as its mean on the dates when at least half of it is clear."
_MARGIN = 0.001  # degrees around points, so that a single one has an area


def irrigated_unknown(record: object) -> bool:
    return re.sub(r"\W+", "_", str(record).strip().lower()) == "irrigated_amounts_unknown"


def counted(names: Sequence[object], noun: str) -> str:
    """As in "4 plots (A, B, C, ...)"."""
    shown = ", ".join(map(str, names[:3])) + (", ..." if len(names) > 3 else "")
    return f"{len(names)} {noun}{'' if len(names) == 1 else 's'} ({shown})"


def respelt(names: Sequence[Any], known: Sequence[str]) -> list[Any]:
    """Names as `known` spells them, where only letter case, spaces or a spreadsheet's ".0" differ."""

    def plain(name: str) -> str:
        return re.sub(r"^(\d+)\.0$", r"\1", " ".join(name.casefold().split()))

    alike: dict[str, list[str]] = {}
    for name in known:
        alike.setdefault(plain(name), []).append(name)
    found = [alike.get(plain(name), []) if isinstance(name, str) else [] for name in names]
    return [match[0] if len(match) == 1 else name for name, match in zip(names, found)]


def bounds_of(places: pd.DataFrame) -> tuple[float, ...] | None:
    if "longitude" not in places or places["longitude"].isna().any():
        return None
    low, high = places[["longitude", "latitude"]].agg(["min", "max"]).to_numpy(float)
    return (*(low - _MARGIN), *(high + _MARGIN))


def located(places: pd.DataFrame, source: str) -> pd.DataFrame:
    if bounds_of(places) is None:
        raise InputError(f"{source}: to be found on the images, every plot needs a longitude.")
    return places


def field_sowing(polygons: Any) -> Array:
    days = polygons["sowing"] if "sowing" in polygons else pd.Series(pd.NaT, polygons.index)
    return pd.to_datetime(days).to_numpy("datetime64[ns]")


def field_places(polygons: Any, elevation: xr.DataArray | None) -> pd.DataFrame:
    """A point inside each field, which takes its weather and soil from there."""
    points = polygons.representative_point().to_crs(4326)
    columns = {"longitude": points.x.values, "latitude": points.y.values, "sowing": field_sowing(polygons)}
    return with_elevation(pd.DataFrame(columns, pd.Index(polygons["field"], name="plot")), elevation)


def at_the_weather(observed: xr.Dataset, weather: xr.Dataset | None) -> pd.DataFrame:
    """Plots that have no place of their own are where the weather was measured."""
    site = {} if weather is None else weather.coords
    known = {
        n: site[n].item() for n in ("latitude", "longitude", "elevation") if n in site and site[n].size == 1
    }
    if np.isnan(known.get("latitude", np.nan)):
        raise InputError(
            f"{observed.attrs.get('source')}: the plots have no latitude. "
            "List them in `plots` in [area], or set `latitude` in [weather] for one site."
        )
    return pd.DataFrame(known | {"sowing": pd.NaT}, pd.Index(observed["plot"].values, name="plot"))


def with_elevation(places: pd.DataFrame, elevation: xr.DataArray | None) -> pd.DataFrame:
    if elevation is None or bounds_of(places) is None:
        return places
    heights = sample(elevation, places).to_series()
    return places.assign(elevation=places["elevation"].fillna(heights) if "elevation" in places else heights)


def sample(raster: Any, places: pd.DataFrame) -> Any:
    """The pixel under each place, along `plot`; missing for a place off the raster."""
    grid = raster.odc.geobox
    to_grid = Transformer.from_crs(4326, grid.crs.wkt, always_xy=True)
    position = apply(~grid.affine, *to_grid.transform(places["longitude"].values, places["latitude"].values))
    columns, rows = (np.floor(np.nan_to_num(axis, nan=-1, posinf=-1)).astype(int) for axis in position)
    inside = (rows >= 0) & (rows < grid.height) & (columns >= 0) & (columns < grid.width)
    picked = raster.isel(y=xr.Variable("plot", rows * inside), x=xr.Variable("plot", columns * inside))
    picked = picked.where(xr.Variable("plot", inside)).reset_coords(drop=True)
    return picked.assign_coords(plot=places.index.to_numpy(object))


def placed(observed: xr.Dataset, places: pd.DataFrame, source: object, notes: list[str]) -> xr.Dataset:
    """The observations of just these places, in their order and with their coordinates."""
    names = list(places.index)
    if strangers := [name for name in observed["plot"].values if name not in places.index]:
        if len(strangers) == observed.sizes["plot"]:
            hint = suggest(str(strangers[0]), map(str, names[:50]))
            raise InputError(f"{source} has none of the observed plots, such as '{strangers[0]}'. {hint}")
        notes.append(f"The observations of {counted(strangers, 'plot')} are left out: {source} lacks them.")
    there = [name for name in ("latitude", "longitude", "elevation") if name in places]
    coords = {name: ("plot", places[name].to_numpy(float)) for name in there}
    return observed.reindex(plot=np.array(names, object)).assign_coords(coords)


def field_means(observed: xr.Dataset, fields: Any, mask: xr.DataArray | None) -> xr.Dataset:
    """Lazy means by field. An sd is averaged too, as the pixels of a field share most of their error."""
    names = fields.attrs["names"]
    index = fields if mask is None else fields.where(mask, -1)
    means = xr.Dataset(
        coords={"time": observed["time"], "plot": np.array(names, object)}, attrs=observed.attrs
    )
    for name, layer in observed.data_vars.items():
        values = da.asarray(layer.transpose("time", "y", "x").data).rechunk({0: -1})
        numbers = da.asarray(index.transpose("y", "x").data).rechunk(values.chunks[1:])
        sums = da.blockwise(
            *(_field_sums, "stfyx", values, "tyx", numbers, "yx"),
            new_axes={"s": 3, "f": len(names)},
            adjust_chunks={"y": 1, "x": 1},
            meta=np.empty((0,) * 5),
            count=len(names),
        )
        total, clear, pixels = sums.sum(axis=(3, 4))
        mean = da.where((clear > 0) & (2 * clear >= pixels), total / da.maximum(clear, 1), np.nan)
        means[name] = ("time", "plot"), mean.astype(np.float32), {"units": layer.attrs.get("units", "")}
    return means


def _field_sums(values: Array, numbers: Array, count: int) -> Array:
    """The sum, the clear pixels and all pixels of a block, each by date and field."""
    inside = numbers >= 0
    field, sums = numbers[inside], np.zeros((3, len(values), count))
    sums[2] = np.bincount(field, minlength=count)
    for date, image in enumerate(values):
        seen = np.isfinite(pixels := image[inside])
        sums[0, date] = np.bincount(field[seen], pixels[seen], count)
        sums[1, date] = np.bincount(field[seen], minlength=count)
    return sums[..., None, None]
