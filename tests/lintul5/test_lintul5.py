from dataclasses import replace

import numpy as np
import pytest

from rasterda.errors import InputError
from rasterda.forcing.soil import DEFAULT_LOAM
from rasterda.methods.catalogue import METHODS
from rasterda.methods.members import Members
from rasterda.models.lintul5.model import Lintul5
from rasterda.site import Soil
from tests.core.sites import synthetic_site
from tests.soil.runs import course, finished, start

SPRING = "2022-03-20"


def shifted(site, degrees):
    weather = site.weather
    return replace(site, weather=replace(weather, tmin=weather.tmin + degrees, tmax=weather.tmax + degrees))


def test_relocation_moves_a_share_of_the_shoot_at_anthesis_to_the_grain():
    batch = start(Lintul5("tewes_wheat", production="potential"), synthetic_site(SPRING), FRTDM=[0, 0.15])
    days = course(batch, "stage", "biomass", "grain_yield", "stem_mass")
    at_anthesis = days["biomass"][np.argmax(days["stage"][:, 0] >= 1), 0]
    assert np.diff(days["grain_yield"][-1])[0] == pytest.approx(0.15 * at_anthesis, rel=0.02)
    np.testing.assert_allclose(*days["biomass"].T, rtol=1e-5)
    assert (days["stem_mass"] >= 0).all()


@pytest.mark.parametrize("day", [25, 70, 110])
def test_an_lai_update_keeps_the_thickness_of_leaves(day):
    batch = start(Lintul5("spring_wheat"), synthetic_site(SPRING), TDWI=[60, 60])
    batch.advance(day)
    lai, leaves, biomass = (batch.read(name) for name in ("lai", "leaf_mass", "biomass"))
    batch.write("lai", lai * [0.5, 2])
    np.testing.assert_allclose(batch.read("leaf_mass"), leaves * [0.5, 2], rtol=1e-5)
    np.testing.assert_allclose(batch.read("biomass") - biomass, leaves * [-0.5, 1], rtol=1e-3)


def test_roots_deepen_with_the_temperature_of_the_soil():
    """In steady weather the soil is as warm as the air."""
    site = synthetic_site(SPRING, days=30, irrigation=np.full(30, 5.0))
    model = Lintul5("spring_wheat", parameters={"TSUMEM": 0, "TDWI": 600})
    for temperature, speed in ((-2.0, 0.0), (10.0, 0.012), (29.0, 0.033)):
        steady = np.full_like(site.weather.tmin, temperature)
        batch = finished(model, replace(site, weather=replace(site.weather, tmin=steady, tmax=steady)))
        assert batch.read("root_depth") == pytest.approx(0.1 + 30 * speed, rel=1e-5)


def test_deep_soil_warms_more_slowly():
    site = synthetic_site(SPRING, days=12)
    step = np.where(np.arange(12) < 2, 0.0, 20.0)[np.newaxis]
    site = replace(site, weather=replace(site.weather, tmin=step, tmax=step))
    batch = finished(Lintul5("spring_wheat"), site, RDI=[10, 100], RTFAC=[0, 0])
    delay = 26 * np.array([0.1, 1.0])
    np.testing.assert_allclose(
        batch.get("soil_temperature"), 20 * (1 - (delay / (1 + delay)) ** 10), rtol=1e-5
    )


def test_a_short_profile_goes_on_to_two_metres():
    soil = Soil(*np.array([[30, 0.1, 0.25, 0.45, 1.4, 1], [90, 0.2, 0.36, 0.44, 1.5, 0.3]]).T)
    batch = start(Lintul5("winter_wheat"), synthetic_site(soil=soil), RDMCR=[200], initial_water=[0.5])
    assert batch.read("soil_water_1") == pytest.approx(0.175)  # eq. 4
    assert batch.read("soil_water_10") == pytest.approx(0.28)
    batch.advance(340)
    assert batch.read("root_depth") > 1.5


def test_rooting_depth_can_change_in_mid_season_in_two_zones():
    model, site = Lintul5("spring_wheat", parameters={"layered_soil": 0}), synthetic_site(SPRING, rain=0.0)
    batch = start(model, site, RDMCR=[70, 140])
    batch.advance(40)
    batch.write("RDMCR", np.array([140.0, 70.0]))
    batch.advance(site.days)
    expected = finished(model, site, RDMCR=[140, 70]).read("grain_yield")
    np.testing.assert_allclose(batch.read("grain_yield"), expected, rtol=1e-4)


def test_waterlogging_tells_in_full_after_four_days():
    soaked = {"layered_soil": 0, "TSUMEM": 0, "KSUB": 0, "RRI": 0, "RDMSOL": 10, "initial_water": 1.5}
    site = synthetic_site(SPRING, days=8, irrigation=np.full(8, 60.0))
    limited, potential = (
        course(
            start(Lintul5("spring_wheat", production=production, parameters=soaked), site), "transpiration"
        )
        for production in ("water-limited", "potential")
    )
    ratio = (limited["transpiration"] / potential["transpiration"])[:, 0]
    assert (np.diff(ratio[1:4]) < -0.2).all()
    assert not ratio[5:].any()


def test_winter_wheat_waits_for_spring_but_a_mild_winter_does_not_halt_it():
    site = synthetic_site()
    assert 210 < finished(Lintul5("winter_wheat"), site).read("anthesis") < 245
    assert finished(Lintul5("published_wheat"), site).read("anthesis") < 215
    assert finished(Lintul5("winter_wheat"), shifted(site, 20)).read("stage") == 2


def test_a_crop_without_a_sum_to_emergence_emerges_on_its_sowing_date():
    model = Lintul5("spring_wheat", parameters={"TSUMEM": 0})
    lai = course(start(model, synthetic_site(SPRING, days=20, lead=5), sowing_shift=[-2, 0, 3]), "lai")["lai"]
    assert ((lai > 0).argmax(axis=0) + 1).tolist() == [3, 5, 8]


@pytest.mark.parametrize(
    ("name", "ranges"),
    [
        ("CC", {"SLATB_scale": (0.75, 1.25), "RUETB_scale": (0.75, 1.25), "RGRLAI": (0.005, 0.01134)}),
        ("SCC", {"initial_water": (0.3, 1), "RDMCR": (50, 200), "SLATB_scale": (0.75, 1.25)}),
    ],
)
def test_the_papers_ensembles_span_its_table(name, ranges):
    model, site = Lintul5(), synthetic_site(soil=DEFAULT_LOAM)
    uniform, gaussian = (
        Members.drawn(model, site, model.prior(prior), 512, 0).varied for prior in (name, f"{name}-gaussian")
    )
    assert uniform.keys() == gaussian.keys() == ranges.keys()
    for key, bounds in ranges.items():
        np.testing.assert_allclose([uniform[key].min(), uniform[key].max()], bounds, rtol=0.02)
        assert gaussian[key].mean() == pytest.approx(np.mean(bounds), rel=0.01)
        assert gaussian[key].std() == pytest.approx(uniform[key].std(), rel=0.03)


def test_the_setups_are_valid():
    model = Lintul5()
    for setup in model.setups.values():
        assert not list(
            METHODS[setup.method](**setup.settings).faults(model, model.prior(setup.prior), ["lai"])
        )


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"FOTB": (0, 0.5)}, "must sum to 1"),
        ({"SMW": 0.3}, "layered_soil = 0"),
        ({"IRRI": 1}, "layered_soil = 0"),
        ({"layered_soil": 0, "SMW": 0.3, "SMFC": 0.2}, "rise in that order"),
        ({"layered_soil": 0.5}, "0 or 1"),
        ({"VERNSAT": 5}, "above VERNBASE"),
    ],
)
def test_parameters_that_conflict_are_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        Lintul5(parameters=parameters)
