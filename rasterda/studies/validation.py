"""Results against measurements: by plot, field or point, or against another map."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from rasterda.engine.estimation import Z_95
from rasterda.engine.layers import as_day
from rasterda.engine.observed import believable, with_axes
from rasterda.engine.pixels import crs_of
from rasterda.engine.records import unit_name
from rasterda.errors import InputError
from rasterda.site import Array
from rasterda.studies.scores import coverage, scores
from rasterda.variables import describe

LONGEST_BRIDGE = 16  # days between two dates of the maps, across which a state is interpolated
MOISTEST = 0.6
MOST_MAP_PIXELS = 250_000  # of a measured map, evenly spread
_RIPENING = pd.Timedelta(days=120)  # by which a harvest may follow the maps' last date
_CYCLE = pd.Timedelta(days=345)  # and their first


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
    if not 0 <= grain_moisture < MOISTEST:
        raise InputError(
            f"`grain_moisture` is a share of the grain's weight, such as 0.14, not {grain_moisture}."
        )
    if not isinstance(maps, xr.Dataset) or not isinstance(measured, pd.DataFrame | xr.Dataset | xr.DataArray):
        raise InputError(
            "`validate` takes the results as a Dataset, and a DataFrame or a map. Read a file with open_measurements."
        )
    table = measured.copy() if isinstance(measured, pd.DataFrame) else _as_rows(measured)
    named = [name for name in table.index.names if name and name not in table]
    table = (table.reset_index(named) if named else table).reset_index(drop=True)
    if "date" not in table:
        table = table.rename(columns={"time": "date"})
    if "date" in table:
        days = {given: as_day(given, "date") for given in table["date"].dropna().unique()}
        table["date"] = pd.to_datetime(table["date"].map(days))
    source = measured.attrs.get("source", "`measured`")
    notes = np.atleast_1d(measured.attrs.get("notes", [])).tolist()
    names = [str(name) for name in table if describe(str(name)) and table[name].dtype.kind in "fiu"]
    if not names:
        raise InputError(
            f"{source} has no numbers under a name such as grain_yield, biomass or lai. "
            "Rename them, or read the file with open_measurements, which knows more names and units."
        )
    for name in names:
        table[name] = _believed(table[name], name, source, notes)
    if "grain_yield" in names:
        table["grain_yield"] *= 1 - _moisture(table, grain_moisture, source)
    table["site"] = table["site"].fillna("").astype(str) if "site" in table else ""
    place = _locate(maps, table, source)
    outside = (place < 0).any(axis=1)
    if outside.any():
        unit = next((name for name in (*place, "plot", "field") if name in table and "x" not in place), None)
        example = f", such as that of '{table[unit][outside].iloc[0]}'" if unit else ""
        notes.append(f"{outside.sum()} of {len(table)} rows have no place in the results{example}.")
    table = pd.concat([table.drop(columns=list(place), errors="ignore"), place], axis=1)[~outside]

    parts = []
    for name in names:
        if name not in maps:
            setting = "times" if name == "lai" else "layers"
            notes.append(
                f"{name} is measured, but is not a layer of the results: see `{setting}` in [output]."
            )
        elif table[name].notna().any():
            parts.append(_pairs(maps, table.dropna(subset=name), name, list(place), notes))
    parts = [part for part in parts if len(part)]
    pairs = pd.concat(parts, ignore_index=True).dropna(subset="estimated") if parts else pd.DataFrame()
    if pairs.empty:
        raise InputError(
            " ".join([f"{source} has no measurement that the results can be compared with.", *notes])
        )
    if "grain_yield" in set(pairs["variable"]) and not grain_moisture and "grain_moisture" not in table:
        notes.append(
            "The measured grain is taken as dry matter. If it was weighed moist, set `grain_moisture`."
        )
    groups = [(name, site, rows) for (name, site), rows in pairs.groupby(["variable", "site"]) if site]
    groups += [(name, "all", rows) for name, rows in pairs.groupby("variable")]
    rows = [{"variable": name, "site": site} | _scores(rows) for name, site, rows in groups]
    return Validation(
        pd.DataFrame(rows).sort_values("variable", kind="stable", ignore_index=True), pairs, notes
    )


def _believed(values: pd.Series, name: str, source: str, notes: list[str]) -> pd.Series:
    lowest, highest = believable(name)
    if values[values > 0].median() > highest:
        unit = getattr(describe(name), "unit", "")
        raise InputError(
            f"{source}: {name} is typically {values[values > 0].median():g}. Convert it to {unit}."
        )
    if (faulty := (values < lowest) | (values > highest)).any():
        notes.append(f"{faulty.sum()} values of {name} below {lowest:g} or above {highest:g} are left out.")
    return values.astype(float).mask(faulty)


def _moisture(table: pd.DataFrame, default: float, source: str) -> pd.Series | float:
    if "grain_moisture" not in table:
        return default
    if table["grain_moisture"].median() >= MOISTEST:
        raise InputError(f"{source}: `grain_moisture` is a share of the grain's weight, such as 0.14.")
    return table["grain_moisture"].where(table["grain_moisture"].between(0, MOISTEST), default)


def _scores(pairs: pd.DataFrame) -> dict[str, float]:
    measured, estimated, low, high = (
        pairs[name].to_numpy() for name in ("measured", "estimated", "low", "high")
    )
    return scores(estimated, measured) | {
        "coverage": coverage(low, high, measured),
        "width": float(np.mean(high - low)),
    }


def _as_rows(measured: xr.Dataset | xr.DataArray) -> pd.DataFrame:
    cube = measured.to_dataset(name=measured.name or "") if isinstance(measured, xr.DataArray) else measured
    cube = with_axes(cube)
    names = [name for name in cube.data_vars if describe(str(name))]
    if not names:
        return pd.DataFrame()
    if not {"y", "x"} <= set(cube.dims):
        return cube[names].expand_dims("row").to_dataframe().reset_index().dropna(subset=names, how="all")
    stride = int(np.ceil(np.sqrt(cube.sizes["y"] * cube.sizes["x"] / MOST_MAP_PIXELS)))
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
        names = [str(name) for name in maps[unit].values.tolist()]
        return pd.DataFrame({unit: _positions(names, table[column]) if column else 0}, table.index)
    if "x" not in maps.dims:
        return pd.DataFrame(index=table.index)
    candidates = []
    if {"longitude", "latitude"} <= set(table):
        to_grid = pyproj.Transformer.from_crs(4326, crs_of(maps, "The maps"), always_xy=True)
        candidates.append(to_grid.transform(table["longitude"].to_numpy(), table["latitude"].to_numpy()))
    if {"x", "y"} <= set(table):
        candidates.append((table["x"].to_numpy(float), table["y"].to_numpy(float)))
    if not candidates:
        raise InputError(
            f"{source} needs `longitude` and `latitude`, or `x` and `y`, to be placed on the maps."
        )
    steps = [abs(float(maps[axis][1] - maps[axis][0])) for axis in ("y", "x") if maps.sizes[axis] > 1]
    if not steps and (grid := maps.odc.geobox) is None:
        raise InputError("The results are one pixel of no stated size. Validate .isel(x=0, y=0) of them.")
    reach = dict(zip("yx", np.broadcast_to(steps or np.abs(grid.resolution.yx), 2) / 2))
    # x and y may be those of another CRS, so longitude and latitude come first where they place as many.
    placed = [
        pd.DataFrame(
            {
                axis: maps.indexes[axis].get_indexer(
                    np.nan_to_num(at, nan=np.inf), "nearest", tolerance=reach[axis]
                )
                for axis, at in (("y", y), ("x", x))
            },
            table.index,
        )
        for x, y in candidates
    ]
    return max(placed, key=lambda place: (place >= 0).all(axis=1).sum())


def _positions(names: list[str], wanted: pd.Series) -> list[int]:
    """A name may be in another letter case, if only one fits."""
    folded = Counter(name.casefold() for name in names)
    exact = {name: row for row, name in enumerate(names)}
    loose = {name.casefold(): row for name, row in exact.items() if folded[name.casefold()] == 1}
    return [
        exact.get(name, loose.get(name.casefold(), -1)) for name in (unit_name(one) or "" for one in wanted)
    ]


def _of_the_season(maps: xr.Dataset, table: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """Without the harvests of other years. The maps' dates lie in their season, but need not reach its end."""
    if not maps.sizes.get("time"):
        return table
    first, last = pd.Timestamp(maps["time"].values.min()), pd.Timestamp(maps["time"].values.max())
    other = (table["date"] < min(first, last - _RIPENING)) | (
        table["date"] > max(first + _CYCLE, last + _RIPENING)
    )
    if other.any():
        notes.append(f"{other.sum()} measurements of {name} are of another season, and are left out.")
    return table[~other]


def _pairs(
    maps: xr.Dataset, table: pd.DataFrame, name: str, place: list[str], notes: list[str]
) -> pd.DataFrame:
    timed, gridded = "time" in maps[name].dims, "x" in place
    dated = "date" in table and table["date"].notna().any()
    if timed and not dated:
        notes.append(f"{name} is left out: it needs a `date`.")
        return pd.DataFrame()
    if dated and not timed:
        table = _of_the_season(maps, table, name, notes)
    harvested = gridded and name == "grain_yield"  # a combine may pass a pixel on two days
    if dated and not timed and not harvested and (table.groupby(place or "site")["date"].nunique() > 1).any():
        notes.append(
            f"{name} is left out: it is measured through the season, and the results are of its end."
        )
        return pd.DataFrame()
    if dated and name == "biomass":
        notes.append("biomass is compared with that of the season's end, whatever its date.")
    if timed:
        table = table.dropna(subset="date")
    count = len(table)
    table = table.groupby(["site", *place, *["date"] * timed], as_index=False)[name].mean()
    if count > len(table):
        notes.append(
            f"{count} measurements of {name} are averaged into {len(table)}, where they share a place."
        )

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
    if name == "evapotranspiration" and (idle := values[name] == 0).any():
        notes.append(
            f"{idle.sum()} measurements of {name} are left out: the model runs from sowing to maturity only."
        )
        table, values = table[~idle], {layer: series[~idle] for layer, series in values.items()}
    if missing := int(np.isnan(values[name]).sum()):
        remedy = ' For other dates, run with times = "daily".' * (timed and not np.isin(days, known).all())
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
