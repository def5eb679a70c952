"""Tables 3-8 of Tewes et al. (2020) on the wheat plots of the reference trials.

    python scripts/papers/lintul5.py

As in the paper, each score is worked out for each experiment and then averaged.
"""

from itertools import product
from typing import Any

import pandas as pd
from reference_data import Trials, open_trials

import rasterda as rda
from rasterda.methods.catalogue import METHODS
from rasterda.studies.scores import scores

COLUMNS = ("SR", "EM CC", "EnKF CC", "WM CC", "EM SCC", "EnKF SCC", "WM SCC")
GROUPS = ("All plots", "Plots with their experiment's most nitrogen")
MEASURED = {"biomass": "biomass", "grain_yield": "grain"}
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


def stage_dates(plots: pd.DataFrame, given: dict[str, Any]) -> pd.DataFrame:
    """Measured where the trial has them. rasterda's calendar stands in for the paper's commercial model."""
    layers = {"anthesis": 1.0, "maturity": 2.0}
    models = {plot: rda.Lintul5(crop) for plot, crop in plots.crop.items()}
    days = rda.assimilate(model=models, method=METHODS["ensemble-mean"](), layers=list(layers), **given)
    rows = []
    for name, stage in layers.items():
        expected = plots.sowing + pd.to_timedelta(days[name].to_series().round(), "D")
        dates = plots[name].fillna(expected)
        rows.append(pd.DataFrame({"plot": dates.index, "date": dates.to_numpy(), "stage": stage}))
    return pd.concat(rows, ignore_index=True)


def experiment(trials: Trials, plots: pd.DataFrame) -> pd.DataFrame:
    """Scores by group of plots, variable and measure, with a column for each approach."""
    given = trials.arguments(plots)
    given["stages"] = stage_dates(plots, given)
    given["model"] = {
        plot: rda.Lintul5("tewes_wheat", production=its) for plot, its in plots["production"].items()
    }
    nitrogen = plots["nitrogen"].fillna(0)
    groups = dict(zip(GROUPS, (plots.index, plots.index[nitrogen == nitrogen.max()])))
    found = {}
    for column in COLUMNS:
        maps = rda.assimilate(**given, **approach(column)).compute()
        for (variable, name), (group, chosen) in product(MEASURED.items(), groups.items()):
            estimated = maps[variable].to_series()[chosen].to_numpy()
            for score, value in scores(estimated, plots[name][chosen].to_numpy()).items():
                found[group, variable, score, column] = value
    return pd.Series(found).unstack()


def main(trials: str = "*_wheat_*") -> None:
    wheat = open_trials(trials)
    tables = [experiment(wheat, plots) for _, plots in wheat.plots.groupby("trial")]
    ours = pd.concat(tables).groupby(level=[0, 1, 2]).mean()[list(COLUMNS)]
    for group in GROUPS:
        count = ours.loc[(group, "grain_yield", "n")].min() * len(tables)
        print(f"\n{group}: {count:.0f} in {len(tables)} experiments. The paper's figures are in brackets.\n")
        print("| Table | Score |", " | ".join(COLUMNS), "|\n" + "|---" * (len(COLUMNS) + 2) + "|")
        for number, ((variable, score), published) in enumerate(PUBLISHED.items(), 3):
            digits, unit = (0, "%") if score == "MAPE" else (2, "t/ha")
            pairs = zip(ours.loc[(group, variable, score.lower())], published)
            cells = " | ".join(f"{value:.{digits}f} ({theirs:.{digits}f})" for value, theirs in pairs)
            print(f"| {number} | {variable.removesuffix('_yield')} {score}, {unit} | {cells} |")


if __name__ == "__main__":
    main()
