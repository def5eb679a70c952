"""When and where the values of a NetCDF or Zarr file are, under any usual convention."""

import re

import numpy as np
import xarray as xr

from rasterda.errors import InputError
from rasterda.readers.meteo.record import MAX_VALUES, Places, too_many_values
from rasterda.site import Array

Bounds = tuple[float, float, float, float]

_MARGIN_NODES = 6  # around the area, so that a coastal field finds land
_STATION_MARGIN = 2.0  # degrees of latitude
_GRAVITY = 9.80665
_NAMES = {
    "latitude": ("latitude", "lat", "lats", "nav_lat", "xlat"),
    "longitude": ("longitude", "lon", "lons", "long", "nav_lon", "xlong"),
}
_ELEVATIONS = (
    "elevation",
    "elevation_m",
    "elev",
    "orog",
    "altitude",
    "alt",
    "surface_altitude",
    "geopotential",
)


def find_places(
    dataset: xr.Dataset, name: str, bounds: Bounds | None
) -> tuple[xr.Dataset, Places, list[str]]:
    """The Dataset cut to the area, its places, and the dimensions that they run along."""
    latitude, longitude = _degrees(dataset, name)
    centre = (
        (bounds[0] + bounds[2]) / 2
        if bounds
        else 180.0 * (np.cos(np.radians(longitude.values)).mean() < -0.5)
    )
    longitude = longitude + 360 * np.round((centre - longitude) / 360)
    if latitude.ndim == longitude.ndim == 1 and latitude.dims != longitude.dims:
        rows = _window(latitude.values, bounds[1::2] if bounds else None)
        columns = _window(longitude.values, bounds[0::2] if bounds else None)
        space = [str(latitude.dims[0]), str(longitude.dims[0])]
        if len(rows) * len(columns) > MAX_VALUES // 8:
            raise too_many_values(name)
        dataset = dataset.isel(dict(zip(space, map(_as_slice, (rows, columns)))))
        elevation = _elevation(dataset, space)
        return dataset, Places.grid(latitude.values[rows], longitude.values[columns], elevation), space

    sizes = dict(latitude.sizes) | dict(longitude.sizes)
    north, east = (axis.set_dims(sizes).values for axis in (latitude, longitude))
    space = list(map(str, sizes))
    if bounds and north.size > 1:
        near = _near(north, east, bounds)
        picks = [np.unique(index) for index in np.nonzero(near)]
        dataset = dataset.isel(dict(zip(space, map(_as_slice, picks))))
        north, east = north[np.ix_(*picks)], east[np.ix_(*picks)]
    labelled = len(space) == 1 and space[0] in dataset.coords and dataset[space[0]].dtype.kind in "OUSTi"
    names = [str(key) for key in dataset[space[0]].values] if labelled else [""] * north.size
    elevation = _elevation(dataset, space)
    heights = np.full(north.size, np.nan) if elevation is None else elevation
    return dataset, Places(names, north.ravel(), east.ravel(), heights), space


def find_times(dataset: xr.Dataset, name: str) -> tuple[xr.Dataset, Array, str, bool]:
    """The Dataset, its times, their dimension, and whether they are the stated starts of their steps."""
    if "valid_time" in dataset.variables and dataset["valid_time"].ndim == 2:  # forecast start and step
        dataset = dataset.stack(moment=dataset["valid_time"].dims, create_index=False)
    dated = [
        str(key) for key, variable in dataset.variables.items() if variable.ndim < 2 and _is_time(variable)
    ]
    if not dated:
        raise InputError(f"{name} has no dates. Its time needs units such as 'days since 2000-01-01'.")
    key = min(dated, key=lambda key: (dataset[key].ndim == 0, key != "valid_time", key not in dataset.dims))
    if dataset[key].ndim == 0:
        dataset = dataset.set_coords(key).expand_dims(key)
    stamps, along = dataset[key].values, str(dataset[key].dims[0])
    edges = dataset.get(dataset[key].attrs.get("bounds") or dataset[key].encoding.get("bounds"))
    bounded = edges is not None and edges.ndim == 2 and _is_time(edges.variable)
    if edges is not None and bounded:
        low, high = (
            _plain_times(side, name) for side in np.sort(edges.transpose(along, ...).values).T[[0, -1]]
        )
        # A day that runs from 18:00 to 18:00 belongs to the date that holds most of it.
        whole_days = (high - low >= np.timedelta64(20, "h")).all()
        return dataset, low + (high - low - 1) // 2 if whole_days else low, along, True
    return dataset, _plain_times(stamps, name), along, False


def _is_time(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O" and variable.size:
        return hasattr(variable[(0,) * variable.ndim].values.item(), "calendar")
    return variable.dtype.kind == "M"


def _plain_times(stamps: Array, name: str) -> Array:
    if stamps.dtype.kind == "O":
        if stamps[0].calendar in ("360_day", "all_leap", "366_day"):
            raise InputError(
                f"{name} uses the {stamps[0].calendar} calendar. Convert it with xarray's convert_calendar."
            )
        stamps = np.array([stamp.isoformat() for stamp in stamps], "datetime64[ms]")
    return (stamps.astype("datetime64[ms]") + 30_000).astype("datetime64[m]").astype("datetime64[s]")


def _degrees(dataset: xr.Dataset, name: str) -> tuple[xr.Variable, xr.Variable]:
    latitude, longitude = _axis(dataset, "latitude", "n"), _axis(dataset, "longitude", "e")
    if latitude is not None and longitude is not None:
        return latitude, longitude
    for y, x in (("y", "x"), ("rlat", "rlon"), ("Y", "X"), ("northing", "easting"), ("N", "E")):
        if y in dataset.coords and x in dataset.coords:
            return _unprojected(dataset, y, x, name)
    given = (dataset.attrs.get(key) for key in _NAMES)
    north, east = (xr.Variable((), v if isinstance(v, float | int) else np.nan) for v in given)
    return (north if latitude is None else latitude), east


def _axis(dataset: xr.Dataset, key: str, direction: str) -> xr.Variable | None:
    for name, variable in sorted(dataset.variables.items(), key=lambda item: item[1].ndim):
        units = re.fullmatch(
            f"degrees?_?{direction}(orth|ast)?", str(variable.attrs.get("units", "")).lower()
        )
        if str(name).lower() in _NAMES[key] or variable.attrs.get("standard_name") == key or units:
            digits = 4 if variable.dtype == np.float32 else 8  # so that 52.35 is not 52.349998
            return xr.Variable(variable.dims, np.round(variable.values.astype(float), digits))
    return None


def _unprojected(dataset: xr.Dataset, y: str, x: str, name: str) -> tuple[xr.Variable, xr.Variable]:
    import pyproj

    mappings = (
        v.attrs for v in dataset.variables.values() if {"grid_mapping_name", "crs_wkt"} & v.attrs.keys()
    )
    try:
        mapping = next(mappings, None)
        crs = pyproj.CRS.from_cf(mapping) if mapping else pyproj.CRS(dataset.attrs["crs"])
    except (KeyError, pyproj.exceptions.CRSError) as error:
        raise InputError(
            f"{name} has {x} and {y}, but no coordinate system. Add a grid_mapping, or latitude and longitude."
        ) from error
    north, east = dataset[y].variable.astype(float), dataset[x].variable.astype(float)
    if crs.is_geographic and not crs.is_derived:
        return north.to_base_variable(), east.to_base_variable()
    scale = 1000.0 if dataset[x].attrs.get("units") == "km" else 1.0
    grid = np.meshgrid(east.values * scale, north.values * scale)
    longitude, latitude = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*grid)
    return xr.Variable(north.dims + east.dims, latitude), xr.Variable(north.dims + east.dims, longitude)


def _window(axis: Array, span: tuple[float, ...] | None) -> Array:
    """The indices of the nodes over a span and around it (or nearest to it), in rising order."""
    values, index = np.unique(axis, return_index=True)
    if span is None:
        return index
    low, high = np.searchsorted(values, span)
    return index[max(low - _MARGIN_NODES, 0) : high + _MARGIN_NODES]


def _as_slice(index: Array) -> slice | Array:
    """Files are read far faster by slices than by lists."""
    steps = np.unique(np.diff(index))
    if len(steps) == 1 and abs(steps[0]) == 1:
        stop = index[-1] + steps[0]
        return slice(index[0], stop if stop >= 0 else None, steps[0])
    return index


def _near(north: Array, east: Array, bounds: Bounds) -> Array:
    """Which stations, or nodes of a projected grid, lie around the area. The nearest always does."""
    across = (east - np.clip(east, bounds[0], bounds[2])) * np.cos(np.radians(north))
    away = np.nan_to_num(np.hypot(across, north - np.clip(north, bounds[1], bounds[3])), nan=360)
    margin = _STATION_MARGIN
    if north.ndim == 2 and len(north) > 1:
        margin = _MARGIN_NODES * float(np.nanmedian(np.hypot(np.diff(north, axis=0), np.diff(east, axis=0))))
    return away <= away.min() + margin


def _elevation(dataset: xr.Dataset, space: list[str]) -> Array | None:
    for key, variable in dataset.variables.items():
        names = {str(key).lower(), str(variable.attrs.get("standard_name"))}
        if names & set(_ELEVATIONS) and set(space) <= set(variable.dims):
            fixed = variable.isel({dim: 0 for dim in variable.dims if dim not in space})
            metres = fixed.load().transpose(*space).values.astype(float).ravel()
            return metres / _GRAVITY if "geopotential" in names else metres
    return None
