"""Masks, grids and overlaps."""

import numpy as np
import pytest
import rasterio
import xarray as xr
from rasterio.warp import Resampling, reproject, transform

from rasterda.readers.sentinel2 import open_sentinel2
from tests.scenes.synthetic import CRS, LEFT, SEASON, TOP, lattice, uniform, write


def test_untagged_zeros_never_leak(tmp_path):
    half = np.tile([0, 0, 1, 1], (4, 1))
    write(tmp_path / "20220601_N0400_B04.tif", np.full((8, 8), 1400))
    write(tmp_path / "20220601_N0400_B8A.tif", half * 5000, transform=lattice(20))
    cube = open_sentinel2(tmp_path)
    np.testing.assert_array_equal(cube.nir[0, 3], np.float32([np.nan] * 4 + [0.4] * 4))
    np.testing.assert_array_equal(cube.red[0, 3], np.float32([np.nan] * 4 + [0.04] * 4))


@pytest.mark.parametrize(
    ("dtype", "good", "bad"),
    [("uint16", 400, 65535), ("int16", 400, -9999), ("int16", 400, -32768), ("float32", 0.04, 1e20)],
)
def test_saturation_and_fill_are_no_observations(dtype, good, bad, tmp_path):
    red = np.full((8, 8), good)
    red[:6] = bad
    uniform(tmp_path / "20220601.tif", red, 10 * good, dtype=dtype)
    assert open_sentinel2(tmp_path).nir.notnull().sum("x").values.tolist() == [[0] * 6 + [8, 8]]


def test_a_files_own_mask_counts(tmp_path):
    with rasterio.open(uniform(tmp_path / "20220601.tif", 400, 4000), "r+") as file:
        file.write_mask(np.eye(8, dtype=bool))
    np.testing.assert_array_equal(open_sentinel2(tmp_path).red[0].notnull(), np.eye(8))


def test_only_vegetation_and_bare_soil_are_kept(tmp_path):
    uniform(tmp_path / "20220601.tif", 400, 4000, np.arange(12), shape=(2, 12))
    assert np.flatnonzero(open_sentinel2(tmp_path).red[0, 0].notnull()).tolist() == [4, 5]


def test_the_mask_stays_put_on_an_odd_corner(tmp_path):
    board = 4 + 4 * (np.indices((6, 6)).sum(0) % 2)
    write(tmp_path / "20220601_SCL.tif", board, transform=lattice(20))
    uniform(tmp_path / "20220601.tif", 400, 4000, transform=lattice(10, LEFT + 10, TOP - 30))
    expected = board.repeat(2, 0).repeat(2, 1)[3:11, 1:9] == 4
    np.testing.assert_array_equal(open_sentinel2(tmp_path, chunks=3).red[0].notnull(), expected)


@pytest.mark.parametrize("chunks", [None, 2, (5, 7)])
@pytest.mark.parametrize("as_cube", [False, True])
def test_the_cloud_buffer_is_a_disc(as_cube, chunks, tmp_path):
    scl = np.full((12, 12), 4)
    scl[5, 6], scl[0, 0] = 9, 6
    source = uniform(tmp_path / "20220601.tif", 400, 4000, scl, shape=scl.shape)
    if as_cube:
        source = xr.open_dataarray(source, engine="rasterio").load().expand_dims(time=["2022-06-01"])
    row, column = np.indices(scl.shape)
    masked = (np.hypot(row - 5, column - 6) <= 3) | (scl == 6)
    np.testing.assert_array_equal(
        open_sentinel2(source, cloud_buffer=30, chunks=chunks).red[0].isnull(), masked
    )


def test_two_tiles_of_two_baselines_are_one_observation(tmp_path):
    for tile, left in (("T32TMT", LEFT), ("T32TNT", LEFT + 60)):
        for baseline, red in (("N0301", 410), ("N0500", 400)):
            scl = 4 + 5 * np.eye(8) * (baseline == "N0500")
            name = f"S2A_MSIL2A_20210601T102031_{baseline}_R065_{tile}.tif"
            uniform(tmp_path / name, red, 4000, scl, transform=lattice(10, left))
    cube = open_sentinel2(tmp_path)
    assert dict(cube.sizes) == {"time": 1, "y": 8, "x": 14}
    assert cube.red.notnull().all()
    assert cube.red[0, 0, :2].values.tolist() == pytest.approx([0.041, 0.04])
    xr.testing.assert_equal(cube, open_sentinel2(sorted(tmp_path.iterdir(), reverse=True), chunks=5))


def test_doubled_dates_of_a_cube_fill_each_other():
    cube = SEASON.cube()
    halves = [cube.where(side, 0) for side in (cube.x < LEFT + 200, cube.x > LEFT + 100)]
    SEASON.check(open_sentinel2(xr.concat(halves, "time")))


def test_an_overpass_across_midnight_is_one_date(tmp_path):
    uniform(tmp_path / "20220601T235950.tif", 400, 4000)
    uniform(tmp_path / "20220602T000010.tif", 400, 4000)
    assert open_sentinel2(tmp_path).sizes["time"] == 1


def test_another_projection_lands_where_gdal_puts_it(tmp_path):
    (x,), (y,) = transform(CRS, "EPSG:32631", [LEFT + 100], [TOP + 40])
    own = lattice(10, round(x, -1), round(y, -1))
    write(
        tmp_path / "20220601.tif",
        [SEASON.red[2], SEASON.nir[2]],
        ["B4", "B8"],
        crs="EPSG:32631",
        transform=own,
    )
    for date in ("20220605", "20220610"):
        uniform(tmp_path / f"{date}.tif", 400, 4000)
    cube = open_sentinel2(tmp_path)
    expected = np.zeros(cube.red.shape[1:], "uint16")
    placement = {"dst_transform": cube.rio.transform(), "dst_crs": CRS, "resampling": Resampling.nearest}
    reproject(SEASON.red[2], expected, src_transform=own, src_crs="EPSG:32631", **placement)
    assert np.mean(np.rint(cube.red[0].fillna(0).values * 1e4) == expected) > 0.995
    assert abs(int(cube.red[0].count()) - 24 * 32) < 6
    xr.testing.assert_equal(cube, open_sentinel2(tmp_path, chunks=(9, 11)))
