"""Finished maps in the form that a GIS or a colleague wants."""

import datetime as dt
import math
from collections.abc import Sequence
from pathlib import PurePosixPath

import numpy as np
import pyproj
import xarray as xr
from odc.geo.geobox import GeoBox

from rasterda.errors import InputError, suggest
from rasterda.pipeline.moisture import at_moisture
from rasterda.variables import Flag
from rasterda.writers.geotiff import write_geotiff
from rasterda.writers.layout import georeference
from rasterda.writers.netcdf import write_netcdf
from rasterda.writers.place import Place
from rasterda.writers.styles import qgis_style, thinned, unit_of

GEOTIFF, NETCDF = (".tif", ".tiff"), (".nc",)
_MOST_PIXELS = 10**7  # beyond which a grid may be no more than `_MOST_FINER` times that of the maps
_MOST_FINER = 100
_CHUNK = 1024


def file_names(name: str) -> list[str]:
    """What an export to a file of that name writes."""
    path = PurePosixPath(name)
    if path.suffix.lower() not in (*GEOTIFF, *NETCDF):
        raise InputError(f"{name}: the name must end in .tif for a GeoTIFF or in .nc for NetCDF.")
    return [name, *[f"{path.stem}.qml"] * (path.suffix.lower() in GEOTIFF)]


def export(
    maps: xr.Dataset,
    path: str,
    *,
    layers: Sequence[str] = (),
    dates: Sequence[str] = (),
    crs: str | None = None,
    resolution: float | None = None,
    grain_moisture: str | float | None = None,
) -> None:
    """One layer as a GeoTIFF with its style, or any number as NetCDF. Files of those names are replaced."""
    folder, name = Place.of_file(path)
    style = file_names(name)[1:]
    chosen = _layers(maps, layers or (["grain_yield"] if style else []))
    if style and len(chosen.data_vars) > 1:
        raise InputError(f"{name}: a GeoTIFF holds one layer. Export each on its own, or all to a .nc file.")
    if (style or crs or resolution is not None) and georeference(chosen) is None:
        raise InputError("Results by plot or field have no grid. Export them as they are, to a .nc file.")
    if dates:
        chosen = _on_dates(chosen, dates)
    if grain_moisture is not None:
        if not any(str(key).startswith("grain_yield") for key in chosen.data_vars):
            raise InputError("--grain-moisture changes only grain_yield and its interval. Leave it out.")
        chosen = at_moisture(chosen, grain_moisture)
    regridded = chosen
    if crs or resolution is not None:
        regridded = _regridded(chosen, _grid(chosen.odc.geobox, crs, resolution))
    if style:
        (layer,) = chosen.data_vars.values()
        write_geotiff(regridded[layer.name], path)
        folder.write({style[0]: _style(layer)})
    else:
        with folder.staged(name) as staged:
            write_netcdf(regridded, staged)


def _style(layer: xr.DataArray) -> bytes:
    middle = layer.sizes.get("time", 1) // 2  # the first date is often bare soil
    sample = thinned(layer.isel(time=middle, missing_dims="ignore")).values
    return qgis_style(str(layer.name), unit_of(layer.attrs), sample, band=1 + middle)


def _layers(maps: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
    known = [str(name) for name in maps.data_vars]
    for name in names:
        if name not in known:
            raise InputError(f"The maps have no layer '{name}'. {suggest(name, known)}")
    return maps[list(dict.fromkeys(names)) or known]


def _on_dates(maps: xr.Dataset, dates: Sequence[str]) -> xr.Dataset:
    if "time" not in maps.dims:
        raise InputError(f"{', '.join(map(str, maps))} has no dates. Leave out --dates, or add --layers lai.")
    days, rows = maps["time"].values.astype("datetime64[D]"), set()
    for date in dates:
        try:
            day = np.datetime64(dt.date.fromisoformat(date))
        except ValueError:
            raise InputError(f"--dates takes dates such as {days[0]}, not '{date}'.") from None
        nearest = int(np.abs(days - day).argmin())
        if days[nearest] != day:
            raise InputError(
                f"The maps have no date {day}; the nearest is {days[nearest]}. "
                "For other dates, set `times` in [output] and run again."
            )
        rows.add(nearest)
    return maps.isel(time=sorted(rows))


def _grid(source: GeoBox, crs: str | None, resolution: float | None) -> GeoBox:
    """The grid that covers the maps, with its edges on whole multiples of the pixel."""
    try:
        target = pyproj.CRS.from_user_input(crs or str(source.crs))
    except pyproj.exceptions.CRSError:
        target = None
    if target is None or not (target.is_projected or target.is_geographic):
        raise InputError(f"--crs '{crs}' is no known CRS for maps. Give one such as EPSG:4326.")
    if resolution is not None and not 0 < resolution < math.inf:
        raise InputError(f"--resolution is a pixel's size, above 0, not {resolution:g}.")
    try:
        natural = source.to_crs(target)
    except Exception:  # what fails depends on where the projection breaks down
        raise InputError(f"The maps lie outside what {target.name} can show. Choose another --crs.") from None
    if resolution is None:
        return natural
    box = source.footprint(target).boundingbox if crs else source.boundingbox
    grid = GeoBox.from_bbox(box, resolution=resolution)
    coarse = resolution > max(box.span_x, box.span_y)
    if coarse or math.prod(grid.shape) > max(_MOST_PIXELS, _MOST_FINER * math.prod(source.shape)):
        raise InputError(
            f"--resolution {resolution:g} gives {grid.width:,} x {grid.height:,} pixels. Its unit is that of "
            f"the CRS, the {target.axis_info[0].unit_name}: the maps' own is {abs(natural.resolution.x):.3g}."
        )
    return grid


def _regridded(maps: xr.Dataset, grid: GeoBox) -> xr.Dataset:
    """Coarser pixels are means of the pixels that have a value. Others, counts, flags and dates take the nearest."""
    natural = maps.odc.geobox.to_crs(grid.crs)
    shrink = abs(grid.resolution.x / natural.resolution.x)
    side = max(16, int(_CHUNK / max(shrink, 1)))  # so that a task reads few pixels
    layers = {}
    for name, layer in maps.data_vars.items():
        whole = layer.dtype.kind != "f"
        averaged = shrink > 1.001 and not whole and not str(name).endswith("_doy")
        # As floats, because GDAL would alter any whole number that equals the fill value.
        warped = (
            layer.astype("float32")
            .chunk({"time": 1} if "time" in layer.dims else {})
            .odc.reproject(
                grid,
                resampling="average" if averaged else "nearest",
                src_nodata=np.nan,
                dst_nodata=np.nan,
                chunks=(side, side),
            )
        )
        if whole:
            warped = warped.fillna(int(Flag.OUTSIDE_MASK) if name == "flag" else 0).astype(layer.dtype)
        warped.attrs = layer.attrs
        layers[name] = warped.rename(dict(zip(warped.odc.spatial_dims, "yx")))
    return xr.Dataset(layers, attrs=maps.attrs)
