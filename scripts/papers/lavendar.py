"""The two experiments of Pinnington et al. (2020), on the Mead weather of 2003 and on the reference maize plots.

python scripts/papers/lavendar.py
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from reference_data import open_trials, reference

import rasterda as rda
from rasterda.models.jules.priors import SEVEN

PUBLISHED = rda.Jules.setups["paper"].settings
STREAMS = {"gpp": "gpp_idx", "lai": "lai_idx", "height": "canht_idx"}
SOWING = "2003-04-30"


def rmse(a: Any, b: Any) -> float:
    return float(np.sqrt(np.nanmean((np.asarray(a) - np.asarray(b)) ** 2)))


def mead_weather() -> xr.Dataset:
    radiation, _, rain, kelvin, wind, pressure, q, _ = np.loadtxt(
        reference("jules/mead2003_run/data/mead_2003_drive.dat")
    )[: 365 * 24].T.reshape(8, 365, 24)
    hourly = {
        "temperature": kelvin - 273.15,
        "radiation": radiation,
        "vapour_pressure": q * pressure / (622 + 378 * q),
    }
    daily = {
        "tmin": hourly["temperature"].min(axis=1),
        "tmax": hourly["temperature"].max(axis=1),
        "radiation": radiation.sum(axis=1) * 3600e-6,
        "rain": rain.sum(axis=1) * 3600,
        "wind": wind.mean(axis=1),
        "vapour_pressure": hourly["vapour_pressure"].mean(axis=1),
    }
    return xr.Dataset(
        {name: ("time", values) for name, values in daily.items()}
        | {f"hourly_{name}": (("time", "hour"), values) for name, values in hourly.items()},
        {
            "time": pd.date_range("2003-01-01", periods=365),
            "latitude": 41.17,
            "longitude": -96.48,
            "elevation": 361,
        },
    )


def twin(seeds: int) -> pd.DataFrame:
    """Section 2.4.1, observed on the days of the authors' own twin."""
    model, weather = rda.Jules("mead_maize", production="potential"), mead_weather()
    days = np.load(reference("envar/lavendar_twin_2003.npz"))
    dates = {name: weather.time.values[days[key]] for name, key in STREAMS.items()}
    times = np.unique(np.concatenate(list(dates.values())))
    truth = rda.simulate(model, weather, sowing=SOWING, times=times, layers=["gpp", "height"])
    true_values = np.array([model.values[name] for name in SEVEN])
    methods = {
        "prior": lambda seed: rda.EnsembleMean(members=50, seed=seed),
        "as published": lambda seed: rda.FourDEnVar(**PUBLISHED, seed=seed),
        "3 iterations": lambda seed: rda.FourDEnVar(**{**PUBLISHED, "iterations": 3}, seed=seed),
    }
    rows = []
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        prior = {
            name: rda.Prior("normal", background, 0.15 * abs(background))
            for name, background in zip(SEVEN, true_values * random.normal(1, 0.1, len(SEVEN)))
        }
        observed = xr.Dataset(coords={"time": times})
        for name, seen in dates.items():
            exact = truth[name].sel(time=seen)
            observed[name] = exact * random.normal(1, 0.02, len(seen))
            observed[f"{name}_sd"] = 0.02 * exact
        for label, method in methods.items():
            layers = [*SEVEN, "gpp", "height"]
            found = rda.assimilate(
                observed, model, weather, sowing=SOWING, method=method(seed), prior=prior, layers=layers
            )
            errors = 100 * abs(np.array([found[name] for name in SEVEN]) / true_values - 1)
            rows.append(
                {"seed": seed, "run": label, "parameters %": errors.mean(), **dict(zip(SEVEN, errors))}
                | {name: rmse(found[name], observed[name]) for name in STREAMS}
                | {
                    f"true {name}": rmse(found[name], truth[name].where(observed[name].notnull()))
                    for name in STREAMS
                }
                | {"grain": abs(float(found.grain_yield - truth.grain_yield))}
            )
    table = pd.DataFrame(rows).set_index(["run", "seed"])
    for against, prefix in {"observations": "", "truth": "true "}.items():
        scores = table[[prefix + name for name in STREAMS]]
        left = scores.div(scores.loc["prior"], level="seed").mean(axis=1)
        table = table.drop(columns=scores.columns).assign(
            **{f"RMSE against {against}, % down": 100 * (1 - left)}
        )
    return table.groupby("run", sort=False).mean()


def trial_yields(pattern: str) -> pd.DataFrame:
    """Measured and estimated grain, in t/ha. Only LAI is assimilated."""
    maize = open_trials(pattern)
    runs = {
        "mead_maize, standard run": ("mead_maize", rda.Standard(), "paper"),
        "mead_maize, prior mean": ("mead_maize", rda.EnsembleMean(), "paper"),
        "mead_maize, 4denvar as published": ("mead_maize", rda.FourDEnVar(**PUBLISHED), "paper"),
        "maize, standard run": ("maize", rda.Standard(), "default"),
        "maize, prior mean": ("maize", rda.EnsembleMean(), "default"),
        "maize, 4denvar": ("maize", rda.FourDEnVar(), "default"),
    }
    yields = pd.DataFrame({"measured": maize.plots["grain"]})
    for label, (crop, method, prior) in runs.items():
        models = {plot: rda.Jules(crop, production=its) for plot, its in maize.plots["production"].items()}
        found = rda.assimilate(model=models, method=method, prior=prior, **maize.arguments())
        yields[label] = found.grain_yield.to_series()
    return yields


def trial_scores(yields: pd.DataFrame) -> pd.DataFrame:
    errors = yields.drop(columns="measured").sub(yields.measured, axis=0)
    table = pd.DataFrame({"plots": errors.count(), "RMSE": (errors**2).mean() ** 0.5, "bias": errors.mean()})
    standard = table.RMSE.groupby(lambda label: label.partition(",")[0]).transform("first")
    return table.assign(**{"below standard %": 100 * (1 - table.RMSE / standard)})


def main(seeds: int = 20, trials: str = "*_maize_*") -> None:
    print(f"Twin, mean of {seeds} seeds. Paper: parameter error from 10.3 to 2.9 %, RMSE down 94 %.")
    print(twin(seeds).T.round(2).to_string(), end="\n\n")
    print("Grain of the maize plots in t/ha, from LAI. Paper: RMSE of the harvest pool down 74 % at Mead.")
    print(trial_scores(trial_yields(trials)).round(2).to_string())


if __name__ == "__main__":
    main()
