"""Real files, checked against numbers read from them with rasterio and xarray alone."""

import json
import shutil

import numpy as np
import pytest
import rasterio
import xarray as xr

from rasterda.errors import InputError
from rasterda.readers.scenes import safe, stac
from rasterda.readers.sentinel2 import open_sentinel2
from tests.scenes.synthetic import record, save_json


@pytest.fixture
def specimens(reference):
    return reference / "specimens"


def read(path):
    with rasterio.open(path) as file:
        return file.read()


def holds_offset(farm, name):
    if "N9999" in name:
        return True
    # Arenenberg's files of 23 June are 0.1 above those of 20 and 25 June in every band, SWIR too.
    return f"MSIL2A_{'20220623' if farm == 'Arenenberg' else '20220620'}" in name and farm != "Witzwil"


@pytest.mark.parametrize(
    ("farm", "dates"), [("Strickhof", 34), ("SwissFutureFarm", 33), ("Arenenberg", 37), ("Witzwil", 15)]
)
def test_swiss_farms(farm, dates, reference):
    folder = reference / "swiss_wheat_2022/s2" / farm
    cube = open_sentinel2(folder).compute()
    assert cube.sizes["time"] == dates
    assert record(cube, "offset") == [-0.1 * holds_offset(farm, name) for name in record(cube, "name")]
    expected, matched = np.zeros((2, *cube.red.shape), bool)
    for path in folder.glob("*/*.tiff"):
        with rasterio.open(path) as file:
            red, nir, scl = file.read([3, 7, 10])
            top, left = rasterio.transform.rowcol(cube.rio.transform(), *file.xy(0, 0))
        step = cube.indexes["time"].get_loc(path.parent.name[11:19])
        place = step, slice(top, top + red.shape[0]), slice(left, left + red.shape[1])
        valid = np.isin(scl, [4, 5]) & (red > 0) & (red < 2) & (nir > 0) & (nir < 2)
        shift = 0.1 * holds_offset(farm, path.parent.name)
        same = [np.abs(cube[b].values[place] - v + shift) < 1e-6 for b, v in (("red", red), ("nir", nir))]
        expected[place] |= valid
        matched[place] |= valid & same[0] & same[1]
    np.testing.assert_array_equal(cube.red.notnull(), expected)
    np.testing.assert_array_equal(matched, expected)


def test_product_metadata(specimens):
    found = [
        safe.parse_product(p.read_bytes(), p.name) for p in specimens.glob("safe_metadata/*/MTD_MSIL2A.xml")
    ]
    assert {p.baseline: p.claim.offset for p in found} == {2.12: 0, 2.14: 0, 4.0: -0.1, 5.09: -0.1}
    with pytest.raises(InputError, match="no image"):
        open_sentinel2(specimens / "safe_metadata")


def test_flattened_zips(specimens):
    cube = open_sentinel2(specimens / "safe_reduced")
    archive = next(specimens.glob("safe_reduced/*20230630*"))
    stored = read(f"/vsizip/{archive}/reduced/IMG_DATA/T15TVG_20230630T165849_B04_10m.tif")[0]
    np.testing.assert_allclose(cube.red[0], (stored - 1000) / 1e4, rtol=1e-6)


def test_sen2r(specimens):
    stored = read(next(specimens.glob("sen2r/*BOA*")))
    clear = np.isin(read(next(specimens.glob("sen2r/*SCL*"))).repeat(2, 1).repeat(2, 2), [4, 5])
    cube = open_sentinel2(specimens / "sen2r").to_dataarray()[:, 0]
    np.testing.assert_allclose(cube, np.where(clear, stored[[3, 7]] / 1e4, np.nan), rtol=1e-6)


def test_satellitetools(specimens):
    paths = list(specimens.glob("satellitetools_nc/*.nc"))
    for path in paths:
        cube = open_sentinel2(path)
        stored = xr.load_dataset(path).band_data.sel(band="B4").sortby("y", ascending=False).sortby("time")
        np.testing.assert_allclose(cube.red, stored, rtol=1e-6)
        assert cube.rio.crs.to_epsg() == 32634
    assert len(paths) == 4


def test_earth_engine_export_once_it_has_a_date(specimens, tmp_path):
    path = shutil.copy(specimens / "gee_style/sentinel2_fields.tif", tmp_path / "fields.tif")
    with pytest.raises(InputError, match="no date"):
        open_sentinel2(path)
    cube = open_sentinel2(shutil.copy(path, tmp_path / "2021-06-01.tif"))
    np.testing.assert_allclose(cube.to_dataarray()[:, 0], read(path)[[0, 3]] / 1e4, rtol=1e-6)


@pytest.mark.parametrize(
    "name",
    ["openeo/LPS22", "openeo/cdse", "openeo/geotiff_stac", "openeo/geotiff_stac/collection.json"]
    + ["stac/earth_search_with_pixels", "stac/earth_search/S2A_12RWT_20240106_0_L2A.json"],
)
def test_specimens_that_lack_a_band_say_which(name, specimens):
    with pytest.raises(InputError, match="B0[48]"):
        open_sentinel2(specimens / name)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize("flag", [True, False])
def test_earth_search_pixels_are_not_shifted_twice(flag, specimens, tmp_path):
    folder = specimens / "stac/earth_search_with_pixels"
    item = json.loads(next(folder.glob("*.json")).read_text())
    item["properties"]["earthsearch:boa_offset_applied"] = flag
    for key, name in {"red": "B04", "nir": "B04", "scl": "SCL"}.items():  # the specimen has no B08
        item["assets"][key]["href"] = str(folder / f"{name}.tif")
    cube = open_sentinel2(save_json(tmp_path / "item.json", item))
    stored, scl = read(folder / "B04.tif"), read(folder / "SCL.tif")
    np.testing.assert_allclose(
        cube.red, np.where(np.isin(scl, [4, 5]) & (stored > 0), stored / 1e4, np.nan), 1e-6
    )
    assert cube.rio.resolution() == (120, -120)


@pytest.mark.parametrize(
    ("pattern", "red", "crs", "offset"),
    [
        ("cdse/*", "B04_10m.jp2", 32613, -0.1),
        ("planetary_computer/*", "B04_10m.tif", 32606, 0),
        ("earth_search/*20221207*", "B04.tif", 32632, 0),
        ("earth_search/*20210629*", "B04.tif", 32633, 0),
        ("earth_search/*20220130*", "B04.tif", 32633, 0),
        ("earth_search/*20220226*", "B04.tif", 32633, -0.1),
    ],
)
def test_items_whose_pixels_are_far_away(pattern, red, crs, offset, specimens):
    path = next((specimens / "stac").glob(pattern))
    item = stac.parse_item(json.loads(path.read_text()), str(path))
    assert item.assets["red"].href.endswith(red)
    assert item.assets["nir"].href.endswith(red.replace("B04", "B08"))
    assert (item.assets["scl"].crs, item.claim.offset) == (f"EPSG:{crs}", offset)
