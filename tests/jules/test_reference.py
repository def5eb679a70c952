"""Against runs of JULES itself. Errors are shares of the reference's peak unless they say otherwise."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rasterda.models.jules import canopy, carbon
from rasterda.models.jules.course import step_columns
from rasterda.models.jules.phenology import SOWN, next_stage, thermal_rates
from rasterda.models.jules.priors import SEVEN
from tests.jules.mead import (
    END,
    KELVIN,
    POOLS,
    OnRecordedSurface,
    half_hours,
    mead,
    recorded_course,
    season,
    site_2003,
)

VALUES = mead().values
PRIOR_2008 = dict(zip(SEVEN, (0.0673249, 6.24155e-4, 0.00866181, 0.0237351, 4.160063, 20.70473, -0.297702)))


@pytest.fixture(scope="module")
def rows(reference):
    return half_hours(reference)


@pytest.fixture(scope="module")
def site(reference):
    return site_2003(reference)


def error(ours, theirs):
    return np.abs(np.asarray(ours) - np.asarray(theirs)).max() / np.max(theirs)


def bare(p):
    stem, leaf = carbon.floors(p)
    return SimpleNamespace(stage=SOWN, root=carbon.LEAST_ROOT, stem=stem, leaf=leaf, reserve=0.0, harvest=0.0)


def test_crop_follows_jules_given_its_temperature_and_npp(rows):
    crop = rows[rows.cropdvi > -2]
    p = SimpleNamespace(**VALUES)
    s, npp, ours = bare(p), 0.0, []
    rates = np.transpose(thermal_rates(crop.t1p5m.to_numpy() - KELVIN, VALUES)) / 48
    for row, (warmth, thermal_time) in zip(crop.itertuples(), rates):
        before = s.stage
        s.stage = next_stage(
            before, p, SimpleNamespace(warmth=warmth, thermal_time=thermal_time, photoperiod=12), 1
        )
        if before < p.initial_c_dvi <= s.stage:
            carbon.share_out(s, p, s.stage, p.initial_carbon, 0.0, 0.0)
        npp += row.npp * 1800
        if (row.time_end_utc.hour, row.time_end_utc.minute) == (6, 0):
            carbon.grow(s, p, npp, s.stage >= p.initial_c_dvi, carbon.floors(p), 0.0)
            npp = 0.0
        ours.append({name: float(value) for name, value in vars(s).items()})
    ours = pd.DataFrame(ours)
    grown = crop.cropdvi.to_numpy() >= 0.1
    assert error(ours.stage[grown], crop.cropdvi[grown]) < 1e-4
    for pool, name in POOLS.items():
        assert error(ours[pool], crop[name]) < 1e-4, pool
    assert error((ours.leaf * carbon.specific_leaf_area(p, ours.stage))[grown], crop.lai[grown]) < 1e-4
    assert error(carbon.height(p, ours.stem), crop.canht) < 1e-4


@pytest.mark.parametrize("run", ["truth", "prior"])
def test_pools_of_the_authors_2008_runs_follow_from_their_npp(reference, run):
    folder = reference / "jules/mead2008_lavendar"
    if run == "prior":
        daily = pd.read_csv(folder / "background_daily.csv")
    else:
        with xr.open_dataset(folder / "mod_truth.daily.nc") as file:
            maize = file[["npp", "lai", "canht", *POOLS.values()]].isel(pft=7, cpft=2, x=0, y=0)
            daily = maize.to_dataframe().astype(float)
    daily = daily[daily.lai > 0.002].iloc[1:-1]  # the first and last are means over a part of the season
    p = SimpleNamespace(**(VALUES | (PRIOR_2008 if run == "prior" else {})))
    noon = (daily.lai * p.cfrac / daily.cropleafc / p.gamma).to_numpy() ** (1 / p.delta) - 0.06
    s = SimpleNamespace(**{pool: daily[name].iloc[0] for pool, name in POOLS.items()})
    states = [vars(s).copy()]
    for stage, npp in zip((noon[:-1] + noon[1:]) / 2, daily.npp):
        s.stage = stage
        carbon.grow(s, p, npp * 86400, np.True_, carbon.floors(p), 0.0)
        states.append({pool: float(getattr(s, pool)) for pool in POOLS})
    for pool, name in POOLS.items():
        ours = np.array([float(state[pool]) for state in states])
        # A daily mean has 47 half hours before the update at midnight, and one after.
        assert error(ours[:-1] + np.diff(ours) / 48, daily[name][:-1]) < 0.005, pool
    assert error(carbon.height(p, daily.cropstemc), daily.canht) < 1e-3


def test_half_hourly_gpp_and_npp_follow_jules_given_its_leaves(rows):
    p, o = SimpleNamespace(**VALUES), SimpleNamespace(**canopy.optics(VALUES))
    w = SimpleNamespace(**step_columns(recorded_course(rows), VALUES)[0])
    before = rows.shift(1).bfill()
    lai, crop = before.lai.to_numpy(), (before.cropdvi > 0).to_numpy() & (rows.cropdvi > 0).to_numpy()
    layers = canopy.slices(lai, p, o)
    gross, dark = canopy.gas_exchange(layers, p, o, w)
    gross = np.where(w.seconds > 0, gross, 0) * canopy.CARBON_PER_MOL
    dark = (
        np.where(w.seconds > 0, dark, w.activity * canopy.night_respiration(layers, p))
        * canopy.CARBON_PER_MOL
    )
    s = SimpleNamespace(**{pool: before[name].to_numpy() for pool, name in POOLS.items()})
    for ours, theirs in ((gross, rows.gpp), (canopy.net_production(s, p, lai, gross, dark), rows.npp)):
        rms = np.sqrt(np.mean((ours - theirs)[crop] ** 2) / np.mean(theirs[crop] ** 2))
        assert rms < 0.005


def free_run_errors(model, site, rows):
    ours = season(model, site, ["lai", "height", "gpp", "stage", *POOLS])
    day = (rows.time_end_utc - pd.Timestamp("2003-01-01 06:30")).dt.days
    days = np.arange(120, END)
    theirs = rows.groupby(day).last().loc[days]
    errors = {
        name: error(ours[name][days, 0], theirs[column])
        for name, column in {"lai": "lai", "height": "canht", **POOLS}.items()
    }
    assert ours["stage"][END - 1] < 2 <= ours["stage"][-1], (
        "the cold ends the crop, and not before JULES does"
    )
    totals = {
        "peak lai": ours["lai"].max() / rows.lai.max() - 1,
        "gpp": ours["gpp"].sum() / (rows.gpp.sum() * 1.8e6) - 1,
        "harvest": ours["harvest"][-1, 0] / rows.cropharvc.max() - 1,
    }
    return errors, totals


def test_free_run_on_the_surface_temperature_of_jules(rows, site):
    errors, totals = free_run_errors(OnRecordedSurface(rows), site, rows)
    assert max(errors.values()) < 0.01 and max(map(abs, totals.values())) < 0.01


@pytest.mark.parametrize(("hourly", "steps"), [(True, 48), (True, 3), (False, 48), (False, 3)])
def test_free_run_on_air_temperature(reference, rows, hourly, steps):
    errors, totals = free_run_errors(mead(steps=steps), site_2003(reference, hourly), rows)
    del errors["reserve"]  # it empties by a tenth a day, so a day's difference in the stage is 10 % of it
    assert max(errors.values()) < 0.08 and max(map(abs, totals.values())) < 0.08


@pytest.mark.parametrize(("surface", "tolerance"), [(True, 0.02), (False, 0.03)])
def test_response_to_the_seven_parameters(reference, rows, site, surface, tolerance):
    """Each run as a ratio to the first. JULES harvests a crop at once if its LAI reaches 15."""
    file = np.load(reference / "jules/ensemble_2003_daily.npz")
    theirs = dict(zip(file["variables"], file["daily"].transpose(1, 2, 0)))
    model = OnRecordedSurface(rows) if surface else mead()
    varied = dict(zip(file["names"], file["params"].T))
    ours = season(model, site, ["lai", "gpp", "height", "harvest", "stage"], 53, **varied)
    cut, cut_by_jules = ours["stage"][270] >= 2, theirs["cropdvi"][270] < 0
    assert (theirs["lai"].max(axis=0)[cut != cut_by_jules] > 15 * (1 - 0.08)).all()
    whole = ~cut & ~cut_by_jules
    assert whole.sum() > 35 and cut.sum() > 10
    pairs = {
        "peak lai": (ours["lai"].max(axis=0), theirs["lai"].max(axis=0)),
        "gpp": (ours["gpp"].sum(axis=0), theirs["gpp"].sum(axis=0)),
        "height": (ours["height"].max(axis=0), theirs["canht"].max(axis=0)),
        "harvest": (ours["harvest"].max(axis=0), theirs["cropharvc"].max(axis=0)),
    }
    for name, (a, b) in pairs.items():
        response = abs((a / a[0]) / (b / b[0]) - 1)[whole]
        assert response.max() < tolerance, name
