from dataclasses import replace

import numpy as np
import pytest

import rasterda as rda
from rasterda.forcing.drivers import complete_weather
from rasterda.forcing.soil import DEFAULT_LOAM
from rasterda.methods.members import Members, Probe
from rasterda.models.calendar import expected_season
from rasterda.site import Site


def climate(latitude, mean, amplitude, sowing, days=360):
    """A smooth synthetic year, with rain every day."""
    dates = np.datetime64(sowing) + np.arange(days)
    day = (dates - dates.astype("datetime64[Y]")).astype(int)
    wave = np.sign(latitude) * np.cos(2 * np.pi * (day - 200) / 365)
    tmean = mean + amplitude * wave
    base = {"tmin": tmean - 5, "tmax": tmean + 5, "radiation": 21 + abs(latitude) * (0.16 * wave - 0.19)}
    weather = complete_weather(dates, latitude, 100.0, base | {"rain": np.full(days, 4.0)})
    return Site(weather, DEFAULT_LOAM, latitude, 100.0, 0, np.zeros(days))


# Regions' usual flowering dates, from general agronomy. None is a site of the trials.
@pytest.mark.parametrize(
    ("crop", "place", "sowing", "flowering"),
    [
        pytest.param("winter_wheat", (52, 10, 6.5), "2021-10-05", "2022-06-10", id="England"),
        pytest.param("winter_wheat", (52, 8.5, 10.5), "2021-09-25", "2022-06-08", id="Poland"),
        pytest.param("winter_wheat", (37.5, 18, 8.5), "2021-11-25", "2022-04-10", id="Andalusia"),
        pytest.param("winter_wheat", (30, 24, 9), "2021-11-10", "2022-02-15", id="Punjab"),
        pytest.param("spring_wheat", (-31, 18, 7), "2022-05-20", "2022-09-10", id="Western Australia"),
        pytest.param("spring_wheat", (52, 3, 16.5), "2022-05-12", "2022-07-15", id="Saskatchewan"),
        pytest.param("spring_wheat", (9, 16.5, 0.5), "2022-07-01", "2022-09-10", id="Ethiopia"),
        pytest.param("barley", (56, 8.5, 8), "2022-04-05", "2022-06-20", id="Denmark"),
        pytest.param("barley", (49, 11, 7.5), "2021-10-05", "2022-05-15", id="winter barley"),
        pytest.param("maize", (42, 9.5, 14.5), "2022-05-01", "2022-07-18", id="Iowa"),
        pytest.param("maize", (51, 9.5, 9), "2022-04-25", "2022-07-22", id="Germany"),
        pytest.param("maize", (-34, 17, 7), "2021-10-01", "2021-12-25", id="Pampas"),
    ],
)
def test_the_prior_flowers_when_the_region_does_and_ripens(crop, place, sowing, flowering):
    site, model = climate(*place, sowing), rda.Wofost(crop)
    usual = (np.datetime64(flowering) - np.datetime64(sowing)).astype(int)
    assert expected_season(crop, site).anthesis == pytest.approx(usual, abs=12)
    ends = [Probe(site.days, name) for name in ("anthesis", "stage", "grain_yield")]
    anthesis, stage, grain = np.median(Members.drawn(model, site, model.prior(), 64, 0).trace(ends), axis=1)
    assert anthesis == pytest.approx(usual, abs=15)
    assert stage == 2
    assert 3.5 < grain < 13


@pytest.mark.parametrize(("crop", "sowing"), [("maize", "2022-04-25"), ("winter_wheat", "2021-10-15")])
def test_the_season_is_smooth_and_blind_to_weather_after_it(crop, sowing):
    places = [(latitude, 26 - 0.32 * latitude, 0.2 * latitude) for latitude in np.arange(15, 55, 0.25)]
    ripe = [expected_season(crop, climate(*place, sowing)).maturity for place in places]
    assert abs(np.diff(ripe)).max() < 2.5
    whole = expected_season(crop, climate(*places[-20], sowing))
    cut = expected_season(crop, climate(*places[-20], sowing, days=int(whole.maturity) + 2))
    assert vars(cut) == pytest.approx(vars(whole))


def test_hemispheres_mirror_each_other():
    north = expected_season("winter_wheat", climate(44, 12, 7, "2021-10-20"))
    south = expected_season("winter_wheat", climate(-44, 12, 7, "2022-04-20"))
    assert south.anthesis == pytest.approx(north.anthesis, abs=3)


def test_fertiliser_counts_only_under_the_prior():
    site, model = climate(50, 10, 8, "2021-10-15"), rda.Wofost()

    def grain(prior, dose):
        fed = replace(site, nitrogen=np.where(np.arange(site.days) == 150, dose, 0.0))
        return Members.drawn(model, fed, prior, 64, 0).trace([Probe(site.days, "grain_yield")]).mean()

    assert grain({}, 0) == grain({}, 200)
    none, some, plenty = (grain(model.prior(), dose) for dose in (0, 100, 200))
    assert 10 < 1000 * (some - none) / 100 < 35  # kg of grain a kg of nitrogen, as in fertiliser trials
    assert 0 < plenty - some < some - none
