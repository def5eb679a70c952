"""A table of what was measured in plots or fields, by date."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from rasterda.errors import InputError
from rasterda.readers.plot_columns import (
    owner_column,
    read_plot_table,
    require_rows,
    required_dates,
    within,
)
from rasterda.readers.soil_units import spelt
from rasterda.readers.tables import Table
from rasterda.readers.text import Source
from rasterda.site import Array
from rasterda.variables import CROP, describe, split_layer

MAX_VALUES = 200_000_000  # dates x plots x variables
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


def open_observation_table(
    path: Source, *, date_order: str | None = None, encoding: str | None = None, decimal: str | None = None
) -> xr.Dataset:
    """Measurements by (time, plot), or by time if there is no plot column. Replicates are averaged."""
    table = read_plot_table(
        path, ("plot", "date", "lai"), date_order=date_order, encoding=encoding, decimal=decimal
    )
    table.require("date")
    require_rows(table)
    days, of_day = np.unique(required_dates(table, "date"), return_inverse=True)
    owner = owner_column(table)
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
        values = within(table, column, low / factor if name == base else 0, high / factor, hint=hint) * factor
        if name == "lai" and (values < 0).any():
            table.note(f"{table.source}: LAI below zero was set to zero.")
            values = values.clip(0)
        measured[name] = values
    return measured
