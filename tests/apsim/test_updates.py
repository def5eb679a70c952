"""The 34 states: each reads back what was written, and no update makes a run unphysical."""

import numpy as np
import pytest

import rasterda as rda
from rasterda.methods.base import Observations
from rasterda.methods.members import Members, Probe
from rasterda.models.apsim.model import Apsim
from rasterda.models.apsim.runs import CROP_STATES, LAYERED
from tests.apsim.runs import ORGANS, SEVEN_LAYERS, finished, loam, members_at
from tests.core.sites import synthetic_lai, synthetic_site, synthetic_weather

STATES = (*CROP_STATES, *(f"{name}_{k}" for name in LAYERED for k in range(1, 8)))
FILLING = 245  # days from sowing, when every organ exists


@pytest.fixture(scope="module")
def members():
    return members_at(soil=loam(SEVEN_LAYERS))


def test_all_34_states_read_back_what_was_written(members):
    runs = members.start()
    runs.advance(FILLING)
    assert len(STATES) == 34
    wanted = {name: runs.read(name) * 0.9 + 0.1 * (name[:4] in ("nitr", "ammo")) for name in STATES}
    wanted |= {name: runs.read(name) + 0.01 for name in STATES if "water" in name}
    for name, values in wanted.items():
        assert (values > 0).all(), name
        runs.write(name, values)
    for name, values in wanted.items():
        np.testing.assert_allclose(runs.read(name), values, rtol=1e-5, err_msg=name)


def test_writing_what_was_read_changes_no_yield(members):
    runs = members.start()
    for day in range(10, 300, 20):
        runs.advance(day)
        for name in ("biomass", *STATES):
            runs.write(name, runs.read(name))
    np.testing.assert_allclose(
        finished(runs).read("grain_yield"), finished(members.start()).read("grain_yield"), rtol=1e-3
    )


@pytest.mark.parametrize("name", ["biomass", "nitrate", "ammonium", "nitrate_1", "soil_water_2"])
def test_sums_over_organs_and_cut_layers_can_be_written(name):
    runs = members_at(soil=loam([30, 120])).start()
    runs.advance(200)
    wanted = 1.1 * runs.read(name)
    runs.write(name, wanted)
    np.testing.assert_allclose(runs.read(name), wanted, rtol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_wild_updates_leave_every_run_physical(members, seed):
    random, runs = np.random.default_rng(seed), members.start()
    for day in range(0, 330, 6):
        runs.advance(day)
        for name in random.choice(["biomass", *STATES], 12):
            scale = 10.0 ** random.integers(-3, 2, len(members))
            runs.write(name, (scale * random.normal(0.3, 1, len(members))).astype(np.float32))
        assert np.isfinite(runs.arrays["states"]).all()
        assert all((runs.read(name) >= 0).all() for name in STATES)
        assert (runs.read("lai")[runs.growing()] > 0).all()
        assert (runs.layer_rows("water") <= runs.layer_rows("saturation") + 1e-3).all()
        assert (runs.layer_rows("water") >= runs.layer_rows("air_dry") - 1e-3).all()
        assert (runs.get("reserve") <= runs.get("stem") + 1e-3).all()
        assert (runs.read("root_depth") <= 2.0001).all()
        assert not runs.read("grain_yield")[runs.get("stage") < 1].any()
        assert all((runs.get(f"{organ}_n") <= 0.0701 * runs.get(organ) + 1e-6).all() for organ in ORGANS)


def test_a_ripe_run_takes_no_update(members):
    runs = finished(members.start())
    before = [runs.read(name) for name in STATES]
    for name in STATES:
        runs.write(name, np.full(len(members), 0.2, np.float32))
    np.testing.assert_array_equal([runs.read(name) for name in STATES], before)


def test_the_papers_filter_finds_missing_nitrogen_from_leaves_and_nitrate():
    site = synthetic_site(soil=loam(SEVEN_LAYERS), nitrogen=np.zeros(340))
    model, prior = Apsim(), {"initial_nitrate": Apsim().prior()["initial_nitrate"]}
    truth = Members.drawn(Apsim(parameters={"initial_nitrate": 200}), site, {}, 1, 0)
    probes = [Probe(day, name) for day in range(40, 220, 20) for name in ("lai", "nitrate_3")]
    seen, end = truth.trace(probes), [Probe(site.days, "grain_yield")]
    method = rda.EnKF(**model.setups["paper"].settings)
    members = method.draw(model, site, prior)
    found = method.estimate(members, Observations(probes, seen, 0.05 * seen + 0.05), end).mean.item()
    true, unaided = truth.trace(end).item(), members.trace(end).mean()
    assert abs(found - true) < 0.25 * abs(unaided - true)


def test_the_papers_set_up_maps_pixels():
    setup = Apsim.setups["paper"]
    arguments = {"sowing": "2021-10-15", "method": rda.EnKF(**setup.settings), "prior": setup.prior}
    maps = rda.assimilate(synthetic_lai(2, 5, cloud=0), Apsim(), synthetic_weather(), **arguments).compute()
    assert (maps.biomass[:, 0] < maps.biomass[:, -1]).all()
