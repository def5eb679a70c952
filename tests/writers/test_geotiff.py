import numpy as np
import pytest
import rasterio
import rioxarray

from rasterda.errors import InputError
from rasterda.writers.geotiff import write_geotiff
from tests.writers.maps import GRID, expected, lazy_maps


@pytest.mark.parametrize("shape", [(45, 70), (1, 30), (30, 1), (1, 1)])
def test_values_and_grid(tmp_path, shape):
    write_geotiff(lazy_maps(shape).grain_yield, tmp_path / "grain.tif")
    with rasterio.open(tmp_path / "grain.tif") as raster:
        assert (raster.crs.to_epsg(), raster.transform, raster.units) == (32632, GRID, ("t ha-1",))
        assert np.isnan(raster.nodata)
        np.testing.assert_array_equal(raster.read(1), expected(shape), strict=True)
    assert rioxarray.open_rasterio(tmp_path / "grain.tif").rio.crs.to_epsg() == 32632
    assert [file.name for file in tmp_path.iterdir()] == ["grain.tif"]


def test_a_large_layer_is_cloud_optimized_and_flags_are_not_averaged(tmp_path):
    write_geotiff(lazy_maps((700, 1100), 300).flag * 8, tmp_path / "flag.tif")
    with rasterio.open(tmp_path / "flag.tif") as raster:
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert raster.overviews(1) == [2, 4]
        assert raster.nodata is None
        assert set(np.unique(raster.read(1, out_shape=(350, 550)))) == {0, 8}
        np.testing.assert_array_equal(raster.read(1), 8 * np.isnan(expected((700, 1100))))


def test_dates_become_bands(tmp_path):
    write_geotiff(lazy_maps().lai, tmp_path / "lai.tif")
    with rasterio.open(tmp_path / "lai.tif") as raster:
        assert raster.descriptions == ("2022-03-01", "2022-04-11", "2022-05-21")
        np.testing.assert_array_equal(raster.read(3), 3 * expected())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda maps: maps, "one layer"),
        (lambda maps: maps.lai.isel(x=0, y=0), "write_zarr"),
        (lambda maps: maps.flag.drop_vars("spatial_ref").drop_attrs(), "no CRS"),
    ],
)
def test_what_is_no_raster_is_refused(tmp_path, spoil, message):
    with pytest.raises(InputError, match=message):
        write_geotiff(spoil(lazy_maps()), tmp_path / "a.tif")


def test_a_full_disk_leaves_the_old_file(tmp_path):
    resource = pytest.importorskip("resource")
    (tmp_path / "a.tif").write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, limits[1]))
    try:
        with pytest.raises(OSError, match="disk full"):
            write_geotiff(lazy_maps((600, 600), 200).grain_yield, tmp_path / "a.tif")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"a.tif": "old"}
