import dask
import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401
import xarray as xr

import rasterda as rda
from rasterda.methods.catalogue import METHODS
from rasterda.variables import Flag
from tests.core.sites import synthetic_lai, synthetic_weather

WEATHER, WHEAT, SOWN = synthetic_weather(), rda.Wofost("winter_wheat"), "2021-10-15"


def run(observed, weather=WEATHER, **options):
    options = {"sowing": SOWN, "method": rda.Importance(members=64)} | options
    return rda.assimilate(observed, WHEAT, weather, **options)


def stations():
    """Colder in the east, so that cells differ."""
    west, east = WEATHER.drop_vars(["latitude", "longitude", "elevation"]), synthetic_weather(seed=1)
    east = east.drop_vars(["latitude", "longitude", "elevation"])
    places = {"latitude": [47.4, 47.4], "longitude": [8.59, 8.64], "elevation": [400.0, 400.0]}
    both = xr.concat([west, east.assign(tmin=east.tmin - 1, tmax=east.tmax - 1)], "station")
    return both.assign_coords({name: ("station", values) for name, values in places.items()})


@pytest.mark.parametrize("name", METHODS)
def test_results_depend_on_neither_chunks_nor_crop_nor_threads(name):
    observed, options = (
        synthetic_lai(9, 11, step=150),
        {"weather": stations(), "method": METHODS[name](members=24)},
    )
    whole = run(observed, **options).compute(scheduler="synchronous")
    assert np.isfinite(whole.grain_yield).all()
    xr.testing.assert_identical(run(observed.chunk(time=1, y=4, x=(1, 7, 3)), **options).compute(), whole)
    part = {"y": slice(3, 8), "x": slice(5, None)}
    xr.testing.assert_equal(
        run(observed.isel(part), **options).compute().drop_vars("spatial_ref"),
        whole.isel(part).drop_vars("spatial_ref"),
    )


@pytest.mark.parametrize("method", [rda.EnKF(), rda.WeightedMean(), rda.Importance()])
def test_a_higher_lai_raises_the_next_days_lai_and_the_yield(method):
    observed = synthetic_lai(1, 2, cloud=0).isel(time=[4])
    observed["lai"][:] = [1.0, 3.0]
    maps = run(observed, method=method, times=[observed.time.values[0] + np.timedelta64(1, "D")]).isel(y=0)
    assert maps.lai[0, 1] > maps.lai[0, 0] + 0.5
    assert maps.grain_yield[1] > maps.grain_yield[0] + 0.3


def test_nothing_is_computed_until_asked_and_the_crs_is_kept():
    def refuse(*_, **__):
        raise AssertionError("computed")

    with dask.config.set(scheduler=refuse):
        maps = run(
            synthetic_lai().chunk(x=3), times="daily", layers=["evapotranspiration", "anthesis", "SPAN"]
        )
    assert all(layer.chunks for layer in maps.data_vars.values())
    assert maps.grain_yield.rio.crs.to_epsg() == maps.odc.geobox.crs.epsg == 32632
    assert maps.evapotranspiration.dims == maps.lai_sd.dims == ("time", "y", "x")
    assert maps.time[0] == np.datetime64(SOWN)
    assert maps.lai[-1].max() < 0.05
    assert 200 < maps.anthesis.mean() < 250
    assert (maps.grain_yield_p05 < maps.grain_yield).all()
    assert (maps.grain_yield < maps.grain_yield_p95).all()


def test_pixels_that_cannot_be_simulated_are_flagged_and_the_map_finishes():
    observed = synthetic_lai(1, 6, cloud=0)
    observed["lai"][:, 0, 1] = np.nan
    observed["lai"][2, 0, 5] = np.inf
    mask = observed.lai[0].copy(data=[[False, True, True, True, True, True]])
    sowing = mask.copy(data=np.array([[SOWN, SOWN, "NaT", "2019-10-15", SOWN, SOWN]], "datetime64[ns]"))
    maps = run(observed, mask=mask, sowing=sowing).compute().isel(y=0)
    assert list(maps.flag[:4]) == [
        Flag.OUTSIDE_MASK,
        Flag.NO_OBSERVATION,
        Flag.NO_SOWING_DATE,
        Flag.NO_WEATHER,
    ]
    assert np.isnan(maps.grain_yield[:4]).all()
    assert np.isnan(maps.lai[:, :4]).all()
    assert np.isfinite(maps.grain_yield[4:]).all()
    assert maps.observations[5] == maps.observations[4] - 1


def test_a_cold_mountain_is_flagged_as_not_mature():
    observed = synthetic_lai(1, 2, step=1000, cloud=0)
    dem = xr.concat([observed.lai[0], observed.lai[0].assign_coords(y=observed.y - 1000)], "y").copy(
        data=[[400.0, 3200.0]] * 2
    )
    maps = run(observed, elevation=dem, method=rda.Standard()).isel(y=0).compute()
    assert [bool(flag & Flag.NOT_MATURE) for flag in maps.flag.values] == [False, True]


def test_a_plot_a_point_and_a_pixel_agree():
    observed = synthetic_lai(1, 1, cloud=0)
    point = observed.isel(x=0, y=0, drop=True).drop_vars("spatial_ref")
    plots = point.expand_dims(plot=["a", "b"]).assign_coords(latitude=("plot", [47.4, 47.4]))
    by_plot = run(plots, sowing={"a": SOWN, "b": "2021-11-10"}).grain_yield.values
    assert by_plot[0] == run(point).grain_yield != by_plot[1]
    assert run(observed).grain_yield.values.item() == pytest.approx(by_plot[0], rel=2e-3)


def test_irrigation_reaches_only_its_field():
    observed = synthetic_lai(1, 2, cloud=0)
    fields = observed.lai[0].copy(data=[[0, 1]]).assign_attrs(names=["dry", "wet"])
    dates = pd.date_range("2022-04-10", "2022-06-30", freq="10D")
    management = pd.DataFrame({"plot": "wet", "date": dates, "event": "irrigation", "amount": 40.0})
    maps = run(
        observed, synthetic_weather(rain=0.2), fields=fields, management=management, method=rda.Standard()
    )
    dry, wet = maps.grain_yield.values[0]
    assert wet > dry + 2


def test_nothing_after_as_of_leaks_into_a_forecast():
    """The season has a 29 February, and most past years have none."""
    weather, observed = synthetic_weather("2016-01-01", "2024-12-31"), synthetic_lai(2, 2)
    observed["time"] = observed.time + np.timedelta64(731, "D")
    options = {"sowing": "2023-10-15", "as_of": "2024-04-20"}
    forecast = run(observed, weather, **options).compute()
    known = np.datetime64("2024-04-20")
    altered = run(
        observed.where(observed.time <= known, 9.0),
        weather.where(weather.time <= known, weather * 0.5),
        **options,
    )
    xr.testing.assert_equal(altered.compute(), forecast)
    xr.testing.assert_equal(run(observed, weather.sel(time=slice(known)), **options).compute(), forecast)
    assert any("7 past years" in note or "8 past years" in note for note in forecast.notes)
    assert (forecast.grain_yield_sd / forecast.grain_yield > 0.1).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weather": WEATHER.sel(time=slice("2022-05-31"))}, "ends on 2022-05-31.*Add weather"),
        ({"sowing": "2020-10-15"}, "no weather for 2020-10-15"),
        ({"sowing": "10/11/2021"}, "must be a date such as"),
        (
            {"observed": synthetic_lai().assign_coords(time=lambda d: d.time - np.timedelta64(730, "D"))},
            "no scene",
        ),
        ({"observed": synthetic_lai().drop_vars("spatial_ref").drop_attrs().drop_encoding()}, "no CRS"),
        ({"as_of": "2022-04-01", "weather": WEATHER.sel(time=slice("2022-04-01"))}, "no whole past year"),
        ({"prior": {"SPANN": rda.Prior("normal", sd=1)}}, "Did you mean 'SPAN'"),
        ({"prior": {"SLATB": rda.Prior("normal", sd=1)}}, "Vary SLATB_scale"),
        ({"layers": ["gpp"]}, "wofost does not give"),
        ({"mask": synthetic_lai(3, 3).lai[0] > 0}, "not on the grid"),
    ],
)
def test_bad_input_is_refused_in_the_call(change, message):
    with pytest.raises(rda.InputError, match=message):
        run(**{"observed": synthetic_lai()} | change)


def test_simulate_takes_any_array_of_parameters():
    span, start = (
        xr.DataArray([28.0, 34.0], {"SPAN": [28, 34]}),
        xr.DataArray([40.0, 60.0, 90.0], dims="seed"),
    )
    grid = rda.simulate(WHEAT, WEATHER, sowing=SOWN, parameters={"SPAN": span, "TDWI": start})
    one = rda.simulate(rda.Wofost(parameters={"SPAN": 34, "TDWI": 90}), WEATHER, sowing=SOWN)
    assert grid.lai.dims == ("time", "SPAN", "seed")
    assert grid.grain_yield[1, 2] == one.grain_yield > grid.grain_yield[0, 2]

    like = synthetic_lai(2, 3)
    maps = rda.simulate(
        WHEAT,
        WEATHER,
        sowing=SOWN,
        like=like,
        parameters={"SPAN": span, "TDWI": like.lai[0].fillna(0) * 0 + 90},
    )
    assert maps.grain_yield.dims == ("SPAN", "y", "x")
    np.testing.assert_allclose(maps.grain_yield[1], one.grain_yield, rtol=1e-3)


def test_a_sowing_shift_is_another_sowing_date():
    shifted = rda.simulate(
        rda.Wofost(production="potential"), WEATHER, sowing=SOWN, parameters={"sowing_shift": [-10, 12]}
    )
    for run_number, sowing in enumerate(["2021-10-05", "2021-10-27"]):
        direct = rda.simulate(rda.Wofost(production="potential"), WEATHER, sowing=sowing)
        assert shifted.grain_yield[run_number] == pytest.approx(direct.grain_yield.item(), rel=1e-5)


def test_a_season_too_cold_to_ripen_is_flagged_and_not_refused():
    cold = WEATHER.assign(tmin=WEATHER.tmin - 11, tmax=WEATHER.tmax - 11).sel(time=slice("2022-09-30"))
    assert rda.simulate(WHEAT, cold, sowing=SOWN).flag == Flag.NOT_MATURE
