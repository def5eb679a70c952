"""Names and settings that would lose scenes, or read the wrong bands, without a word."""

import numpy as np
import pandas as pd
import pytest
import rasterio

from rasterda.errors import InputError
from rasterda.readers.cubes import open_observations
from rasterda.readers.sentinel2 import open_sentinel2

DAYS = pd.to_datetime(["2022-05-04", "2022-05-14", "2022-06-03"])
BANDS = {"B04": 400, "B08": 4000, "SCL": 4}


def write(path, bands, east=0, dtype="uint16"):
    path.parent.mkdir(parents=True, exist_ok=True)
    place = {"crs": 32632, "transform": rasterio.Affine(10, 0, 500_000 + east, 0, -10, 5_250_000)}
    with rasterio.open(path, "w", "GTiff", 4, 4, len(bands), dtype=dtype, **place) as file:
        file.write(np.broadcast_to(np.array(list(bands.values()), dtype)[:, None, None], (len(bands), 4, 4)))
        file.descriptions = list(bands)


def season(folder, bands=BANDS, name="{day:%Y%m%d}.tif"):
    for day in DAYS:
        write(folder / name.format(day=day), bands)
    return folder


@pytest.mark.parametrize(
    "name", ["{field}_20220504.tif", "{field}/20220504.tif", "{field}/20220504_{band}.tif"]
)
def test_fields_that_are_named_like_bands_are_all_read(tmp_path, name):
    for number, field in enumerate(["B1", "B2", "B3"]):
        for bands in [{band: value} for band, value in BANDS.items()] if "{band}" in name else [BANDS]:
            write(tmp_path / name.format(field=field, band=next(iter(bands))), bands, east=40 * number)
    assert open_sentinel2(tmp_path).red.values == pytest.approx(np.full((1, 4, 12), 0.04))


@pytest.mark.parametrize(
    "name",
    [
        "export_20240115_{day:%Y%m%d}.tif",
        "S2_2022-03-01_2022-07-31_{day:%Y-%m-%d}.tif",
        "{day:%Y-%m-%d}/export_20240115.tif",
        "wheat2022_{day:%d_%m_%Y}.tif",
        "{day:%Y_%m_%d}_2022_12_31.tif",
    ],
)
def test_the_date_of_the_scene_among_others(tmp_path, name):
    assert (open_sentinel2(season(tmp_path, name=name)).time.values == DAYS).all()


@pytest.mark.parametrize(
    "name", ["Red_River_20220504_SCL.tif", "Red_River_20220504_scene_classification.tif"]
)
def test_the_mask_is_found_beside_a_colour_in_the_name(tmp_path, name):
    write(tmp_path / "Red_River_20220504.tif", {"B04": 400, "B08": 4000})
    write(tmp_path / name, {"": 9})
    assert open_sentinel2(tmp_path).red.isnull().all()


def test_pictures_beside_the_scenes_are_ignored(tmp_path):
    write(tmp_path / "20220504_truecolor.tif", {"red": 90, "green": 120, "blue": 70}, dtype="uint8")
    assert open_sentinel2(season(tmp_path)).red.values == pytest.approx(0.04)


@pytest.mark.parametrize(
    ("bands", "message"),
    [
        (["B08", "B04"], "lists 2 names"),
        ({"red": "rot"}, "gives 'rot' for red"),
        ({"nir": 0}, "counted from 1"),
        ({"red": 2, "nir": 1}, "look swapped"),
    ],
)
def test_bands_that_cannot_be_meant(tmp_path, bands, message):
    with pytest.raises(InputError, match=message):
        open_sentinel2(season(tmp_path), bands=bands)


def test_bands_that_are_only_numbered(tmp_path):
    season(tmp_path, {f"b{number}": {3: 400, 7: 4000}.get(number, 900) for number in range(1, 11)})
    with pytest.raises(InputError, match="B10"):
        open_sentinel2(tmp_path)
    assert open_sentinel2(tmp_path, bands={"red": 3, "nir": 7}).nir.values == pytest.approx(0.4)


def test_results_among_the_scenes_are_no_scenes(tmp_path):
    write(tmp_path / "out" / "copy.tif", BANDS)
    (tmp_path / "out" / ".rasterda.json").write_text("{}")
    assert open_sentinel2(season(tmp_path)).sizes["time"] == len(DAYS)


def test_an_offset_of_the_wrong_sign_is_refused(tmp_path):
    with pytest.raises(InputError, match="give -1000"):
        open_sentinel2(season(tmp_path, {"B04": 1400, "B08": 5000}), offset=1000)


@pytest.mark.parametrize(
    "files",
    [
        {"20220504.tif": {"lai_q05": 1, "lai": 3, "lai_q95": 5}},
        {"20220504.tif": {"lai_cab": 90, "lai_raw": 1, "LAI": 3}},
        {"20220504.tif": {"lai_variance": 1, "lai_mean": 3}},
        {"20220504_CCC.tif": {"": 1}, "LAI_20220504.tif": {"": 3}},
        {"20220504_q05.tif": {"": 1}, "20220504_q50.tif": {"": 3}},
        {"stage2_LAI_20220504.tif": {"": 3}},
        {"lai.tif": {"X2022.05.04": 3, "X2022.05.14": 3}},
    ],
)
def test_the_lai_among_its_by_products(tmp_path, files):
    for name, bands in files.items():
        write(tmp_path / name, bands, dtype="float32")
    assert open_observations(tmp_path).lai.values == pytest.approx(3)


def test_two_layers_that_may_be_the_lai(tmp_path):
    season(tmp_path, {"lai_raw": 1, "lai_smoothed": 3})
    with pytest.raises(InputError, match="each of which may be lai"):
        open_observations(tmp_path)
    assert open_observations(tmp_path, bands={"lai": "lai_smoothed"}).lai.values == pytest.approx(3)


def test_metadata_that_denies_an_offset_is_checked_too(tmp_path):
    season(tmp_path, {"B04": 1400, "B08": 5000}, "S2A_MSIL2A_{day:%Y%m%d}_N0301_R108.tif")
    assert open_sentinel2(tmp_path).red.values == pytest.approx(0.04)


def test_bands_choose_among_files_too(tmp_path):
    for band, value in (BANDS | {"B8A": 4500}).items():
        write(tmp_path / f"20220504_{band}.tif", {"": value})
    assert open_sentinel2(tmp_path, bands={"red": "B04", "nir": "B8A"}).nir.values == pytest.approx(0.45)
