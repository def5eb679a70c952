"""Daily weather from the files that people have."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from rasterda.errors import InputError, refuse
from rasterda.readers.meteo.checks import check_together
from rasterda.readers.meteo.daily import to_daily
from rasterda.readers.meteo.files import find_files
from rasterda.readers.meteo.formats.detect import read_file
from rasterda.readers.meteo.formats.netcdf import from_dataset
from rasterda.readers.meteo.gaps import REQUIRED, fill_gaps
from rasterda.readers.meteo.names import OWN_COLUMNS
from rasterda.readers.meteo.places import unite
from rasterda.readers.meteo.record import (
    MAX_VALUES,
    NotWeather,
    Options,
    Places,
    Record,
    Series,
    too_many_values,
)
from rasterda.readers.meteo.timeline import lay_out
from rasterda.readers.text import Source, label
from rasterda.site import Array
from rasterda.variables import WEATHER

_MAX_NOTES = 30


def open_weather(
    source: Source | Sequence[Source] | xr.Dataset,
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    elevation: float | None = None,
    wind_height: float | None = None,
    utc_offset: float | None = None,
    max_gap: int = 5,
    bounds: Sequence[float] | None = None,
    start: Any = None,
    end: Any = None,
) -> xr.Dataset:
    """Read weather as daily `tmin`, `tmax`, `rain` and whatever else was measured, in the project's units.

    `source` is a file, folder, pattern, archive or URL, a list of them, or a Dataset. `columns` and `units`
    describe a layout that is not recognised: `columns={"tmin": "Tn"}`, `units={"radiation": "W/m2"}`.
    `latitude`, `longitude` and `elevation` place a single site. Gaps of up to `max_gap` days are filled.
    Of a grid, only the part around `bounds` (west, south, east, north in degrees) is read. Days before
    `start` or after `end` are dropped before anything is filled, so they leave no trace.
    All that was assumed or filled is listed in `attrs["notes"]`.
    """
    _check_numbers(latitude=latitude, longitude=longitude, elevation=elevation, max_gap=max_gap)
    _check_numbers(wind_height=wind_height, utc_offset=utc_offset)
    options = Options(
        columns=columns or {},
        units=units or {},
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        wind_height=wind_height,
        bounds=_box(bounds),
        start=_day(start, "start"),
        end=_day(end, "end"),
    )
    options.check_units()
    name, records, notes = _read(source, options)
    options.check_columns(name, [series for record in records for series in record.series])
    for record in records:
        _relocate(record, latitude, longitude, elevation)
        record.utc_offset = record.utc_offset if utc_offset is None else utc_offset
    places, indices = unite(records)
    if len(places) > 1 and np.isnan(places.latitude + places.longitude).any():
        raise InputError(
            f"{name} has {len(places)} stations, but not the latitude and longitude of each. "
            "Add those columns, or keep one station."
        )

    dates, daily, series = _daily(name, list(zip(records, indices)), places, options, notes)
    lacking = [key for key in REQUIRED if key not in daily]
    if lacking and (places.axes is None or not daily):
        raise _lacks(name, lacking, records)
    if lacking:  # grids come a variable a file, and may yet be merged with others
        notes.append(f"There is no {' or '.join(lacking)}, without which no crop can be simulated.")
    dates, daily = _trimmed(name, dates, daily, options.end, max_gap)
    fill_gaps(daily, dates, places, max_gap, notes)

    notes = list(dict.fromkeys(notes))
    if len(notes) > _MAX_NOTES:
        notes[_MAX_NOTES // 2 : -_MAX_NOTES // 2] = [f"{len(notes) - _MAX_NOTES} more notes are left out."]
    attrs: dict[str, Any] = {"source": name, "notes": notes}
    if angstrom := next((record.angstrom for record in records if record.angstrom), None):
        attrs |= {"angstrom_a": angstrom[0], "angstrom_b": angstrom[1]}
    weather = _dataset(dates, daily, places).assign_attrs(attrs)
    for key in daily.keys() & series.keys():
        weather[key].attrs["source"] = f"'{series[key].name}' in {series[key].unit.name}"
    return weather


def _read(
    source: Source | Sequence[Source] | xr.Dataset, options: Options
) -> tuple[str, list[Record], list[str]]:
    """The source's name, its records, and their notes."""
    if isinstance(source, xr.Dataset):
        record = from_dataset(source, "The weather Dataset", options)
        return record.source, [record], record.notes
    if hasattr(source, "to_xarray"):
        raise InputError("Weather cannot be a DataFrame. Save it with .to_csv(path), and open that file.")
    sources: list[Any] = [source] if isinstance(source, str | os.PathLike) else list(source)
    if not sources:
        raise InputError("The list of weather files is empty. Check the pattern that made it.")
    name = label(sources[0]) + (f" and {len(sources) - 1} more" if len(sources) > 1 else "")
    records: list[Record] = []
    skipped: list[NotWeather] = []
    left = MAX_VALUES
    for file in find_files(sources):
        try:
            # One of many files that takes several times its share is a sign that the rest will not fit.
            read = read_file(file, replace(options, budget=min(left, 8 * MAX_VALUES // file.among)))
        except NotWeather as error:
            skipped.append(error)
            continue
        left -= sum(series.values.size for record in read for series in record.series)
        records += read
    if not records:
        raise skipped[0] if skipped else InputError(f"{name} holds no weather files. Check the path.")
    notes = [note for record in records for note in record.notes]
    return name, records, notes + [f"Left out: {str(error).partition('. ')[0]}." for error in skipped]


def _daily(
    name: str, placed: list[tuple[Record, Array]], places: Places, options: Options, notes: list[str]
) -> tuple[Array, dict[str, Array], dict[str, Series]]:
    """All timelines on one axis of days. Daily values come before those made from hours."""
    timelines = lay_out(placed, len(places), options)
    if not timelines:
        between = (
            ""
            if options.start is options.end is None
            else f" from {options.start or 'its start'} to {options.end or 'its end'}"
        )
        raise InputError(f"{name} has no weather{between}. Check its dates.")
    dates = np.arange(min(t.dates[0] for t in timelines), max(t.dates[-1] for t in timelines) + 1)
    if len(dates) * len(places) > MAX_VALUES // 2:
        raise too_many_values(name)
    daily: dict[str, Array] = {}
    series: dict[str, Series] = {}
    for timeline in timelines:
        first = int((timeline.dates[0] - dates[0]).astype(int))
        series = timeline.series | series
        for key, values in to_daily(timeline, places.longitude, notes).items():
            whole = daily.setdefault(key, np.full((len(dates), values.shape[1]), np.nan))
            part = whole[first : first + len(values)]
            np.copyto(part, values, where=np.isnan(part))
    daily = {key: values for key, values in daily.items() if not np.isnan(values).all()}
    check_together(daily, {k: s for k, s in series.items() if k in daily or k == "temperature"}, dates, notes)
    return dates, daily, series


def _trimmed(
    name: str, dates: Array, daily: dict[str, Array], end: np.datetime64 | None, max_gap: int
) -> tuple[Array, dict[str, Array]]:
    """From the first to the last day with temperature and rain; or on to `end`, across a short gap."""
    keys = [key for key in REQUIRED if key in daily] or list(daily)[:1]
    days = np.flatnonzero(np.logical_and.reduce([~np.isnan(daily[key]).all(axis=1) for key in keys]))
    if not len(days):
        raise InputError(f"{name} has no day with all of {', '.join(keys)}. Check the dates of its files.")
    first, last = dates[days[[0, -1]]]
    kept = np.arange(first, (end if end is not None and end - last <= max_gap else last) + 1)
    trimmed = {}
    for key, values in daily.items():
        part = values[days[0] : days[0] + len(kept)]
        trimmed[key] = np.pad(part, ((0, len(kept) - len(part)), (0, 0)), constant_values=np.nan)
    return kept, trimmed


def _dataset(dates: Array, daily: dict[str, Array], places: Places) -> xr.Dataset:
    coords: dict[str, Any] = {"time": dates.astype("datetime64[ns]")}
    position = {"latitude": places.latitude, "longitude": places.longitude, "elevation": places.elevation}
    sizes = {}
    if places.axes is not None and len(places) > 1:
        sizes = {"latitude": len(places.axes[0]), "longitude": len(places.axes[1])}
        coords |= dict(zip(sizes, places.axes))
    elif len(places) > 1:
        sizes = {"station": len(places)}
        distinct = all(places.names) and len(set(places.names)) == len(places)
        coords["station"] = places.names if distinct else np.arange(len(places))
    for key, values in position.items():
        if key not in coords and not np.isnan(values).all():
            coords[key] = (tuple(sizes), values.reshape(tuple(sizes.values())))
    variables = {}
    for key, described in WEATHER.items():
        if key in daily:
            dims = {"time": len(dates)} | ({"hour": 24} if key.startswith("hourly_") else sizes)
            attrs = {"units": described.unit, "long_name": described.meaning}
            variables[key] = (tuple(dims), daily[key].reshape(tuple(dims.values())), attrs)
    return xr.Dataset(variables, coords)


def _relocate(
    record: Record, latitude: float | None, longitude: float | None, elevation: float | None
) -> None:
    places = record.places
    if len(places) == 1:
        given = zip((latitude, longitude, elevation), (places.latitude, places.longitude, places.elevation))
        north, east, height = (float(own[0]) if new is None or np.isnan(new) else new for new, own in given)
        if places.axes is None or latitude is not None or longitude is not None:
            record.places = Places.site(north, east, height, "".join(places.names))
            return
    elif latitude is not None or longitude is not None:
        raise InputError(
            f"{record.source} has several places, and `latitude` and `longitude` are for a single site. "
            "Leave them out."
        )
    if elevation is not None:
        places.elevation[np.isnan(places.elevation)] = elevation


def _lacks(name: str, lacking: list[str], records: list[Record]) -> InputError:
    own = [column for column in OWN_COLUMNS if column.rpartition("_")[0] in lacking]
    has = dict.fromkeys(
        s.quantity for record in records for s in record.series if not np.isnan(s.values).all()
    )
    return InputError(
        f"{name} lacks {' and '.join(lacking)}; it has values only for {', '.join(has) or 'nothing else'}. "
        f"Add {' and '.join(own)}, download it again with them, or name the file's own with `columns`."
    )


def _check_numbers(**settings: float | None) -> None:
    ranges = {
        "latitude": (-90, 90),
        "longitude": (-180, 360),
        "elevation": (-450, 9000),
        "max_gap": (0, 366),
        "wind_height": (0.5, 200),
        "utc_offset": (-12, 14),
    }
    refuse(
        (
            f"`{key}` is {value}, but should lie between {ranges[key][0]} and {ranges[key][1]}."
            for key, value in settings.items()
            if value is not None and (value < ranges[key][0] or value > ranges[key][1])
        ),
        "Weather",
    )


def _box(bounds: Sequence[float] | None) -> tuple[float, float, float, float] | None:
    if bounds is None or np.isnan(bounds).any():
        return None
    if len(bounds) != 4 or not -90 <= bounds[1] <= bounds[3] <= 90:
        raise InputError(f"`bounds` is {tuple(bounds)}. Give west, south, east and north in degrees.")
    west, south, east, north = map(float, bounds)
    return west, south, east + 360 * (east < west), north


def _day(value: Any, setting: str) -> np.datetime64 | None:
    try:
        return None if value is None else np.datetime64(value).astype("datetime64[D]")
    except ValueError as error:
        raise InputError(f"`{setting}` is '{value}'. Give a date such as 2022-03-31.") from error
