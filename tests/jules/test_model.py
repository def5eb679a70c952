"""What the reference runs do not reach: C3 leaves, water, daily weather and updates."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_bvp

import rasterda as rda
from rasterda.models.calendar import expected_season
from rasterda.models.jules import canopy
from rasterda.models.jules.course import by_the_clock, by_the_sun
from rasterda.models.jules.model import Jules
from tests.core.sites import SOWING, synthetic_site
from tests.jules.mead import season, with_weather

CROPS = ["maize", "winter_wheat", "spring_wheat"]


def site_of(crop, **changes):
    return synthetic_site(SOWING[crop], days=320 if crop == "winter_wheat" else 200, **changes)


def start(model, site, runs=1, **varied):
    return model.start(site, model.centre(site, ["tt_veg", "tt_rep"]) | varied, np.zeros(runs, int))


def at_the_end(model, site, *names):
    batch = start(model, site)
    batch.advance(site.days)
    return np.array([batch.read(name)[0] for name in names])


@pytest.mark.parametrize("cosz", [0.1, 0.5537, 0.9])  # at the second, beam and diffuse light fade alike
def test_a_c3_canopy_equals_a_numerical_solution_of_the_two_streams(cosz):
    v, lai, celsius, deficit, pressure = Jules().values, 4.0, 18.0, 0.01, 1e5
    omega, albedo, k = v["omega"], v["albsoil"], 0.5 / cosz
    sky, beam = np.array([0.3, 0.7]) * 600 * 0.5 / 2.19e5
    c = (omega + (2 * v["alpar"] - omega) / 3) / 2
    b, upward = 1 - omega + c, omega / 2 * (1 - cosz * np.log(1 + 1 / cosz)) * (1 + k)

    def slopes(x, streams):
        (down, up), source = streams, beam * np.exp(-k * x)
        return [-b * down + c * up + (omega * k - upward) * source, b * up - c * down - upward * source]

    def boundaries(top, soil):
        return [top[0] - sky, soil[1] - albedo * (soil[0] + beam * np.exp(-k * lai))]

    x = np.linspace(0, lai, 11)
    down, up = solve_bvp(slopes, boundaries, x, np.zeros((2, 11)), tol=1e-9).sol(x)
    intercepted = -np.diff(np.exp(-k * x)) / 0.4
    shade = -np.diff(down - up) / 0.4 + omega * beam * intercepted
    light, area = (
        np.array([shade + (1 - omega) * beam * k, shade]),
        np.array([intercepted, k - intercepted]) / k * 0.4,
    )

    z, oxygen = (celsius - 25) / 10, 0.23 * pressure / 1.106
    star = oxygen / (5200 * 0.57**z)
    ci = star + v["f0"] * (40 - star) * (1 - deficit / v["dqcrit"])
    top = v["neff"] * v["nl0"] * 2**z / (1 + np.exp(0.3 * (celsius - 36))) / (1 + np.exp(0.3 * (5 - celsius)))
    expected = 0.0
    for (kind, layer), absorbed in np.ndenumerate(light):
        vmax = top * np.exp(-v["knl"] * 0.4 * layer)
        wc = vmax * (ci - star) / (ci + 30 * 2.1**z * (1 + oxygen / (3e4 * 1.2**z)))
        wl = v["alpha"] * absorbed * (ci - star) / (ci + 2 * star)
        wp = np.roots([0.83, -(wc + wl), wc * wl]).min()
        expected += area[kind, layer] * np.roots([0.93, -(wp + vmax / 2), wp * vmax / 2]).min()

    p, o = SimpleNamespace(**v), SimpleNamespace(**canopy.optics(v))
    w = SimpleNamespace(
        activity=canopy.activity(celsius, v),
        **canopy.light_columns(600.0, 0.3, cosz, v),
        **canopy.leaf_columns(celsius, deficit, pressure, v),
    )
    assert canopy.gas_exchange(canopy.slices(lai, p, o), p, o, w)[0] == pytest.approx(expected, rel=1e-4)


def test_without_respiration_the_pools_hold_all_that_was_fixed():
    model = Jules("maize", parameters={"r_grow": 0})
    days = season(model, site_of("maize"), ["gpp", "root", "stem", "leaf", "reserve", "harvest"], fd=0.0)
    pools = 1e3 * sum(values for name, values in days.items() if name != "gpp")
    assert pools[-1] - pools[0] == pytest.approx(days["gpp"].sum() + 0.8, rel=1e-5)


def test_water_is_conserved_and_drought_costs_yield_unless_irrigated():
    dry = site_of("maize", rain=0.15)
    days = season(Jules("maize"), dry, ["water", "lower_water", "drained", "evapotranspiration", "stage"])
    growing = np.flatnonzero(days["stage"][:, 0] < 2)[1:]
    stored = 10 * (days["water"] + days["lower_water"] + days["drained"])[:, 0]
    gained = dry.weather.rain[0, growing].sum() - days["evapotranspiration"][growing].sum()
    assert stored[growing[-1]] - stored[0] == pytest.approx(gained, abs=0.01)

    watered = dataclasses.replace(dry, irrigation=np.full(dry.days, 6.0))
    runs = [(Jules("maize"), dry), (Jules("maize"), watered), (Jules("maize", production="potential"), dry)]
    rainfed, irrigated, potential = (at_the_end(*run, "grain_yield", "water_stress") for run in runs)
    assert rainfed[0] < 0.8 * potential[0] and rainfed[1] > 0.1
    np.testing.assert_allclose(irrigated, potential)


@pytest.mark.parametrize("course", [lambda site: by_the_sun(site, 3), lambda site: by_the_clock(site, 48)])
def test_the_steps_share_out_the_days_radiation(course):
    site = site_of("winter_wheat")
    steps = course(site)
    np.testing.assert_allclose((steps.radiation * steps.seconds).sum(axis=0), site.weather.radiation * 1e6)


@pytest.mark.parametrize("crop", CROPS)
def test_three_steps_a_day_are_close_to_forty_eight(crop):
    few, many = (
        at_the_end(Jules(crop, parameters={"steps": steps}), site_of(crop), "grain_yield", "peak_lai")
        for steps in (3, 48)
    )
    np.testing.assert_allclose(few, many, rtol=0.04)


def test_days_without_measured_hours_are_spread():
    site, model = site_of("maize"), Jules("maize", parameters={"steps": 24})
    unknown = {
        name: np.full((1, site.days, 24), np.nan) for name in ("hourly_temperature", "hourly_radiation")
    }
    assert at_the_end(model, with_weather(site, hourly=unknown), "biomass") == at_the_end(
        model, site, "biomass"
    )


def test_a_season_without_light_yields_nothing():
    site = site_of("maize")
    dark = with_weather(site, radiation=0 * site.weather.radiation, daylength=0 * site.weather.daylength)
    assert 0 <= at_the_end(Jules("maize"), dark, "grain_yield")[0] < 0.01


@pytest.mark.parametrize("crop", CROPS)
def test_the_default_prior_spans_real_crops_on_the_expected_calendar(crop):
    model, site = Jules(crop), site_of(crop)
    batch = rda.EnsembleMean(members=128).draw(model, site, model.prior()).start()
    batch.advance(site.days)
    low, high = np.percentile(batch.read("grain_yield"), [5, 95])
    assert low < 5 and 7 < high < 16
    assert 0.35 < np.median(batch.read("grain_yield") / batch.read("biomass")) < 0.6
    assert np.median(batch.read("anthesis")) == pytest.approx(expected_season(crop, site).anthesis, abs=2)


def test_a_crop_short_of_nitrogen_has_less_leaf_and_grain():
    site = site_of("winter_wheat")
    batch = start(Jules(), site, 3, nitrogen_supply=np.array([60.0, 900.0, 1000.0]))
    batch.advance(site.days)
    for name in ("peak_lai", "grain_yield"):
        short, ample, unlimited = batch.read(name)
        assert short < 0.7 * ample and ample == unlimited


def test_updates_keep_area_height_and_carbon_consistent():
    batch = start(Jules("maize"), site_of("maize"), 2)
    batch.advance(70)
    before = {name: batch.read(name)[1] for name in ("lai", "leaf_mass", "height", "stem_mass")}
    batch.write("lai", np.array([2 * before["lai"], np.nan]))
    batch.write("height", np.array([2**0.38 * before["height"], np.nan]))
    batch.write("gamma", np.array([17.6 / 2, np.nan]))
    for name, factor in {"lai": 2, "leaf_mass": 4, "stem_mass": 2}.items():
        np.testing.assert_allclose(batch.read(name), [factor * before[name], before[name]], rtol=1e-5)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"steps": 30}, "1 to 12, or 24 or 48"), ({"t_bse": 281.15}, "degC"), ({"t_opt": 7}, "must rise")],
)
def test_impossible_parameters_are_refused(parameters, message):
    with pytest.raises(rda.InputError, match=message):
        Jules("maize", parameters=parameters)
