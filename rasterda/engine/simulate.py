"""A model with no observations, over any array of parameters."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rasterda.engine.area import Drivers, notes_of, season_of, state_sowing
from rasterda.engine.blocks import apply
from rasterda.engine.cells import check_varied, lead_days
from rasterda.engine.estimation import RIPE
from rasterda.engine.layers import (
    day_of_year_layers,
    days_of_year,
    layer_of,
    output_dates,
    probes_for,
    unreadable,
)
from rasterda.engine.observed import with_axes
from rasterda.engine.pixels import on_grid, with_crs
from rasterda.errors import InputError, refuse
from rasterda.methods.members import Probe, trace_runs
from rasterda.models.contract import Model
from rasterda.site import Array, Site
from rasterda.variables import Flag


class Simulation:
    """The job of `simulate` at one cell. Its inputs are the parameters that differ between runs."""

    def __init__(self, model: Model, varied: Sequence[str], extra: Sequence[str], dates: Array) -> None:
        self.varied, self.dates = varied, dates
        named = [layer_of(name, model) for name in dict.fromkeys(["grain_yield", "biomass", "lai", *extra])]
        self.traced = [layer for layer in named if len(dates) or not layer.timed]
        self.layers = [*self.traced, *day_of_year_layers(self.traced)]
        self.seconds_a_pixel = model.seconds_a_season if varied else 1e-7

    def wanted(self, inputs: Sequence[Array], pixels: int) -> Array:
        return np.ones(pixels, bool)

    def solve(self, model: Model, site: Site, inputs: Sequence[Array], pixels: int) -> Mapping[str, Array]:
        probes, rows = probes_for(self.traced, self.dates, site)
        centre = model.centre(site)
        probes.append(Probe(site.days, "stage"))
        varied = {name: values[0] for name, values in zip(self.varied, inputs)}
        varied = {name: np.where(np.isnan(v), centre[name], v) for name, v in varied.items()}
        traced = trace_runs(model, site, centre, varied, probes)
        failed = ~np.isfinite(traced).all(axis=0) | np.any([np.isnan(values[0]) for values in inputs], axis=0)
        traced[:, failed] = np.nan
        flag = np.where(failed, Flag.FAILED, np.where(traced[-1] < RIPE, Flag.NOT_MATURE, 0))
        layers = {name: traced[row] for name, row in rows.items()}
        return layers | days_of_year(layers, site) | {"flag": flag}


def _as_arrays(parameters: Mapping[str, Any], models: Sequence[Model]) -> dict[str, xr.DataArray]:
    arrays = {}
    for model in models:
        check_varied(model, [str(name) for name in parameters], "parameters")
    for name, values in parameters.items():
        if not isinstance(values, xr.DataArray):
            if np.ndim(values) > 1:
                raise InputError(
                    f"`parameters`: give {name} as a DataArray, so that its dimensions have names."
                )
            values = xr.DataArray(np.asarray(values), dims=["run"][: np.ndim(values)])
        if values.dtype.kind not in "fiu" or not values.size or "time" in values.dims:
            raise InputError(
                f"`parameters`: {name} must be one or more numbers, which hold for the whole season."
            )
        declared = models[0].declared[name]
        if values.chunks is None and ((values < declared.low) | (values > declared.high)).any():
            raise InputError(
                f"`parameters`: {name} must be from {declared.low:g} to {declared.high:g} ({declared.unit})."
            )
        arrays[name] = with_axes(values)
    try:
        return dict(zip(arrays, xr.align(*arrays.values(), join="exact")))
    except ValueError as error:
        raise InputError(f"`parameters` must agree along the dimensions that they share: {error}") from None


def _at_places(name: str, values: xr.DataArray, like: xr.Dataset | xr.DataArray) -> xr.DataArray:
    if {"y", "x"} <= set(like.dims):
        return on_grid(values, like, name, others=True) if {"y", "x"} & set(values.dims) else values
    if "plot" in values.indexes and "plot" in like.indexes:
        if len(lacking := like.indexes["plot"].difference(values.indexes["plot"])):
            raise InputError(f"`parameters`: {name} has no value for the plot '{lacking[0]}'.")
        return values.sel(plot=like["plot"].values)
    return values


def simulate(
    model: Model | dict[str, Model],
    weather: xr.Dataset | dict[str, xr.Dataset],
    *,
    sowing: Any,
    soil: xr.Dataset | dict[str, xr.Dataset] | None = None,
    parameters: Mapping[str, Any] | None = None,
    like: xr.Dataset | xr.DataArray | None = None,
    latitude: float | None = None,
    management: pd.DataFrame | None = None,
    stages: pd.DataFrame | None = None,
    times: Any = "daily",
    layers: Sequence[str] = (),
) -> xr.Dataset:
    """Run a model as it is: at one point at once, or lazily over pixels or plots.

    Args:
        parameters: values that differ between runs. DataArrays broadcast against each other and the area;
            plain arrays lie along a dimension `run`.
        like: anything with the grid or the plots to run on. Without it: those of `sowing` or `parameters`,
            or else one point.
        latitude: of that point, if the weather does not say.

    The other arguments are those of `assimilate`.
    """
    drivers = Drivers(model, weather, sowing, soil, management, stages)
    layers = [layers] if isinstance(layers, str) else list(() if layers is None else layers)
    varied = _as_arrays(parameters or {}, drivers.models)
    if like is None:
        placed = [a for a in (sowing, *varied.values()) if {"x", "plot"} & set(getattr(a, "dims", ()))]
        like = placed[0] if placed else xr.Dataset()
    if not isinstance(like, xr.Dataset | xr.DataArray):
        raise InputError("`like` must be a Dataset or DataArray with y and x, or with `plot`.")
    like = with_axes(like)
    varied = {name: _at_places(name, values, like) for name, values in varied.items()}
    if latitude is not None and "x" not in like.dims:
        like = like.assign_coords(latitude=latitude)
    earliest = float(varied["sowing_shift"].min()) if "sowing_shift" in varied else 0.0
    area, keys = drivers.over(like, lambda crop: lead_days(crop, {}, earliest))
    faults = (
        f for sites, site in area.samples for f in unreadable(layers, sites.model, site, "`layers`", True)
    )
    refuse(dict.fromkeys(faults), "Variables")

    first, ripe, last = season_of(area)
    ripe = last if varied else ripe  # the calendar knows nothing of these parameters
    observed = like["time"].values if "time" in like.dims else np.empty(0)
    dates = output_dates(times, np.unique(observed.astype("datetime64[D]")), first, ripe)
    job = Simulation(drivers.models[0], list(varied), layers, dates)
    token = (drivers.token(), like.coords.to_dataset(), list(varied), earliest, layers, dates)
    maps = apply(area, keys, job, list(varied.values()), like, token)
    for values in varied.values():
        maps = maps.assign_coords({dim: values[dim] for dim in values.indexes if dim not in maps.coords})
    state_sowing(maps, area)
    settings = json.dumps({"crops": [crop.settings() for crop in drivers.models]})
    return with_crs(maps, like).assign_attrs(notes=notes_of(area), settings=settings)
