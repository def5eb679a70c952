"""Measurements to validate against: tables, points in a vector file, and flux-tower records."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from rasterda.errors import InputError, require, suggest
from rasterda.readers.tables import Table, column_name, read_table
from rasterda.readers.text import label

# A column's name, its variable, and the factor to that variable's unit.
COLUMNS = {
    **dict.fromkeys(("grain_yield", "grain_t_ha", "yield_t_ha"), ("grain_yield", 1.0)),
    **dict.fromkeys(("grain_kg_ha", "yield_kg_ha"), ("grain_yield", 1e-3)),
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
    if latent_heat := find(*_LATENT_HEAT):
        frame = _tower_days(
            table, latent_heat, find("time", "timestamp_start", "timestamp", "date"), found, notes
        )
    else:
        if column := find("date"):
            found["date"] = table.dates(column)
        for name in sorted(
            COLUMNS, key=own.__contains__
        ):  # a column that the user names comes last, and wins
            if column := find(name):
                found[COLUMNS[name][0]] = table.numbers(column) * COLUMNS[name][1]
        frame = pd.DataFrame(found)
    _check(frame, table, notes)
    frame.attrs = {"source": table.source, "notes": notes}
    return frame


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


def _tower_days(
    table: Table, latent_heat: str, stamp: str | None, places: dict[str, Any], notes: list[str]
) -> pd.DataFrame:
    if stamp is None:
        raise InputError(
            f"{table.source} has latent heat but no times. Name their column with `columns`: time=NAME."
        )
    texts = pd.Series(table.text(stamp, required=True))
    compact = texts.str.fullmatch(r"\d{12}").all()
    times = (
        pd.to_datetime(texts, format="%Y%m%d%H%M", errors="coerce")
        if compact
        else pd.Series(table.times(stamp))
    )
    flux = table.numbers(latent_heat)
    records = pd.DataFrame(
        places | {"date": times.dt.normalize(), "flux": np.where(flux > -900, flux, np.nan)}
    )
    step = times.drop_duplicates().sort_values().diff().median()
    if pd.isna(step):
        raise InputError(f"{table.source} needs latent heat at several times of each day.")
    days = records.groupby([*places, "date"], as_index=False)["flux"].agg(["mean", "count"])
    whole = days["count"] * step >= LEAST_OF_A_DAY * pd.Timedelta(days=1)
    if not whole.all():
        notes.append(
            f"{(~whole).sum()} days with under {LEAST_OF_A_DAY:.0%} of their flux records are left out."
        )
    return (
        days[whole]
        .assign(evapotranspiration=days["mean"] * MM_A_DAY_PER_W_M2)
        .drop(columns=["mean", "count"])
    )
