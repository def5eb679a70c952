"""Results against measurements: by plot, field or point, or against another map."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from rasterda.engine.estimation import Z_95
from rasterda.engine.pixels import crs_of
from rasterda.errors import InputError
from rasterda.site import Array
from rasterda.studies.scores import coverage, scores
from rasterda.variables import describe

LONGEST_BRIDGE = 16  # days between two dates of the maps, across which a state is interpolated
MOST_MAP_PIXELS = 250_000  # of a measured map, evenly spread


@dataclass(frozen=True)
class Validation:
    scores: pd.DataFrame  # a row for each variable and site, and for "all" sites
    pairs: pd.DataFrame  # variable, site, measured, estimated, low, high
    notes: list[str]


def validate(
    maps: xr.Dataset, measured: pd.DataFrame | xr.Dataset | xr.DataArray, *, grain_moisture: float = 0.0
) -> Validation:
    """Score results. Grain is compared as dry matter.

    Args:
        measured: a map, or a table with variables under their own names and units. A row is placed by `plot`,
            by `field`, by `longitude` and `latitude`, or by `x` and `y` in the maps' CRS; it may have a `date`,
            a `site` and its own `grain_moisture`. Rows in one pixel on one date are averaged.
        grain_moisture: water's share of the measured grain, such as 0.14.
    """
    if not 0 <= grain_moisture < 0.6:
        raise InputError(
            f"`grain_moisture` is a share of the grain's weight, such as 0.14, not {grain_moisture}."
        )
    table = measured.copy() if isinstance(measured, pd.DataFrame) else _as_points(measured)
    table = table.reset_index(drop=table.index.name not in ("plot", "field") or table.index.name in table)
    source = measured.attrs.get("source", "`measured`")
    if "grain_yield" in table:
        moisture = (
            table["grain_moisture"].fillna(grain_moisture) if "grain_moisture" in table else grain_moisture
        )
        table["grain_yield"] = table["grain_yield"] * (1 - moisture)
    table["site"] = table["site"].fillna("").astype(str) if "site" in table else ""
    place, notes = _locate(maps, table, source), list(measured.attrs.get("notes", []))
    outside = (place < 0).any(axis=1)
    if outside.any():
        notes.append(f"{outside.sum()} of {len(table)} rows have no place in the results.")
    table = pd.concat([table.drop(columns=list(place), errors="ignore"), place], axis=1)[~outside]

    parts = []
    for name in [str(name) for name in table if describe(str(name)) and table[name].dtype.kind in "fi"]:
        if name not in maps:
            notes.append(f"{name} is measured, but is not a layer of the results.")
        else:
            parts.append(_pairs(maps, table.dropna(subset=name), name, list(place), notes))
    pairs = pd.concat(parts, ignore_index=True).dropna(subset="estimated") if parts else pd.DataFrame()
    if pairs.empty:
        raise InputError(
            " ".join([f"{source} has no measurement that the results can be compared with.", *notes])
        )
    groups = [(name, site, rows) for (name, site), rows in pairs.groupby(["variable", "site"]) if site]
    groups += [(name, "all", rows) for name, rows in pairs.groupby("variable")]
    rows = [{"variable": name, "site": site} | _scores(rows) for name, site, rows in groups]
    return Validation(
        pd.DataFrame(rows).sort_values("variable", kind="stable", ignore_index=True), pairs, notes
    )


def _scores(pairs: pd.DataFrame) -> dict[str, float]:
    measured, estimated, low, high = (
        pairs[name].to_numpy() for name in ("measured", "estimated", "low", "high")
    )
    return scores(estimated, measured) | {
        "coverage": coverage(low, high, measured),
        "width": float(np.mean(high - low)),
    }


def _as_points(measured: xr.Dataset | xr.DataArray) -> pd.DataFrame:
    cube = measured.to_dataset() if isinstance(measured, xr.DataArray) else measured
    stride = int(np.ceil(np.sqrt(cube.sizes["y"] * cube.sizes["x"] / MOST_MAP_PIXELS)))
    names = [name for name in cube.data_vars if describe(str(name))]
    thinned = cube[names].isel(y=slice(None, None, stride), x=slice(None, None, stride))
    table = (
        thinned.to_dataframe().reset_index().dropna(subset=names, how="all").rename(columns={"time": "date"})
    )
    to_degrees = pyproj.Transformer.from_crs(crs_of(cube, "The measured map"), 4326, always_xy=True)
    table["longitude"], table["latitude"] = to_degrees.transform(
        table.pop("x").to_numpy(), table.pop("y").to_numpy()
    )
    return table


def _locate(maps: xr.Dataset, table: pd.DataFrame, source: str) -> pd.DataFrame:
    """Each row's position along the dimensions of the results; -1 where it has none."""
    if unit := next((dim for dim in ("plot", "field") if dim in maps.dims), None):
        column = next((name for name in (unit, "plot", "field") if name in table), None)
        if column is None and maps.sizes[unit] > 1:
            raise InputError(f"{source} needs a column `{unit}`, as the results are by {unit}.")
        names = pd.Index(maps[unit].values.astype(str))
        return pd.DataFrame(
            {unit: names.get_indexer(table[column].astype(str)) if column else 0}, table.index
        )
    if "x" not in maps.dims:
        return pd.DataFrame(index=table.index)
    if {"x", "y"} <= set(table):
        x, y = table["x"].to_numpy(), table["y"].to_numpy()
    elif {"longitude", "latitude"} <= set(table):
        to_grid = pyproj.Transformer.from_crs(4326, crs_of(maps, "The maps"), always_xy=True)
        x, y = to_grid.transform(table["longitude"].to_numpy(), table["latitude"].to_numpy())
    else:
        raise InputError(
            f"{source} needs `longitude` and `latitude`, or `x` and `y`, to be placed on the maps."
        )
    half = [abs(step) / 2 for step in maps.odc.geobox.resolution.yx]
    return pd.DataFrame(
        {
            axis: maps.indexes[axis].get_indexer(
                np.nan_to_num(at, nan=np.inf), method="nearest", tolerance=reach
            )
            for axis, at, reach in zip(("y", "x"), (y, x), half)
        },
        table.index,
    )


def _pairs(
    maps: xr.Dataset, table: pd.DataFrame, name: str, place: list[str], notes: list[str]
) -> pd.DataFrame:
    timed, gridded = "time" in maps[name].dims, "x" in place
    dated = "date" in table and table["date"].notna().any()
    if timed and not dated:
        notes.append(f"{name} is left out: it needs a `date`.")
        return pd.DataFrame()
    if dated and not timed and not gridded and (table.groupby(place or "site")["date"].nunique() > 1).any():
        notes.append(
            f"{name} is left out: it is measured through the season, and the results are of its end."
        )
        return pd.DataFrame()
    if timed:
        table = table.dropna(subset="date").assign(
            date=lambda rows: pd.to_datetime(rows["date"]).dt.normalize()
        )
    table = table.groupby(["site", *place, *["date"] * timed], as_index=False)[name].mean()

    layers = [layer for layer in (name, f"{name}_sd", f"{name}_p05", f"{name}_p95") if layer in maps]
    at = {dim: xr.DataArray(table[dim].to_numpy(), dims="row") for dim in place}
    found = maps[layers].isel(at).compute()
    found = found if place else found.expand_dims(row=len(table))
    dry = 1 - maps[name].attrs.get("grain_moisture", 0.0)
    values = {layer: found[layer].transpose("row", ...).values * dry for layer in layers}
    if timed:
        days, known = (
            np.asarray(dates, "datetime64[D]").astype(float) for dates in (table["date"], maps["time"])
        )
        reach = 0 if getattr(describe(name), "flux", False) else LONGEST_BRIDGE
        values = {layer: _on_days(series, known, days, reach) for layer, series in values.items()}
    if missing := int(np.isnan(values[name]).sum()):
        remedy = ' For other dates, run with times = "daily".' * timed
        notes.append(f"{missing} of {len(table)} measurements of {name} meet a gap in the results.{remedy}")
    reach_95 = Z_95 * values.get(f"{name}_sd", np.nan)
    interval = {"low": values.get(f"{name}_p05", values[name] - reach_95)}
    interval["high"] = values.get(f"{name}_p95", values[name] + reach_95)
    where = {dim: maps[dim].values[table[dim]] for dim in place} | ({"date": table["date"]} if timed else {})
    columns = {
        "variable": name,
        "site": table["site"],
        **where,
        "measured": table[name],
        "estimated": values[name],
    }
    return pd.DataFrame(columns | interval)


def _on_days(series: Array, known: Array, days: Array, reach: float) -> Array:
    """Row i of (row, date) on `days[i]`, between two dates that are at most `reach` days apart."""
    before = (np.searchsorted(known, days, side="right") - 1).clip(0)
    after = np.searchsorted(known, days).clip(max=len(known) - 1)
    gap, rows = known[after] - known[before], np.arange(len(days))
    share = (days - known[before]) / np.maximum(gap, 1)
    between = (known[before] <= days) & (days <= known[after]) & (gap <= reach)
    return np.where(between, (1 - share) * series[rows, before] + share * series[rows, after], np.nan)
