"""Scores on the field trials. Only weather, soil, sowing, management and LAI go in."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from papers.reference_data import open_trials

import rasterda as rda
from rasterda.engine.estimation import Z_95
from rasterda.methods.base import Method
from rasterda.models.wofost.priors import GROWTH_LEVEL, HARVEST_INDEX, YIELD_ERROR, group_of
from rasterda.priors import CropFile
from rasterda.site import Array

GROWTH_LEVELS = np.arange(0.75, 1.26, 0.05).round(2).tolist()
HARVEST_INDICES = np.arange(0.36, 0.63, 0.02).round(2).tolist()
MakeModel = Callable[..., rda.Model]


class Trials:
    def __init__(self) -> None:
        self.data = open_trials()
        self.plots = self.data.plots

    def run(self, make: MakeModel, method: Method, *, nitrogen: bool = True, crops: str = "") -> pd.DataFrame:
        """Estimates beside measurements. `crops` keeps one group, of those a model has."""
        plots = self.plots[self.plots["crop"].map(group_of) == crops] if crops else self.plots
        plots = plots[plots["crop"].isin(list(getattr(make, "crops", plots["crop"])))]
        make, given = functools.cache(make), self.data.arguments(plots)
        if not nitrogen:
            given["management"] = given["management"].query("event != 'nitrogen'")
        models = {name: make(plot.crop, production=plot.production) for name, plot in plots.iterrows()}
        maps = rda.assimilate(model=models, method=method, **given).compute()
        layers = {"estimate": "grain_yield", "estimated_biomass": "biomass", "flag": "flag"}
        layers |= {name: f"grain_yield_{name}" for name in ("sd", "p05", "p95")}
        found = {name: maps[layer].values for name, layer in layers.items()}
        return plots[["trial", "site", "crop", "grain", "biomass"]].assign(**found)

    def regression(self) -> pd.DataFrame:
        """Grain on the crop and the logs of peak and summed LAI, with each site left out."""
        terms = []
        for name, crop in self.plots["crop"].items():
            lai = self.data.lai["lai"].sel(plot=name).dropna("time")
            summed = float(lai.integrate("time", datetime_unit="D"))
            terms.append([1, crop == "maize", np.log(float(lai.max())), np.log(summed)])
        x, grain, estimate = np.array(terms), self.plots["grain"].to_numpy(), np.empty(len(terms))
        for site in self.plots["site"].unique():
            out = (self.plots["site"] == site).to_numpy()
            estimate[out] = x[out] @ np.linalg.lstsq(x[~out], grain[~out])[0]
        return self.plots[["trial", "site", "crop", "grain"]].assign(estimate=estimate)

    def refit(self, method: Method) -> tuple[pd.DataFrame, dict[str, Any]]:
        """WOFOST's estimates with its fitted constants taken from the other sites; and those from all sites."""

        @functools.cache
        def run(group: str, growth: float, index: float) -> pd.DataFrame:
            return self.run(functools.partial(_wofost, growth, index), method, crops=group)

        def fit(group: str, without: str | None) -> tuple[float, float]:
            def error(growth: float, index: float, estimate: str, measured: str) -> float:
                rows = run(group, growth, index).query("site != @without", local_dict={"without": without})
                scale = rows[measured] if measured == "biomass" else 1  # as each is scored
                return (((rows[estimate] - rows[measured]) / scale) ** 2).groupby(rows["trial"]).mean().mean()

            # The harvest index only divides the biomass, so the two can be fitted in turn.
            growth = _least(lambda g: error(g, 0.5, "estimated_biomass", "biomass"), GROWTH_LEVELS)
            return growth, _least(lambda index: error(growth, index, "estimate", "grain"), HARVEST_INDICES)

        def estimates(without: str | None) -> pd.DataFrame:
            return pd.concat([run(group, *fit(group, without)) for group in GROWTH_LEVEL])

        left_out = []
        for site in self.plots["site"].unique():
            rows = estimates(site)
            here, error = rows[rows["site"] == site], _yield_error(rows[rows["site"] != site])
            reach = Z_95 * np.sqrt(_variance(here, *error))
            left_out.append(here.assign(p05=(here["estimate"] - reach).clip(0), p95=here["estimate"] + reach))
        constants = {group: fit(group, None) for group in GROWTH_LEVEL}
        return pd.concat(left_out), constants | {"yield error": _yield_error(estimates(None))}


def _wofost(growth: float, index: float, crop: str, production: str) -> rda.Model:
    usual = rda.Wofost(crop).prior()
    medians = {"growth_limit": growth, "highest_harvest_index": index / HARVEST_INDEX[group_of(crop)]}
    prior = {name: replace(usual[name], mean=median) for name, median in medians.items()}
    return rda.Wofost(CropFile({}, crop=crop, prior=prior), production=production)


def _least(cost: Callable[[float], float], values: Sequence[float]) -> float:
    """Downhill from the middle of the values."""
    at = len(values) // 2
    for step in (-1, 1):
        while 0 <= at + step < len(values) and cost(values[at + step]) < cost(values[at]):
            at += step
    return values[at]


def _variance(rows: pd.DataFrame, absolute: float, relative: float) -> Array:
    """The ensemble's own variance, with this model error in place of the built-in one."""
    estimate, sd = rows["estimate"].to_numpy(), rows["sd"].to_numpy()
    return sd**2 + absolute**2 - YIELD_ERROR[0] ** 2 + (relative**2 - YIELD_ERROR[1] ** 2) * estimate**2


def _yield_error(rows: pd.DataFrame) -> tuple[float, float]:
    def deviance(error: tuple[float, float]) -> float:
        variance = _variance(rows, *error)
        return float(np.sum(np.log(variance) + (rows["estimate"] - rows["grain"]) ** 2 / variance))

    return min(((a / 10, r / 50) for a in range(1, 16) for r in range(16)), key=deviance)


def scores(rows: pd.DataFrame) -> dict[str, float]:
    """A plot without an estimate makes a score NaN."""
    error = (rows["estimate"] - rows["grain"]).to_numpy()
    found = {"plots": len(rows), "RMSE": np.sqrt(np.mean(error**2)), "bias": error.mean()}
    if "p05" in rows:
        weighed = rows.dropna(subset="biomass")
        found["biomass MAPE %"] = 100 * abs(weighed["estimated_biomass"] / weighed["biomass"] - 1).mean()
        found["covered %"] = 100 * rows["grain"].between(rows["p05"], rows["p95"]).mean()
        found["width"] = (rows["p95"] - rows["p05"]).mean()
    return found
