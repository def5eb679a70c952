"""The tables of field plots: where they are, what was measured, what was done, and growth stages."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rasterda.errors import InputError, refuse, suggest
from rasterda.readers.amounts import read_amounts
from rasterda.readers.soil_table import numbers
from rasterda.readers.soil_units import spelt
from rasterda.readers.spellings import MISSING
from rasterda.readers.tables import Table, column_name, read_table
from rasterda.readers.text import Source, is_url
from rasterda.site import Array
from rasterda.variables import CROP, STAGES, describe, split_layer

MAX_VALUES = 200_000_000  # dates x plots x variables
EVENTS = ("irrigation", "nitrogen")
IRRIGATION_RECORDS = ("recorded", "irrigated_amounts_unknown", "unknown")
# Sowing, emergence, then Tewes et al. (2020), table A2. Linear in between.
BBCH_STAGES = {0: -0.1, 9: 0.0, 21: 0.2, 30: 0.5, 65: 1.0, 89: 2.0}
# Maize does not tiller, and its grain is full at the black layer. The stages in between are our estimates.
BBCH_STAGES_OF_MAIZE = {0: -0.1, 9: 0.0, 19: 0.5, 30: 0.5, 51: 0.85, 65: 1.0, 75: 1.4, 87: 2.0}

_FROM_SETTINGS = ("crop", "sowing", "weather_file", "soil_file")  # a run file may give these for all plots
_OTHER_NAMES = {
    "plot": ("plot_id", "plot_name", "plot_no", "plotid"),
    "field": ("field_id", "field_name"),
    "latitude": ("lat", "latitude_deg"),
    "longitude": ("lon", "long", "lng", "longitude_deg"),
    "sowing": ("sowing_date", "sown", "planting", "planting_date"),
}
_RAINFED = re.compile("rain.?fed", re.IGNORECASE)
_DATE_COLUMNS = ("anthesis", "maturity", "harvest", "initial_water_date")
_TEXT_COLUMNS = ("treatment", "cultivar", "variety", "site", "field", "name")
# For each of the project's units, the endings that a column may have and their factors.
_UNITS = {
    "t ha-1": {"t_ha": 1.0, "kg_ha": 1e-3, "g_m2": 0.01, "dt_ha": 0.1},
    "kg ha-1": {"kg_ha": 1.0, "kg_n_ha": 1.0, "g_m2": 10.0},
    "m3 m-3": {"m3_m3": 1.0, "cm3_cm3": 1.0, "pct": 0.01},
    "m2 m-2": {"m2_m2": 1.0},
    "m": {"m": 1.0, "cm": 0.01, "mm": 1e-3},
    "mm d-1": {"mm": 1.0, "mm_d": 1.0, "mm_day": 1.0},
    "g m-2 d-1": {"g_m2": 1.0, "g_m2_d": 1.0, "gc_m2_d": 1.0, "g_c_m2_d": 1.0},
}
_RANGES = {
    "t ha-1": (0, 100),
    "kg ha-1": (0, 5000),
    "m3 m-3": (0, 1),
    "m2 m-2": (-1, 25),  # retrievals over bare soil dip below zero
    "m": (0, 10),
    "mm d-1": (-5, 30),
    "g m-2 d-1": (-10, 100),
    "1": (-0.1, 3),
    "d": (0, 730),
}
_WORDS = {name: name for name in CROP} | {
    "grain": "grain_yield",
    "yield": "grain_yield",
    "leaf": "leaf_mass",
    "stem": "stem_mass",
    "spike": "spike_mass",
    "root": "root_mass",
    "dvs": "stage",
    "et": "evapotranspiration",
    "glai": "lai",
}
_MEASURED = re.compile(rf"({'|'.join(sorted(_WORDS, key=len, reverse=True))})(?:_l?([1-9]\d?))?(?:_(.+))?")


def open_plots(
    path: Source, *, date_order: str | None = None, encoding: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """A row for each plot. File columns become paths, taken from the table's own folder."""
    expect = ("latitude", *_FROM_SETTINGS)
    table = _read(path, expect, date_order=date_order, encoding=encoding, decimal=decimal)
    table.require("plot", "latitude", *_misspelt(table))
    for name in _FROM_SETTINGS:
        table.replace(name, _without_na(table, name) if name in table else [""] * len(table))
    _require_rows(table)
    names = pd.Index(table.text("plot", required=True), name="plot")
    if names.has_duplicates:
        row = int(names.duplicated().argmax())
        raise InputError(f"{table.where(row)}: plot '{names[row]}' is there twice. Give each its own name.")
    longitude, elevation = table.find("longitude"), table.find("elevation_m", "elevation")
    east = _within(table, longitude, -180, 360)
    columns: dict[str, Any] = {
        "crop": _objects([_crop(path, cell) or None for cell in table.text("crop")], names),
        "latitude": _within(table, "latitude", -90, 90, required=True),
        "longitude": np.where(east > 180, east - 360, east),
        "elevation": _within(table, elevation, -500, 9000),
        "sowing": table.dates("sowing").astype("datetime64[ns]"),
        **{
            name: _objects([_beside(path, cell) if cell else None for cell in table.text(name)], names)
            for name in ("weather_file", "soil_file")
        },
        "irrigation_record": ["recorded"] * len(table),
    }
    if "irrigation_record" in table:
        records = _without_na(table, "irrigation_record")
        table.replace(
            "irrigation_record", ["recorded" if _RAINFED.fullmatch(cell) else cell for cell in records]
        )
        columns["irrigation_record"] = _words(table, "irrigation_record", IRRIGATION_RECORDS, empty="unknown")
    others = [name for name in table.columns if name not in (*columns, "plot", longitude, elevation)]
    return _frame(table, columns | {name: _kept(table, name) for name in others}, names)


def open_observation_table(
    path: Source, *, date_order: str | None = None, encoding: str | None = None, decimal: str | None = None
) -> xr.Dataset:
    """Measurements by (time, plot), or by time if there is no plot column. Replicates are averaged."""
    table = _read(path, ("plot", "date", "lai"), date_order=date_order, encoding=encoding, decimal=decimal)
    table.require("date")
    _require_rows(table)
    days, of_day = np.unique(_dates(table, "date"), return_inverse=True)
    owner = _owner_column(table)
    of_plot, plots = pd.factorize(np.array(table.text(owner, required=True) if owner else [""] * len(table)))
    measured = _measurements(table)
    size = len(days) * len(plots)
    if size * len(measured) > MAX_VALUES:
        raise InputError(
            f"{table.source}: dates x plots x variables exceed {MAX_VALUES:,}. Split it by season."
        )
    ds = xr.Dataset(coords={"time": days, "plot": np.array(plots, dtype=str)})
    for name, values in measured.items():
        valid = np.isfinite(values)
        cells = (of_day * len(plots) + of_plot)[valid]
        count, total = np.bincount(cells, minlength=size), np.bincount(cells, values[valid], minlength=size)
        if count.max() > 1:
            table.note(f"{table.source}: several values for one plot and date were averaged.")
        mean = np.divide(total, count, out=np.full(size, np.nan), where=count > 0)
        unit = describe(name.removesuffix("_sd")).unit  # type: ignore[union-attr]
        ds[name] = ("time", "plot"), mean.reshape(len(days), len(plots)), {"units": unit}
    ds = ds.assign_attrs(source=table.source, notes=table.notes)
    return ds if owner else ds.isel(plot=0, drop=True)


def open_management(
    path: Source, *, date_order: str | None = None, encoding: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """Irrigation (mm) and nitrogen (kg N/ha) by date. A `plot` of None stands for all."""
    needed = ("date", "event", "amount")
    table = _read(path, needed, date_order=date_order, encoding=encoding, decimal=decimal)
    table.require("date", "event")
    events = _words(table, "event", EVENTS)
    columns = {
        "plot": _owners(table),
        "date": _dates(table, "date"),
        "event": events,
        "amount": read_amounts(table, events),
    }
    return _frame(table, columns)


def open_stages(
    path: Source,
    *,
    crop: str | Mapping[str, str] = "wheat",
    date_order: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Development stages on the 0-1-2 scale, by date, from `dvs`, `bbch` or `stage` (a number or a word).

    `crop` is a crop's name, or each plot's: the BBCH codes of maize differ from those of small grains.
    """
    table = _read(
        path, ("date", "dvs", "bbch", "stage"), date_order=date_order, encoding=encoding, decimal=decimal
    )
    if not table.find("dvs", "bbch", "stage"):
        raise InputError(f"{table.source}: no column 'dvs', 'bbch' or 'stage'. Add one.")
    _require_rows(table)
    stage = _within(table, table.find("dvs"), -0.1, 2)
    if "stage" in table:
        words = not any(map(str.isdigit, "".join(table.text("stage"))))
        named = (
            [STAGES.get(w, np.nan) for w in _words(table, "stage", tuple(STAGES), empty="")] if words else []
        )
        given = named if words else _within(table, "stage", -0.1, 2, hint="Call the column bbch if it is.")
        stage = np.where(np.isnan(stage), given, stage)
    if "bbch" in table:
        converted = _from_bbch(table, crop)
        stage = np.where(np.isnan(stage), converted, stage)
    frame = _frame(table, {"plot": _owners(table), "date": _dates(table, "date"), "stage": stage})
    frame = frame.dropna(subset="stage").sort_values(["date", "stage"], kind="stable")
    if frame.empty:
        raise InputError(f"{table.source} gives no stage in any row. Fill some in.")
    falls = frame.groupby("plot", dropna=False)["stage"].diff() < 0
    if falls.any():
        raise InputError(
            f"{table.where(int(falls.idxmax()))}: the stage is below that of an earlier date. "
            "Correct it, and give one season for each plot."
        )
    return frame.reset_index(drop=True)


def _from_bbch(table: Table, crop: str | Mapping[str, str]) -> Array:
    codes = _within(table, "bbch", 0, 99)
    crops = {} if isinstance(crop, str) else {plot.casefold(): name for plot, name in crop.items()}
    kinds = {"maize" in name for name in ([crop] if isinstance(crop, str) else crops.values())}
    owners = _owners(table)
    if len(kinds) > 1 and (owners.isna() & np.isfinite(codes)).any():
        raise InputError(
            f"{table.source}: BBCH codes differ by crop, and there are several. Name each row's plot."
        )
    maize = [kinds == {True} or "maize" in crops.get(str(plot).casefold(), "") for plot in owners]
    stages = (np.interp(codes, list(of), list(of.values())) for of in (BBCH_STAGES_OF_MAIZE, BBCH_STAGES))
    return np.where(maize, *stages)


def _read(path: Source, expect: tuple[str, ...], **options: Any) -> Table:
    table = read_table(path, expect=("plot", "field", *expect), **options)
    for name, others in _OTHER_NAMES.items():
        table.alias(name, *others)
    return table


def _misspelt(table: Table) -> list[str]:
    """The absent columns that another resembles: the settings must not stand in for those unnoticed."""
    for name in ("weather", "soil"):
        if name in table and any(re.search(r"\.[A-Za-z]\w*$", cell) for cell in table.cells(name)):
            table.alias(f"{name}_file", name)
    spare = [name for name in table.columns if name not in _FROM_SETTINGS]
    return [
        name for name in _FROM_SETTINGS if name not in table and get_close_matches(name, spare, cutoff=0.8)
    ]


def _without_na(table: Table, column: str) -> list[str]:
    """R writes NA for an empty cell."""
    return ["" if cell.lower() in MISSING else cell for cell in table.text(column)]


def _require_rows(table: Table) -> None:
    if not len(table):
        raise InputError(f"{table.source} has a header but no rows. Add some.")


def _frame(table: Table, columns: dict[str, Any], index: pd.Index | None = None) -> pd.DataFrame:
    frame = pd.DataFrame(columns, index=index)
    frame.attrs = {"source": table.source, "notes": table.notes}
    return frame


def _objects(cells: list[str | None], index: pd.Index | None = None) -> pd.Series:
    """A text column in which None stays None."""
    return pd.Series(cells, index=index, dtype=object)


def _owner_column(table: Table) -> str | None:
    column = table.find("plot", "field")
    if column is None:
        # A misspelt header would spread each plot's rows over all the others.
        for name in table.columns:
            if re.search("plot|field|parcel", name) or suggest(name, ["plot", "field"]).startswith("Did"):
                raise InputError(
                    f"{table.source}: rename the column '{table.headers[name]}' to plot or field."
                )
    return column


def _owners(table: Table) -> pd.Series:
    column = _owner_column(table)
    return _objects([cell or None for cell in table.text(column)] if column else [None] * len(table))


def _dates(table: Table, column: str) -> Array:
    days = table.dates(column, required=True) if len(table) else np.array([], "datetime64[D]")
    return days.astype("datetime64[ns]")


def _within(
    table: Table,
    column: str | None,
    low: float,
    high: float,
    *,
    required: bool = False,
    hint: str = "Correct it.",
) -> Array:
    if column is None:
        return np.full(len(table), np.nan)
    values = table.numbers(column, required=True) if required else numbers(table, column)
    for row in np.flatnonzero((values < low) | (values > high))[:1]:
        raise InputError(
            f"{table.where(row, column)}: {values[row]:g} is outside {low:g} to {high:g}. {hint}"
        )
    return values


def _words(table: Table, column: str, known: tuple[str, ...], empty: str | None = None) -> list[str]:
    words = [
        column_name(cell) if cell else empty or "" for cell in table.text(column, required=empty is None)
    ]
    unknown = [word for word in dict.fromkeys(words) if word not in (*known, empty)]
    refuse(
        (
            f"line {table.lines[words.index(w)]}: '{w}' is no known {column}. {suggest(w, known)}"
            for w in unknown[:9]
        ),
        table.source,
    )
    return words


def _crop(table_path: Source, cell: str) -> str:
    return _beside(table_path, cell) if cell.lower().endswith((".yaml", ".yml")) else column_name(cell)


def _beside(table_path: Source, cell: str) -> str:
    if is_url(cell):
        return cell
    cell = cell.replace("\\", "/")
    if is_url(table_path) and not cell.startswith("/"):
        return f"{str(table_path).split('?')[0].rsplit('/', 1)[0]}/{cell.removeprefix('./')}"
    own = Path(cell).expanduser() if cell.startswith("~/") else Path(cell)
    return str(Path(table_path).expanduser().absolute().parent / own)


def _kept(table: Table, column: str) -> Any:
    """A further column, as dates or numbers where it is all such."""
    cells = table.text(column)
    if column in _TEXT_COLUMNS or any(re.match(r"0\d+$", cell) for cell in cells):
        return cells
    try:
        return (
            table.dates(column).astype("datetime64[ns]")
            if column in _DATE_COLUMNS
            else numbers(table, column)
        )
    except InputError:
        if column.endswith(("_ha", "_mm", "_m2", "_ppm")):  # a unit says that it is meant as numbers
            raise
        return cells


def _measurements(table: Table) -> dict[str, Array]:
    """The columns that name a crop variable, in the project's units."""
    columns: dict[str, tuple[str, str]] = {}
    unused = []
    for column, header in table.headers.items():
        parts = spelt(header).split("_")
        match = _MEASURED.fullmatch("_".join(part for part in parts if part != "sd"))
        name = f"{_WORDS[match[1]]}_{match[2]}".removesuffix("_None") if match else ""
        variable = describe(name)
        if not (match and variable and (not match[3] or match[3] in _UNITS.get(variable.unit, {}))):
            unused += [] if column in ("plot", "field", "date") else [header]
        elif columns.setdefault(name + "_sd" * ("sd" in parts), (column, match[3]))[0] != column:
            raise InputError(
                f"{table.source}: '{header}' gives {name} a second time. Remove one of the columns."
            )
    if not columns:
        raise InputError(
            f"{table.source} has no column of measurements, such as lai or biomass_kg_ha. Add one."
        )
    if unused:
        table.note(
            f"{table.source}: columns of unknown name or unit were not used: {', '.join(unused[:20])}."
        )
    measured = {}
    for name, (column, ending) in columns.items():
        base = name.removesuffix("_sd")
        if base not in columns:
            raise InputError(f"{table.source}: '{table.headers[column]}' has no column of {base} beside it.")
        unit = CROP[split_layer(base)[0]].unit
        endings = _UNITS.get(unit, {})
        factor = endings.get(ending or columns[base][1], 1.0)
        low, high = _RANGES[unit]
        named = ", ".join(f"{base}_{other}" for other in endings)
        hint = f"Correct it, or name the column by its unit: {named}." if len(endings) > 1 else "Correct it."
        values = (
            _within(table, column, low / factor if name == base else 0, high / factor, hint=hint) * factor
        )
        if name == "lai" and (values < 0).any():
            table.note(f"{table.source}: LAI below zero was set to zero.")
            values = values.clip(0)
        measured[name] = values
    return measured
