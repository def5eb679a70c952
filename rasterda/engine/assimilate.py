"""Observations, a model and its drivers in; lazy maps out."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rasterda.engine.area import Drivers, notes_of, season_of, state_sowing
from rasterda.engine.blocks import apply
from rasterda.engine.cells import Area, check_varied, lead_days, resolved_prior
from rasterda.engine.combine import combined
from rasterda.engine.estimation import Estimation
from rasterda.engine.layers import MOST_DATES, as_day, output_dates, unreadable
from rasterda.engine.observed import tidy_all
from rasterda.engine.pixels import with_crs
from rasterda.errors import InputError, refuse
from rasterda.methods.base import Method
from rasterda.methods.catalogue import DEFAULT_METHOD, METHODS
from rasterda.models.contract import Model
from rasterda.priors import Prior


def assimilate(
    observed: xr.Dataset | Sequence[xr.Dataset],
    model: Model | dict[str, Model],
    weather: xr.Dataset | dict[str, xr.Dataset],
    *,
    sowing: Any,
    soil: xr.Dataset | dict[str, xr.Dataset] | None = None,
    method: Method | None = None,
    prior: Mapping[str, Prior] | str | None = None,
    mask: xr.DataArray | None = None,
    fields: xr.DataArray | None = None,
    management: pd.DataFrame | None = None,
    stages: pd.DataFrame | None = None,
    elevation: xr.DataArray | None = None,
    as_of: Any = None,
    times: Any = "observations",
    layers: Sequence[str] = (),
    weather_resolution: float = 1000.0,
) -> xr.Dataset:
    """Estimate LAI, biomass and yield with their uncertainty. Inputs are checked now; pixels are computed lazily.

    Args:
        observed: `lai` and any other crop variable, each maybe with `_sd`; over (time, y, x), (time, plot) or
            time alone. Plots have `latitude` and maybe `longitude` and `elevation` coordinates. In a list of
            Datasets, each has its own dates and grid, and the results are at the places of the first.
        model: the crop. For plots, this, `weather`, `soil` and `sowing` may each be a dict by plot.
        sowing: a date, or a DataArray of dates on the grid.
        soil: without it, a loam.
        method: without it, `Importance()`.
        prior: the name of one of the model's priors, or a `Prior` for each parameter to vary.
        mask: True where the crop grows.
        fields: each pixel's field number, or -1; `attrs["names"]` ties them to `management` and `stages`.
        management: date, event ("irrigation" in mm, "nitrogen" in kg/ha), amount, and maybe plot.
        stages: date, stage (0 emergence, 1 anthesis, 2 maturity) and maybe plot, to prescribe development.
        elevation: a DEM in metres, to lapse temperature.
        as_of: forecast from what is known on this day, finishing the season with past years' weather.
        times: of the layers with dates: "observations", "daily", "none", every so many days, or the dates.
        layers: further variables or parameters to map.
        weather_resolution: of the weather grid, in metres.
    """
    method = method or METHODS[DEFAULT_METHOD]()
    if not isinstance(method, Method):
        raise InputError(f"`method` must be a method such as EnKF(members=50), not {method!r}.")
    last_known = None if as_of is None else as_day(as_of, "as_of")
    layers = [layers] if isinstance(layers, str) else list(() if layers is None else layers)
    sources, names = tidy_all(observed)
    drivers = Drivers(
        model,
        weather,
        sowing,
        soil,
        management,
        stages,
        mask,
        fields,
        elevation,
        last_known,
        weather_resolution,
    )
    priors = [(crop, resolved_prior(crop, prior)) for crop in drivers.models]
    for crop, its_prior in priors:
        check_varied(crop, list(its_prior), "prior")
        refuse(method.faults(crop, its_prior, names), f"The method {method.name}")
    area, keys = drivers.over(sources[0], lambda crop: lead_days(crop, resolved_prior(crop, prior)))
    refuse(dict.fromkeys(_unknown(area, names, layers)), "Variables")

    first, ripe, last = season_of(area)
    if last_known is not None:
        last = min(last, last_known)
    in_season, left_out = zip(*(_in_season(source, first, ripe, last) for source in sources))
    observed = combined(in_season)
    dates = observed["time"].values.astype("datetime64[D]")
    with_sd = [name for name in names if f"{name}_sd" in observed]
    output = output_dates(times, np.unique(dates), first, ripe)
    job = Estimation(method, prior, drivers.models[0], (names, with_sd, dates), layers, output)
    inputs = [observed[name] for name in names]
    inputs += [observed[f"{name}_sd"].broadcast_like(observed[name]) for name in with_sd]

    settings = {
        "crops": [c.settings() | {"prior": {n: asdict(p) for n, p in its.items()}} for c, its in priors],
        "method": {"name": method.name, **method.model_dump()},
        "as_of": last_known,
        "weather_resolution": weather_resolution,
    }
    token = (settings, drivers.token(), observed.coords.to_dataset(), names, with_sd, layers, output)
    maps = with_crs(apply(area, keys, job, inputs, observed, token), observed)
    state_sowing(maps, area)
    notes = [*observed.attrs.get("notes", ()), *chain(*left_out), *notes_of(area), *_forecast_notes(area)]
    carried = {key: observed.attrs[key] for key in ("scenes", "fingerprint") if key in observed.attrs}
    return maps.assign_attrs(
        carried, notes=list(dict.fromkeys(notes)), settings=json.dumps(settings, default=str)
    )


def _unknown(area: Area, names: Sequence[str], layers: Sequence[str]) -> Iterator[str]:
    for sites, site in area.samples:
        yield from unreadable(names, sites.model, site, "`observed`", parameters=False)
        yield from unreadable(layers, sites.model, site, "`layers`", parameters=True)


def _in_season(
    observed: xr.Dataset, first: np.datetime64, ripe: np.datetime64, last: np.datetime64
) -> tuple[xr.Dataset, list[str]]:
    dates = observed["time"].values.astype("datetime64[D]")
    kept = np.flatnonzero((dates >= first) & (dates <= last))
    source = observed.attrs.get("source", "The observations")
    green = min(ripe, last) if "lai" in observed else last
    if not (dates[kept] <= green).any():
        have = f"its dates run from {dates.min()} to {dates.max()}" if len(dates) else "it has no dates"
        raise InputError(
            f"{source}: no scene or observation lies in the season from {first} to {green}; {have}. "
            "Check `sowing` and any `as_of`, or add scenes of that season."
        )
    if len(kept) > MOST_DATES and "plot" not in observed.dims:
        raise InputError(f"{source} has {len(kept)} dates in the season; the limit is {MOST_DATES}.")
    kept = kept[np.argsort(dates[kept], kind="stable")]
    left_out = len(dates) - len(kept)
    notes = [f"{left_out} dates outside {first} to {last} are not used."] * (left_out > 0)
    whole = len(kept) == len(dates) and (np.diff(kept) > 0).all()
    contiguous = (np.diff(kept) == 1).all()
    if not whole:
        observed = observed.isel(time=slice(kept[0], kept[-1] + 1) if contiguous else kept)
    return observed, notes


def _forecast_notes(area: Area) -> Iterator[str]:
    for sites, site in area.samples:
        span = sites.span(site.weather.dates[site.sowing])
        if span.shifts:
            yield f"Forecast: the weather after {span.known} is that of {len(span.shifts)} past years."
