from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rasterda.errors import InputError
from rasterda.methods.catalogue import METHODS
from rasterda.methods.members import Members
from rasterda.models.safy.model import Safy
from tests.core.sites import synthetic_site
from tests.soil.runs import course, finished, start


def steady(temperature, days=260):
    site = synthetic_site("2022-04-28", days=days)
    same = np.full_like(site.weather.tmin, temperature)
    return replace(site, weather=replace(site.weather, tmin=same, tmax=same))


def maize(**parameters):
    return Safy("published_maize", production="potential", parameters=parameters)


@pytest.mark.parametrize(("rule", "earliest"), [({}, 91), ({"ErlPlant_doy": 170}, 170)])
def test_planting_waits_for_warm_weeks_and_for_the_earliest_date(rule, earliest):
    model = maize(auto_planting=1, EmGDD=0, **rule)
    site = synthetic_site("2022-03-01", days=150, lead=model.warm_up)
    weather = site.weather
    mean, low = (pd.Series(daily[0]).rolling(18).mean() for daily in (weather.tmean, weather.tmin))
    expected = np.argmax((mean >= 12) & (low >= 8) & (weather.day_of_year >= earliest))
    assert np.argmax(course(start(model, site), "lai")["lai"] > 0) == expected > 60


def test_emergence_and_maturity_follow_thermal_sums():
    """At 17 degree days a day, 80 are reached on day 5, and 1660 on the 98th from that one."""
    batch = start(maize(Pfen_SenB=1e5), steady(27.0))
    assert np.argmax(course(batch, "lai")["lai"] > 0) + 1 == 5
    assert batch.read("maturity") == 4 + 98


def test_a_cool_season_ends_after_the_most_days():
    assert finished(maize(), steady(15.5)).read("maturity") == 15 + 175


def test_the_scales_stretch_each_phase():
    batch = finished(
        maize(EmGDD=0, Pfen_SenB=1e5), steady(30.0), vegetative_scale=[1, 2, 1], filling_scale=[1, 1, 2]
    )
    leafing = -np.log(0.279) / 0.0022 / 20
    np.testing.assert_allclose(batch.read("anthesis"), leafing * np.array([1, 2, 1]), atol=1)
    filling = batch.read("maturity") - batch.read("anthesis")
    np.testing.assert_allclose(filling, (83 - leafing) * np.array([1, 1, 2]), atol=2)


def test_the_harvest_index_does_not_depend_on_how_long_filling_takes():
    batch = finished(Safy("spring_wheat", production="potential"), steady(15.0), filling_scale=[0.7, 1.4])
    short, long = batch.read("grain_yield") / batch.read("biomass")
    assert long == pytest.approx(short, rel=0.1)


@pytest.mark.parametrize("day", [30, 85])
def test_an_update_below_the_first_lai_does_not_end_the_season(day):
    batch = start(maize(), steady(27.0), Pgro_Lue=[3.2, 3.2])
    batch.advance(day)
    batch.write("lai", np.array([np.nan, 0.0]))
    batch.write("Pgro_Sla", np.array([np.nan, 0.04]))
    batch.advance(260)
    assert batch.read("maturity")[1] >= batch.read("maturity")[0] > day + 10


def test_new_leaves_from_an_update_have_mass():
    batch = start(maize(), steady(27.0))
    batch.advance(25)
    before = batch.read("biomass")
    batch.write("lai", batch.read("lai") + 1)
    assert batch.read("biomass") - before == pytest.approx(0.01 / 0.02, rel=1e-4)


def test_potential_evapotranspiration_is_the_crop_coefficient_on_et0():
    site = steady(27.0)
    days = course(start(maize(), site), "evapotranspiration", "transpiration", "lai")
    total = 1.2 * site.weather.et0[0, 1:90]
    np.testing.assert_allclose(days["evapotranspiration"][1:90, 0], total, rtol=1e-5)
    cover = 1 - np.exp(-0.5 * days["lai"][:89, 0])
    np.testing.assert_allclose(days["transpiration"][1:90, 0], total * cover, atol=1e-4)


def test_the_papers_filter_draws_from_its_table():
    model = Safy("published_maize")
    setup = model.setups["paper"]
    method, prior = METHODS[setup.method](**setup.settings), model.prior(setup.prior)
    assert not list(method.faults(model, prior, ["lai"]))
    drawn = Members.drawn(model, steady(20.0), prior, method.members, 0).varied
    table = {"Lue": (2.88, 3.52), "R2P": (0.423, 0.517), "Kex": (0.45, 0.55), "Sla": (0.018, 0.022)}
    for name, bounds in (table | {"P2G": (0.00585, 0.00715)}).items():
        values = drawn[f"Pgro_{name}"]
        np.testing.assert_allclose([values.min(), values.max()], bounds, rtol=0.005)
    assert len(values) == 200


@pytest.mark.parametrize(
    ("parameters", "message"), [({"Ptfn_Topt": 12, "Ptfn_Tmin": 14}, "order"), ({"MxGDD": 500}, "no time")]
)
def test_parameters_that_conflict_are_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        maize(**parameters)
