"""The many spellings of a cube's axes, bands and CRS, brought to one."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from affine import Affine
from odc.geo.geobox import GeoBox

from rasterda.errors import InputError
from rasterda.readers.scenes import grid as grids
from rasterda.readers.scenes import names
from rasterda.readers.scenes.quantities import name_in, subject
from rasterda.readers.scenes.scene import Request, crs_name

AXES = {
    "time": ("time", "t", "date", "datetime", "valid_time"),
    "y": ("y", "lat", "latitude", "northing"),
    "x": ("x", "lon", "longitude", "easting"),
    "band": ("band", "bands", "variable"),
}
_CRS_KEYS = ("crs_wkt", "spatial_ref", "crs", "proj:code", "proj:epsg", "epsg", "epsg_code")


def standardise(cube: xr.Dataset | xr.DataArray, name: str, request: Request) -> tuple[xr.Dataset, str]:
    """Variables on (time, y, x), north up, with coordinates at pixel centres; and their CRS."""
    if isinstance(cube, xr.DataArray):
        cube = cube.to_dataset(name=cube.name or "values").assign_attrs(cube.attrs)
    found = {axis: dim for axis, words in AXES.items() for dim in cube.dims if str(dim).lower() in words}
    if not {"x", "y"} <= found.keys() or any(found[axis] not in cube.coords for axis in "xy"):
        raise InputError(
            f"{name} has no x and y (or longitude and latitude) coordinates. Export it with them."
        )
    north = cube[found["y"]].values
    in_degrees = str(found["x"]).lower().startswith("lon") and north.dtype.kind in "iuf"
    crs = _find_crs(cube, in_degrees and bool((np.abs(north) <= 90).all())) or request.crs
    if crs is None:
        raise grids.no_crs(name)
    if request.crs and request.crs != crs:
        raise InputError(
            f"{name} is in {crs[:60]}, and a cube keeps its grid. Leave out `crs`, or reproject it."
        )
    cube = cube.rename({dim: axis for axis, dim in found.items() if dim != axis})
    if "time" not in cube.dims:
        time = cube["time"].values if "time" in cube.coords else names.time_of_path(name, request.date_order)
        if time is None:
            raise InputError(f"{name} has no time axis and no date in its name. Add either.")
        cube = cube.drop_vars("time", errors="ignore").assign_coords(time=np.ravel([time]))
    cube = _split_bands(cube.assign_coords(time=_times(cube["time"], name)), request)
    if not cube.data_vars or 0 in cube.sizes.values():
        raise InputError(f"{name} holds no numbers on time, y and x. Check the export.")
    cube = _centred(cube)
    for axis, sign in (("x", 1), ("y", -1)):
        if sign * (cube[axis].values[-1] - cube[axis].values[0]) < 0:
            cube = cube.isel({axis: slice(None, None, -1)})
    return cube, crs


def _find_crs(cube: xr.Dataset, in_degrees: bool) -> str | None:
    candidates: list[Any] = []
    holders: list[Any] = [
        *(v for v in cube.variables.values() if v.ndim == 0),
        cube,
        *cube.data_vars.values(),
    ]
    for holder in holders:
        candidates += [holder.attrs[key] for key in _CRS_KEYS if key in holder.attrs]
    candidates += [
        cube[key].values.item() for key in _CRS_KEYS[2:] if key in cube.coords and cube[key].size == 1
    ]
    for candidate in candidates:
        if crs := crs_name(candidate.item() if isinstance(candidate, np.generic) else candidate):
            return crs
    for variable in cube.variables.values():
        if "grid_mapping_name" in variable.attrs and (crs := _crs_of_cf(variable.attrs)):
            return crs
    return "EPSG:4326" if in_degrees else None


def _crs_of_cf(attributes: Mapping[Any, Any]) -> str | None:
    import pyproj

    try:
        return crs_name(pyproj.CRS.from_cf(dict(attributes)))
    except (pyproj.exceptions.CRSError, KeyError, ValueError):
        return None


def _times(axis: xr.DataArray, name: str) -> np.ndarray:
    def parse(value: Any) -> dt.datetime | None:
        if isinstance(value, np.datetime64 | pd.Timestamp):
            stamp = pd.Timestamp(value)
            return None if pd.isna(stamp) else stamp.floor("s").tz_localize(None).to_pydatetime()
        return names.find_time(value.decode() if isinstance(value, bytes) else str(value))

    times = [parse(value) for value in axis.values]
    if not all(time and 1900 < time.year < 2200 for time in times):
        raise InputError(
            f"{name}: its time axis does not hold dates. Give it units such as 'days since 2022-01-01'."
        )
    return np.array(times, "datetime64[ns]")


def _split_bands(cube: xr.Dataset, request: Request) -> xr.Dataset:
    """A variable for each band. What is known of each date becomes a coordinate."""
    for key, variable in cube.data_vars.items():
        # An error may be given once for each date, for each pixel or for all.
        if (name := name_in(str(key))) and name != subject(name) and set(variable.dims) < {"time", "y", "x"}:
            cube = cube.assign({key: variable.chunk().broadcast_like(cube[["time", "y", "x"]])})
    cube = cube.set_coords([key for key, variable in cube.data_vars.items() if variable.dims == ("time",)])
    layers = {}
    for key, variable in cube.data_vars.items():
        if not {"x", "y"} <= set(variable.dims) or variable.dtype.kind not in "iuf":
            continue
        if "time" not in variable.dims and cube.sizes["time"] > 1:
            continue
        variable = variable.squeeze([d for d in variable.dims if d not in AXES and variable.sizes[d] == 1])
        parts = {str(key): variable}
        if "band" in variable.dims:
            labels = [v.decode() if isinstance(v, bytes) else str(v) for v in variable["band"].values]
            described = variable.attrs.get("long_name")
            if isinstance(described, list | tuple) and len(described) == len(labels):
                labels = [str(label) for label in described]
            elif len(labels) == 1 and labels[0].isdigit():
                labels = [str(key)]
            parts = {label: variable.isel(band=position) for position, label in enumerate(labels)}
        for label, part in parts.items():
            if set(part.dims) <= {"time", "y", "x"}:
                dated = part if "time" in part.dims else part.expand_dims("time")
                layers[label] = dated.variable.transpose("time", "y", "x")
    kept = {key: value.variable for key, value in cube.coords.items() if set(value.dims) <= {"time"}}
    return xr.Dataset(layers, {**kept, "y": cube["y"].values, "x": cube["x"].values}, cube.attrs)


def _centred(cube: xr.Dataset) -> xr.Dataset:
    """stackstac labels pixels by their top left corners, which its `transform` gives away."""
    stated = cube.attrs.get("transform", next(iter(cube.data_vars.values())).attrs.get("transform", ()))
    try:
        width, _, left, _, height, top = (float(term) for term in tuple(stated)[:6])
        steps = np.array([(cube["x"].values[0] - left) / width, (cube["y"].values[0] - top) / height])
    except (TypeError, ValueError):
        return cube
    if not np.allclose(steps, np.round(steps), atol=1e-3, rtol=0):
        return cube
    return cube.assign_coords(x=cube["x"].values + width / 2, y=cube["y"].values + height / 2)


def grid_of(cube: xr.Dataset, crs: str, name: str) -> GeoBox:
    steps = {}
    for axis in "xy":
        stored = cube[axis].values
        if stored.dtype.kind not in "iuf" or not np.isfinite(stored).all():
            raise InputError(f"{name}: its {axis} coordinates are not numbers. Export it again.")
        if stored.size > 1:
            values = stored.astype(float)
            step = (values[-1] - values[0]) / (values.size - 1)
            slack = 0.01 * abs(step) + 2 * float(np.spacing(np.abs(stored).max()))
            if step == 0 or np.abs(np.diff(values) - step).max() > slack:
                raise InputError(
                    f"{name}: its {axis} coordinates are not evenly spaced. Put it on a regular grid."
                )
            steps[axis] = abs(step)
    usual = next(iter(steps.values()), 1e-4 if crs == "EPSG:4326" else 10.0)
    width, height = steps.get("x", usual), steps.get("y", usual)
    left, top = float(cube["x"][0]) - width / 2, float(cube["y"][0]) + height / 2
    return GeoBox((cube.sizes["y"], cube.sizes["x"]), Affine(width, 0, left, 0, -height, top), crs)
