"""A weather Dataset as plain arrays over places, checked and cropped to an area."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from rasterda.errors import InputError, refuse
from rasterda.forcing.interpolation import KM_PER_DEGREE, Bounds, distance_from, turned
from rasterda.site import Array
from rasterda.variables import WEATHER

REQUIRED = ("tmin", "tmax", "rain")
STATION_REACH = 200.0  # km
GRID_REACH = 50.0  # km, or one and a half cells if that is more

_SYNONYMS = {"lat": "latitude", "lon": "longitude", "date": "time", "elevation_m": "elevation"}
_POSSIBLE = {
    "tmin": (-90, 60),
    "tmax": (-90, 60),
    "radiation": (-0.01, 50),
    "sunshine": (0, 24.01),
    "rain": (-0.01, 2000),
    "wind": (0, 75),
    "vapour_pressure": (0, 8),
}


@dataclass(frozen=True)
class Network:
    dates: Array  # every day from the first to the last
    values: dict[str, Array]  # (place, day) or (place, day, 24)
    longitude: Array  # each (place,), NaN where unknown
    latitude: Array
    elevation: Array
    axes: tuple[Array, Array] | None  # a grid's rising longitudes and latitudes
    reach: float  # km over which a place speaks for a cell
    nearest: float  # km from the area to the nearest place with weather
    one_site: bool


def make_network(weather: xr.Dataset, bounds: Bounds | None, name: str) -> Network:
    weather = _named(weather, name)
    axes, reach = None, STATION_REACH
    if {"latitude", "longitude"} <= set(weather.dims):
        weather, reach = _cropped_grid(weather, bounds, name)
        if weather.sizes["latitude"] > 1 and weather.sizes["longitude"] > 1:
            axes = weather.longitude.values.astype(float), weather.latitude.values.astype(float)
    space = sorted(str(dim) for dim in weather.dims if dim not in ("time", "hour"))
    template = xr.DataArray(np.zeros([weather.sizes[dim] for dim in space], bool), dims=space)
    longitude, latitude, elevation = (
        _over_places(weather, key, template, name) for key in ("longitude", "latitude", "elevation")
    )
    one_site = template.size == 1
    if not one_site and np.isnan(longitude + latitude).any():
        raise InputError(
            f"{name} has several places along {', '.join(space)}, but not the latitude and longitude of "
            "each. Add them, or keep one place."
        )

    dates, days = _days(weather, name)
    values = {}
    for key in map(str, weather.data_vars):
        if key in WEATHER:
            hours = ["hour"] if key.startswith("hourly_") else []
            array = weather[key].expand_dims(
                {d: weather.sizes[d] for d in space if d not in weather[key].dims}
            )
            raw = array.transpose(*space, "time", *hours).values.reshape(template.size, len(days), -1)
            values[key] = np.full((template.size, len(dates), raw.shape[2]), np.nan)
            values[key][:, days] = raw
            values[key] = values[key] if hours else values[key][..., 0]

    km = np.zeros(template.size) if bounds is None else distance_from(bounds, longitude, latitude)
    km = np.nan_to_num(km)
    for key in REQUIRED:
        measured = ~np.isnan(values[key]).all(axis=1)
        if not measured.any():
            raise InputError(f"{name} has no value of {key} in or near the area. Use weather that covers it.")
        if bounds is not None and km[measured].min() > reach:
            place = np.flatnonzero(measured)[km[measured].argmin()]
            raise _too_far(name, bounds, longitude[place], latitude[place], reach)
    nearest = float(km[~np.isnan(values["tmin"]).all(axis=1)].min())
    if axes is None:
        near = km <= reach * 1.05  # the corner of a box is not quite its nearest point on a sphere
        values = {key: array[near] for key, array in values.items()}
        longitude, latitude, elevation = longitude[near], latitude[near], elevation[near]
    _check_units(values, dates, name)
    return Network(dates, values, longitude, latitude, elevation, axes, reach, nearest, one_site)


def _named(weather: xr.Dataset, name: str) -> xr.Dataset:
    """The Dataset under the project's names, without what is not weather."""
    if not isinstance(weather, xr.Dataset):
        raise InputError(f"The weather is a {type(weather).__name__}, not a Dataset. Use open_weather.")
    present = {*weather.variables, *weather.dims}
    weather = weather.rename(
        {old: new for old, new in _SYNONYMS.items() if old in present and new not in present}
    )
    if lacking := [key for key in REQUIRED if key not in weather]:
        raise InputError(
            f"{name} lacks {' and '.join(lacking)}. A crop needs daily tmin, tmax and rain; this has "
            f"{', '.join(map(str, weather.data_vars)) or 'nothing'}. Add the files that hold the rest."
        )
    weather = weather.set_coords([key for key in ("latitude", "longitude", "elevation") if key in weather])
    kept = [key for key in WEATHER if key in weather]
    timeless = (key for key in kept if "time" not in weather[key].dims)
    refuse((f"{key} has no `time` dimension. Give it a value for each day." for key in timeless), name)
    if weather.sizes.get("hour", 24) != 24:
        raise InputError(f"{name}: the `hour` dimension should have 24 steps.")
    if {"x", "y"} <= set(weather.dims) and "latitude" not in weather.coords:
        return _located(weather)[kept]
    return weather[kept]


def _located(weather: xr.Dataset) -> xr.Dataset:
    """A raster with the latitude and longitude of its cells."""
    import pyproj
    import rioxarray  # noqa: F401

    if (crs := weather.rio.crs) is None:
        return weather
    if crs.is_geographic:
        return weather.rename(x="longitude", y="latitude")
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    longitude, latitude = to_degrees.transform(*np.meshgrid(weather.x.values, weather.y.values))
    return weather.assign_coords(longitude=(("y", "x"), longitude), latitude=(("y", "x"), latitude))


def _over_places(weather: xr.Dataset, key: str, template: xr.DataArray, name: str) -> Array:
    if key not in weather.coords:
        given = weather.attrs.get(key)
        return np.full(template.size, given if isinstance(given, int | float) else np.nan, dtype=float)
    if "time" in weather[key].dims:
        raise InputError(f"{name}: {key} changes with time. Give each station one {key}.")
    return weather[key].variable.set_dims(dict(template.sizes)).values.astype(float).ravel()


def _days(weather: xr.Dataset, name: str) -> tuple[Array, Array]:
    """An unbroken range of dates, and where each time step falls in it."""
    stamps = weather["time"].values
    try:
        if stamps.dtype.kind not in "MOU" or not len(stamps):
            raise ValueError
        stamps = stamps.astype("datetime64[D]")
    except (ValueError, TypeError):
        raise InputError(f"{name} has no dates along `time`. Give it a coordinate of datetime64.") from None
    if np.isnat(stamps).any() or len(np.unique(stamps)) < len(stamps):
        raise InputError(
            f"{name} should have one time step a day. open_weather makes daily weather from hourly files."
        )
    return np.arange(stamps.min(), stamps.max() + 1), (stamps - stamps.min()).astype(int)


def _cropped_grid(weather: xr.Dataset, bounds: Bounds | None, name: str) -> tuple[xr.Dataset, float]:
    latitude, longitude = weather.latitude.values.astype(float), weather.longitude.values.astype(float)
    spacing = max(
        float(np.median(np.diff(np.sort(axis)))) if len(axis) > 1 else 0.0 for axis in (latitude, longitude)
    )
    reach = max(GRID_REACH, 1.5 * spacing * KM_PER_DEGREE) if spacing else STATION_REACH
    if bounds is None or np.isnan(bounds[0]):
        centre = 180.0 if np.cos(np.radians(longitude)).mean() < -0.5 else 0.0
        rows, columns = np.ones(len(latitude), bool), np.ones(len(longitude), bool)
        longitude = turned(longitude, centre)
    else:
        west, south, east, north = bounds
        longitude = turned(longitude, (west + east) / 2)
        margin = reach / KM_PER_DEGREE
        across = margin / np.cos(np.radians(min(max(abs(south), abs(north)) + margin, 89.9)))
        rows = (latitude >= south - margin) & (latitude <= north + margin)
        columns = (longitude >= west - across) & (longitude <= east + across)
        if not (rows.any() and columns.any()):
            column, row = np.abs(longitude - west).argmin(), np.abs(latitude - south).argmin()
            raise _too_far(name, bounds, longitude[column], latitude[row], reach)

    def rising(axis: Array, kept: Array) -> Array:
        return np.flatnonzero(kept)[np.unique(axis[kept], return_index=True)[1]]

    weather = weather.assign_coords(longitude=longitude)
    return weather.isel(latitude=rising(latitude, rows), longitude=rising(longitude, columns)), reach


def _too_far(name: str, bounds: Bounds, longitude: float, latitude: float, reach: float) -> InputError:
    def away(east: float, north: float) -> float:
        return float(distance_from(bounds, np.array(east), np.array(north)))

    slips = {
        " The longitude's sign looks wrong: west is negative.": (-longitude, latitude),
        " The latitude's sign looks wrong: south is negative.": (longitude, -latitude),
        " Latitude and longitude look swapped.": (latitude, longitude),
    }
    hint = next((slip for slip, place in slips.items() if away(*place) <= reach), "")
    place = f"latitude {latitude:.2f}" + ("" if np.isnan(longitude) else f", longitude {longitude:.2f}")
    return InputError(
        f"{name} is too far from the area: its nearest weather, at {place}, "
        f"is {away(longitude, latitude):,.0f} km outside it (the limit is {reach:.0f} km)."
        f"{hint} Use weather from the area, or correct a station's place with `latitude` and `longitude`."
    )


def _check_units(values: dict[str, Array], dates: Array, name: str) -> None:
    """A Dataset that a user built has not been through the readers' checks."""
    problems = []
    for key, (low, high) in _POSSIBLE.items():
        if key in values and (wrong := (values[key] < low) | (values[key] > high)).any():
            place, day = np.argwhere(wrong)[0]
            value = values[key][place, day]
            hint = " That looks like Kelvin." if key in ("tmin", "tmax") and 200 < value < 335 else ""
            problems.append(
                f"{key} is {value:g} on {dates[day]}, which is impossible in {WEATHER[key].unit}.{hint} "
                "Convert it, or make it NaN if it is missing."
            )
    if (inverted := values["tmin"] > values["tmax"] + 1e-3).any():
        problems.append(f"tmin is above tmax on {dates[inverted.any(axis=0)][0]}. Correct or swap them.")
    refuse(problems, name)
