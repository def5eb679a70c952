"""SAFY's crop against six runs of the R version in FEST-EWB-SAFY, three of them under a given stress."""

import numpy as np
import pandas as pd
import pytest

from rasterda.forcing.drivers import complete_weather
from rasterda.forcing.soil import DEFAULT_LOAM
from rasterda.models.safy.model import Safy
from rasterda.site import Site
from tests.soil.runs import start

CASES = [
    f"{place}{stress}"
    for place in ("wheat_spain", "wheat_germany", "maize_spain")
    for stress in ("", "_stress")
]
NO_CALENDAR = {"EmGDD": 0, "MxGDD": 10000, "MxDay": 1000}
COLUMNS = {"SMT": "thermal_sum", "DAM": "shoot", "DGM": "grain", "LAI": "lai"}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("compiled", "tolerance"), [(False, 1e-9), (True, 1e-3)])
def test_the_reference_cases_are_matched(reference, case, compiled, tolerance):
    folder = reference / "safy"
    given, expected = (pd.read_csv(folder / f"{case}_{end}.csv") for end in ("in", "out"))
    values = pd.read_csv(folder / "parameters.csv", index_col="case").loc[case].to_dict()
    emergence = int(values.pop("Pfen_MrgD")) - 1
    model = Safy(f"published_{case[:5]}", production="potential", parameters=NO_CALENDAR)
    assert {name: model.values[name] for name in values} == values

    base = {"tmin": given.Tair, "tmax": given.Tair, "radiation": given.Rg_MJ, "rain": given.rain_mm}
    weather = complete_weather(given.date.to_numpy("datetime64[D]"), 45.0, 0.0, base)
    site = Site(weather, DEFAULT_LOAM, 45.0, 0.0, emergence, np.zeros(len(given)))
    batch, ours = start(model if compiled else model.uncompiled(), site), []
    for day, stress in enumerate(given.WST):
        batch.write("growth_limit", np.array([stress]))
        batch.advance(day + 1)
        ours.append([batch.get(name)[0] for name in COLUMNS.values()])
    for column, values in zip(COLUMNS, np.transpose(ours)):
        # Absolute in float64; float32 cannot hold a thermal sum of 2000 to 0.001 over a season.
        relative = tolerance * compiled
        np.testing.assert_allclose(values, expected[column], relative, tolerance - relative, err_msg=column)
