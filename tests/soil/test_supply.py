from dataclasses import replace

import numpy as np
import pytest

from rasterda.models.lintul5.model import Lintul5
from rasterda.models.safy.model import Safy
from rasterda.models.soil.supply import AMPLE, USUAL_NITROGEN, expected_nitrogen, nitrogen_shortage
from tests.core.sites import synthetic_site


def test_nitrogen_runs_short_along_the_dilution_curve():
    needed = 48 * 10**0.6
    supplies = np.array([needed / 2, needed, AMPLE])
    assert nitrogen_shortage(supplies, 48.0, 10.0, 1.0) == pytest.approx([0.5, 0, 0])


def test_the_supply_follows_the_fertiliser_of_the_season():
    record = np.zeros(340)
    record[[150, 335]] = 100, 80  # the second is for the next crop
    assert expected_nitrogen("winter_wheat", synthetic_site(nitrogen=record)) == pytest.approx(130)
    assert expected_nitrogen("winter_wheat", synthetic_site()) == USUAL_NITROGEN


@pytest.mark.parametrize(("known_days", "expected"), [(120, USUAL_NITROGEN), (250, 60)])
def test_an_early_forecast_allows_for_fertiliser_to_come(known_days, expected):
    site = synthetic_site(series=3, nitrogen=np.zeros(340))
    tmin = site.weather.tmin.copy()
    tmin[:, :known_days] = tmin[0, :known_days]
    assert (
        expected_nitrogen("winter_wheat", replace(site, weather=replace(site.weather, tmin=tmin))) == expected
    )


@pytest.mark.parametrize("kind", [Lintul5, Safy])
def test_values_that_the_user_sets_are_kept(kind):
    model = kind(parameters={"unrecorded_water": 0, "nitrogen_supply": 90})
    assert "unrecorded_water" not in model.prior()
    assert model.centre(synthetic_site(), list(model.prior()))["nitrogen_supply"] == 90
