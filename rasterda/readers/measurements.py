"""Measurements to validate against: tables, points in a vector file, and flux-tower records."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rasterda.errors import InputError, require, suggest
from rasterda.readers.headers import column_name
from rasterda.readers.tables import Table, read_table
from rasterda.readers.text import label

# A column's name, its variable, and the factor to that variable's unit.
COLUMNS = {
    **dict.fromkeys(("grain_yield", "grain_t_ha", "yield_t_ha"), ("grain_yield", 1.0)),
    **dict.fromkeys(("grain_kg_ha", "yield_kg_ha"), ("grain_yield", 1e-3)),
    **dict.fromkeys(("grain_dt_ha", "yield_dt_ha"), ("grain_yield", 0.1)),
    **dict.fromkeys(("biomass", "biomass_t_ha"), ("biomass", 1.0)),
    "biomass_kg_ha": ("biomass", 1e-3),
    "lai": ("lai", 1.0),
    **dict.fromkeys(("evapotranspiration", "et_mm"), ("evapotranspiration", 1.0)),
    "moisture_pct": ("grain_moisture", 0.01),
}
_LATENT_HEAT = ("latent_heat_w_m2", "le_f_mds", "le")  # W/m², the last two as in FLUXNET and AmeriFlux files
_PLACES = {"longitude": ("longitude", "lon"), "latitude": ("latitude", "lat"), "x": ("x",), "y": ("y",)}
_OTHERS = ("plot", "field", "site", "date", "time", *_PLACES, "latent_heat_w_m2")
_HIGHEST_MEDIAN = {"grain_yield": 30.0, "biomass": 80.0, "lai": 15.0, "evapotranspiration": 20.0}
_UNDATED = ("grain_yield", "biomass")
_VECTORS = (".gpkg", ".shp", ".geojson", ".json", ".kml", ".fgb")
MM_A_DAY_PER_W_M2 = 86_400 / 2.45e6
LEAST_OF_A_DAY = 0.8  # the share of a day's records that a tower must have


def open_measurements(
    path: Any, *, columns: Mapping[str, str] | None = None, date_order: str | None = None
) -> pd.DataFrame:
    """A table as `validate` takes it. `columns` maps our names, such as grain_t_ha, to the file's."""
    is_vector = PurePath(str(path)).suffix.lower() in _VECTORS
    table = (
        _vector_table(path, date_order)
        if is_vector
        else read_table(path, expect=(*COLUMNS, *_OTHERS), date_order=date_order)
    )
    own = {ours: column_name(theirs) for ours, theirs in (columns or {}).items()}
    for ours, theirs in own.items():
        if ours not in (*COLUMNS, *_OTHERS):
            raise InputError(f"`columns` cannot set '{ours}'. {suggest(ours, (*COLUMNS, *_OTHERS))}")
        table.require(theirs)

    def find(*names: str) -> str | None:
        return own.get(names[0]) or table.find(*(name for name in names if name not in own.values()))

    found: dict[str, Any] = {
        name: table.text(column) for name in ("plot", "field", "site") if (column := find(name))
    }
    found |= {name: table.numbers(column) for name, names in _PLACES.items() if (column := find(*names))}
    notes = list(table.notes)
    stamp = find("time", "timestamp_start", "timestamp", "datetime", "date_time", "date", "timestamp_end")
    water = find("et_mm") or find("evapotranspiration")
    with_units = [name + unit for name in _LATENT_HEAT[1:] for unit in ("_w_m2", "_w_m_2", "_wm2", "_wm_2")]
    if flux := find(*_LATENT_HEAT, *with_units):
        frame = _tower_days(table, flux, _times(table, stamp, find("date")), found, notes, amounts=False)
    elif water and stamp and _several_a_day(times := _times(table, stamp, find("date"))):
        frame = _tower_days(table, water, times, found, notes, amounts=True)
    else:
        if column := find("date", "datetime", "date_time"):
            found["date"] = table.dates(column)
        for name in sorted(
            COLUMNS, key=own.__contains__
        ):  # a column that the user names comes last, and wins
            if column := find(name):
                found[COLUMNS[name][0]] = table.numbers(column) * COLUMNS[name][1]
        if "grain_yield" in found and "grain_moisture" not in found:
            found |= _moisture_in_per_cent(table, notes)
        frame = pd.DataFrame(found)
        if "date" not in frame and (column := table.find("year", "harvest_year")):
            _require_one_season(frame, pd.Series(table.text(column)), table.source)
    _check(frame, table, notes)
    frame.attrs = {"source": table.source, "notes": notes}
    return frame


def open_yield_map(path: str, columns: Mapping[str, str]) -> xr.Dataset | None:
    """A GeoTIFF of grain or biomass, which has no date. None if neither `columns` nor its name says that it is."""
    named = [(ours, band) for ours, band in columns.items() if COLUMNS.get(ours, ("",))[0] in _UNDATED]
    stem = column_name(PurePath(path).stem)
    if not columns and re.search("yield|grain", stem):
        named = [("grain_kg_ha" if "kg" in stem else "grain_t_ha", "1")]
    if not named or PurePath(path).suffix.lower() not in (".tif", ".tiff"):
        return None
    import rioxarray

    try:
        bands: Any = rioxarray.open_rasterio(path, mask_and_scale=True, chunks={"y": 2048, "x": 2048})
    except OSError as error:
        raise InputError(
            f"{label(path)} cannot be read: {error}. Check the path, or export it again."
        ) from error
    layers = {}
    for ours, band in named:
        if not band.isdigit() or int(band) not in bands["band"]:
            raise InputError(f"{label(path)}: `columns` takes a band from 1 to {len(bands)}, as in {ours}=1.")
        name, factor = COLUMNS[ours]
        values = bands.sel(band=int(band), drop=True)
        layers[name] = values.where(values > 0) * factor
    return xr.Dataset(layers, attrs={"source": label(path)})


def _moisture_in_per_cent(table: Table, notes: list[str]) -> dict[str, Any]:
    """A heading such as "Moisture (%)", whose sign is not part of the column's name."""
    column = table.find("grain_moisture", "moisture")
    if not column or "%" not in table.headers[column]:
        return {}
    notes.append(f"The grain is taken to hold the water of the column '{table.headers[column]}'.")
    return {"grain_moisture": table.numbers(column) / 100}


def _require_one_season(frame: pd.DataFrame, years: pd.Series, source: str) -> None:
    """Only plots can each have a season of their own."""
    years = years.where(years != "")
    if (years.groupby(frame["plot"]).nunique().max() if "plot" in frame else years.nunique()) > 1:
        raise InputError(
            f"{source} holds the years {', '.join(sorted(years.dropna().unique()))}, and results are of one "
            "season. Keep the rows of that season, or give each row its `date`."
        )


def _check(frame: pd.DataFrame, table: Table, notes: list[str]) -> None:
    variables = [name for name in _HIGHEST_MEDIAN if name in frame]
    if not variables:
        raise InputError(
            f"{table.source} has no measurement under a known name: {', '.join(COLUMNS)}. "
            "Name its column with `columns`, as in grain_t_ha=YIELD."
        )
    for name in variables:
        if frame[name].median() > _HIGHEST_MEDIAN[name]:
            raise InputError(
                f"{table.source}: {name} is typically {frame[name].median():g}, which cannot be in its unit. "
                "Name the column with its unit in `columns`, as in grain_kg_ha=YIELD."
            )
    if "grain_moisture" in frame and 0 < frame["grain_moisture"].median() < 0.01:
        raise InputError(f"{table.source}: moisture_pct is below 1. Give it in per cent, such as 14.")
    if "grain_yield" in frame and not {"plot", "field"} & set(frame):
        grain = frame["grain_yield"]
        if (faulty := (grain <= 0) | (grain > 3 * grain[grain > 0].median())).any():
            frame.loc[faulty, "grain_yield"] = np.nan
            notes.append(
                f"{faulty.sum()} yield points of 0, or of over three times the median, are left out."
            )


def _vector_table(path: Any, date_order: str | None) -> Table:
    geopandas = require("geopandas", "vector", f"Reading {label(path)}")
    try:
        shapes = geopandas.read_file(path)
    except Exception as error:  # GDAL's drivers raise many kinds
        raise InputError(f"{label(path)} cannot be read as points: {error}. Export it again.") from error
    if getattr(shapes, "crs", None) is None:
        raise InputError(f"{label(path)} has no CRS. Set one in a GIS and save it again.")
    points = shapes.representative_point().to_crs(4326)
    placing = {name for names in _PLACES.values() for name in names} | {"geometry"}
    cells = pd.DataFrame(shapes[[name for name in shapes if column_name(name) not in placing]])
    cells = cells.assign(longitude=points.x, latitude=points.y)
    rows = cells.astype(object).where(cells.notna(), "").map(str).to_numpy().tolist()
    return Table(label(path), list(cells), list(enumerate(rows, 1)), date_order=date_order)


def _times(table: Table, stamp: str | None, date: str | None) -> pd.Series:
    if stamp is None:
        raise InputError(
            f"{table.source} has latent heat but no times. Name their column with `columns`: time=NAME."
        )
    texts = pd.Series(table.text(stamp, required=True))
    if date and texts.str.fullmatch(r"\d\d?:\d\d(:\d\d)?").all():
        clock = texts.where(texts.str.count(":") == 2, texts + ":00")
        return pd.Series(table.dates(date)) + pd.to_timedelta(clock)
    if texts.str.fullmatch(r"\d{12}").all():
        times = pd.to_datetime(texts, format="%Y%m%d%H%M", errors="coerce")
    else:
        times = pd.Series(table.times(stamp))
    return times - pd.Timedelta(seconds=int(stamp.endswith("_end")))


def _several_a_day(times: pd.Series) -> bool:
    return bool(times.nunique() > 3 * times.dt.normalize().nunique())


def _tower_days(
    table: Table, column: str, times: pd.Series, places: dict[str, Any], notes: list[str], amounts: bool
) -> pd.DataFrame:
    """Daily mm, from latent heat or from the `amounts` in mm of each step."""
    flux = table.numbers(column)
    day = times.dt.normalize()
    hours = (times - day) / pd.Timedelta(hours=1)
    records = pd.DataFrame(places | {"date": day, "hour": hours, "flux": flux})
    records = records[(flux > -900) & times.notna()].drop_duplicates([*places, "date", "hour"])
    step = times.drop_duplicates().sort_values().diff().median()
    if pd.isna(step):
        raise InputError(f"{table.source} needs latent heat at several times of each day.")
    factor = pd.Timedelta(days=1) / step if amounts else MM_A_DAY_PER_W_M2
    hours_a_step = step / pd.Timedelta(hours=1)
    rows, short = [], 0
    for key, day_of in records.groupby([*places, "date"]):
        if len(day_of) * hours_a_step < LEAST_OF_A_DAY * 24:
            short += 1
            continue
        # Gaps are bridged, since they fall mostly at night and a mean of the rest would be too high.
        steps = day_of["hour"].min() + np.arange(0, 24, hours_a_step)
        rows.append((*key, factor * np.interp(steps, day_of["hour"], day_of["flux"], period=24).mean()))
    if short:
        notes.append(f"{short} days with under {LEAST_OF_A_DAY:.0%} of their flux records are left out.")
    if not rows:
        raise InputError(
            f"{table.source}: no day has {LEAST_OF_A_DAY:.0%} of its records of {column}. Fill the gaps."
        )
    return pd.DataFrame(rows, columns=[*places, "date", "evapotranspiration"])
