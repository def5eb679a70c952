"""The twin experiments of Silvestro et al. (2021), sections 2.2.1 and 2.2.2, with the paper's filter.

The paper's five scenarios are not available. Five of the reference trials stand in, two of maize and three of wheat.
"""

import os
import time
from pathlib import Path
from typing import Any

import pandas as pd

import rasterda as rda
from rasterda.readers.plots import open_management, open_plots

REFERENCE = Path(os.environ.get("RASTERDA_REFERENCE", Path(__file__).parents[3] / "shared" / "reference"))
SCENARIOS = (
    "boisjoly_maize_1996",
    "bouillac_maize_1999_2000",
    "ashland_wheat_1981",
    "lincoln_wheat_1991",
    "yucheng_wheat_2002_2004",
)
SETUP = rda.Safy.setups["paper"]


def twins(**sweep: Any) -> pd.DataFrame:
    tables = []
    for scenario in SCENARIOS:
        folder = REFERENCE / "trials" / scenario
        plot = open_plots(folder / "plots.csv").iloc[0]
        management = open_management(folder / "management.csv")
        table = rda.twin(
            rda.Safy(plot.crop),
            rda.open_weather(plot.weather_file),
            sowing=plot.sowing,
            soil=rda.open_soil(plot.soil_file),
            latitude=plot.latitude,
            management=management[management["plot"] == plot.name].drop(columns="plot"),
            method=rda.EnKF(**SETUP.settings),
            prior=SETUP.prior,
            **sweep,
        )
        tables.append(table.assign(scenario=scenario))
    return pd.concat(tables)


def efficiency(rows: pd.DataFrame) -> float:
    return 100 * (1 - rows["rmae"].mean() / rows["rmae_open_loop"].mean())


def main() -> None:
    general = twins(
        fields=100, observations=(5, 10, 15, 20), errors=[f"{share}%" for share in range(5, 35, 5)]
    )
    print("General case: assimilation efficiency for yield in %, 500 fields")
    print(
        general.groupby(["observations", "error"], sort=False).apply(efficiency).unstack(sort=False).round(0)
    )

    start = time.process_time()
    specific = twins(fields=1000, observations=[6], errors=["20%"]).set_index("scenario")
    print(f"\nSpecific case: 5,000 fields, 200 members, in {time.process_time() - start:.1f} s of CPU")
    print(specific[["rmae_open_loop", "rmae", "efficiency", "lai_rmse_open_loop", "lai_rmse"]].round(2))
    print(f"Efficiency over all: {efficiency(specific):.0f} %")


if __name__ == "__main__":
    main()
