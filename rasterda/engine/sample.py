"""The cells of an area with their observations, in memory: for studies that run one cell many times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import dask
import numpy as np
import xarray as xr

from rasterda.engine.area import Drivers, ripe_by
from rasterda.engine.combine import combined
from rasterda.engine.layers import days_of, unreadable
from rasterda.engine.observed import believable, tidy_all
from rasterda.errors import InputError, refuse
from rasterda.methods.members import Probe
from rasterda.models.contract import Model
from rasterda.site import Array, Site

MOST_SEARCHED = 250_000  # pixels, evenly spread, among which the sample is drawn
_OF_THE_CANOPY = ("lai", "gpp", "height", "transpiration", "evapotranspiration")


@dataclass(frozen=True)
class Evidence:
    model: Model
    site: Site
    probes: list[Probe]
    values: Array  # (probe, pixel), NaN in gaps


def evidence_by_cell(
    given: xr.Dataset | Sequence[xr.Dataset],
    drivers: Drivers,
    lead: Callable[[Model], int],
    pixels: int,
    random: np.random.Generator,
) -> list[Evidence]:
    """All plots, or a sample of pixels. A variable without dates, or named `final_...`, is that of the season's end."""
    sources, held = tidy_all(given, undated=True)
    observed = combined(sources)
    names = {name: name.removeprefix("final_") for name in held}
    if drivers.as_of is not None and "time" in observed.dims:
        observed = observed.isel(time=observed["time"].values.astype("datetime64[D]") <= drivers.as_of)
    area, keys = drivers.over(observed, lead)
    for sites, site in area.samples[:1]:
        refuse(
            unreadable(list(names.values()), sites.model, site, "`observed`", parameters=False), "Variables"
        )
    place = [dim for dim in ("y", "x", "plot") if dim in observed.dims]
    stride = int(np.ceil(np.sqrt(np.prod([observed.sizes[dim] for dim in place]) / MOST_SEARCHED)))
    thinned = {dim: slice(None, None, stride) for dim in place if dim != "plot"}
    keys, observed = dask.compute(
        [key.isel(thinned, missing_dims="ignore") for key in keys], observed[held].isel(thinned)
    )
    shape = tuple(observed.sizes[dim] for dim in place)
    arrays = {
        name: observed[name].transpose(..., *place).values.reshape(-1, int(np.prod(shape))) for name in names
    }
    wanted = np.any([(values == values).any(axis=0) for values in arrays.values()], axis=0)
    flat_keys = [
        key.expand_dims([d for d in place if d not in key.dims]).transpose(*place).values for key in keys
    ]
    cells = [
        cell for cell in area.cells(shape, np.atleast_1d(wanted), *flat_keys) if cell.site and cell.model
    ]
    usable = np.concatenate([cell.pixels for cell in cells] or [np.empty(0, int)])
    chosen = random.choice(usable, pixels, replace=False) if "x" in place and len(usable) > pixels else usable

    found = []
    for cell in cells:
        here = cell.pixels[np.isin(cell.pixels, chosen)]
        if len(here) and cell.model and cell.site:
            rows = [
                row
                for name in names
                for row in _rows(names[name], observed[name], arrays[name][:, here], cell.model, cell.site)
            ]
            if rows:
                found.append(
                    Evidence(cell.model, cell.site, [p for p, _ in rows], np.array([v for _, v in rows]))
                )
    if not found:
        raise InputError(
            "No observation lies within a season. Check `sowing`, the mask and the variables' names."
        )
    return found


def _rows(
    name: str, variable: xr.DataArray, values: Array, model: Model, site: Site
) -> list[tuple[Probe, Array]]:
    if values.dtype.kind == "M":
        values = (values - site.weather.dates[site.sowing]) / np.timedelta64(1, "D")
    lowest, highest = believable(name)
    values = np.where((values >= lowest) & (values <= highest), values, np.nan)
    dated = "time" in variable.dims
    days = days_of(name, variable["time"].values.astype("datetime64[D]"), site) if dated else [site.days]
    # What is green well after the harvest is another crop.
    last = ripe_by(model, site) if dated and name in _OF_THE_CANOPY else site.days
    return [
        (Probe(int(day), name), row.astype(np.float32))
        for day, row in zip(days, values)
        if site.sowing <= day <= last and np.isfinite(row).any()
    ]
