"""The built-in defaults on real plots and fields. scripts/score_trials.py also refits them, which takes longer."""

import numpy as np
import pytest

import rasterda as rda
from rasterda.retrieval.lai import Coefficients
from scripts.scoring.swiss import Swiss
from scripts.scoring.trials import Trials, scores


@pytest.fixture(scope="module")
def trials(reference):
    return Trials()


@pytest.fixture(scope="module")
def swiss(reference):
    return Swiss()


@pytest.fixture(scope="module")
def baselines(trials):
    standard, mean = (
        scores(trials.run(rda.Wofost, method)) for method in (rda.Standard(), rda.EnsembleMean())
    )
    return standard["RMSE"], mean["RMSE"], scores(trials.regression())["RMSE"]


@pytest.mark.parametrize("method", [rda.Importance(), rda.EnKF()], ids=lambda method: method.name)
def test_plots(trials, baselines, method):
    found = scores(trials.run(rda.Wofost, method))
    standard, mean, regression = baselines
    assert found["plots"] == 99
    assert found["RMSE"] < min(1.6, 0.55 * standard, mean, regression)
    assert found["biomass MAPE %"] < 20
    assert 80 <= found["covered %"] <= 97


@pytest.mark.parametrize("method", [rda.Importance(), rda.WeightedMean(), rda.EnKF()], ids=lambda m: m.name)
def test_swiss_fields(swiss, method):
    fields, rmse = swiss.run(rda.Wofost(), method, extinction=Coefficients.extinction)
    assert fields["grain"].between(4, 10).all()
    assert fields["r with NDVI"].mean() > 0.6
    if method.name == "importance":
        assert fields["r with NDVI"].min() > 0.6
        assert rmse < 0.8 * rda.fit_retrieval(swiss.points).published_rmse


def test_the_bias_takes_the_floor_away_in_march(swiss):
    march = swiss.points[swiss.points["date"].dt.month == 3]
    retrieved = rda.retrieve_lai(march[["red", "nir"]].to_xarray())
    assert retrieved.lai.mean() - march["lai"].mean() > 0.9
    assert abs(np.mean(retrieved.lai - retrieved.lai_bias) - march["lai"].mean()) < 0.3
