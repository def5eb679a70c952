"""Observations, rasters and tables as users build them give the clean input's result, or a plain error."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rasterda as rda
from tests.core.sites import synthetic_lai, synthetic_weather

WEATHER, WHEAT, SOWN, LAI = synthetic_weather(), rda.Wofost("winter_wheat"), "2021-10-15", synthetic_lai(2, 3)
PLOTS = LAI.isel(y=0, drop=True).drop_vars("spatial_ref").rename(x="plot").assign_coords(plot=[1, 2, 3])


def run(observed=LAI, **options):
    options = {"sowing": SOWN, "method": rda.Importance(members=32)} | options
    return rda.assimilate(observed, WHEAT, WEATHER, **options).compute(scheduler="synchronous")


def table(**columns):
    return pd.DataFrame(columns)


@pytest.mark.parametrize(
    "observed",
    [
        LAI.astype(float).sortby("y").transpose("x", "y", "time").isel(time=slice(None, None, -1)),
        LAI.assign_coords(time=LAI.indexes["time"].tz_localize("Europe/Berlin")),
        LAI.assign_coords(time=LAI.time.dt.strftime("%Y-%m-%d")),
        LAI.fillna(-9999),
        LAI.assign(grain_yield=LAI.lai[0].drop_vars("time")),
        LAI.fillna(255).chunk(),
        LAI.assign(lai=(LAI.lai * 1024).fillna(0).assign_attrs(_FillValue=0, scale_factor=1 / 1024)),
        *(LAI.assign(lai_sd=sd) for sd in (0.0, np.nan, -9999)),
    ],
)
def test_a_cube_gives_the_same_however_it_is_written(observed):
    np.testing.assert_array_equal(run(observed).grain_yield.sel(y=LAI.y), run().grain_yield)


def test_a_grid_of_latitude_and_longitude_is_in_degrees():
    bare = xr.Dataset({"lai": (("time", "lat", "lon"), LAI.lai.values)}, {"time": LAI.time.values})
    bare = bare.assign_coords(lat=[47.4001, 47.4], lon=[8.6, 8.6001, 8.6002])
    maps = run(bare, mask=bare.lon + 0 * bare.lat > 8.60005)
    assert maps.odc.crs.epsg == 4326
    np.testing.assert_allclose(maps.grain_yield[:, 1:], run().grain_yield[:, 1:], rtol=0.01)
    assert maps.grain_yield[:, 0].isnull().all()


def test_a_pixel_picked_from_a_cube_keeps_its_place():
    nowhere = WEATHER.drop_vars(["latitude", "longitude"])
    point = rda.assimilate(LAI.isel(y=0, x=1), WHEAT, nowhere, sowing=SOWN, method=rda.Importance(members=32))
    assert point.grain_yield.item() == pytest.approx(run().grain_yield[0, 1].item(), rel=0.01)


def test_rasters_may_be_upside_down_or_floats():
    fields = LAI.lai[0].copy(data=[[0, np.nan, 0], [0, 0, 0]]).sortby("y")
    assert run(fields=fields).grain_yield.isnull().values.tolist() == [[False, True, False], [False] * 3]


def test_parameters_go_by_their_coordinates():
    weight = LAI.lai[0].copy(data=[[20.0] * 3, [200.0] * 3])
    upright, flipped = (
        rda.simulate(WHEAT, WEATHER, sowing=SOWN, like=LAI, parameters={"TDWI": values}).biomass.values
        for values in (weight, weight.sortby("y"))
    )
    np.testing.assert_array_equal(flipped, upright)
    by_plot = xr.DataArray([200.0, 200.0, 20.0], {"plot": [3, 2, 1]})
    biomass = rda.simulate(WHEAT, WEATHER, sowing=SOWN, like=PLOTS, parameters={"TDWI": by_plot}).biomass
    np.testing.assert_allclose(biomass, upright[[0, 1, 1], 0], rtol=1e-3)


@pytest.mark.parametrize("owner", ["plot", "field"])
def test_stages_reach_their_own_plot_and_come_back_as_days_of_the_year(owner):
    stages = table(**{owner: [2.0, 2.0]}, date=["2020-05-01", "2022-05-20"], stage="anthesis")
    maps = run(PLOTS, stages=stages, sowing=dict.fromkeys([1, 2, 3], SOWN), layers="anthesis")
    assert maps.anthesis_doy.sel(plot=2) == pd.Timestamp("2022-05-20").day_of_year
    assert maps.anthesis.sel(plot=2) == pytest.approx((pd.Timestamp("2022-05-20") - pd.Timestamp(SOWN)).days)
    assert maps.anthesis.attrs["sowing"] == SOWN
    assert maps.grain_yield.sel(plot=1) == run(PLOTS).grain_yield.sel(plot=1)
    assert run(PLOTS.sel(plot=2), stages=stages).grain_yield == maps.grain_yield.sel(plot=2)


@pytest.mark.parametrize("model", [rda.Wofost, rda.Lintul5, rda.Safy, rda.Apsim])
def test_prescribing_a_models_own_dates_leaves_its_crop_alone(model):
    options = {"sowing": SOWN, "layers": ["anthesis", "maturity", "peak_lai"], "times": "none"}
    own = rda.simulate(model(), WEATHER, **options)
    dates = [np.datetime64(SOWN) + int(own[stage]) for stage in ("anthesis", "maturity")]
    held = rda.simulate(model(), WEATHER, stages=table(date=dates, stage=[1, 2]), **options)
    for name in ("grain_yield", "peak_lai"):
        assert held[name].item() == pytest.approx(own[name].item(), rel=0.06)


def test_plots_without_nitrogen_records_are_said_to_be_unfertilised():
    maps = run(PLOTS, management=table(plot=[1], date="2022-03-10", event="nitrogen", amount=120))
    assert any("no nitrogen to 2 plots" in note for note in maps.notes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"observed": LAI * 10}, "cannot be above 20"),
        ({"observed": LAI.sel(y=slice(0, 1e7))}, "no pixels"),
        ({"observed": LAI.assign_coords(time=LAI.time + np.timedelta64(200, "D"))}, "no scene"),
        ({"sowing": None}, "must be a date"),
        ({"as_of": "2021-10-01"}, "before the sowing"),
        ({"prior": {"SPAN": 3}}, "a Prior for each"),
        ({"stages": table(date=["2022-05-20"], stage=65)}, "not BBCH"),
        ({"stages": table(date=["2023-05-20"], stage=1)}, "Check the years"),
        ({"stages": table(date=["2022-04-01", "2022-05-20"], stage=[1, 0.4])}, "falls from 1"),
        ({"management": table(date=["01/04/2022"], event="irrigation", amount=20)}, "must be a date"),
        ({"management": table(date=["2022-04-01"], event="irrigation", amount=-20)}, "from 0 to"),
        ({"method": rda.EnKF(until_stage={"gpp": 1})}, "'gpp', which is not observed"),
    ],
)
def test_what_cannot_be_meant_is_refused(change, message):
    with pytest.raises(rda.InputError, match=message):
        run(**change)


def test_terrain_of_another_place_and_weather_of_a_far_centre_are_refused():
    terrain = xr.full_like(LAI.lai[0].drop_vars("time"), 400.0)
    assert run(elevation=terrain).grain_yield.notnull().all()
    with pytest.raises(rda.InputError, match="outside the area"):
        run(elevation=terrain.assign_coords(x=terrain.x + 1e5))
    with pytest.raises(rda.InputError, match="up to 100,000"):
        run(weather_resolution=1e12)


def test_fields_without_a_pixel_are_not_blamed_on_sowing():
    nowhere = xr.full_like(LAI.lai[0].drop_vars("time"), -1, int)
    with pytest.raises(rda.InputError, match="No pixel's centre"):
        run(fields=nowhere, sowing=xr.full_like(nowhere, np.datetime64(SOWN), "datetime64[ns]"))
