"""The twin experiments of Silvestro et al. (2021), sections 2.2.1 and 2.2.2, with the paper's filter.

The paper's five scenarios are not available. Five of the reference trials stand in, two of maize and three of wheat.
"""

import time
from typing import Any

import pandas as pd
from reference_data import open_trials

import rasterda as rda

SCENARIOS = (
    "boisjoly_maize_1996",
    "bouillac_maize_1999_2000",
    "ashland_wheat_1981",
    "lincoln_wheat_1991",
    "yucheng_wheat_2002_2004",
)
SETUP = rda.Safy.setups["paper"]


def twins(**sweep: Any) -> pd.DataFrame:
    """On the first plot of each scenario."""
    tables = []
    for scenario in SCENARIOS:
        trial = open_trials(scenario)
        plot, given = trial.plots.iloc[0], trial.arguments(trial.plots[:1])
        table = rda.twin(
            rda.Safy(plot.crop),
            given["weather"][plot.name],
            sowing=plot.sowing,
            soil=given["soil"][plot.name],
            latitude=plot.latitude,
            management=given["management"].drop(columns="plot"),
            method=rda.EnKF(**SETUP.settings),
            prior=SETUP.prior,
            **sweep,
        )
        tables.append(table.assign(scenario=scenario))
    return pd.concat(tables)


def efficiency(rows: pd.DataFrame) -> float:
    return 100 * (1 - rows["rmae"].mean() / rows["rmae_open_loop"].mean())


def main(fields: int = 100) -> None:
    general = twins(
        fields=fields, observations=(5, 10, 15, 20), errors=[f"{share}%" for share in range(5, 35, 5)]
    )
    print(f"General case: assimilation efficiency for yield in %, {fields} fields a scenario")
    print(
        general.groupby(["observations", "error"], sort=False).apply(efficiency).unstack(sort=False).round(0)
    )

    start = time.process_time()
    specific = twins(fields=10 * fields, observations=[6], errors=["20%"]).set_index("scenario")
    print(
        f"\nSpecific case: {10 * fields} fields each, 200 members, in {time.process_time() - start:.1f} s of CPU"
    )
    print(
        specific[["rmae_open_loop", "rmae", "efficiency", "lai_rmse_open_loop", "lai_rmse"]]
        .round(2)
        .to_string()
    )
    print(f"Efficiency over all: {efficiency(specific):.0f} %")


if __name__ == "__main__":
    main()
