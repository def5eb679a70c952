"""In-season forecasts of synthetic fields, each with its own parameters and one of several years' weather."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

import rasterda as rda
from rasterda.engine.area import Drivers, one_site
from rasterda.engine.estimation import Z_95
from rasterda.ensemble.sampling import quantile
from rasterda.methods.base import Method
from rasterda.methods.members import Probe, trace_runs
from rasterda.variables import Flag

LATITUDE = 47.4
DAYS = ("03-15", "04-15", "05-15", "06-15", "08-31")


def forecasts(
    model: rda.Model, weather: xr.Dataset, method: Method, years: Sequence[int], fields: int = 50
) -> pd.DataFrame:
    """Winter wheat seen every 8 days from March. A row for each day of the forecast."""
    random, prior, rows = np.random.default_rng(0), model.prior(), []
    for year in years:
        sowing = f"{year - 1}-10-15"
        site = one_site(Drivers(model, weather, sowing, None, None, None), LATITUDE, 0)
        centre = model.centre(site, list(prior))
        true = {
            name: quantile(entry, centre[name], random.random(fields)).clip(
                model.declared[name].low, model.declared[name].high
            )
            for name, entry in prior.items()
        }
        days = np.arange(140, 280, 8)
        probes = [*(Probe(day, "lai") for day in days.tolist()), Probe(site.days, "grain_yield")]
        *lai, grain = trace_runs(model, site, centre, true, probes)
        seen = lai + random.normal(0, np.hypot(0.2, 0.15 * np.array(lai)))
        observed = xr.Dataset(
            {"lai": (("time", "plot"), seen.clip(0))},
            {"time": site.weather.dates[days], "plot": np.arange(fields), "latitude": LATITUDE},
        )
        for day in DAYS:
            as_of = np.datetime64(f"{year}-{day}")
            maps = rda.assimilate(
                observed, model, weather, sowing=sowing, method=method, as_of=as_of, times="none"
            ).compute()
            mean, sd, low, high = (maps[f"grain_yield{end}"].values for end in ("", "_sd", "_p05", "_p95"))
            absolute, relative = model.yield_error()
            spread = np.sqrt(np.maximum(sd**2 - absolute**2 - (relative * mean) ** 2, 0))
            found = {"as of": day, "RMSE": (mean - grain) ** 2, "width": high - low}
            found["covered %"] = 100 * ((low <= grain) & (grain <= high))
            found["by the spread alone %"] = 100 * (abs(mean - grain) <= Z_95 * spread)
            found["poor fit %"] = 100 * ((maps["flag"].values & Flag.POOR_FIT) > 0)
            rows.append(pd.DataFrame(found))
    table = pd.concat(rows).groupby("as of").mean()
    return table.assign(RMSE=np.sqrt(table["RMSE"]))
