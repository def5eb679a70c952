"""The twin experiment of Zhang et al. (2022) on Dalby's weather of 1996: their figure 3 and tables 5 and 6.

    python scripts/papers/apsim.py [SEEDS]

The paper shows one draw of degraded weather, ensemble and noise. Each seed here is one such draw.
"""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from reference_data import reference

import rasterda as rda

START, SOWING, LATITUDE, FERTILISER, WIND = "1996-01-01", "1996-05-10", -27.18, 160.0, 3.0  # kg/ha; m/s

# Tables 1 and 2, as (truth, open loop).
CULTIVAR = {
    "vern_sens": (2, 2.1),
    "photop_sens": (3.5, 3.6),
    "tt_juvenile": (400, 410),
    "tt_floral": (580, 600),
    "tt_flowering": (120, 125),
    "tt_filling": (590, 610),
    "grain_filling_rate": (2e-3, 2.1e-3),
    "grain_growth_rate": (1e-3, 1.1e-3),
    "grain_n_rate": (5.5e-5, 5e-5),
}
BOTTOMS = np.array([15.0, 30, 60, 90, 120, 150, 200])
TOPS = np.append(0, BOTTOMS[:-1])
WILTING = np.array([0.10, 0.11, 0.12, 0.13, 0.14, 0.14, 0.14]) + np.array([[0], [-0.01]])
CAPACITY = np.array([0.36, 0.35, 0.34, 0.33, 0.32, 0.32, 0.32]) + np.array([[0], [0.02]])
INITIAL_WATER = (0.25, 0.24)
DENSITY = np.array([1.3, 1.35, 1.4, 1.45, 1.5, 1.5, 1.5])
CARBON = np.array([1.2, 0.96, 0.6, 0.3, 0.18, 0.12, 0.12])  # not in the paper: APSIM's wheat example

# Table 4, by the paper's names: the variable, days between observations, and their error.
OBSERVED: dict[str, tuple[str, int, float | str]] = {
    "LAI": ("lai", 8, 0.4),
    "GrainWt": ("grain_yield", 7, "5%"),
    "LeafWt": ("leaf_mass", 7, "5%"),
    "StemWt": ("stem_mass", 7, "5%"),
    "LeafN": ("leaf_nitrogen", 7, "5%"),
    "StemN": ("stem_nitrogen", 7, "5%"),
    "PodN": ("spike_nitrogen", 7, "5%"),
    **{f"SM{k}": (f"soil_water_{k}", 3, 0.04 if k == 1 else 0.03) for k in (1, 4, 7)},
    **{f"NH4N{k}": (f"ammonium_{k}", 7, "5%") for k in (1, 4, 7)},
    **{f"NO3N{k}": (f"nitrate_{k}", 7, "5%") for k in (1, 4, 7)},
}
# The columns of table 5, with the factor to their units: g/m², 0.01 m³/m³, kg/ha, and 0.0001 kg/ha for NH4N4.
CROP_COLUMNS = {
    "LAI": 1,
    "GrainWt": 100,
    "LeafWt": 100,
    "StemWt": 100,
    "LeafN": 0.1,
    "StemN": 0.1,
    "PodN": 0.1,
}
SOIL_COLUMNS = {"SM1": 100, "SM4": 100, "NH4N1": 1, "NH4N4": 1e4, "NO3N1": 1, "NO3N4": 1}
SCORED = CROP_COLUMNS | SOIL_COLUMNS
# The difference in yield in %, then the RMSE of each of those.
TABLE_5 = {
    "Open loop": (10.1, 0.5, 44, 22.8, 100.7, 0.8, 0.59, 0.16, 4.9, 1.9, 0.12, 7, 3.9, 1.1),
    "LAI": (0.8, 0.32, 41.1, 13.8, 62.1, 0.55, 0.6, 0.15, 5, 1.8, 0.12, 4, 2.4, 1.1),
    "GrainWt": (9.9, 0.36, 27.8, 15.6, 60.5, 0.48, 0.3, 0.11, 4.9, 2, 0.12, 5.9, 3.9, 1.1),
    "LeafWt": (-2.6, 0.19, 35.7, 8.4, 55.1, 0.35, 0.58, 0.14, 5, 1.6, 0.12, 3.3, 2.8, 1.1),
    "StemWt": (1.7, 0.34, 22.5, 14.3, 62.7, 0.39, 0.3, 0.12, 4.5, 1.3, 0.11, 5.5, 3.7, 1.1),
    "LeafN": (3.8, 0.3, 21, 13, 74.8, 0.27, 0.27, 0.14, 4.6, 1.4, 0.11, 3.9, 2.4, 1.1),
    "StemN": (11.8, 0.41, 36.5, 17.6, 57.2, 0.58, 0.27, 0.12, 4.8, 1.9, 0.12, 4, 2.7, 1.1),
    "PodN": (11.4, 0.41, 35.6, 17.5, 67.2, 0.61, 0.36, 0.08, 4.9, 2, 0.12, 5.3, 3.9, 1.1),
    "LAI, LeafWt": (4.9, 0.21, 33.9, 9.1, 51.4, 0.39, 0.54, 0.15, 4.7, 1.5, 0.11, 3.4, 2.6, 1.1),
    "LAI, StemWt": (7.2, 0.29, 26.4, 12.5, 49.6, 0.35, 0.24, 0.11, 5.4, 1.9, 0.13, 3.5, 3.9, 1.1),
    "LeafWt, StemWt": (6.1, 0.19, 25.7, 8.1, 42.9, 0.27, 0.4, 0.12, 4.9, 1.6, 0.11, 2.1, 2.7, 1),
    "LAI, LeafWt, StemWt": (-1.0, 0.2, 27.2, 8.4, 42.4, 0.32, 0.36, 0.12, 5.1, 2.1, 0.12, 3.1, 3.1, 1.1),
    "SM1": (2, 0.5, 43, 21.7, 85.2, 0.77, 0.61, 0.16, 1.8, 1, 0.06, 6.1, 7.8, 1),
    "SM4": (7.4, 0.64, 41.5, 27.7, 93, 0.82, 0.57, 0.17, 3.8, 0.6, 0.1, 5.3, 3.9, 0.8),
    "SM7": (7.5, 0.5, 43, 21.5, 96.6, 0.78, 0.61, 0.16, 4.8, 1.5, 0.12, 5.7, 3.2, 0.4),
    "NH4N1": (-2, 0.58, 32.4, 25.6, 83.4, 0.59, 0.5, 0.19, 3.3, 0.7, 0.05, 3.8, 3.5, 1.2),
    "NH4N4": (12.7, 0.82, 43.6, 35.7, 102.4, 1.03, 0.58, 0.19, 4.8, 1.5, 0.11, 2.4, 3.3, 1.1),
    "NH4N7": (11.3, 0.56, 43.5, 24.2, 100.6, 0.86, 0.62, 0.16, 4.7, 1.7, 0.12, 7.2, 4.9, 0.8),
    "NO3N1": (-5.5, 0.42, 43.9, 18.8, 78.7, 0.54, 0.59, 0.18, 3.3, 1, 0.08, 4.4, 1.5, 0.3),
    "NO3N4": (-2.2, 0.54, 39, 23.8, 54.4, 0.8, 0.52, 0.15, 4.5, 1.6, 0.1, 5.1, 3.2, 0.2),
    "NO3N7": (7.8, 0.49, 40.9, 21.3, 90.6, 0.78, 0.61, 0.15, 3.5, 1.5, 0.09, 5.6, 4, 0.6),
    "SM1, NH4N1": (1.9, 0.5, 34.1, 21.9, 82.3, 0.64, 0.51, 0.17, 1.3, 0.7, 0.05, 4.3, 6.6, 1.1),
    "SM1, NO3N1": (-3.0, 0.24, 32.1, 10.7, 47.4, 0.36, 0.44, 0.13, 1.3, 0.8, 0.05, 3.2, 1.2, 0.9),
    "NO3N1, NH4N1": (0.2, 0.58, 32.8, 25.6, 76.6, 0.58, 0.45, 0.19, 3.2, 0.8, 0.05, 3.4, 1.3, 0.5),
    "LAI, SM1": (-5, 0.3, 41.9, 13.3, 51, 0.48, 0.58, 0.17, 1.3, 0.7, 0.05, 4.5, 2.2, 1),
    "LAI, SM1, NH4N1": (-3.9, 0.24, 34.1, 10.4, 47.2, 0.37, 0.47, 0.13, 1.4, 0.7, 0.05, 3.2, 4.4, 1.6),
    "LAI, SM1, NO3N1": (-3.6, 0.25, 36.4, 11, 45.1, 0.42, 0.49, 0.14, 1.6, 0.8, 0.06, 3.4, 1.2, 0.6),
    "LAI, NO3N1, NH4N1": (-9.6, 0.22, 39.2, 10, 43.3, 0.31, 0.47, 0.15, 3.4, 0.9, 0.05, 3, 1.4, 0.5),
}
# The model's own stages, on the scale of 0 at emergence, 1 at anthesis and 2 at maturity.
STAGES = {"4": (0.005, 0.45), "5": (0.45, 1), "6-7": (1, 1.95), "5-7": (0.45, 1.95), "4-7": (0.005, 1.95)}
# The stages, the interval and the accuracy that the paper finds enough.
TABLE_6: dict[str, tuple[str, int, float | str | None]] = {
    "LAI": ("6-7", 16, 1.0),
    "GrainWt": ("6-7", 2, None),
    "LeafWt": ("6-7", 16, None),
    "LeafN": ("5-7", 16, None),
    "StemWt": ("6-7", 16, "10%"),
    "StemN": ("5-7", 16, None),
    "SM1": ("6-7", 16, 0.15),
    "NH4N1": ("5", 16, None),
    "NO3N1": ("5", 16, "2%"),
}
WINDOWS, INTERVALS = ("4", "5", "6-7", "4-7"), ("2d", "4d", "8d", "16d")
SHARES = ("2%", "5%", "10%", "20%", "50%")
ERRORS = {"LAI": (0.1, 0.2, 0.4, 1.0, 2.0), "SM1": (0.01, 0.02, 0.04, 0.08, 0.15)}  # else those shares
SIZES = (10, 20, 50, 100, 200, 400)


def dalby() -> xr.Dataset:
    year = rda.open_weather(reference("apsim/Dalby_1990_2000.met")).sel(time=slice(START, "1996-11"))
    return year.assign(wind=xr.full_like(year["rain"], WIND).assign_attrs(units="m s-1"))


def degraded(weather: xr.Dataset, seed: int) -> xr.Dataset:
    """One draw of eqs. 10-14 with table 3: an error of each day, and a bias."""
    random = np.random.default_rng([seed, 3])

    def error(daily: float, bias: float) -> Any:
        return random.normal(0, daily, weather.sizes["time"]) + random.normal(0, bias)

    tmin, tmax = weather["tmin"] + error(1.4, 0.6), weather["tmax"] + error(1.4, 0.6)
    return weather.assign(
        tmin=np.minimum(tmin, tmax),
        tmax=np.maximum(tmin, tmax),
        rain=weather["rain"] * np.maximum(1 + error(0.25, 0.25), 0),
        radiation=np.maximum(weather["radiation"] + error(0.864, 0.864), weather["radiation"] / 2),
    )


def soil(column: int) -> xr.Dataset:
    """The truth's (0) or the open loop's (1)."""
    layers = {
        "wilting_point": WILTING[column],
        "field_capacity": CAPACITY[column],
        "saturation": CAPACITY[column] + 0.1,
        "bulk_density": DENSITY,
        "organic_carbon": CARBON,
        "conductivity": np.full(7, 2.0),
        "initial_water": np.full(7, INITIAL_WATER[column]),
        "initial_nitrate": DENSITY * (BOTTOMS - TOPS) / 10,  # 1 ppm
    }
    depths = {"top": ("layer", TOPS), "bottom": ("layer", BOTTOMS)}
    return xr.Dataset({name: ("layer", values) for name, values in layers.items()}, depths)


def crop(column: int) -> rda.Apsim:
    """The truth's (0) or the open loop's (1), with bare soil from the start."""
    air_dry = np.column_stack([(TOPS + BOTTOMS) / 2, 1 - 0.02 / WILTING[0]]).ravel().tolist()
    warm_up = (pd.Timestamp(SOWING) - pd.Timestamp(START)).days
    own = {"first_stage": 5, "cona": 5, "air_dry": air_dry, "warm_up": warm_up}
    return rda.Apsim("hartog", parameters=own | {name: values[column] for name, values in CULTIVAR.items()})


class Draw:
    """One true field, and a filter that starts from the wrong weather, soil and cultivar."""

    def __init__(self, weather: xr.Dataset, seed: int) -> None:
        self.true_weather, self.weather, self.model, self.seed = (
            weather,
            degraded(weather, seed),
            crop(1),
            seed,
        )
        fertiliser = pd.DataFrame({"date": [pd.Timestamp(SOWING)], "event": "nitrogen", "amount": FERTILISER})
        self.field: dict[str, Any] = {"sowing": SOWING, "management": fertiliser}
        self.true = rda.simulate(
            crop(0), weather, soil=soil(0), latitude=LATITUDE, layers=["stage"], **self.field
        )

    def twin(self, states: Sequence[str], **sweeps: Any) -> pd.DataFrame:
        """`rasterda.twin`, with the difference in yield of eq. 16."""
        cultivar = {name: values[0] for name, values in CULTIVAR.items()}
        table = rda.twin(
            self.model,
            self.weather,
            soil=soil(1),
            method=rda.EnKF(**self.model.setups["paper"].settings, seed=self.seed),
            prior="paper",
            truth=cultivar | {"wilting_point_shift": 0, "available_water_scale": 1},
            true_weather=self.true_weather,
            true_soil=soil(0),
            latitude=LATITUDE,
            fields=1,
            variables=[OBSERVED[state][0] for state in states],
            seed=self.seed,
            **self.field,
            **sweeps,
        )
        return table.assign(off=100 * table["bias"] / self.true["grain_yield"].item())

    def row(self, row: str, **sweeps: Any) -> pd.DataFrame:
        """Of table 5: the crop is observed in stages 4 to 7, and the soil from sowing."""
        states = ["LAI"] if row == "Open loop" else row.split(", ")
        stage, (first, last) = self.true["stage"], STAGES["4-7"]
        green = [] if row == "Open loop" else list(stage["time"].values[(stage > first) & (stage < last)])
        plan, errors = {}, {}
        for state in states:
            name, interval, errors[OBSERVED[state][0]] = OBSERVED[state]
            plan[name] = green[::interval] if state in CROP_COLUMNS else f"{interval}d"
        return self.twin(states, observations=plan, errors=errors, timing=("sowing", "maturity"), **sweeps)

    def spreads(self, members: int) -> dict[str, float]:
        """Of figure 3: the open loop's mean sd through the season."""
        stage = self.true["stage"]
        season = self.true[["lai"]].sel(time=(stage > 0) & (stage < 2)).assign_coords(latitude=LATITUDE)
        method = rda.EnsembleMean(members=members, weather_error=1.0, seed=self.seed)
        options = {"soil": soil(1), "method": method, "prior": "paper", "layers": ["soil_water_1"]}
        found = rda.assimilate(season, self.model, self.weather, **options, **self.field).compute()
        return {name: found[name].mean().item() for name in ("lai_sd", "soil_water_1_sd")}

    def limits(self, state: str) -> list[float]:
        """Of table 6: one thing is swept at a time, and the others are the paper's stages and table 4's."""
        (_, interval, error), (window, widest, largest) = OBSERVED[state], TABLE_6[state]
        usual = {"timing": STAGES[window], "observations": f"{interval}d", "errors": error}
        sweeps: tuple[dict[str, Any], ...] = (
            {"timing": [STAGES[each] for each in WINDOWS]},
            {"observations": INTERVALS},
            {"errors": ERRORS.get(state, SHARES)},
            {"observations": f"{widest}d", "errors": largest or error},
        )
        return [off for sweep in sweeps for off in self.twin([state], **usual | sweep)["off"]]


def show(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(f"\n{title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(cells), "|", flush=True)


def spread(values: pd.Series, digits: int = 1) -> str:
    return f"{values.mean():.{digits}f} ± {values.std():.{digits}f}"


def miss(off: pd.Series, open_loop: pd.Series) -> str:
    """In bold where it is below the open loop's by two standard errors, draw for draw."""
    gain = open_loop.abs() - off.abs()
    return ("**{:.1f}**" if gain.mean() > 2 * gain.sem() else "{:.1f}").format(off.abs().mean())


def figure_3(draws: Sequence[Draw]) -> None:
    offs = [
        pd.DataFrame([draw.row(row, members=SIZES)["off"] for draw in draws]) for row in ("Open loop", "LAI")
    ]
    rows = []
    for column, size in enumerate(SIZES):
        found = pd.DataFrame([draw.spreads(size) for draw in draws])
        sds = spread(found["lai_sd"], 2), spread(found["soil_water_1_sd"], 3)
        rows.append([str(size), *sds, *(spread(off[column]) for off in offs)])
    show("Figure 3", ["Members", "Open-loop sd of LAI", "of SM1", "Yield, %", "with LAI, %"], rows)


def table_5(draws: Sequence[Draw], open_loop: pd.Series) -> None:
    of_crop, of_soil = [], []
    for row, (paper_yield, *paper) in TABLE_5.items():
        layers = [OBSERVED[state][0] for state in SCORED]
        found = pd.concat([draw.row(row, layers=layers) for draw in draws], ignore_index=True)
        errors = {}
        for (state, factor), theirs in zip(SCORED.items(), paper, strict=True):
            ours = factor * found[f"{OBSERVED[state][0]}_season_rmse"].mean()
            errors[state] = f"{ours:.{0 if ours >= 10 else 1 if ours >= 1 else 2}f} ({theirs})"
        of_yield = f"{spread(found['off'])} ({paper_yield})", miss(found["off"], open_loop)
        of_crop.append([row, *of_yield, *(errors[state] for state in CROP_COLUMNS)])
        of_soil.append([row, *(errors[state] for state in SOIL_COLUMNS)])
    show("Table 5, yield and crop", ["Observed", "Yield, %", "Miss, %", *CROP_COLUMNS], of_crop)
    show("Table 5, soil", ["Observed", *SOIL_COLUMNS], of_soil)


def table_6(draws: Sequence[Draw], open_loop: pd.Series) -> None:
    rows = []
    for state, limits in TABLE_6.items():
        found = pd.DataFrame([draw.limits(state) for draw in draws])
        limit = "{}, {} d, {}".format(*limits).removesuffix(", None")
        rows.append([state, limit, *(miss(found[column], open_loop) for column in found)])
    header = [
        "Observed",
        "Paper's limit",
        f"Stage {WINDOWS[0]}",
        *WINDOWS[1:],
        *INTERVALS,
        *SHARES,
        "At the limit",
    ]
    show("Table 6", header, rows)


def main(seeds: int) -> None:
    weather = dalby()
    draws = [Draw(weather, seed) for seed in range(seeds)]
    open_loop = pd.Series([draw.row("Open loop")["off"].item() for draw in draws])
    figure_3(draws)
    table_5(draws, open_loop)
    table_6(draws, open_loop)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
