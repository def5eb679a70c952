"""Tables 3-8 of Tewes et al. (2020) on the wheat plots of the reference trials.

    python scripts/papers/lintul5.py [TRIALS_FOLDER]

As in the paper, each score is worked out for each experiment and then averaged.
"""

import os
import sys
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

import rasterda as rda
from rasterda.methods.catalogue import METHODS
from rasterda.readers.plots import open_management, open_observation_table, open_plots
from rasterda.studies.scores import scores

REFERENCE = Path(os.environ.get("RASTERDA_REFERENCE", Path(__file__).parents[3] / "shared" / "reference"))
COLUMNS = ("SR", "EM CC", "EnKF CC", "WM CC", "EM SCC", "EnKF SCC", "WM SCC")
GROUPS = ("All plots", "Plots with their experiment's most nitrogen")
MEASURED = {"biomass": "biomass_kg_ha", "grain_yield": "grain_kg_ha"}
PUBLISHED = {
    ("biomass", "RMSE"): (5.32, 4.90, 4.46, 3.65, 2.65, 2.32, 2.46),
    ("grain_yield", "RMSE"): (3.16, 2.98, 2.75, 2.34, 1.45, 1.62, 1.70),
    ("biomass", "MAPE"): (35, 32, 28, 20, 15, 13, 14),
    ("grain_yield", "MAPE"): (41, 39, 35, 27, 16, 18, 19),
    ("biomass", "bias"): (4.84, 4.39, 3.83, 1.80, 1.07, 0.34, 0.58),
    ("grain_yield", "bias"): (2.83, 2.65, 2.42, 1.53, -0.14, -0.68, -0.27),
}


def approach(column: str) -> dict[str, Any]:
    """The method and prior of one column."""
    name, _, ensemble = column.partition(" ")
    if name in ("SR", "EM"):
        return {"method": METHODS["ensemble-mean" if ensemble else "standard"](), "prior": ensemble or "none"}
    setup = rda.Lintul5.setups["paper" if name == "WM" else "paper-enkf"]
    return {"method": METHODS[setup.method](**setup.settings), "prior": setup.prior.replace("SCC", ensemble)}


def arguments(folder: Path, plots: pd.DataFrame) -> dict[str, Any]:
    lai = open_observation_table(folder / "observations.csv")[["lai"]].sel(plot=plots.index.to_numpy())
    place = {name: ("plot", plots[name].to_numpy(float)) for name in ("latitude", "longitude", "elevation")}
    weathers = {path: rda.open_weather(path) for path in set(plots.weather_file)}
    return {
        "observed": lai.assign_coords(place),
        "weather": {plot: weathers[path] for plot, path in plots.weather_file.items()},
        "soil": {plot: rda.open_soil(path) for plot, path in plots.soil_file.items()},
        "sowing": dict(plots.sowing.dt.date.items()),
        "management": open_management(folder / "management.csv"),
        "times": "none",
    }


def stage_dates(plots: pd.DataFrame, table: pd.DataFrame, given: dict[str, Any]) -> pd.DataFrame:
    """Measured where the trial has them. rasterda's calendar stands in for the paper's commercial model."""
    layers = {"anthesis": 1.0, "maturity": 2.0}
    models = {plot: rda.Lintul5(crop) for plot, crop in plots.crop.items()}
    days = rda.assimilate(model=models, method=METHODS["ensemble-mean"](), layers=list(layers), **given)
    rows = []
    for name, stage in layers.items():
        expected = plots.sowing + pd.to_timedelta(days[name].to_series().round(), "D")
        dates = pd.to_datetime(table[name]).fillna(expected)
        rows.append(pd.DataFrame({"plot": dates.index, "date": dates.to_numpy(), "stage": stage}))
    return pd.concat(rows, ignore_index=True)


def experiment(folder: Path) -> pd.DataFrame:
    """Scores by group of plots, variable and measure, with a column for each approach."""
    plots, table = open_plots(folder / "plots.csv"), pd.read_csv(folder / "plots.csv", index_col="plot")
    given = arguments(folder, plots)
    given["stages"] = stage_dates(plots, table, given)
    watered = plots.irrigation_record == "irrigated_amounts_unknown"
    given["model"] = {
        plot: rda.Lintul5("tewes_wheat", production="potential" if unknown else "water-limited")
        for plot, unknown in watered.items()
    }
    nitrogen = table.n_fertiliser_kg_ha.fillna(0)
    groups = dict(zip(GROUPS, (table.index, table.index[nitrogen == nitrogen.max()])))
    found = {}
    for column in COLUMNS:
        maps = rda.assimilate(**given, **approach(column)).compute()
        for (variable, name), (group, chosen) in product(MEASURED.items(), groups.items()):
            estimated = maps[variable].to_series()[chosen].to_numpy()
            for score, value in scores(estimated, table[name][chosen].to_numpy() / 1000).items():
                found[group, variable, score, column] = value
    return pd.Series(found).unstack()


def main(trials: Path) -> None:
    folders = sorted(trials.glob("*_wheat_*"))
    if not folders:
        sys.exit(f"{trials} has no wheat trials. Name their folder, or set RASTERDA_REFERENCE.")
    ours = pd.concat(map(experiment, folders)).groupby(level=[0, 1, 2]).mean()[list(COLUMNS)]
    for group in GROUPS:
        count = ours.loc[(group, "grain_yield", "n")].min() * len(folders)
        print(f"\n{group}: {count:.0f} in {len(folders)} experiments. The paper's figures are in brackets.\n")
        print("| Table | Score |", " | ".join(COLUMNS), "|\n" + "|---" * (len(COLUMNS) + 2) + "|")
        for number, ((variable, score), published) in enumerate(PUBLISHED.items(), 3):
            digits, unit = (0, "%") if score == "MAPE" else (2, "t/ha")
            pairs = zip(ours.loc[(group, variable, score.lower())], published)
            cells = " | ".join(f"{value:.{digits}f} ({theirs:.{digits}f})" for value, theirs in pairs)
            print(f"| {number} | {variable.removesuffix('_yield')} {score}, {unit} | {cells} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else REFERENCE / "trials")
