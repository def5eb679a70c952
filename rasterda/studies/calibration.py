"""One set of parameters for a region, by least squares over its plots, years or pixels."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rasterda.engine.area import Drivers
from rasterda.engine.cells import lead_days, resolved_prior
from rasterda.engine.sample import Evidence, evidence_by_cell
from rasterda.errors import InputError
from rasterda.methods.members import Probe, trace_runs
from rasterda.models.contract import Model
from rasterda.priors import CropFile, Prior
from rasterda.site import Array
from rasterda.studies.ranges import bounds_of, checked_seed, earliest_shift, median_values, recentred
from rasterda.studies.sce import minimise
from rasterda.studies.scores import scores
from rasterda.studies.sensitivity import NoEffectError, efast

ON_BOUND = 0.01  # of the range
_DAYS = ("anthesis", "maturity")


@dataclass(frozen=True)
class _Case:
    """A cell's evidence, and which of its values the fit may see."""

    seen: Evidence
    centre: Mapping[str, float]
    fitted: Array  # bool (probe, 1)

    def run(self, varied: Mapping[str, Array]) -> Array:
        return trace_runs(self.seen.model, self.seen.site, self.centre, varied, self.seen.probes)


def calibrate(
    observed: xr.Dataset | Sequence[xr.Dataset],
    model: Model | dict[str, Model],
    weather: xr.Dataset | dict[str, xr.Dataset],
    *,
    sowing: Any,
    parameters: Sequence[str] | Mapping[str, tuple[float, float] | None] | None = None,
    top: int | None = None,
    soil: xr.Dataset | dict[str, xr.Dataset] | None = None,
    prior: Mapping[str, Prior] | str | None = None,
    mask: xr.DataArray | None = None,
    fields: xr.DataArray | None = None,
    management: pd.DataFrame | None = None,
    stages: pd.DataFrame | None = None,
    elevation: xr.DataArray | None = None,
    weather_resolution: float = 1000.0,
    pixels: int = 500,
    left_out: float = 0.25,
    shuffles: int = 40,
    tolerance: float = 1e-3,
    seed: int = 0,
    progress: Callable[[int, float], None] | None = None,
) -> CropFile:
    """Fit parameters by SCE-UA. The result is a crop for the model; its `fit` has the scores before and after.

    Args:
        observed: as for `assimilate`. Variables without dates are those of the season's end: grain_yield and
            biomass in t/ha, anthesis and maturity as dates or as days after sowing.
        parameters: names, or names with bounds; by default those of the prior.
        top: fit only this many of them, the most sensitive.
        prior: its medians are the values of the other parameters; with "none", the crop's own are.
        pixels: how many are sampled from a grid.
        left_out: the share of cells kept for scoring; of dates, if there are fewer than four cells.
        shuffles, tolerance: stop after so many, or when ten have lowered the cost by less than this share.
        progress: called with the shuffle and the best cost.
    """
    drivers = Drivers(
        model, weather, sowing, soil, management, stages, mask, fields, elevation, None, weather_resolution
    )
    crop = drivers.models[0]
    if len({(other.name, other.crop) for other in drivers.models}) > 1:
        raise InputError(
            "A calibration is for one crop, and these plots have several. Calibrate each on its own."
        )
    if not 0 <= left_out < 1 or shuffles < 1 or pixels < 1 or (top is not None and top < 1):
        raise InputError(
            "`left_out` must be a share from 0 to below 1, and `shuffles`, `pixels` and `top` at least 1."
        )
    its = resolved_prior(crop, prior)
    random = np.random.default_rng(checked_seed(seed))
    cells = evidence_by_cell(
        observed, drivers, lambda m: lead_days(m, its, earliest_shift(parameters)), pixels, random
    )

    bounds = bounds_of(list(its) if parameters is None else parameters, crop, its, cells[0].site)
    if top is not None and top < len(bounds):
        bounds = {name: bounds[name] for name in _most_sensitive(cells, its, bounds, seed)[:top]}

    # One cultivar for the region. What comes from each site's soil stays with the site, unless it is fitted.
    medians = pd.DataFrame([median_values(crop, its, cell.site) for cell in cells]).mean()
    shared = {
        name: float(medians[name])
        for name in [*its, *bounds]
        if name in bounds or np.isfinite(crop.values[name])
    }
    split = _split(cells, left_out, random)
    cases = [_Case(cell, cell.model.centre(cell.site) | shared, fitted) for cell, fitted in zip(cells, split)]
    found = minimise(
        _least_squares(cases, list(bounds)),
        np.array(list(bounds.values())),
        start=np.array([shared[name] for name in bounds]),
        shuffles=shuffles,
        tolerance=tolerance,
        seed=seed,
        progress=progress,
    )
    if not np.isfinite(found.cost):
        raise InputError("The model gives no result within these bounds. Narrow those of `parameters`.")
    fitted = dict(zip(bounds, found.point.tolist()))
    values = shared | fitted
    before, after = ({name: np.array([at[name]]) for name in bounds} for at in (shared, fitted))
    record = {
        "parameters": {
            name: {"before": shared[name], "after": fitted[name], "low": low, "high": high}
            for name, (low, high) in bounds.items()
        },
        "on_bound": [
            n for n, (lo, hi) in bounds.items() if min(fitted[n] - lo, hi - fitted[n]) < ON_BOUND * (hi - lo)
        ],
        "scores": [*_scores(cases, before, "before"), *_scores(cases, after, "after")],
        "stopped": f"after {found.shuffles} shuffles and {found.evaluations} parameter sets: {found.reason}",
        "seed": seed,
    }
    centre = crop.centre(cells[0].site, list(its))
    old = crop.prior() | dict(its)
    values = {name: centre[name] for name in old if np.isfinite(crop.values[name])} | values
    spread = {
        name: recentred(entry, centre[name], values[name])
        for name, entry in old.items()
        if name in values and (values[name] > 0 or entry.distribution != "log-normal")  # 0 is switched off
    }
    return CropFile(
        {**crop.given, **values}, "the calibrated crop", crop.name, crop.crop, prior=spread, fit=record
    )


def _most_sensitive(
    cells: Sequence[Evidence],
    prior: Mapping[str, Prior],
    bounds: Mapping[str, tuple[float, float]],
    seed: int,
) -> list[str]:
    """By their total effects on the mean of each observed variable, where that is observed most often."""
    totals = pd.Series(0.0, list(bounds))
    for name in dict.fromkeys(probe.name for cell in cells for probe in cell.probes):
        own = [[probe for probe in cell.probes if probe.name == name] for cell in cells]
        probes, cell = max(zip(own, cells), key=lambda pair: len(pair[0]))
        run = partial(_mean_of, probes, cell, median_values(cell.model, prior, cell.site), list(bounds))
        with suppress(NoEffectError):
            totals += efast(run, bounds, 257, seed)["total"]
    if not totals.any():
        raise InputError("None of the `parameters` changes what was observed. Choose others.")
    return list(totals.sort_values(ascending=False, kind="stable").index)


def _mean_of(
    probes: Sequence[Probe], cell: Evidence, centre: Mapping[str, float], names: Sequence[str], design: Array
) -> Array:
    return trace_runs(cell.model, cell.site, centre, dict(zip(names, design.T)), probes).mean(axis=0)


def _split(cells: Sequence[Evidence], left_out: float, random: np.random.Generator) -> list[Array]:
    """Pixels of one cell have the same run, so leaving out some of them would test nothing."""

    def kept(count: int) -> Array:
        return random.permutation(count) >= min(round(left_out * count), count - 1)

    if len(cells) >= 4:
        return [np.full((len(cell.probes), 1), fitted) for cell, fitted in zip(cells, kept(len(cells)))]
    dates = [cell.site.weather.dates[0] + np.array([probe.day for probe in cell.probes]) for cell in cells]
    distinct = np.unique(np.concatenate(dates))
    fitted = distinct[kept(len(distinct))]
    final = [np.array([probe.day == cell.site.days for probe in cell.probes]) for cell in cells]
    return [(np.isin(own, fitted) | at_end)[:, None] for own, at_end in zip(dates, final)]


def _least_squares(cases: Sequence[_Case], names: Sequence[str]) -> Callable[[Array], Array]:
    """The sum over variables of the mean squared error, each relative to a usual error of that variable."""
    table = pd.concat(_pairs(case, np.zeros((len(case.seen.probes), 1))) for case in cases)
    groups = table[table["fitted"]].groupby("variable")["measured"]
    usual = {name: 5.0 if name in _DAYS else 0.15 * (abs(values).mean() or 1.0) for name, values in groups}
    weight = {name: 1 / (len(values) * usual[name] ** 2) for name, values in groups}
    terms = []
    for case in cases:
        counted = np.isfinite(case.seen.values) & case.fitted
        if counted.any():
            values, count = np.where(counted, case.seen.values, 0.0).astype(float), counted.sum(axis=1)
            mean = values.sum(axis=1) / np.maximum(count, 1)
            weights = np.array([weight.get(probe.name, 0.0) for probe in case.seen.probes])
            within = weights @ (counted * (values - mean[:, None]) ** 2).sum(axis=1)
            terms.append((case, weights * count, mean[:, None], within))

    def cost(points: Array) -> Array:
        varied = dict(zip(names, points.T))
        return np.sum(
            [w @ (case.run(varied) - mean) ** 2 + within for case, w, mean, within in terms], axis=0
        )

    return cost


def _pairs(case: _Case, simulated: Array) -> pd.DataFrame:
    rows, columns = np.nonzero(np.isfinite(case.seen.values))
    return pd.DataFrame(
        {
            "variable": np.array([probe.name for probe in case.seen.probes])[rows],
            "fitted": case.fitted[rows, 0],
            "simulated": simulated[rows, 0],
            "measured": case.seen.values[rows, columns],
        }
    )


def _scores(cases: Sequence[_Case], varied: Mapping[str, Array], when: str) -> list[dict[str, Any]]:
    pairs = pd.concat(_pairs(case, case.run(varied)) for case in cases)
    return [
        {"variable": name, "share": "fitted" if fitted else "left out", "when": when}
        | scores(group["simulated"].to_numpy(), group["measured"].to_numpy())
        for (name, fitted), group in pairs.groupby(["variable", "fitted"])
    ]
