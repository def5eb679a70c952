"""NetCDF and Zarr: ERA5, ERA5-Land, AgERA5, E-OBS and whatever else follows the CF conventions."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from rasterda.errors import InputError
from rasterda.readers.meteo.coordinates import find_places, find_times
from rasterda.readers.meteo.files import MAX_MEMBER_BYTES, File
from rasterda.readers.meteo.names import Meaning, height_in, recognise
from rasterda.readers.meteo.record import NotWeather, Options, Places, Record, make_series, too_many_values
from rasterda.readers.meteo.stamps import DAY, HOUR, is_sub_daily, usual_step
from rasterda.readers.meteo.units import QUANTITIES, parse_unit
from rasterda.readers.storage import zarr_options
from rasterda.readers.text import is_url
from rasterda.site import Array

_ERA5_TOTALS = ("tp", "ssrd", "total_precipitation", "surface_solar_radiation_downwards")
_ERA5_NAMES = {*_ERA5_TOTALS, "t2m", "d2m", "u10", "v10", "mx2t", "mn2t"}
_EXTREMES = {
    "temperature": ("tmin", "tmax"),
    "relative_humidity": ("relative_humidity_min", "relative_humidity_max"),
}


def read(file: File, options: Options) -> Record:
    try:
        with warnings.catch_warnings(action="ignore"), _open(file) as dataset:  # of doubled fill values
            return from_dataset(dataset, file.name, options)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, KeyError, TypeError, OverflowError, AttributeError) as error:
        raise InputError(
            f"{file.name} cannot be read as {'Zarr' if file.zarr else 'NetCDF'} ({error}). "
            "It may be damaged or unfinished: download it again."
        ) from error


def _open(file: File) -> xr.Dataset:
    if file.zarr:
        return xr.open_dataset(
            str(file.path), engine="zarr", decode_timedelta=False, **zarr_options(str(file.path))
        )
    if file.path is not None and not is_url(file.path):
        path = Path(file.path).expanduser()
        if file.read(3) != b"CDF":
            return xr.open_dataset(path, engine="netcdf4", decode_timedelta=False)
        if path.stat().st_size > MAX_MEMBER_BYTES // 8:
            return _whole(xr.open_dataset(path, engine="netcdf4", decode_timedelta=False), path, file.name)
    import netCDF4

    # From memory, the library notices that a classic file is cut short; from disk it reads zeros.
    handle = netCDF4.Dataset("weather", memory=file.content(MAX_MEMBER_BYTES))
    return xr.open_dataset(xr.backends.NetCDF4DataStore(handle), decode_timedelta=False)


def _whole(dataset: xr.Dataset, path: Path, name: str) -> xr.Dataset:
    stored = (v.size * np.dtype(v.encoding.get("dtype", "i1")).itemsize for v in dataset.variables.values())
    if sum(stored) > path.stat().st_size:
        dataset.close()
        raise InputError(f"{name} is shorter than its header says. Download it again.")
    return dataset


def from_dataset(dataset: xr.Dataset, name: str, options: Options) -> Record:
    meanings = _identify(dataset, name, options)
    dataset, places, space = find_places(dataset, name, options.bounds)
    if not meanings:
        if np.isnan(places.elevation).all():
            raise NotWeather(
                f"{name} has no weather variable that rasterda knows, only "
                f"{', '.join(map(str, dataset.data_vars)) or 'coordinates'}. Name them with `columns`."
            )
        return Record(name, np.array([], "datetime64[s]"), places, [])

    dataset, times, along, bounded = find_times(dataset, name)
    sub_daily = is_sub_daily(np.unique(times))
    notes: list[str] = []
    # Only ERA5's own steps have an `expver` each; sums made from them have lost it.
    if meanings.keys() & _ERA5_TOTALS and "expver" in dataset and along in dataset["expver"].dims:
        times = _days_of_totals(times, places, name, notes)
    kept = ~np.isnat(times)
    if options.start is not None:
        kept &= times >= options.start
    if options.end is not None:
        kept &= times <= options.end + DAY
    if kept.sum() * len(places) * len(meanings) > options.budget:
        raise too_many_values(name)
    steps = np.flatnonzero(kept)
    window = slice(steps[0], steps[-1] + 1) if len(steps) else slice(0)

    record = Record(name, times[kept], places, [], notes, utc_offset=0.0)
    record.stamp_ends_step = record.instants = not bounded and bool(_ERA5_NAMES & meanings.keys())
    for key, meaning in meanings.items():
        if along not in dataset[key].dims:
            continue
        variable = dataset[key].isel({along: window})
        raw = _values(variable, [along, *space], name).reshape(-1, len(places))[kept[window]]
        one_hour = key in _ERA5_TOTALS and "time: sum" not in str(variable.attrs.get("cell_methods"))
        if not sub_daily:
            meaning = _daily_statistic(meaning, variable, name, one_hour)
        if meaning.quantity.startswith("wind") and meaning.height is None:
            meaning = meaning._replace(height=_wind_height(variable))
        series = make_series(name, key, raw, meaning, options, record.notes)
        record.series.append(replace(series, last_hour=one_hour and not bounded))
    return record


def _days_of_totals(times: Array, places: Places, name: str, notes: list[str]) -> Array:
    """A download of one hour a day holds whole days only in ERA5-Land, whose totals run until midnight."""
    if len(times) < 3 or usual_step(np.unique(times)) != DAY:
        return times
    clock = (times - times.astype("datetime64[D]")).max()
    nodes = np.concatenate([places.latitude, places.longitude])
    if not np.allclose(nodes * 4, np.round(nodes * 4), atol=0.01):  # off ERA5's quarter degrees
        if not clock:
            notes.append("ERA5-Land's totals at 00:00 were read as those of the day before.")
            return times - DAY
        if clock == 23 * HOUR:
            notes.append("ERA5-Land's totals at 23:00 lack the last hour of each day.")
            return times
    raise InputError(
        f"{name} has one hour of each day, so its rain and radiation are not the day's. Download all 24 hours."
    )


def _identify(dataset: xr.Dataset, name: str, options: Options) -> dict[str, Meaning]:
    """The variable to read for each quantity: by `columns`, else by its name, else by its standard name."""
    found = []
    for key, variable in dataset.data_vars.items():
        stated = str(variable.attrs.get("units", "")).strip()
        standard = str(variable.attrs.get("standard_name", ""))
        for penalty, title in ((0, str(key)), (1000, standard)):
            if match := recognise(title):
                rank, meaning = match
                if (closer := recognise(standard)) and closer[1].quantity in _EXTREMES.get(
                    meaning.quantity, ()
                ):
                    rank, meaning = closer
                extreme = _extreme(str(variable.attrs.get("cell_methods", "")))
                if meaning.quantity == "temperature" and extreme:
                    meaning = Meaning(f"t{extreme}")
                elif penalty and extreme:
                    break  # a gust, say
                unit = stated or meaning.unit
                unfit = bool(unit) and not parse_unit(meaning.quantity, str(unit))  # `rad` may be an angle
                found.append((rank + penalty + 5000 * unfit, str(key), meaning._replace(unit=unit)))
                break
    chosen = {meaning.quantity: (key, meaning) for _, key, meaning in sorted(found, reverse=True)}
    for quantity, (key, meaning) in options.mapped(list(map(str, dataset.data_vars))).items():
        if quantity in QUANTITIES and key in dataset:  # it may be in another of the files
            chosen = {other: entry for other, entry in chosen.items() if entry[0] != key}
            chosen[quantity] = (key, meaning._replace(unit=dataset[key].attrs.get("units") or meaning.unit))
    return dict(chosen.values())


def _extreme(text: str) -> str | None:
    match = re.search(r"(?:time: |daily[-_])(min|max)", text)
    return match[1] if match else None


def _daily_statistic(meaning: Meaning, variable: xr.DataArray, name: str, one_hour: bool) -> Meaning:
    """ERA5's daily statistics keep the hourly names and units; only the file's name says what they are."""
    file = name.rpartition("/")[2].lower()
    if meaning.quantity == "temperature":
        described = re.search(r"\b(min|max)imum", str(variable.attrs.get("long_name", "")).lower())
        if extreme := _extreme(file) or (described and described[1]):
            return meaning._replace(quantity=f"t{extreme}")
    if one_hour and re.search("daily[-_]mean", file) and meaning.unit:
        return meaning._replace(unit=f"{meaning.unit} per hour")
    return meaning


def _wind_height(variable: xr.DataArray) -> float:
    if "height" in variable.coords and variable["height"].size == 1 and variable["height"].item() >= 0.5:
        return float(variable["height"].item())
    described = height_in(str(variable.attrs.get("long_name", "")))
    return described or (2.0 if variable.name in ("wind", "wind_m_s") else 10.0)


def _values(variable: xr.DataArray, dims: list[str], name: str) -> np.ndarray:
    if lacking := [dim for dim in dims if dim not in variable.dims]:
        raise InputError(
            f"{name}: '{variable.name}' does not vary along {lacking[0]}. Save it on the same grid."
        )
    extra = [dim for dim in variable.dims if dim not in dims]
    if wide := [str(dim) for dim in extra if variable.sizes[dim] > 1 and dim != "expver"]:
        raise InputError(
            f"{name}: '{variable.name}' has {variable.sizes[wide[0]]} steps along '{wide[0]}', beside time and "
            "place. Select one in xarray and pass that Dataset, or save it."
        )
    precision = np.float64 if variable.encoding.get("dtype", variable.dtype) == np.float64 else np.float32
    layers = variable.load().transpose(*extra, *dims).values.astype(precision, copy=False)
    layers = layers.reshape(int(np.prod(layers.shape[: len(extra)])), *layers.shape[len(extra) :])
    values = layers[0]
    for provisional in layers[1:]:  # ERA5's latest months are under another `expver`
        values = np.where(np.isnan(values), provisional, values)
    return values
