import numpy as np
import pytest

from rasterda.forcing.drivers import complete_weather
from rasterda.forcing.estimates import radiation_from_sunshine, radiation_from_temperature
from rasterda.forcing.sun import sun_course

DATES = np.arange("2020-01-01", "2021-01-01", dtype="datetime64[D]")


def random_weather(latitude):
    rng = np.random.default_rng(1)
    tmin = rng.uniform(-15, 25, len(DATES))
    return {
        "tmin": tmin,
        "tmax": tmin + rng.uniform(0, 20, len(DATES)),
        "radiation": sun_course(DATES, latitude).extraterrestrial * rng.uniform(0.05, 0.85, len(DATES)),
        "rain": np.zeros(len(DATES)),
        "wind": rng.uniform(0, 9, len(DATES)),
        "vapour_pressure": rng.uniform(0.1, 3, len(DATES)),
    }


@pytest.mark.parametrize(("latitude", "elevation"), [(52, 7), (0, 2500), (-35, 300), (69.5, 0), (-80, 0)])
def test_sun_and_evaporation_are_those_of_pcse(latitude, elevation):
    util = pytest.importorskip("pcse.util")
    base = random_weather(latitude)
    ours = complete_weather(DATES, latitude, elevation, base)
    for i, day in enumerate(DATES.tolist()):
        tmin, tmax, radiation, _, wind, vapour = (values[i] for values in base.values())
        sun = util.astro(day, latitude, radiation * 1e6)
        assert (
            ours.daylength[i],
            ours.photoperiod[i],
            ours.sinld[i],
            ours.cosld[i],
            ours.extraterrestrial[i],
        ) == pytest.approx((sun.DAYL, sun.DAYLP, sun.SINLD, sun.COSLD, sun.ANGOT / 1e6), abs=1e-9)
        theirs = util.reference_ET(
            day, latitude, elevation, tmin, tmax, radiation * 1e6, vapour * 10, wind, 0.25, 0.5
        )
        assert (ours.e0[0, i], ours.es0[0, i], ours.et0[0, i]) == pytest.approx(theirs, abs=1e-9)


def test_reference_evapotranspiration_is_near_that_of_pyfao56():
    refet = pytest.importorskip("pyfao56.refet")
    base = random_weather(45)
    base["radiation"] = sun_course(DATES, 45).extraterrestrial * np.linspace(0.3, 0.7, len(DATES))
    dew = base["tmin"] - 2
    base["vapour_pressure"] = 0.6108 * np.exp(17.27 * dew / (dew + 237.3))
    ours = complete_weather(DATES, 45, 200, base).et0[0]
    theirs = [
        refet.ascedaily("S", 200, 45, i + 1, base["radiation"][i], base["tmax"][i], base["tmin"][i],
                        tdew=dew[i], wndsp=base["wind"][i], wndht=2.0)
        for i in range(len(DATES))
    ]  # fmt: skip
    # The two take the declination from different formulas, and ASCE rounds 70/208 to 0.34.
    np.testing.assert_allclose(ours, np.maximum(theirs, 0), rtol=0.01, atol=0.06)


def test_fao56_example_18_brussels():
    day = np.array(["2001-07-06"], "datetime64[D]")
    base = {"tmin": [12.3], "tmax": [21.5], "sunshine": [9.25], "rain": [0], "wind": [2.078]}
    weather = complete_weather(day, 50.8, 100, base | {"vapour_pressure": [1.409]})
    assert weather.daylength[0] == pytest.approx(16.1, abs=0.05)
    assert weather.extraterrestrial[0] == pytest.approx(41.09, rel=0.005)
    assert weather.radiation[0, 0] == pytest.approx(22.07, rel=0.005)
    assert weather.et0[0, 0] == pytest.approx(3.9, abs=0.05)


def test_fao56_examples_10_and_15_of_estimated_radiation():
    rio = sun_course(np.array(["2001-05-15"], "datetime64[D]"), -22.9)
    assert radiation_from_sunshine(np.array(7.1), rio)[0] == pytest.approx(14.5, rel=0.015)
    lyon = sun_course(np.array(["2001-07-15"], "datetime64[D]"), 45.72)
    assert radiation_from_temperature(np.array(14.8), np.array(26.6), lyon)[0] == pytest.approx(
        22.3, rel=0.01
    )


def test_members_may_differ_in_some_variables_only():
    base = random_weather(50)
    weather = complete_weather(DATES, 50, 0, base | {"wind": np.stack([base["wind"], base["wind"] + 3])})
    assert weather.rain.shape == weather.et0.shape == (2, len(DATES))
    np.testing.assert_array_equal(weather.et0[0], complete_weather(DATES, 50, 0, base).et0[0])
    assert weather.e0[1].sum() > weather.e0[0].sum()
