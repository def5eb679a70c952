"""The season at a few places of a finished run, worked out again day by day and beside the prior."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
import xarray as xr

from rasterda.engine.assimilate import assimilate
from rasterda.methods.open_loop import EnsembleMean
from rasterda.pipeline.inputs import Inputs
from rasterda.pipeline.tally import Tally

_RANKS = {"Low": 0.1, "Middle": 0.5, "High": 0.9}
_MOST_MEMBERS = 256  # of the prior: more would not show
_DAYS_APART = 2


@dataclass(frozen=True)
class Curve:
    title: str
    place: dict[str, int]  # its index in the maps
    posterior: xr.Dataset
    prior: xr.Dataset
    observed: xr.Dataset | None


def curves(inputs: Inputs, maps: xr.Dataset, counts: Tally) -> list[Curve]:
    """Where the yield is low, middling and high. Pixels come from one chunk, so that few scenes' pixels are read."""
    method, arguments = inputs.settings.method, inputs.arguments()
    shared = {"seed": method.seed, "weather_error": method.weather_error}
    unobserved = EnsembleMean(members=int(np.clip(method.members, 2, _MOST_MEMBERS)), **shared)
    chosen = list(_places(maps, counts))
    lazy = []
    for _, place in chosen:
        here = _at(arguments, place) | {"times": _DAYS_APART, "layers": ()}
        results = [assimilate(**here | {"method": one})[["lai", "lai_sd"]] for one in (method, unobserved)]
        lazy.append([*results, here["observed"]])
    (computed,) = dask.compute(lazy)
    found = []
    for (title, place), (posterior, prior, observed) in zip(chosen, computed):
        last = np.datetime64(arguments["as_of"] or posterior["time"].values[-1], "ns")
        days = observed["time"].values
        observed = observed.isel(time=(days >= posterior["time"].values[0]) & (days <= last))
        found.append(Curve(title, place, posterior, prior, observed if "lai" in observed else None))
    return found


def _places(maps: xr.Dataset, counts: Tally) -> Iterator[tuple[str, dict[str, int]]]:
    grain = maps["grain_yield"]
    window = counts.fullest if grain.ndim > 1 else (slice(0, None),)
    values = grain[window].values.copy()
    for title, share in _RANKS.items():
        if np.isfinite(values).any():
            index = np.unravel_index(np.nanargmin(np.abs(values - counts.quantile(share))), values.shape)
            values[index] = np.nan
            yield title, {str(dim): int(part.start + i) for dim, part, i in zip(grain.dims, window, index)}


def _at(arguments: dict[str, Any], place: dict[str, int]) -> dict[str, Any]:
    """The arguments of `assimilate` for one pixel or plot."""
    window = {"plot" if dim == "field" else dim: slice(i, i + 1) for dim, i in place.items()}
    cut = {
        name: value.isel(window)
        for name in ("observed", "mask", "fields", "sowing")
        if isinstance(value := arguments[name], xr.Dataset | xr.DataArray)
    }
    for name in ("model", "weather", "soil", "sowing"):
        if isinstance(by_plot := arguments[name], dict):
            cut[name] = by_plot.get(cut["observed"]["plot"].item())
    if "fields" in cut and arguments["management"] is None and arguments["stages"] is None:
        cut["fields"] = None  # the pixel is known to lie in one, and the names of all are slow to go through
    return arguments | cut
