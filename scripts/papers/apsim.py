"""The twin experiment of Zhang et al. (2022) on Dalby's weather of 1996: their figure 3 and tables 5 and 6.

    python scripts/papers/apsim.py [SEEDS]

The paper shows one draw of degraded weather, ensemble and noise. Each seed here is one such draw.
"""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from reference_data import reference

import rasterda as rda
from rasterda.engine.estimation import Estimation
from rasterda.ensemble.perturbation import perturbed
from rasterda.forcing.drivers import complete_weather
from rasterda.methods.base import Method
from rasterda.models.apsim.phenology import PHASES, STAGES
from rasterda.site import Array, Site, Soil, Weather
from rasterda.studies.twin import Twin

LATITUDE, SOWING, FERTILISER, WIND = -27.18, 130, 160.0, 3.0  # sown on 10 May; kg/ha; m/s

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
SCORED = {"LAI": 1, "StemWt": 100, "SM1": 100, "NO3N1": 1}  # with the factor to the unit of table 5
# The difference in yield in %, then the RMSE of each of those.
TABLE_5 = {
    "Open loop": (10.1, 0.5, 100.7, 4.9, 3.9),
    "LAI": (0.8, 0.32, 62.1, 5, 2.4),
    "GrainWt": (9.9, 0.36, 60.5, 4.9, 3.9),
    "LeafWt": (-2.6, 0.19, 55.1, 5, 2.8),
    "StemWt": (1.7, 0.34, 62.7, 4.5, 3.7),
    "LeafN": (3.8, 0.3, 74.8, 4.6, 2.4),
    "StemN": (11.8, 0.41, 57.2, 4.8, 2.7),
    "PodN": (11.4, 0.41, 67.2, 4.9, 3.9),
    "LAI, LeafWt": (4.9, 0.21, 51.4, 4.7, 2.6),
    "LAI, StemWt": (7.2, 0.29, 49.6, 5.4, 3.9),
    "LeafWt, StemWt": (6.1, 0.19, 42.9, 4.9, 2.7),
    "LAI, LeafWt, StemWt": (-1.0, 0.2, 42.4, 5.1, 3.1),
    "SM1": (2, 0.5, 85.2, 1.8, 7.8),
    "SM4": (7.4, 0.64, 93, 3.8, 3.9),
    "SM7": (7.5, 0.5, 96.6, 4.8, 3.2),
    "NH4N1": (-2, 0.58, 83.4, 3.3, 3.5),
    "NH4N4": (12.7, 0.82, 102.4, 4.8, 3.3),
    "NH4N7": (11.3, 0.56, 100.6, 4.7, 4.9),
    "NO3N1": (-5.5, 0.42, 78.7, 3.3, 1.5),
    "NO3N4": (-2.2, 0.54, 54.4, 4.5, 3.2),
    "NO3N7": (7.8, 0.49, 90.6, 3.5, 4),
    "SM1, NH4N1": (1.9, 0.5, 82.3, 1.3, 6.6),
    "SM1, NO3N1": (-3.0, 0.24, 47.4, 1.3, 1.2),
    "NO3N1, NH4N1": (0.2, 0.58, 76.6, 3.2, 1.3),
    "LAI, SM1": (-5, 0.3, 51, 1.3, 2.2),
    "LAI, SM1, NH4N1": (-3.9, 0.24, 47.2, 1.4, 4.4),
    "LAI, SM1, NO3N1": (-3.6, 0.25, 45.1, 1.6, 1.2),
    "LAI, NO3N1, NH4N1": (-9.6, 0.22, 43.3, 3.4, 1.4),
}
WINDOWS = {"4": (4, 5), "5": (5, 6), "6-7": (6, 8), "4-7": (4, 8)}  # the model's own stages
# The stage, the interval and the accuracy that the paper finds enough.
TABLE_6: dict[str, tuple[str, int, float | str | None]] = {
    "LAI": ("6-7", 16, 1.0),
    "GrainWt": ("6-7", 2, None),
    "LeafWt": ("6-7", 16, None),
    "LeafN": ("5", 16, None),
    "StemWt": ("6-7", 16, "10%"),
    "StemN": ("5", 16, None),
    "SM1": ("6-7", 16, 0.15),
    "NH4N1": ("5", 16, None),
    "NO3N1": ("5", 16, "2%"),
}
SIZES = (10, 20, 50, 100, 200, 400)


def dalby() -> Weather:
    year = rda.open_weather(reference("apsim/Dalby_1990_2000.met")).sel(time=slice("1996-01", "1996-11"))
    measured = {str(name): values.to_numpy() for name, values in year.items()}
    return complete_weather(year.time.to_numpy(), LATITUDE, 0.0, measured | {"wind": np.full(1, WIND)})


def set_up(column: int, weather: Weather) -> tuple[rda.Apsim, Site]:
    """The truth (0) or the open loop (1), with bare soil from 1 January."""
    wilting, capacity, thickness = WILTING[column], CAPACITY[column], np.diff(BOTTOMS, prepend=0)
    soil = Soil(
        *(BOTTOMS, wilting, capacity, capacity + 0.1, DENSITY, CARBON),
        conductivity=np.full(7, 2.0),
        initial_water=np.full(7, INITIAL_WATER[column]),
        initial_nitrate=DENSITY * thickness / 10,  # 1 ppm
    )
    air_dry = np.column_stack([BOTTOMS - thickness / 2, 1 - 0.02 / wilting]).ravel().tolist()
    cultivar = {name: values[column] for name, values in CULTIVAR.items()}
    model = rda.Apsim("hartog", parameters={**cultivar, "first_stage": 5, "cona": 5, "air_dry": air_dry})
    nitrogen = FERTILISER * (np.arange(len(weather.dates)) == SOWING)
    return model, Site(weather, soil, LATITUDE, 0.0, SOWING, 0 * nitrogen, nitrogen)


class DegradedTwin(Twin):
    """A twin whose filter starts from the wrong weather, soil and cultivar, and is scored on more states."""

    def __init__(self, weather: Weather, seed: int) -> None:
        model, site = set_up(0, weather)
        prior, values = model.prior("paper"), model.centre(site)
        method = rda.EnKF(**model.setups["paper"].settings | {"seed": seed, "observation_error": None})
        super().__init__(model, site, method, prior, {name: values[name] for name in prior}, 1, seed)
        one_series = {k: v[0] for k, v in perturbed(weather, np.zeros(100, int), 1000 + seed).items()}
        self.degraded = set_up(1, complete_weather(weather.dates, LATITUDE, 0.0, one_series))
        self.scored_dates = self._dates("7d", (0.0, 2.0))
        self.states = {name: self._truth(OBSERVED[name][0], self.scored_dates) for name in SCORED}
        self._open_loops: dict[int, dict[str, Array]] = {}

    def _estimate(
        self,
        method: Method,
        variables: Sequence[str],
        dates: Array,
        inputs: list[Array],
        otherwise: Any = None,
    ) -> dict[str, Array]:
        if otherwise is None and method.members in self._open_loops:
            return self._open_loops[method.members]
        model, site = self.degraded
        extra = [OBSERVED[name][0] for name in SCORED]
        job = Estimation(method, self.prior, model, (variables, (), dates), extra, self.scored_dates)
        found = dict(job.solve(model, site, inputs, 1))
        if otherwise is None:
            self._open_loops[method.members] = found
        return found if found["observations"].all() else otherwise

    def _errors(self, found: Mapping[str, Array]) -> dict[str, float]:
        """Eqs. 15 and 16."""
        errors = {"yield": 100 * (found["grain_yield"].item() / self.true_grain.item() - 1)}
        for name, factor in SCORED.items():
            errors[name] = factor * np.sqrt(np.mean((found[OBSERVED[name][0]] - self.states[name]) ** 2))
        return errors

    def _score(self, found: Mapping[str, Array], open_loop: Mapping[str, Array]) -> dict[str, float]:
        spreads = {name: open_loop[f"{name}_sd"].mean() for name in ("lai", "soil_water_1")}
        unaided = {f"open {name}": error for name, error in self._errors(open_loop).items()}
        return self._errors(found) | unaided | spreads

    def run(
        self,
        row: str,
        window: str | None = None,
        interval: int | None = None,
        error: float | str | None = None,
        members: int = 50,
    ) -> pd.Series:
        """Observe the states of a row. By default the crop is seen in stages 4 to 7, and the soil from sowing."""
        plan, errors = {}, {}
        for name, its_interval, its_error in (OBSERVED[state] for state in row.split(", ")):
            days = f"{interval or its_interval}d"
            if window is None and name[-1].isdigit():
                plan[name] = self._dates(days, (STAGES[0], 2.0))
            else:
                first, last = np.interp(WINDOWS[window or "4-7"], PHASES, STAGES)
                plan[name] = self._dates(days, (first, last))
            errors[name] = error or its_error
        return self.sweep(list(plan), [plan], [errors], [(-1.0, 2.0)], [members]).iloc[0]


def show(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(f"\n{title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(cells), "|")


def spread(values: pd.Series, digits: int = 1) -> str:
    return f"{values.mean():.{digits}f} ± {values.std():.{digits}f}"


def one_draw(weather: Weather, seed: int) -> pd.DataFrame:
    """Every experiment, labelled by its table, row and column."""
    twin = DegradedTwin(weather, seed)
    found = {("3", str(size), ""): twin.run("LAI", members=size) for size in SIZES}
    found |= {("5", row, ""): twin.run(row) for row in TABLE_5 if row != "Open loop"}
    for state, (window, interval, error) in TABLE_6.items():
        found |= {("6", state, stage): twin.run(state, stage) for stage in ("4", "5", "6-7")}
        found["6", state, "interval"] = found["6", state, "both"] = twin.run(state, window, interval)
        if error:
            found["6", state, "accuracy"] = twin.run(state, window, None, error)
            found["6", state, "both"] = twin.run(state, window, interval, error)
    return pd.DataFrame(found).T


def main(seeds: int) -> None:
    weather = dalby()
    draws = pd.concat([one_draw(weather, seed) for seed in range(seeds)]).sort_index()

    rows = []
    for size in SIZES:
        found = draws.loc["3", str(size), ""]
        sds = spread(found["lai"], 2), spread(found["soil_water_1"], 3)
        rows.append([str(size), *sds, spread(found["open yield"]), spread(found["yield"])])
    show("Figure 3", ["Members", "Open-loop sd of LAI", "of SM1", "Yield, %", "with LAI, %"], rows)

    rows = []
    for row, (paper_yield, *paper) in TABLE_5.items():
        found, prefix = draws.loc["5", row.replace("Open loop", "LAI"), ""], "open " * (row == "Open loop")
        off = found[f"{prefix}yield"]
        errors = [f"{found[prefix + name].mean():.3g} ({theirs})" for name, theirs in zip(SCORED, paper)]
        rows.append([row, f"{spread(off)} ({paper_yield})", f"{off.abs().mean():.1f}", *errors])
    show("Table 5", ["Observed", "Yield, %", "Miss, %", *SCORED], rows)

    misses = draws.loc["6", "yield"].abs().groupby(level=[0, 1]).mean().map("{:.1f}".format)
    rows = []
    for state, limits in TABLE_6.items():
        cells = [
            misses.get((state, column), "-") for column in ("4", "5", "6-7", "interval", "accuracy", "both")
        ]
        limit = "{}, {} d, {}".format(*limits).removesuffix(", None")
        rows.append([state, *cells[:3], limit, *cells[3:]])
    show(
        "Table 6",
        ["Observed", "Stage 4", "5", "6-7", "Paper's limit", "Its interval", "Its accuracy", "Both"],
        rows,
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
