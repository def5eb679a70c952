"""Conservation, closed forms, and the defaults that stand in for missing records."""

from dataclasses import replace

import numpy as np
import pytest

import rasterda as rda
from rasterda.errors import InputError
from rasterda.forcing.drivers import complete_weather
from rasterda.models.apsim.model import Apsim
from rasterda.models.calendar import expected_season
from tests.apsim.runs import SEVEN_LAYERS, finished, in_soil, loam, members_at, nitrogen_stock, single
from tests.core.sites import SOWING, synthetic_site, synthetic_weather

DAYS = 340
SOILS = {
    "seven layers": loam(SEVEN_LAYERS),
    "one thick layer": loam([140]),
    "one thin layer": loam([12]),
    "thin layers": loam([1, 2, 5, 10, 20, 40, 80]),
    "waterlogged": loam([20, 50, 100], conductivity=0.1),
    "sand without carbon": loam([30, 100], wilting_point=0.01, field_capacity=0.05, organic_carbon=0.0),
    "no air at field capacity": loam([30, 100], saturation=0.3),
}


@pytest.mark.parametrize("rain", [0.2, 6.0])
@pytest.mark.parametrize("soil", SOILS)
def test_water_and_nitrogen_are_conserved(soil, rain):
    irrigation = 30.0 * (np.arange(DAYS) % 50 == 5)
    runs = members_at(soil=SOILS[soil], rain=rain, irrigation=irrigation).start()
    water, nitrogen = in_soil(runs, "water"), nitrogen_stock(runs)
    finished(runs)
    supplied = np.append(0, (runs.site.weather.rain[0] + irrigation).cumsum())[
        runs.get("maturity").astype(int)
    ]
    used = sum(runs.get(name) for name in ("water_lost", "evaporated", "transpired"))
    np.testing.assert_allclose(
        in_soil(runs, "water"), water + supplied + runs.get("water_added") - used, atol=0.02
    )
    gained = runs.get("fertilised") + runs.get("nitrogen_added") - runs.get("nitrogen_lost")
    np.testing.assert_allclose(nitrogen_stock(runs), nitrogen + gained, atol=0.05)
    assert runs.get("transpired").all()
    assert runs.get("nitrogen_lost").any() or rain < 1
    assert (
        runs.arrays["soil"][:, :, [runs.Layer.rows[name] for name in ("water", "nitrate", "ammonium")]].min()
        >= 0
    )


def test_compiled_and_exact_arithmetic_agree():
    members = members_at(4)
    exact = finished(replace(members, model=members.model.uncompiled()).start())
    compiled = finished(members.start())
    for name in ("grain_yield", "biomass", "grain_nitrogen", "peak_lai", "maturity", "soil_water_2"):
        np.testing.assert_allclose(compiled.read(name), exact.read(name), rtol=1e-3)


def test_bare_soil_dries_by_the_square_root_of_time():
    model = Apsim(parameters={"residue": 0, "cona": 1.0, "first_stage": 0.1})
    runs = single(model, sowing="2022-07-20", lead=40, rain=0.0, soil=loam(SEVEN_LAYERS))
    sums = []
    for day in (1, 10, 37):
        runs.advance(day)
        sums.append(runs.get("evaporated")[0] - 0.1)
    np.testing.assert_allclose(np.diff(np.square(sums)), [9, 27], rtol=1e-3)


def test_yield_and_grain_nitrogen_rise_with_fertiliser_until_it_is_ample():
    dressed = [
        finished(single(nitrogen=amount * (np.arange(DAYS) == 160))) for amount in (0, 80, 160, 600, 900)
    ]
    grain, nitrogen = ([runs.read(name)[0] for runs in dressed] for name in ("grain_yield", "grain_nitrogen"))
    assert grain[0] + 1.0 < grain[1] < grain[2] < grain[3] + 0.01
    assert grain[4] == pytest.approx(grain[3], rel=0.01)
    assert nitrogen[0] / grain[0] < nitrogen[3] / grain[3] <= 30.001


def test_the_default_fertilisation_is_given_only_without_a_record():
    assert finished(single()).get("fertilised")[0] == pytest.approx(180)
    assert finished(single(Apsim(parameters={"fertiliser": 70}))).get("fertilised")[0] == pytest.approx(70)
    assert finished(single(nitrogen=np.zeros(DAYS))).get("fertilised")[0] == 0


def test_what_is_assumed_of_nitrogen_is_stated():
    fertiliser, nitrate = Apsim().assumptions(synthetic_site())
    assert "180 kg N/ha" in fertiliser
    assert "80 kg N/ha" in nitrate
    known = synthetic_site(nitrogen=np.zeros(DAYS), soil=loam([100], initial_nitrate=30.0))
    assert not list(Apsim().assumptions(known))


@pytest.mark.parametrize(("so_far", "in_all"), [(50, 50 + 0.55 * 180), (150, 180), (250, 250)])
def test_a_forecast_allows_for_dressings_still_to_come(so_far, in_all):
    site = synthetic_site(series=2, nitrogen=so_far * (np.arange(DAYS) == 140.0))
    site.weather.vapour_pressure[1, :170] = site.weather.vapour_pressure[0, :170]
    runs = Apsim().start(site, Apsim().centre(site), np.zeros(1, int))
    runs.advance(170)
    assert 4.5 < runs.get("phase")[0] < 4.9
    assert finished(runs).get("fertilised")[0] == pytest.approx(in_all)


def test_potential_production_lacks_neither_water_nor_nitrogen():
    model = Apsim(production="potential")
    starved = finished(single(model, rain=0.0, nitrogen=np.zeros(DAYS)))
    pampered = finished(single(rain=0.0, nitrogen=np.full(DAYS, 10.0), irrigation=np.full(DAYS, 8.0)))
    assert starved.read("water_stress")[0] == 0
    assert starved.read("grain_yield") == pytest.approx(pampered.read("grain_yield"), rel=0.03)


def test_seed_waits_for_rain_in_dry_soil():
    irrigation = 30.0 * (np.arange(DAYS) == 20)
    runs = single(Apsim(parameters={"initial_water": 0.0}), rain=0.0, irrigation=irrigation)
    runs.advance(20)
    assert runs.get("phase")[0] == 1
    runs.advance(21)
    assert runs.get("phase")[0] > 2


def test_a_warm_up_lets_the_weather_set_the_soil_water_at_sowing():
    def at_sowing(days):
        model = Apsim(parameters={"warm_up": days, "initial_water": 0.0})
        weather = synthetic_weather("2021-03-01", rain=2.0)
        return rda.simulate(
            model, weather, sowing="2021-10-15", times=["2021-10-15"], layers=["soil_water_3"]
        )

    assert at_sowing(0).soil_water_3.item() < 0.14
    assert at_sowing(200).soil_water_3.item() > 0.25


def test_a_thick_layer_behaves_like_the_same_soil_in_several():
    whole, cut = (finished(single(soil=loam(bottoms))) for bottoms in ([30, 120], [15, 30, 60, 90, 120]))
    assert whole.read("grain_yield") == cut.read("grain_yield")
    assert whole.read("nitrate_1") == pytest.approx(cut.read("nitrate_1") + cut.read("nitrate_2"))
    assert whole.read("soil_water_2") == pytest.approx(
        sum(cut.read(f"soil_water_{k}") for k in (3, 4, 5)) / 3
    )


@pytest.mark.parametrize("crop", ["winter_wheat", "spring_wheat"])
def test_fitted_sums_give_the_expected_season(crop):
    model, site = Apsim(crop), synthetic_site(SOWING[crop])
    runs = finished(model.start(site, model.centre(site, list(model.prior())), np.zeros(1, int)))
    season = expected_season(crop, site)
    assert runs.read("anthesis")[0] == pytest.approx(season.anthesis, abs=1.5)
    assert runs.read("maturity")[0] == pytest.approx(season.maturity, abs=1.5)


def test_winter_wheat_ripens_on_time_where_there_is_no_winter():
    site = synthetic_site(days=250)
    warm = {"tmin": np.full(250, 15.0), "tmax": np.full(250, 25.0), "radiation": site.weather.radiation}
    site = replace(
        site,
        weather=complete_weather(site.weather.dates, 25.0, 0.0, warm | {"rain": site.weather.rain}),
        latitude=25.0,
    )
    runs = finished(Apsim().start(site, Apsim().centre(site, list(Apsim().prior())), np.zeros(1, int)))
    assert runs.read("maturity")[0] == pytest.approx(expected_season("winter_wheat", site).maturity, abs=2)


def test_a_hard_frost_kills_leaves_by_its_degrees_but_not_the_crop():
    def after_nights_at(tmin, nights):
        site = synthetic_site()
        site.weather.tmin[0, 190 : 190 + nights], site.weather.tmax[0, 190 : 190 + nights] = tmin, -5
        model = Apsim(parameters={"frost_death": 0.02})
        runs = model.start(site, model.centre(site), np.zeros(1, int))
        runs.advance(190 + nights)
        return runs.read("lai")[0]

    assert after_nights_at(-15, 3) == pytest.approx(after_nights_at(-5, 3) * 0.8**3, rel=1e-4)
    assert after_nights_at(-30, 20) == pytest.approx(0.1)


def test_crossed_nitrogen_limits_are_refused():
    with pytest.raises(InputError, match="leaf_n_minimum must be below leaf_n_critical"):
        Apsim(parameters={"leaf_n_minimum": [4, 0.02]})
