import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Transformer

import rasterda as rda
from tests.core.sites import synthetic_lai

OWN = {"ndvi_slope": 4, "ndvi_intercept": -0.8, "idvi_slope": 2.5, "idvi_intercept": -1, "threshold": 0.74}


def canopy(lai, soil=0.13):
    """Synthetic reflectance, from the soil's towards a deep canopy's."""
    lai = lai if isinstance(lai, xr.DataArray) else xr.DataArray(np.array(lai, float), dims="point")
    red = 0.022 + (soil - 0.022) * np.exp(-0.9 * lai)
    return xr.Dataset({"red": red, "nir": 0.56 - (0.56 - 1.45 * soil) * np.exp(-0.3 * lai)})


@pytest.mark.parametrize("soil", [0.07, 0.13, 0.2])
def test_less_its_bias_the_blend_follows_a_canopy_on_any_soil(soil):
    lai = np.array([0, 0.2, 0.5, 1, 2, 3, 4, 6])
    found = rda.retrieve_lai(canopy(lai, soil))
    assert found.lai[0] > 1
    assert (abs(found.lai - found.lai_bias - lai) < 2 * found.lai_sd).all()
    assert (np.diff(found.lai_sd) > 0).all()


def test_a_bias_that_is_not_taken_away_widens_the_error():
    bands = canopy([0, 0.3])
    for found in (rda.retrieve_lai(bands, correct_bias=False), rda.retrieve_lai(bands, "ndvi")):
        assert "lai_bias" not in found
        assert (found.lai_sd > found.lai - [0, 0.5]).all()
    assert "lai_bias" not in rda.retrieve_lai(bands, **OWN)


def test_haze_shadow_and_cloud_are_trusted_less():
    clear = canopy([4])

    def relative(bands):
        found = rda.retrieve_lai(bands)
        return (found.lai_sd / (found.lai - found.lai_bias)).item()

    assert min(relative(clear + 0.08), relative(clear * 0.5), relative(clear + 0.4)) > 1.15 * relative(clear)


def samples(count, noise):
    random = np.random.default_rng(0)
    bands = canopy(random.uniform(0.5, 6, count))
    bands["nir"] *= random.normal(1, 0.08, count)
    return bands.assign(
        lai=rda.retrieve_lai(bands, **OWN).lai + random.normal(0, noise, count)
    ).to_dataframe()


def test_a_fit_finds_the_formula_and_the_noise():
    table = samples(400, 0.2)
    fit = rda.fit_retrieval(table)
    bands = table.to_xarray()
    np.testing.assert_allclose(
        rda.retrieve_lai(bands, **fit.coefficients).lai, rda.retrieve_lai(bands, **OWN).lai, atol=0.12
    )
    assert fit.rmse == pytest.approx(0.2, rel=0.1)
    assert fit.coefficients["absolute_error"] == pytest.approx(0.2, abs=0.06)


def test_the_score_leaves_whole_sites_out():
    table = samples(90, 0.01)
    table["site"] = np.arange(90) % 3
    table["lai"] += table["site"]  # a fit to all is off by 1, 0 and 1; one to the others by 1.5, 0 and 1.5
    fit = rda.fit_retrieval(table)
    assert fit.left_out == "site"
    assert fit.rmse == pytest.approx(np.sqrt(1.5), rel=0.1)


def test_points_get_their_own_pixel_on_its_nearest_clear_date():
    lai = synthetic_lai().lai
    scenes, table = canopy(lai).chunk(x=3), lai.to_dataframe().reset_index().dropna()
    places = Transformer.from_crs(32632, 4326, always_xy=True).transform(
        table.pop("x") + 4, table.pop("y") - 4
    )
    table = table.assign(longitude=places[0], latitude=places[1], date=table["time"] + pd.Timedelta(days=2))
    table.iloc[0, table.columns.get_loc("latitude")] += 1
    found = rda.fit_retrieval(table, scenes).samples
    assert len(found) == len(table) - 1
    np.testing.assert_allclose(found["nir"], canopy(found["lai"]).nir, rtol=1e-5)
    with pytest.raises(rda.InputError, match="raise `max_days`"):
        rda.fit_retrieval(table, scenes, max_days=1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.drop(columns="lai"), "a column `lai`"),
        (lambda table: table.drop(columns="red"), "give the scenes"),
        (lambda table: table.assign(red=table["red"] * 1e4), "digital numbers"),
        (lambda table: table.assign(lai=-99), "from 0 to 20"),
        (lambda table: table[:5], "needs 12"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(rda.InputError, match=message):
        rda.fit_retrieval(change(samples(30, 0.1)))
