"""Several observed variables, each with its own dates, grid and stages."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

import rasterda as rda
from rasterda.engine.combine import combined
from rasterda.engine.observed import tidy_all
from tests.core.sites import synthetic_lai, synthetic_weather
from tests.pipeline.farm import copy_farm, maps_in, rasterda, run_file

WEATHER, WHEAT, SOWN = synthetic_weather(), rda.Wofost("winter_wheat"), "2021-10-15"
LAI = synthetic_lai(5, 6, step=400, cloud=0)
DATES = pd.date_range("2022-03-20 06:00", periods=6, freq="15D")


def moisture(longitude=8.6, latitude=47.4, size=12):
    """Cells of 0.01°, each with a value of its own."""
    offsets = 0.01 * (np.arange(size) - size // 2)
    values = 0.15 + np.arange(size * size).reshape(size, size) / 1000 + np.zeros((len(DATES), 1, 1))
    coords = {"time": DATES, "lat": latitude + offsets, "lon": longitude + offsets}
    return xr.Dataset({"soil_water": (("time", "lat", "lon"), values)}, coords)


def under(pixels, cube):
    x, y = np.meshgrid(pixels.x, pixels.y)
    longitude, latitude = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(x, y)
    at = {"lon": xr.Variable(("y", "x"), longitude), "lat": xr.Variable(("y", "x"), latitude)}
    return cube.sel(at, method="nearest").drop_vars(["lat", "lon"])


def run(observed, **settings):
    method = rda.EnKF(members=16, **settings)
    return rda.assimilate(observed, WHEAT, WEATHER, sowing=SOWN, method=method, times="none").compute()


@pytest.mark.parametrize("chunks", [{}, {"x": 4, "y": 2, "time": 1}])
def test_a_coarse_cube_is_the_same_as_its_cells_laid_under_the_pixels(chunks):
    by_hand = xr.merge([LAI, under(LAI, moisture())], join="outer")
    assert len(np.unique(by_hand.soil_water.sel(time=DATES[0]))) > 5
    maps = run([LAI.chunk(chunks), moisture()])
    xr.testing.assert_equal(maps, run(by_hand))
    assert (maps.grain_yield != run(LAI).grain_yield).all()


def test_plots_take_their_cell_and_two_passes_of_a_day_both_count():
    places = {"longitude": ("plot", [8.581, 8.619, 9.5]), "latitude": ("plot", [47.409, 47.371, 47.4])}
    plots = LAI.isel(y=0, x=slice(3), drop=True).rename(x="plot").assign_coords(plot=list("abc"), **places)
    twice = xr.concat([moisture(), moisture().assign_coords(time=DATES + pd.Timedelta("12h"))], "time")
    found = combined(tidy_all([plots, twice])[0]).soil_water
    assert found.count("time").values.tolist() == [12, 12, 0]
    np.testing.assert_allclose(found.max("time")[:2], [0.15 + 0.088, 0.15 + 0.044], rtol=1e-6)


def test_each_variable_has_its_own_stages():
    both = [LAI, moisture()]
    early = run(both, until_stage={"lai": "anthesis"})
    dates = int(run(LAI, until_stage="anthesis").observations.max())
    assert 0 < dates < LAI.sizes["time"]
    assert (early.observations == dates + len(DATES)).all()
    xr.testing.assert_equal(early, run([LAI.isel(time=slice(dates)), moisture()]))


@pytest.mark.parametrize(
    ("other", "message"), [(moisture(longitude=20), "does not cover the area"), (LAI, "an earlier source")]
)
def test_sources_that_do_not_go_together_are_refused(other, message):
    with pytest.raises(rda.InputError, match=message):
        run([LAI, other])


def test_a_run_file_adds_a_cube_to_the_scenes(tmp_path):
    copy_farm(tmp_path)
    scenes = rda.retrieve_lai(rda.open_sentinel2(tmp_path / "scenes"))
    middle = scenes.odc.geobox.extent.centroid.to_crs(4326).coords[0]
    moisture(*middle).rename(soil_water="sm").to_netcdf(tmp_path / "smap.nc")
    keys = 'cubes = "smap.nc"\nbands = {soil_water = "sm"}'
    assert "Add what to use" in rasterda("run", run_file(tmp_path, observations=keys), status=2).err

    rasterda("run", run_file(tmp_path, observations=keys, assimilation='variables = ["lai", "soil_water"]'))
    maps = maps_in(tmp_path / "out")
    options = {
        "sowing": SOWN,
        "soil": rda.open_soil(tmp_path / "soil.tif"),
        "method": rda.Importance(members=32),
    }
    weather = rda.open_weather(tmp_path / "weather.csv")
    both, alone = (
        rda.assimilate(seen, WHEAT, weather, **options) for seen in ([scenes, moisture(*middle)], scenes)
    )
    mapped = maps.grain_yield.notnull().values
    np.testing.assert_allclose(maps.grain_yield.values[mapped], both.grain_yield.values[mapped], rtol=1e-5)
    assert (maps.observations.values - alone.observations.values == len(DATES))[mapped].all()
