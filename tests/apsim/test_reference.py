"""Against the runs of the paper's own code, and against nitrogen trials."""

import numpy as np
import pandas as pd
import pytest

import rasterda as rda
from rasterda import open_management, open_plots
from tests.apsim.dalby import RUNS, compare

NITROGEN_TRIALS = (
    *("ashland_wheat_1981", "gatton_wheat_1992", "gatton_wheat_1995"),
    *("lincoln_wheat_1992", "lincoln_wheat_2015"),
)


@pytest.mark.parametrize("run", RUNS)
def test_a_free_run_follows_the_original(reference, run):
    gaps = compare(reference, run)
    assert gaps["stage_days"] <= 1
    assert abs(gaps["yield"]) < 0.02
    assert abs(gaps["biomass"]) < 0.03
    assert abs(gaps["grain_nitrogen"]) < 0.03
    assert abs(gaps["peak_lai"]) < 0.15
    assert gaps["lai_rms"] < 0.05
    assert gaps["water_rms"] < 0.003
    assert gaps["nitrate_rms"] < 1


@pytest.mark.parametrize("crops", [{}, {"spring_wheat": "hartog"}], ids=["defaults", "published"])
def test_plots_of_nitrogen_trials_are_ranked_without_observations(reference, crops):
    correlations = []
    for folder in (reference / "trials" / name for name in NITROGEN_TRIALS):
        plots, management = open_plots(folder / "plots.csv"), open_management(folder / "management.csv")
        weathers = {path: rda.open_weather(path) for path in set(plots.weather_file)}
        soils = {path: rda.open_soil(path) for path in set(plots.soil_file)}
        yields = [
            rda.simulate(
                rda.Apsim(crops.get(plot.crop, plot.crop)),
                weathers[plot.weather_file],
                sowing=plot.sowing,
                soil=soils[plot.soil_file],
                # A dressing of nothing says that an unfertilised plot has a record.
                management=pd.concat(
                    [
                        management[management["plot"] == name].drop(columns="plot"),
                        pd.DataFrame({"date": [plot.sowing], "event": "nitrogen", "amount": 0.0}),
                    ]
                ),
                latitude=plot.latitude,
                times="none",
            ).grain_yield.item()
            for name, plot in plots.iterrows()
        ]
        measured = plots.grain_kg_ha.astype(float)
        correlations.append(pd.Series(yields, plots.index).corr(measured, method="spearman"))
    assert np.mean(correlations) >= 0.7
