import json
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import rioxarray
import xarray as xr
from pyproj import Transformer

import rasterda as rda
from tests.pipeline.farm import rasterda
from tests.report.made_up import made_up

needs_gdal = pytest.mark.skipif(
    not shutil.which("gdalinfo"), reason="GDAL's tools are absent: install gdal-bin"
)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    rda.write_zarr(made_up((150, 600), chunks=(64, 256)), folder / "maps.zarr")
    return folder


def gdalinfo(path):
    return json.loads(subprocess.run(["gdalinfo", "-json", path], capture_output=True, check=True).stdout)


def read(path):
    with rasterio.open(path) as raster:
        return raster.read()


@needs_gdal
def test_gdal_finds_a_cog_with_dates_units_and_overviews(results, tmp_path):
    rasterda("export", results, tmp_path / "lai.tif", "--layers", "lai", "--dates", "2022-05-21,2022-03-01")
    info = gdalinfo(tmp_path / "lai.tif")
    assert info["metadata"]["IMAGE_STRUCTURE"]["LAYOUT"] == "COG"
    assert info["geoTransform"] == [500_000, 10, 0, 5_200_000, 0, -10]
    assert info["coordinateSystem"]["wkt"].endswith('ID["EPSG",32632]]')
    assert [band["description"] for band in info["bands"]] == ["2022-03-01", "2022-05-21"]
    for band in info["bands"]:
        assert (band["unit"], band["noDataValue"], band["overviews"]) == (
            "m2 m-2",
            "NaN",
            [{"size": [300, 75]}],
        )
    np.testing.assert_array_equal(read(tmp_path / "lai.tif"), made_up((150, 600)).lai[[0, 2]])


@needs_gdal
@pytest.mark.parametrize(("layer", "crs"), [("grain_yield", "EPSG:4326"), ("flag", "EPSG:3035")])
def test_another_crs_is_what_gdalwarp_makes(results, tmp_path, layer, crs):
    plain, ours, theirs = (tmp_path / f"{name}.tif" for name in ("plain", "ours", "theirs"))
    rasterda("export", results, plain, "--layers", layer)
    rasterda("export", results, ours, "--layers", layer, "--crs", crs)
    with rasterio.open(ours) as raster:
        assert raster.crs.to_string() == crs and raster.dtypes[0] == read(plain).dtype
        grid = ["-t_srs", crs, "-te", *raster.bounds, "-ts", raster.width, raster.height]
    fill = ["-wo", "INIT_DEST=1"] if layer == "flag" else []
    subprocess.run(["gdalwarp", "-q", *fill, *map(str, grid), plain, theirs], check=True)
    # GDAL places a pixel to within an eighth of its size, so a few may take their neighbour.
    assert np.isclose(read(ours), read(theirs), equal_nan=True).mean() > 0.99


def test_coarser_pixels_are_means(results, tmp_path):
    rasterda("export", results, tmp_path / "a.tif", "--resolution", "50")
    means = made_up((150, 600)).grain_yield.coarsen(y=5, x=5).mean()
    np.testing.assert_allclose(read(tmp_path / "a.tif")[0], means, rtol=1e-6)

    rasterda("export", results, tmp_path / "b.tif", "--resolution", "40", "--crs", "EPSG:3035")
    with rioxarray.open_rasterio(tmp_path / "b.tif") as coarse:
        x, y = Transformer.from_crs(3035, 32632, always_xy=True).transform(*np.meshgrid(coarse.x, coarse.y))
        rows, columns = (5_200_000 - y) / 10 - 0.5, (x - 500_000) / 10 - 0.5
        inner = (rows > 7) & (rows < 146) & (columns > 3) & (columns < 596)
        formula = 4 + 3 * rows / 150 + 2 * (columns / 600) ** 2
        assert coarse.rio.resolution() == (40, -40)
        np.testing.assert_allclose(
            coarse.values[0][inner], formula[inner], atol=0.01
        )  # half a pixel's change


def test_moisture_starts_from_that_of_the_maps(results, tmp_path):
    rasterda("export", results, tmp_path / "moist.nc", "--grain-moisture", "14")
    with xr.open_dataset(tmp_path / "moist.nc") as moist:
        dry = made_up((150, 600))
        np.testing.assert_allclose(moist.grain_yield_sd, dry.grain_yield_sd / 0.86, rtol=1e-6)
        np.testing.assert_array_equal(moist.biomass, dry.biomass)
        assert moist.grain_yield.long_name == "grain yield, at 14 % moisture"
        rda.write_zarr(moist[["grain_yield", "spatial_ref"]].load(), tmp_path / "maps.zarr")
    rasterda("export", tmp_path, tmp_path / "dry.tif", "--grain-moisture", "0")
    np.testing.assert_allclose(read(tmp_path / "dry.tif")[0], dry.grain_yield, rtol=1e-6)
    with rasterio.open(tmp_path / "dry.tif") as raster:
        assert (
            raster.tags()["long_name"] == "grain yield, dry matter" and "grain_moisture" not in raster.tags()
        )


@needs_gdal
@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:4326"])
def test_gdal_places_the_netcdf_where_the_geotiff_lies(results, tmp_path, crs):
    for name in ("lai.tif", "lai.nc"):
        rasterda("export", results, tmp_path / name, "--layers", "lai", "--crs", crs)
    netcdf, geotiff = gdalinfo(tmp_path / "lai.nc"), gdalinfo(tmp_path / "lai.tif")
    np.testing.assert_allclose(netcdf["geoTransform"], geotiff["geoTransform"], rtol=1e-9)
    assert netcdf["coordinateSystem"]["wkt"].endswith(f'ID["EPSG",{crs[5:]}]]')
    assert [(band["unit"], band["noDataValue"]) for band in netcdf["bands"]] == [("m2 m-2", "NaN")] * 3
    with xr.open_dataset(tmp_path / "lai.nc") as cube:
        np.testing.assert_array_equal(cube.lai, read(tmp_path / "lai.tif"))
        assert (
            str(cube.time.values[1]).startswith("2022-04-11") and cube.notes == "Synthetic.\nMade for a test."
        )


def test_the_style_spans_the_values(results, tmp_path):
    rasterda("export", results, tmp_path / "yield.tif")
    stops = ElementTree.parse(tmp_path / "yield.qml").findall(
        "pipe/rasterrenderer/rastershader/colorrampshader/item"
    )
    ends = np.nanpercentile(read(tmp_path / "yield.tif"), [1, 99])
    np.testing.assert_allclose([float(stops[i].get("value")) for i in (0, -1)], ends, rtol=1e-4)
    assert all(stop.get("label").endswith(" t/ha") for stop in stops)
    rasterda("export", results, tmp_path / "flag.tif", "--layers", "flag")
    labels = {
        e.get("value"): e.get("label") for e in ElementTree.parse(tmp_path / "flag.qml").iter("paletteEntry")
    }
    assert (labels["0"], labels["2"], labels["24"]) == ("no flag", "no observation", "not mature, poor fit")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("a.png", "must end in .tif"),
        ("a.tif --layers grain_yeild", "Did you mean 'grain_yield'"),
        ("a.tif --layers lai,biomass", "holds one layer"),
        ("a.tif --dates 2022-03-01", "has no dates"),
        ("a.nc --dates 2022-04-12", "the nearest is 2022-04-11"),
        ("a.nc --dates 01/03/2022", "such as 2022-03-01"),
        ("a.tif --crs EPSG:0", "no known CRS"),
        ("a.tif --crs EPSG:4326 --resolution 10", "the degree"),
        ("a.tif --resolution 0.0001", "the metre"),
        ("a.tif --resolution nan", "above 0"),
        ("a.tif --grain-moisture 80", "up to 50"),
        ("a.tif --layers biomass --grain-moisture 14", "only grain_yield"),
    ],
)
def test_bad_requests_write_nothing(results, tmp_path, arguments, words):
    name, *options = arguments.split()
    assert words in rasterda("export", results, tmp_path / name, *options, status=2).err
    assert not list(tmp_path.iterdir())


def test_a_style_of_the_users_own_is_replaced_only_if_asked(results, tmp_path):
    (tmp_path / "a.qml").write_text("mine")
    assert "--overwrite" in rasterda("export", results, tmp_path / "a.tif", status=2).err
    assert (tmp_path / "a.qml").read_text() == "mine"
    rasterda("export", results, tmp_path / "a.tif", "--overwrite")
    assert "rasterrenderer" in (tmp_path / "a.qml").read_text()
