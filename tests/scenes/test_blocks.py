"""Laziness, blocks and tokens."""

import os
import pickle
from collections import Counter

import dask
import numpy as np
import pytest
import rasterio
import xarray as xr

from rasterda.readers.scenes import grid, rasters
from rasterda.readers.sentinel2 import open_sentinel2
from tests.scenes.synthetic import CRS, SEASON, lattice, uniform

TILES = {"tiled": True, "blockxsize": 16, "blockysize": 16}


@pytest.mark.parametrize("profile", [TILES, {"blockysize": 3}])
@pytest.mark.parametrize("budget", [2_000, 10_000, 20_000])
def test_each_stored_block_is_decoded_once(profile, budget, tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "BLOCK_AIM", budget)
    cube = open_sentinel2(SEASON.stacks(tmp_path, **profile))
    decoded, read = [], rasters.read_window

    def counting(raster, indexes, rows, columns):
        touched = {(y // raster.block[0], x // raster.block[1]) for y in rows for x in columns}
        decoded.extend((raster.path, block) for block in touched)
        return read(raster, indexes, rows, columns)

    monkeypatch.setattr(rasters, "read_window", counting)
    SEASON.check(cube)
    assert cube.red.data.npartitions > 1
    assert set(Counter(decoded).values()) == {1}


@pytest.mark.parametrize(
    "profile", [{"tiled": True, "blockxsize": 1024, "blockysize": 1024}, {"blockysize": 1}]
)
def test_a_full_tile_of_70_dates_is_a_small_graph(profile, tmp_path):
    first = tmp_path / "2022-01-01.tif"
    size = {"width": 10980, "height": 10980, "count": 2, "dtype": "uint16", "sparse_ok": True}
    with rasterio.open(first, "w", crs=CRS, transform=lattice(), compress="zstd", **size, **profile) as file:
        file.descriptions = ["B04", "B08"]
        file.write(np.full((2, 256, 256), 900, "uint16"), window=((5376, 5632), (5376, 5632)))
    for day in np.datetime64("2022-01-01") + 5 * np.arange(1, 70):
        (tmp_path / f"{day}.tif").symlink_to(first)
    cube = open_sentinel2(tmp_path)
    graph = dict(cube.__dask_graph__())
    assert cube.red.shape == (70, 10980, 10980) and len(cube.chunks["time"]) == 1
    assert len(graph) < 10_000
    assert len(pickle.dumps(graph)) < 5e6
    assert 2 * 4 * np.prod(cube.red.data.chunksize) < 100 * 2**20


def test_blocks_of_a_cube_in_whole_images_stay_small():
    rows, columns = grid.choose_block((10980, 10980), (10980, 10980), 70 * 12)
    assert rows * columns * 70 * 12 <= grid.BLOCK_LIMIT


@pytest.mark.parametrize("name", ["20220601.tif", "cube.nc", "cube.zarr"])
def test_tokens_follow_the_files(name, tmp_path):
    path = tmp_path / name
    if name.endswith("tif"):
        uniform(path, 400, 4000)
    else:
        SEASON.cube().to_netcdf(path) if name.endswith("nc") else SEASON.cube().to_zarr(path, zarr_format=2)

    def marks(**settings):
        cube = open_sentinel2(path, **settings)
        return cube.red.data.name, cube.attrs["fingerprint"], dask.base.tokenize(cube)

    before = marks()
    assert marks() == before
    assert marks(offset=-0.1)[0] != before[0] != marks(chunks=3)[0]
    os.utime(path / "B04/0.0.0" if path.is_dir() else path, (0, 0))
    assert all(new != old for new, old in zip(marks(), before))


@pytest.mark.parametrize("kind", ["files", "netcdf"])
def test_the_graph_survives_pickling(kind, tmp_path):
    SEASON.stacks(tmp_path) if kind == "files" else SEASON.cube().to_netcdf(tmp_path / "cube.nc")
    SEASON.check(pickle.loads(pickle.dumps(open_sentinel2(tmp_path, chunks=10))))


def test_an_open_dataset_is_a_source(tmp_path):
    SEASON.cube().to_netcdf(tmp_path / "cube.nc")
    with xr.open_dataset(tmp_path / "cube.nc") as opened:
        SEASON.check(open_sentinel2(opened))
