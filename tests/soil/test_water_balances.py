"""LINTUL5's two water balances and SAFY's, which have no reference: laws and responses instead."""

from dataclasses import replace

import numpy as np
import pytest

from rasterda.forcing.soil import DEFAULT_LOAM
from rasterda.models.lintul5.model import Lintul5
from rasterda.models.safy.model import Safy
from rasterda.site import Soil
from tests.core.sites import SOWING, synthetic_site
from tests.soil.runs import course, finished, start

BALANCES = {
    "two zones": (Lintul5, {"layered_soil": 0}, "RDMCR", "RUNFR", "KSUB"),
    "SLIM-like": (Lintul5, {}, "RDMCR", "RUNFR", "KSUB"),
    "SAFY": (Safy, {}, "MxRDP", "Rnff", "DrnCoeff"),
}
pytestmark = pytest.mark.parametrize("balance", BALANCES)


def make(balance, crop="spring_wheat", **options):
    kind, parameters = BALANCES[balance][:2]
    return kind(crop, parameters=parameters, **options)


def spring(**changes):
    return synthetic_site(SOWING["spring_wheat"], days=170, **changes)


def weekly(days, amount):
    return np.where(np.arange(days) % 7 == 3, amount, 0.0)


def stored(batch):
    if "soil" in batch.arrays:
        return batch.unblocked(batch.layer_rows("water").sum(axis=1))
    return batch.get("water") + batch.get("lower_water")


@pytest.mark.parametrize("rain", [0.0, 1.0, 8.0])
@pytest.mark.parametrize(("compiled", "tolerance"), [(False, 1e-9), (True, 0.02)])
def test_the_balance_closes(balance, rain, compiled, tolerance):
    depth, runoff, drainage = BALANCES[balance][2:]
    model, site = make(balance), spring(rain=rain, irrigation=weekly(170, 5.0))
    varied = {
        "initial_water": [0, 0.6, 1.4],
        depth: [30, 90, 150],
        runoff: [0, 0.3, 0],
        drainage: [9, 9, 0.3],
    }
    batch = start(model if compiled else model.uncompiled(), site, **varied)
    before = stored(batch)
    days = course(batch, "evapotranspiration", "soil_water")
    supplied = (site.weather.rain[0] + site.irrigation).cumsum()[batch.read("maturity").astype(int) - 1]
    lost = days["evapotranspiration"].sum(axis=0) + batch.get("drained") + batch.get("runoff")
    np.testing.assert_allclose(stored(batch) - before, supplied - lost, atol=tolerance, rtol=0)
    assert (days["evapotranspiration"] >= 0).all()
    assert (days["soil_water"] > 0).all()
    assert (days["soil_water"] <= DEFAULT_LOAM.saturation.max() + 1e-5).all()


@pytest.mark.parametrize("crop", ["winter_wheat", "spring_wheat", "maize"])
def test_a_wet_soil_gives_the_potential_run(balance, crop):
    site = synthetic_site(SOWING[crop], irrigation=np.full(340, 8.0))
    wet, potential = (
        course(start(make(balance, crop, production=production), site), "lai", "biomass", "grain_yield")
        for production in ("water-limited", "potential")
    )
    assert potential["grain_yield"][-1] > 5
    for name in wet:
        np.testing.assert_array_equal(wet[name], potential[name])


def test_more_water_at_the_start_yields_more(balance):
    batch = finished(make(balance), spring(rain=0.3), initial_water=[0.2, 0.4, 0.6, 0.8, 1.0])
    assert (np.diff(batch.read("grain_yield")) > 0).all()
    assert (np.diff(batch.get("transpired")) > 0).all()


def test_deeper_roots_yield_more(balance):
    depths = np.array([30, 50, 70, 95])
    batch = finished(make(balance), spring(rain=0.3), **{BALANCES[balance][2]: depths})
    np.testing.assert_allclose(batch.read("root_depth"), depths / 100, rtol=1e-5)
    assert (np.diff(batch.read("grain_yield")) > 0).all()


def test_irrigation_yields_more(balance):
    sites = [spring(rain=0.0, irrigation=weekly(170, amount)) for amount in (0.0, 8.0, 16.0, 40.0)]
    yields = [finished(make(balance), site, initial_water=[0.7]).read("grain_yield")[0] for site in sites]
    assert (np.diff(yields) > 0).all()
    assert yields[-1] > 2 * yields[0]


def test_water_from_elsewhere_relieves_drought(balance):
    site = spring(rain=0.1)
    yields = finished(make(balance), site, unrecorded_water=[0, 0.5, 1]).read("grain_yield")
    assert yields[0] < yields[1] < yields[2]
    potential = finished(make(balance, production="potential"), site).read("grain_yield")
    assert yields[2] == pytest.approx(potential[0], rel=1e-4)


def test_less_nitrogen_gives_fewer_leaves_and_less_grain(balance):
    batch = finished(make(balance, production="potential"), spring(), nitrogen_supply=[40, 80, 160, 1000])
    assert (np.diff(batch.read("peak_lai")) > 0).all()
    assert (np.diff(batch.read("grain_yield")) > 0).all()


def test_soil_water_can_be_written_within_physical_limits(balance):
    soil = Soil(*np.array([[150, 0.12, 0.3, 0.45, 1.4, 1]]).T)
    batch = start(make(balance), spring(soil=soil), initial_water=[0.8] * 4)
    batch.advance(60)
    before = batch.read("soil_water")[0]
    name = "soil_water_2" if batch.model.layered else "soil_water"
    untouched = batch.read(name)[0]
    batch.write(name, np.array([np.nan, 0.2, -1.0, 2.0]))
    np.testing.assert_allclose(batch.read(name), [untouched, 0.2, 0.04, 0.45], rtol=1e-5)
    assert batch.read("soil_water")[2] < before < batch.read("soil_water")[3]


def test_a_measured_profile_is_the_start(balance):
    soil = replace(DEFAULT_LOAM, initial_water=np.full(len(DEFAULT_LOAM.bottom), 0.21))
    assert start(make(balance), spring(soil=soil)).read("soil_water") == pytest.approx(0.21)


def test_a_clay_with_little_air_is_not_waterlogged_for_good(balance):
    clay = replace(DEFAULT_LOAM, saturation=DEFAULT_LOAM.field_capacity + 0.03)
    site = spring(soil=clay, irrigation=np.full(170, 8.0))
    assert finished(make(balance), site).read("water_stress") < 1e-4


@pytest.mark.parametrize("written", [False, True])
def test_any_parameters_within_their_bounds_give_physical_results(balance, written):
    model, site, random = make(balance), spring(rain=1.5), np.random.default_rng(0)
    centre = model.centre(site)
    of_soil = ("SMDRY", "SMW", "SMFC", "SM0")
    varied = {
        p.name: np.where(random.random(1024) < 0.15, random.choice([p.low, p.high], 1024), centre[p.name])
        for p in model.parameters
        if not (p.table or p.fixed or p.name in of_soil)
    }
    batch = start(model, site, **({"growth_limit": np.ones(1024)} if written else varied))
    if written:
        batch.advance(60)
        for name, values in varied.items():
            batch.write(name, values)
    days = course(batch, *model.variables)
    assert [name for name, values in days.items() if not np.isfinite(values).all()] == []
    assert [name for name, values in days.items() if name != "stage" and values.min() < -1e-4] == []
    assert (np.diff(days["stage"], axis=0) >= 0).all()
    assert (days["grain_yield"] <= days["biomass"] * 1.0001).all()
