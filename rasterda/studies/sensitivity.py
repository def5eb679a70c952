"""Which parameters matter: the extended Fourier amplitude sensitivity test (Saltelli et al. 1999), by SALib."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rasterda.engine.area import Drivers, one_site
from rasterda.engine.cells import lead_days, resolved_prior
from rasterda.engine.layers import unreadable
from rasterda.errors import InputError, refuse, require
from rasterda.methods.members import Probe, trace_runs
from rasterda.models.contract import Model
from rasterda.priors import Prior
from rasterda.site import Array, Site
from rasterda.studies.ranges import Ranges, bounds_of, checked_seed, earliest_shift, median_values
from rasterda.variables import describe

HARMONICS = 6
FEWEST_SAMPLES, MOST_SAMPLES = 4 * HARMONICS**2 + 1, 100_000


class NoEffectError(InputError):
    """The output has no variance to share out."""


def efast(
    function: Callable[[Array], Array], bounds: Mapping[str, tuple[float, float]], samples: int, seed: int
) -> pd.DataFrame:
    """Main, interaction and total effects, largest first. `function` takes the whole (run, parameter) design."""
    if not FEWEST_SAMPLES <= samples <= MOST_SAMPLES:
        raise InputError(
            f"`samples` must be from {FEWEST_SAMPLES} to {MOST_SAMPLES} a parameter, not {samples}."
        )
    seed = checked_seed(seed)
    design = require("SALib.sample.fast_sampler", "sensitivity", "A sensitivity analysis")
    analysis = require("SALib.analyze.fast", "sensitivity", "A sensitivity analysis")
    problem = {
        "num_vars": len(bounds),
        "names": list(bounds),
        "bounds": [list(pair) for pair in bounds.values()],
    }
    users_state = np.random.get_state()  # SALib reseeds NumPy's global generator
    try:
        outputs = np.asarray(function(design.sample(problem, samples, M=HARMONICS, seed=seed)), float)
        if not np.isfinite(outputs).all() or not np.ptp(outputs):
            raise NoEffectError(
                "The output is the same, or undefined, within these bounds. Choose other `parameters`."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about confidence intervals, which are not used
            found = analysis.analyze(problem, outputs, M=HARMONICS, num_resamples=2, seed=seed)
    finally:
        np.random.set_state(users_state)
    table = pd.DataFrame(list(bounds.values()), pd.Index(list(bounds), name="parameter"), ["low", "high"])
    main, total = np.asarray(found["S1"]), np.asarray(found["ST"])
    return table.assign(main=main, interaction=total - main, total=total).sort_values(
        "total", ascending=False
    )


def effects_at(
    model: Model,
    site: Site,
    prior: Mapping[str, Prior],
    parameters: Ranges,
    output: str,
    samples: int,
    seed: int,
) -> pd.DataFrame:
    refuse(unreadable([output], model, site, "`output`", parameters=False), "Variables")
    if output == "lai" or getattr(describe(output), "flux", False):
        raise InputError(
            f"`output` is read at the season's end, when {output} is 0. Take peak_lai or biomass."
        )
    bounds, centre = bounds_of(parameters, model, prior, site), median_values(model, prior, site)

    def run(design: Array) -> Array:
        return trace_runs(model, site, centre, dict(zip(bounds, design.T)), [Probe(site.days, output)])[0]

    if site.stage is not None and output in ("anthesis", "maturity"):
        raise InputError(f"`stages` prescribe {output}, so no parameter moves it. Leave them out.")
    return efast(run, bounds, samples, seed)


def sensitivity(
    model: Model,
    weather: xr.Dataset,
    *,
    sowing: Any,
    soil: xr.Dataset | None = None,
    parameters: Sequence[str] | Mapping[str, tuple[float, float] | None] | None = None,
    output: str = "grain_yield",
    prior: Mapping[str, Prior] | str | None = None,
    management: pd.DataFrame | None = None,
    latitude: float | None = None,
    samples: int = 1025,
    seed: int = 0,
) -> pd.DataFrame:
    """The share of an output's variance that each parameter causes at one place, alone and with others.

    Args:
        parameters: names, or names with bounds; by default those of the prior.
        output: a variable at the season's end, such as grain_yield, biomass, peak_lai or anthesis.
        prior: its medians are the values of the other parameters; with "none", the crop's own are.
        samples: runs for each parameter.
    """
    drivers = Drivers(model, weather, sowing, soil, management)
    its = resolved_prior(drivers.models[0], prior)
    site = one_site(drivers, latitude, lead_days(model, its, earliest_shift(parameters)))
    return effects_at(
        model, site, its, list(its) if parameters is None else parameters, output, samples, seed
    )
