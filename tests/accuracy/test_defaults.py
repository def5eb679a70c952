import numpy as np
import pytest
import xarray as xr
from scipy.stats import chi2

import rasterda as rda
from rasterda.engine.estimation import misfit_limit
from rasterda.methods.members import Members, Probe
from rasterda.variables import Flag
from scripts.scoring.forecast import forecasts
from tests.core.sites import synthetic_site, synthetic_weather

DATES = np.arange(np.datetime64("2022-03-05"), np.datetime64("2022-07-20"), 5)
WHEAT = np.interp(np.arange(len(DATES)), [0, 6, 13, 19, 26], [0.3, 1.2, 4.8, 4.5, 0.2])


def assimilated(*series, method=None):
    observed = xr.Dataset({"lai": (("plot", "time"), np.array(series))}, {"time": DATES.astype("M8[ns]")})
    observed = observed.assign_coords(plot=np.arange(len(series)))
    return rda.assimilate(
        observed, rda.Wofost(), synthetic_weather(), sowing="2021-10-15", method=method
    ).compute()


@pytest.mark.parametrize("method", [rda.Importance(), rda.EnKF()])
def test_yield_rises_smoothly_from_nothing_with_the_canopy(method):
    grain = assimilated(*np.outer(np.linspace(0.01, 1.4, 140), WHEAT), method=method).grain_yield.values
    assert grain[0] < 1
    assert 5 < grain[99] < 9
    assert np.diff(grain).min() > -0.02
    assert np.diff(grain)[20:].max() < 0.15


def test_a_missed_cloud_and_a_green_margin_cost_little_and_another_crop_is_flagged():
    cloudy, margin = np.where(np.arange(len(DATES)) == 15, 0.5, WHEAT), np.maximum(WHEAT, 0.8)
    maps = assimilated(WHEAT, cloudy, margin, np.interp(np.arange(len(DATES)), [16, 26], [0.1, 4]))
    np.testing.assert_allclose(maps.grain_yield[1:3], float(maps.grain_yield[0]), rtol=0.07)
    assert ((maps.flag.values & Flag.POOR_FIT) > 0).tolist() == [False, False, False, True]


def test_the_limit_of_a_poor_fit_is_that_of_chi_square():
    counts = np.array([3, 10, 40])
    np.testing.assert_allclose(misfit_limit(counts), chi2.ppf(0.999, counts) / counts, rtol=0.025)


def test_reserves_and_the_sink_limit_move_mass_and_make_none():
    site = synthetic_site()

    def ends(**parameters):
        model = rda.Wofost(parameters={"RMS": 0, "RMO": 0, **parameters})
        probes = [Probe(site.days, "grain_yield"), Probe(site.days, "biomass")]
        return Members.drawn(model, site, {}, 1, 0).trace(probes)[:, 0]

    plain, fed, capped = ends(), ends(stem_reserves=0.2), ends(highest_harvest_index=0.3)
    np.testing.assert_allclose([fed[1], capped[1]], plain[1], rtol=1e-5)
    assert fed[0] > plain[0] + 0.5
    assert capped[0] / capped[1] == pytest.approx(0.3, rel=1e-4)


def test_the_prior_keeps_to_values_that_the_user_set():
    model = rda.Wofost(parameters={"SPAN": 28, "stem_reserves": 0.1, "nitrogen_demand": 0, "TSUM1": 900})
    members = Members.drawn(model, synthetic_site(), model.prior(), 255, 0)
    assert np.median([members.varied["SPAN"], members.varied["TSUM1"]], axis=1) == pytest.approx([28, 900])
    assert not {"stem_reserves", "nitrogen_demand"} & set(members.varied)


def test_a_forecast_narrows_and_covers():
    table = forecasts(
        rda.Wofost(), synthetic_weather("2010-01-01"), rda.Importance(), [2021, 2022], fields=60
    )
    assert table["width"].iloc[0] > table["width"].iloc[1] > table["width"].iloc[2:].max()
    assert table["RMSE"].iloc[-1] < 0.9 * table["RMSE"].iloc[0]
    assert table["by the spread alone %"].between(80, 99).all()
