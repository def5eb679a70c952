"""LINTUL5 against the output of the original Fortran: wheat at Wageningen, 1972-74, irrigated automatically."""

import numpy as np
import pandas as pd
import pytest

from rasterda.forcing.drivers import complete_weather
from rasterda.forcing.soil import DEFAULT_LOAM
from rasterda.models.lintul5.model import Lintul5
from rasterda.site import Site
from tests.soil.runs import start

SOIL = {"SMDRY": 0.15, "SMW": 0.2, "SMFC": 0.35, "SM0": 0.45, "CRAIRC": 0.07, "KSUB": 1, "RDMSOL": 150}
SETTINGS = SOIL | {"TSUMEM": 0, "IRRI": 1, "initial_water": 2 / 3}
CROP = ["WLVG", "WLVD", "WST", "WRT", "WSO", "TAGB", "DVS", "LAI"]
WATER = ["SMACT", "TIRR", "TTRANS", "TESOIL", "TDRAIN", "WTOT", "WAVT"]
TWO_DECIMALS = ("DVS", "LAI", "SMACT")


def wageningen(folder, year):
    table = pd.read_csv(folder / "weather_as_read.csv").query("year == @year")
    dates = np.datetime64(f"{year}-01-01") + np.arange(len(table))
    base = {
        "tmin": table.tmin,
        "tmax": table.tmax,
        "radiation": table.irrad_kJ_m2 / 1000,
        "rain": table.rain_mm,
        "wind": table.wind_m_s,
        "vapour_pressure": table.vap_kPa,
    }
    return Site(complete_weather(dates, 51.97, 7.0, base), DEFAULT_LOAM, 51.97, 7.0, 0, np.zeros(len(dates)))


def printed(model, site):
    """The Fortran's columns at the start of each day, up to maturity."""
    batch, rows, evaporated = start(model, site), [], 0.0
    while True:
        state = {name: float(batch.get(name)[0]) for name in batch.State.rows}
        evaporated += state["evapotranspiration"] - state["transpiration"]
        names = {"WLVG": "leaf", "WLVD": "dead_leaf", "WST": "stem", "WRT": "root", "WSO": "grain"}
        names |= {"DVS": "stage", "LAI": "lai", "TIRR": "irrigated", "TTRANS": "transpired"}
        names |= {"TDRAIN": "drained", "WTOT": "water"}
        rows.append(
            {column: state[name] for column, name in names.items()}
            | {"TAGB": 1000 * batch.read("biomass")[0], "SMACT": batch.read("soil_water")[0]}
            | {"TESOIL": evaporated, "WAVT": state["water"] - SOIL["SMW"] * state["root_depth"]}
        )
        if state["stage"] >= 2:
            return pd.DataFrame(rows)
        batch.advance(batch.day + 1)


@pytest.mark.parametrize("year", [1972, 1973, 1974])
@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(("production", "columns"), [("water-limited", CROP + WATER), ("potential", CROP)])
def test_the_fortran_output_is_matched_to_print_rounding(reference, year, compiled, production, columns):
    folder = reference / "lintul5" / "fortran_1972_74"
    model = Lintul5("published_wheat", production=production, parameters=SETTINGS)
    ours = printed(model if compiled else model.uncompiled(), wageningen(folder, year))
    expected = pd.read_csv(folder / "expected.csv").query("year == @year")
    days = expected.DAY.to_numpy() - 1
    days[-1] -= 1  # the Fortran labels its last row a day late
    assert days[-1] == len(ours) - 1
    expected["DVS"] = expected.DVS.clip(upper=2)
    for column in columns:
        rounding = 0.0051 if column in TWO_DECIMALS else 0.51
        np.testing.assert_allclose(ours[column][days], expected[column], 0, rounding, err_msg=column)
