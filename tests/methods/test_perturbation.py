"""Perturbed weather has the published errors, stays physical, and reaches every ensemble method."""

from dataclasses import replace

import numpy as np
import pytest

import rasterda as rda
from rasterda.engine.estimation import with_own_weather
from rasterda.ensemble.perturbation import perturbed
from rasterda.forcing.drivers import complete_weather
from rasterda.methods.catalogue import METHODS
from rasterda.methods.members import Members
from tests.core.sites import synthetic_lai, synthetic_site, synthetic_weather

DATES = np.datetime64("2022-04-01") + np.arange(150)


def steady(dates=DATES, latitude=47.0, **changes):
    values = {"tmin": 8.0, "tmax": 22.0, "radiation": 15.0, "rain": 4.0} | changes
    return complete_weather(dates, latitude, 0.0, {k: np.full(len(dates), v) for k, v in values.items()})


def one_series(members):
    return np.zeros(members, int)


@pytest.mark.parametrize(
    ("name", "daily", "bias"),
    [("tmin", 1.4, 0.6), ("tmax", 1.4, 0.6), ("radiation", 0.864, 0.864), ("rain", 0.25 * 4, 0.25 * 4)],
)
def test_errors_are_those_of_the_papers_table(name, daily, bias):
    weather = steady()
    errors = perturbed(weather, one_series(400), 0)[name] - getattr(weather, name)
    of_member = errors.mean(axis=1, keepdims=True)
    assert abs(errors.mean(axis=0)).max() < 0.01 * daily
    assert (errors - of_member).std() == pytest.approx(daily, rel=0.02)
    assert np.sqrt(of_member.var() - daily**2 / len(DATES)) == pytest.approx(bias, rel=0.03)


def test_bounded_variables_stay_in_bounds_through_a_polar_year():
    dates = np.datetime64("2021-01-01") + np.arange(365)
    weather = steady(dates, 75.0, tmin=1.0, tmax=1.5)
    weather = replace(
        weather,
        radiation=0.95 * weather.extraterrestrial[np.newaxis],
        rain=weather.rain * (np.arange(365) % 2),
    )
    found = perturbed(weather, one_series(200), 0, strength=4)
    assert (found["tmin"] <= found["tmax"]).all()
    assert ((found["radiation"] >= 0) & (found["radiation"] <= weather.extraterrestrial)).all()
    assert (found["rain"] >= 0).all()
    assert not found["rain"][:, ::2].any()


def test_dim_days_gain_no_light_on_average():
    found = perturbed(steady(radiation=0.5), one_series(400), 0)["radiation"]
    assert found.mean() == pytest.approx(0.5, rel=0.002)


def test_a_date_gets_the_same_error_wherever_the_season_starts_and_another_with_another_seed():
    whole, part = (perturbed(steady(dates), one_series(10), 3) for dates in (DATES, DATES[37:120]))
    for name in whole:
        np.testing.assert_array_equal(whole[name][:, 37:120], part[name])
    assert (perturbed(steady(), one_series(10), 4)["tmin"] != whole["tmin"]).all()


def test_measured_hours_follow_their_day():
    hours = np.ones((1, len(DATES), 24))
    hourly = {"hourly_temperature": 15 * hours, "hourly_radiation": 15e6 / 86400 * hours}
    found = perturbed(replace(steady(), hourly=hourly), one_series(5), 0)
    np.testing.assert_allclose(found["hourly_temperature"].mean(axis=2), (found["tmin"] + found["tmax"]) / 2)
    np.testing.assert_allclose(found["hourly_radiation"].sum(axis=2) * 3600e-6, found["radiation"])


def test_members_of_a_forecast_keep_their_year_and_evaporation_follows():
    site, model = synthetic_site(series=3), rda.Wofost("winter_wheat")
    members = Members.drawn(model, site, model.prior(), 12, 0)
    weather = with_own_weather(members, 0, 1.0).site.weather
    assert not weather.rain[site.weather.rain[members.series] == 0].any()
    measured = ("tmin", "tmax", "radiation", "wind", "vapour_pressure")
    alone = complete_weather(
        weather.dates, 47.4, 400.0, {"rain": weather.rain[5]} | {k: getattr(weather, k)[5] for k in measured}
    )
    np.testing.assert_allclose(weather.et0[5], alone.et0[0])
    assert (weather.et0[5, 200:300] != site.weather.et0[1, 200:300]).all()


@pytest.mark.parametrize("name", [name for name in METHODS if name != "standard"])
def test_every_ensemble_method_feels_it_and_chunks_do_not_matter(name):
    def run(error, chunk):
        observed = synthetic_lai(2, 4).chunk(x=chunk)
        method = METHODS[name](members=32, weather_error=error)
        maps = rda.assimilate(
            observed, rda.Wofost("winter_wheat"), synthetic_weather(), sowing="2021-10-15", method=method
        )
        return maps.grain_yield.values

    with_error, without = run(1, 4), run(0, 4)
    assert (with_error != without).all()
    np.testing.assert_allclose(run(1e-5, 4), without, rtol=2e-3)
    np.testing.assert_array_equal(with_error, run(1, 1))
