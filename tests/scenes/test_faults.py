"""Damaged, garbled and outsized inputs."""

import contextlib
import json
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st

from rasterda.errors import InputError
from rasterda.readers import gdal, storage
from rasterda.readers.cubes import open_observations
from rasterda.readers.scenes import names, safe
from rasterda.readers.sentinel2 import open_sentinel2
from tests.scenes.synthetic import LEFT, SEASON, item, lattice, product_xml, record, uniform, write


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(storage, "RETRY_WAITS", (0, 0, 0))


@pytest.mark.parametrize("suffix", ["tif", "jp2"])
def test_damaged_scenes_are_named_and_can_be_skipped(suffix, tmp_path):
    SEASON.band_files(tmp_path, "{date}/{band}." + suffix)
    (tmp_path / f"2022-03-05/B08.{suffix}").unlink()
    cut = tmp_path / f"2022-05-14/B04.{suffix}"
    cut.write_bytes(cut.read_bytes()[:-40])
    with pytest.raises(
        InputError, match=r"(?s)`skip_damaged`.*2022-03-05.*no band B08.*2022-05-14.*cut short"
    ):
        open_sentinel2(tmp_path)
    cube = open_sentinel2(tmp_path, skip_damaged=True)
    np.testing.assert_array_equal(cube.red, SEASON.expected[0][[1, 3]])
    assert record(cube, "used") == [False, True, False, True]
    assert sum(note.startswith("Skipped") for note in cube.attrs["notes"]) == 2


def test_a_product_that_lost_its_mask_or_its_images_is_damaged(tmp_path):
    SEASON.safe(tmp_path, "tif")
    next(tmp_path.glob("*20220305*/**/*SCL*")).unlink()
    for path in tmp_path.glob("*20220414*/**/*.tif"):
        path.unlink()
    with pytest.raises(InputError, match=r"(?s)20220305.*SCL.*20220414.*no image"):
        open_sentinel2(tmp_path)


def test_a_bad_block_costs_only_itself(tmp_path):
    options = {"tiled": True, "blockxsize": 256, "blockysize": 256, "compress": "deflate"}
    path = uniform(tmp_path / "20220601.tif", 400, 4000, shape=(512, 768), **options)
    with rasterio.open(path) as file:
        start = int(file.get_tag_item("BLOCK_OFFSET_2_1", "TIFF", bidx=1))
    with path.open("r+b") as file:
        file.seek(start)
        file.write(b"\xff" * 64)
    with pytest.raises(InputError, match="20220601.tif"):
        open_sentinel2(tmp_path).compute()
    for chunks in (None, 200):
        lost = open_sentinel2(tmp_path, skip_damaged=True, chunks=chunks).red[0].isnull().values
        assert lost[256:, 512:].all() and lost.sum() == 256 * 256


def test_a_read_that_fails_once_is_retried(tmp_path, monkeypatch):
    cube, failed, opener = open_sentinel2(SEASON.stacks(tmp_path)), set(), gdal.DatasetReader

    def flaky(path, **options):
        if path not in failed:
            failed.add(path)
            raise OSError("stale file handle")
        return opener(path, **options)

    monkeypatch.setattr(gdal, "DatasetReader", flaky)
    SEASON.check(cube)
    assert len(failed) == 4


@pytest.mark.parametrize(
    ("member", "message"), [("../20220601_B04.tif", "outside"), ("a.zip", "another zip")]
)
def test_odd_archives_are_refused_and_nothing_is_unpacked(member, message, tmp_path):
    with zipfile.ZipFile(tmp_path / "scene.zip", "w") as archive:
        archive.writestr(member, "x")
    with pytest.raises(InputError, match=message):
        open_sentinel2(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["scene.zip"]


def test_a_cut_classic_netcdf_is_not_read_as_zeros(tmp_path):
    path = tmp_path / "lai.nc"
    SEASON.cube().assign(lai=SEASON.cube().SCL / 3).to_netcdf(path, format="NETCDF3_64BIT")
    path.write_bytes(path.read_bytes()[:-5000])
    with pytest.raises(InputError, match="cut short"):
        open_observations(path)


def test_a_projects_date_is_not_a_scenes(tmp_path):
    uniform(tmp_path / "project_2024-01-15/data/scenes/field.tif", 400, 4000)
    with pytest.raises(InputError, match="no date"):
        open_sentinel2(tmp_path / "project_2024-01-15/data/scenes")


def test_limits(tmp_path):
    uniform(tmp_path / "far/20220601.tif", 400, 4000)
    uniform(tmp_path / "far/20220602.tif", 400, 4000, transform=lattice(10, LEFT, 0))
    with pytest.raises(InputError, match="200,000 a side"):
        open_sentinel2(tmp_path / "far")
    long = SEASON.cube().isel(time=[0] * 2001, x=[0], y=[0])
    with pytest.raises(InputError, match="2,001 dates"):
        open_sentinel2(long.assign_coords(time=np.datetime64("2017-01-01") + np.arange(2001)))
    with pytest.raises(InputError, match="entities"):
        safe.parse_product(b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "MTD_MSIL2A.xml")


def test_level_1_and_missing_paths_are_refused(tmp_path):
    uniform(tmp_path / "S2A_MSIL1C_20220601T102031.tif", 900, 4000)
    with pytest.raises(InputError, match="Level-2A"):
        open_sentinel2(tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        open_sentinel2(tmp_path / "absent")


@pytest.mark.parametrize(
    "setting",
    [
        {"scale": 10000},
        {"offset": 7},
        {"bounds": (9, 47, 8, 48)},
        {"start": "soon"},
        {"crs": "utm"},
        {"chunks": 0},
    ],
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=f"`{next(iter(setting))}`"):
        open_sentinel2(SEASON.cube(), **setting)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    SEASON.band_files(folder)
    SEASON.cube().assign(lai=SEASON.cube().SCL / 3).to_netcdf(folder / "cube.nc", format="NETCDF3_64BIT")
    image = write(folder / "a.tif", [SEASON.red[1], SEASON.nir[1]], ["B4", "B8"], compress="deflate")
    return {
        "20220601.tif": image.read_bytes(),
        "20220601.jp2": write(folder / "a.jp2", [SEASON.red[1], SEASON.nir[1]]).read_bytes(),
        "scene.zip": next(SEASON.safe(folder / "zips", "tif", zipped=True).iterdir()).read_bytes(),
        "item.json": json.dumps(item("2022-04-14", "copernicus", f"{folder}/2022-04-14/")).encode(),
        "cube.nc": (folder / "cube.nc").read_bytes(),
    }


def garble(content, seed):
    random = np.random.default_rng(seed)
    if seed % 4 == 0:
        return content[: random.integers(len(content))]
    changed = bytearray(content)
    for place in random.integers(-300, min(600, len(content)), 1 + seed % 3):
        changed[place] = random.integers(32, 127) if content[:1] in b"{<" else random.integers(256)
    return bytes(changed)


@pytest.mark.parametrize("name", ["20220601.tif", "20220601.jp2", "scene.zip", "item.json", "cube.nc"])
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6))
def test_a_garbled_file_gives_a_result_or_our_error(sound, name, seed):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_bytes(garble(sound[name], seed))
        with contextlib.suppress(InputError):
            red = open_sentinel2(path, bands=["B4", "B8"])[{"x": slice(32), "y": slice(32)}].red.values
            assert not (np.abs(red) > 2).any()
        with contextlib.suppress(InputError):
            assert not (open_observations(path).lai.values > 20).any()


@given(st.integers(0, 10**6))
def test_garbled_product_metadata(seed):
    with contextlib.suppress(InputError):
        assert safe.parse_product(garble(product_xml("2022-06-01", 1000).encode(), seed), "x").claim.scale > 0


@given(st.text("0129-_.T/ AB", max_size=24))
def test_any_name_gives_a_date_or_none(name):
    with contextlib.suppress(InputError):
        time = names.find_time(name)
        assert time is None or 1900 <= time.year <= 2100
