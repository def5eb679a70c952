"""Where and when the crop grows, as layers on the grid of the observations, and the terrain."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from rasterda.errors import InputError
from rasterda.readers.bands import Band, grid_of, on_grid, only_band
from rasterda.readers.fields import VECTOR_SUFFIXES, open_fields
from rasterda.readers.paths import suffix
from rasterda.readers.scanline import members, rasterise
from rasterda.readers.text import Source, label
from rasterda.site import Array

__all__ = [
    "open_elevation",
    "open_fields",
    "open_mask",
    "open_sowing",
    "pixels_of_fields",
    "rasterise_fields",
]

_LONGEST_EDGE = 1000.0  # m; a longer straight line bends in another projection
_LAND = (-500.0, 9000.0)  # m; beyond are untagged fill values
_SEASON = np.timedelta64(730, "D")


def rasterise_fields(fields: Any, like: xr.Dataset | xr.DataArray) -> xr.DataArray:
    """The row number of the field that holds each pixel centre, or -1. Of overlapping fields the later wins."""
    data, source, notes = _laid_on(rasterise, fields, like)
    names = fields["field"] if "field" in fields else range(1, len(fields) + 1)
    return on_grid(data, like).assign_attrs(
        names=[str(name) for name in names], source=source, notes=notes, fingerprint=data.name.split("-")[-1]
    )


def pixels_of_fields(fields: Any, like: xr.Dataset | xr.DataArray) -> dict[tuple[int, int], Any]:
    """By chunk, lazily, the pixels whose centres lie in fields, and those fields' row numbers. They may overlap."""
    return dict(_laid_on(members, fields, like)[0])


def _laid_on(scan: Callable, fields: Any, like: xr.Dataset | xr.DataArray) -> tuple[Any, str, list[str]]:
    grid, chunks = grid_of(like)
    source = fields.attrs.get("source", "The fields")
    if fields.crs is None:
        raise InputError(f"{source}: no CRS. Set `crs`.")
    outlines = fields.geometry.reset_index(drop=True)
    if grid.crs != fields.crs:
        step = _LONGEST_EDGE / (1e5 if fields.crs.is_geographic else 1)
        spans = np.ptp(outlines.bounds.to_numpy().reshape(-1, 2, 2), axis=1).max(axis=1)
        large = (spans > step) & (spans < 40_000 * step)
        outlines[large] = outlines[large].segmentize(step)
        outlines = outlines.to_crs(str(grid.crs))
    data, near = scan(np.array(outlines.values, dtype=object), grid, chunks)
    if not near:
        raise InputError(f"{source}: no field lies within the observations. Check their place and their CRS.")
    notes = list(fields.attrs.get("notes", []))
    if outside := int((~outlines.is_empty).sum()) - near:
        notes.append(f"{source}: {outside} of {len(fields)} fields lie outside the observations.")
    return data, source, notes


def holds_polygons(path: Source) -> bool:
    return suffix(label(path)) in (*VECTOR_SUFFIXES, ".json", ".zip")


def mask_of_fields(fields: Any, like: xr.Dataset | xr.DataArray) -> xr.DataArray:
    numbers = rasterise_fields(fields, like)
    kept = {key: numbers.attrs[key] for key in ("source", "notes", "fingerprint")}
    return (numbers >= 0).drop_attrs(deep=False).assign_attrs(kept)


def open_mask(
    path: Source, like: xr.Dataset | xr.DataArray, *, classes: float | Sequence[float] | None = None
) -> xr.DataArray:
    """True where the raster holds one of `classes`, or else any value but 0; or inside a file's polygons."""
    source = label(path)
    if holds_polygons(path):
        if classes is not None:
            raise InputError(f"{source} holds polygons, which have no `classes`. Leave that setting out.")
        return mask_of_fields(open_fields(path), like)
    band = only_band(path, like=like)
    window = band.window(like)
    seen = np.unique(band.sample(window))
    listed = ", ".join(f"{value:g}" for value in seen[:12]) + (", ..." if seen.size > 12 else "")
    wanted = None if classes is None else tuple(float(value) for value in np.atleast_1d(classes))
    notes = []
    if not _is_crop(wanted, seen).any():
        sought = "a value other than 0" if wanted is None else f"the `classes` {classes}"
        problem = f"{source}: no pixel of the area was found with {sought}. It holds {listed or 'no data'}."
        if band.is_sampled_whole(window):
            raise InputError(f"{problem} Check the mask and `classes`.")
        notes.append(problem)
    elif wanted is None and np.count_nonzero(seen) > 1:
        notes.append(f"{source} holds {listed}: all but 0 count as crop. `classes` chooses among them.")
    return band.on(like, partial(_is_crop, wanted), bool).assign_attrs(notes=notes)


def open_sowing(path: Source, like: xr.Dataset | xr.DataArray, *, year: int | None = None) -> xr.DataArray:
    """Sowing dates from a raster of YYYYMMDD, YYYYDDD, days since a date, or days of `year`."""
    band = only_band(path, like=like)
    seen = band.sample(band.window(like))
    fills = (255,) if band.dtype == np.uint8 else (32767, 65535)  # in files that do not say so
    seen = seen[(seen > 0) & ~np.isin(seen, fills)]
    times = like["time"].values.astype("datetime64[D]").ravel() if "time" in like.coords else None
    if not seen.size:
        raise InputError(
            f"{label(path)} holds no sowing date in the area. Check its place and no-data value."
        )
    usual = np.quantile(seen, [0.5], method="lower")
    decode, meaning = _date_coding(band, usual.item(), year, times)
    example = decode(usual).astype("datetime64[D]")[0]
    if np.isnat(example) or (times is not None and not times.min() - _SEASON < example <= times.max()):
        raise InputError(
            f"{label(path)}: its usual value {usual.item():.0f}, read as {meaning}, is {example}, which is no "
            "sowing date for these observations. Store dates as YYYYMMDD, or as days of the year and set `year`."
        )
    note = f"{label(path)}: sowing dates were read as {meaning}, so that {usual.item():.0f} is {example}."
    return band.on(like, partial(_unless, fills, decode), "datetime64[ns]").assign_attrs(notes=[note])


def open_elevation(path: Source) -> xr.DataArray:
    """Metres above sea level, lazy, on the raster's own grid."""
    band = only_band(path)
    factor = 0.3048 if re.search(r"\b(ft|feet|foot)\b", band.unit.lower()) else 1.0
    seen = band.sample() * factor
    if seen.size and np.isnan(_on_land(seen, 1)).all():
        raise InputError(
            f"{label(path)}: {np.median(seen):g} is no height above sea level. Convert it to metres."
        )
    heights = band.lazy().rename("elevation")
    heights.data = heights.data.map_blocks(_on_land, factor, dtype=np.float32)
    return heights.assign_attrs(units="m", source=label(path), notes=[], fingerprint=band.fingerprint)


def _is_crop(classes: tuple[float, ...] | None, values: Array) -> Array:
    return np.isin(values, classes) if classes is not None else values > 0


def _on_land(heights: Array, factor: float) -> Array:
    heights = heights * factor
    return np.where((heights > _LAND[0]) & (heights < _LAND[1]), heights, np.nan)


def _date_coding(band: Band, usual: float, year: int | None, times: Array | None) -> tuple[Callable, str]:
    """The codings take up ranges of values that do not overlap."""
    if origin := re.match(r"days since (\d{4}-\d\d-\d\d)", band.unit):
        return partial(_days_since, np.datetime64(origin[1]), 0, 100_000), origin[0]
    if usual > 1e7 and band.dtype == np.float32:
        return _rounded_year_month_day, "YYYYMMDD, which float32 holds only to within a day"
    if usual > 1e7:
        return _year_month_day, "YYYYMMDD"
    if usual > 1e6:
        return _year_and_day, "YYYYDDD"
    if usual > 30_000:
        return partial(
            _days_since, np.datetime64("1899-12-30"), 30_000, 60_000
        ), "a spreadsheet's day numbers"
    if usual > 731:
        return partial(_days_since, np.datetime64("1970-01-01"), 732, 30_000), "days since 1970-01-01"
    if year is not None:
        if not 1900 <= year <= 2200:
            raise InputError(f"`year` is {year}. Give the year of sowing with four digits.")
        return partial(_days_around, year, usual), f"days of {year}"
    if times is None or usual > 366 or np.ptp(times) > np.timedelta64(400, "D"):
        raise InputError(f"{label(band.path)} holds days of the year. Set `year` to the year of sowing.")
    # Late scenes may show the next crop, and the first ones the bare soil before this.
    limit = times.min() + np.ptp(times) * 3 // 4
    return partial(_last_before, limit), f"days of the year up to {limit} (`year` sets another)"


def _unless(fills: tuple[int, ...], decode: Callable[[Array], Array], values: Array) -> Array:
    return decode(np.where(np.isin(values, fills), np.nan, values))


def _dates(days: Array, valid: Array) -> Array:
    return np.where(valid, days, np.datetime64("NaT", "D")).astype("datetime64[ns]")


def _whole(values: Array, low: int, high: int) -> tuple[Array, Array]:
    valid = (values >= low) & (values <= high)
    return np.where(valid, values, low).astype(np.int64), valid


def _new_year(year: Array) -> Array:
    return (year - 1970).astype("datetime64[Y]")


def _days_since(origin: np.datetime64, low: int, high: int, values: Array) -> Array:
    days, valid = _whole(values, low, high)
    dates = origin + days.astype("timedelta64[D]")
    return _dates(dates, valid & (dates < np.datetime64("2200-01-01")))


def _days_around(year: int, usual: float, values: Array) -> Array:
    """Where sowing runs over New Year, day 5 comes after day 350."""
    day, valid = _whole(values, 1, 731)
    years = np.where((day <= 366) & (usual <= 366), year + np.round((usual - day) / 365).astype(int), year)
    return _dates(_new_year(years) + (day - 1).astype("timedelta64[D]"), valid)


def _year_month_day(values: Array) -> Array:
    code, valid = _whole(values, 1900_01_01, 2200_12_31)
    month_number = code // 100 % 100
    month = _new_year(code // 10_000) + (month_number - 1).astype("timedelta64[M]")
    dates = month + (code % 100 - 1).astype("timedelta64[D]")
    return _dates(
        dates, valid & (month_number >= 1) & (month_number <= 12) & (dates.astype(month.dtype) == month)
    )


def _rounded_year_month_day(values: Array) -> Array:
    """float32 has only the even numbers here, so the 1st may have become the 0th, and the 31st the 32nd."""
    dates = _year_month_day(values)
    with np.errstate(invalid="ignore"):
        return np.where(np.isnat(dates), _year_month_day(values + np.where(values % 100, -1, 1)), dates)


def _year_and_day(values: Array) -> Array:
    code, valid = _whole(values, 1900_001, 2200_366)
    year = _new_year(code // 1000)
    dates = year + (code % 1000 - 1).astype("timedelta64[D]")
    return _dates(dates, valid & (dates.astype(year.dtype) == year))


def _last_before(limit: np.datetime64, values: Array) -> Array:
    day, valid = _whole(values, 1, 366)
    year, offset = limit.astype("datetime64[Y]"), (day - 1).astype("timedelta64[D]")
    return _dates(
        np.where(year + offset <= limit, year + offset, year - np.timedelta64(1, "Y") + offset), valid
    )
