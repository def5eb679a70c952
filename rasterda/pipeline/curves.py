"""The season at a few places of a finished run, worked out again day by day and beside the prior."""

from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
import xarray as xr

from rasterda.engine.assimilate import assimilate
from rasterda.methods.open_loop import EnsembleMean
from rasterda.pipeline.inputs import Inputs
from rasterda.pipeline.tally import Tally
from rasterda.site import Array

_RANKS = {"Low": 0.1, "Middle": 0.5, "High": 0.9}
_MOST_MEMBERS = 256  # of the prior: more would not show
_DAYS_APART = 2
_MARGIN = np.timedelta64(10, "D")


@dataclass(frozen=True)
class Curve:
    title: str
    place: dict[str, int]  # its index in the maps
    posterior: xr.Dataset
    prior: xr.Dataset
    observed: xr.Dataset | None


def curves(inputs: Inputs, maps: xr.Dataset, counts: Tally) -> list[Curve]:
    """Where the yield is low, middling and high. Pixels come from one row of one chunk, so that little is read."""
    if not counts.count:
        return []
    grain, method, arguments = maps["grain_yield"], inputs.settings.method, inputs.arguments()
    targets = [counts.quantile(share) for share in _RANKS.values()]
    if inputs.by_pixel:
        rows, columns = counts.fullest
        row, chosen = _nearest(grain[rows, columns].values, targets)
        places = [{"y": rows.start + row, "x": columns.start + column} for column in chosen]
        arguments |= _along_a_row(arguments, places)
        picks = [{"y": 0, "x": column - min(chosen)} for column in chosen]
    else:
        _, chosen = _nearest(grain.values[np.newaxis], targets)
        places = [{str(grain.dims[0]): index} for index in chosen]
        arguments["observed"] = arguments["observed"].isel(plot=chosen)
        picks = [{"plot": index} for index in range(len(chosen))]

    shared = {"seed": method.seed, "weather_error": method.weather_error}
    unobserved = EnsembleMean(members=int(np.clip(method.members, 2, _MOST_MEMBERS)), **shared)
    arguments |= {"times": _DAYS_APART, "layers": ()}
    del arguments["method"]
    results = [assimilate(**arguments, method=one)[["lai", "lai_sd"]] for one in (method, unobserved)]
    posterior, prior, observed = dask.compute(*results, arguments["observed"])
    if arguments["as_of"]:
        observed = observed.isel(time=observed["time"].values <= np.datetime64(arguments["as_of"]))
    titles = list(_RANKS) if len(chosen) == len(_RANKS) else ["Grain"] * len(chosen)
    return [
        _in_season(title, place, *(series.isel(pick) for series in (posterior, prior, observed)))
        for title, place, pick in zip(titles, places, picks)
    ]


def _nearest(yields: Array, targets: list[float]) -> tuple[int, list[int]]:
    """The row that comes closest to all the targets, and its columns that do, from low to high."""
    misses = [np.fmin.reduce(np.abs(yields - target), axis=1) for target in targets]
    row = int(np.nanargmin(np.sum(misses, axis=0)))
    left, chosen = yields[row].copy(), []
    for target in targets:
        if np.isfinite(left).any():
            chosen.append(int(np.nanargmin(np.abs(left - target))))
            left[chosen[-1]] = np.nan
    return row, sorted(chosen, key=lambda column: yields[row, column])


def _along_a_row(arguments: dict[str, Any], places: list[dict[str, int]]) -> dict[str, Any]:
    """The gridded arguments of `assimilate`, cut to the stretch that holds these pixels, with the rest masked."""
    row, columns = places[0]["y"], [place["x"] for place in places]
    window = {"y": slice(row, row + 1), "x": slice(min(columns), max(columns) + 1)}
    cut = {
        name: value.isel(window)
        for name in ("observed", "fields", "sowing")
        if isinstance(value := arguments[name], xr.Dataset | xr.DataArray)
    }
    wanted = np.isin(np.arange(min(columns), max(columns) + 1), columns)
    records = arguments["management"] is not None or arguments["stages"] is not None
    unneeded = {} if records else {"fields": None}  # the names of a tile's fields are slow to go through
    return cut | {"mask": xr.DataArray(wanted[np.newaxis], dims=("y", "x"))} | unneeded


def _in_season(
    title: str,
    place: dict[str, int],
    posterior: xr.Dataset,
    prior: xr.Dataset,
    observed: xr.Dataset,
) -> Curve:
    """Cut to the place's own season, since those of plots may lie years apart."""
    days = posterior["time"].values
    shown = days[(posterior["lai"] + prior["lai"]).values > 0]
    seen = None
    if "lai" in observed:
        seen = observed.sortby("time").sel(time=slice(days[0], days[-1])).dropna("time", subset=["lai"])
        shown = np.append(shown, seen["time"].values)
    season = slice(shown.min() - _MARGIN, shown.max() + _MARGIN) if len(shown) else slice(None)
    return Curve(title, place, posterior.sel(time=season), prior.sel(time=season), seen)
