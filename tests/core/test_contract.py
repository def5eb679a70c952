"""The rules of the model contract, for every built-in model."""

from dataclasses import replace

import numpy as np
import pytest

from rasterda.methods.members import Members, Probe
from rasterda.models.calendar import prescribed_stages
from rasterda.models.catalogue import MODELS
from tests.core.sites import SOWING, synthetic_site

SPRING = 205  # days from sowing: winter wheat is in leaf, and has not flowered
FINAL = ("grain_yield", "biomass", "stage", "peak_lai")


@pytest.fixture(scope="module", params=list(MODELS))
def members(request):
    model = MODELS[request.param]("winter_wheat")
    return Members.drawn(model, synthetic_site(lead=5), model.prior(), 20, 0)


def finish(runs, members):
    runs.advance(members.site.days)
    return np.array([runs.read(name) for name in FINAL])


def test_every_crop_ripens_with_a_likely_yield(members):
    for crop in {"winter_wheat", "spring_wheat", "maize"} & set(members.model.crops):
        model = type(members.model)(crop)
        drawn = Members.drawn(model, synthetic_site(SOWING[crop]), model.prior(), 32, 0)
        grain, biomass, stage, peak = np.median(finish(drawn.start(), drawn), axis=1)
        assert stage == pytest.approx(2)
        assert 3 < grain < 14
        assert 0.25 < grain / biomass < 0.68
        assert 1.5 < peak < 8


def test_every_variable_is_finite_and_lai_is_zero_outside_the_season(members):
    days = (0, SPRING, members.site.days)
    traced = members.trace([Probe(day, name) for name in ("lai", *members.model.variables) for day in days])
    assert np.isfinite(traced).all()
    assert not traced[0].any()
    assert traced[1].all()
    assert np.median(traced[2]) == 0


def test_a_run_depends_neither_on_its_neighbours_nor_on_the_steps(members):
    together = finish(members.start(), members)
    varied = {name: values[7:8] for name, values in members.varied.items()}
    alone = replace(members, varied=varied, series=members.series[7:8]).start()
    for day in range(0, members.site.days, 13):
        alone.advance(day)
    np.testing.assert_array_equal(finish(alone, members)[:, 0], together[:, 7])


@pytest.mark.parametrize("copies", [3, 16])
def test_copies_go_on_like_their_originals(members, copies):
    runs = members.start()
    runs.advance(SPRING)
    np.testing.assert_array_equal(
        finish(runs.repeat(copies), members), finish(runs, members).repeat(copies, axis=1)
    )


def test_writing_nan_changes_nothing(members):
    runs = members.start()
    runs.advance(SPRING)
    for name in [*members.model.states, *members.varied, *(f"{name}_1" for name in members.model.layered)]:
        runs.write(name, np.full(len(members), np.nan, np.float32))
    np.testing.assert_array_equal(finish(runs, members), finish(members.start(), members))


def test_more_leaves_last_and_make_more_biomass(members):
    results = []
    for lai in (0.5, 2.5):
        runs = members.start()
        runs.advance(SPRING - 25)
        runs.write("lai", np.full(len(members), lai, np.float32))
        np.testing.assert_allclose(runs.read("lai"), lai, rtol=1e-4)
        runs.advance(SPRING - 24)
        results.append((runs.read("lai"), finish(runs, members)[1]))
    assert (results[1][0] > results[0][0]).all()
    assert results[1][1].mean() > results[0][1].mean()


def test_an_update_never_kills(members):
    runs = members.start()
    runs.advance(SPRING - 25)
    runs.write("lai", np.full(len(members), -0.2, np.float32))
    assert (runs.read("lai") > 0).all()
    runs.advance(SPRING - 20)
    runs.write("lai", np.full(len(members), 2.0, np.float32))
    assert np.median(finish(runs, members)[0]) > 2


def test_members_may_have_their_own_weather(members):
    site = synthetic_site(lead=5, series=3)
    mixed = finish(replace(members, site=site, series=np.arange(20) % 3).start(), members)
    np.testing.assert_allclose(mixed[:, ::3], finish(members.start(), members)[:, ::3], rtol=2e-3)
    assert (mixed[1, 1::3] != finish(members.start(), members)[1, 1::3]).all()


def test_prescribed_stages_are_followed(members):
    site = members.site
    site = replace(
        site, stage=prescribed_stages("winter_wheat", site, np.array([220, 265]), np.array([1.0, 2.0]))
    )
    anthesis, maturity = replace(members, site=site).trace(
        [Probe(site.days, "anthesis"), Probe(site.days, "maturity")]
    )
    np.testing.assert_allclose(anthesis, 215, atol=1)
    np.testing.assert_allclose(maturity, 260, atol=1)
