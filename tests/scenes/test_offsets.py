"""The offset is taken out exactly once, and a clean series is left as it is."""

import numpy as np
import pytest
import xarray as xr

from rasterda.errors import InputError
from rasterda.readers.sentinel2 import open_sentinel2
from tests.scenes.synthetic import CRS, SEASON, item, product_xml, record, uniform, write

NDVI = 3600 / 4400


def assert_red_400(cube):
    np.testing.assert_allclose((cube.nir - cube.red) / (cube.nir + cube.red), NDVI, rtol=1e-6)


def bands(folder, red, nir, name="{}.tif"):
    for band, value in {"B04": red, "B08": nir, "SCL": 4}.items():
        write(folder / name.format(band), np.full((8, 8), value))


def series(red, nir, step=5, seed=0, noise=0.0):
    random = np.random.default_rng(seed)
    times = np.datetime64("2021-10-20") + step * np.arange(len(red))
    variables = {
        name: (
            ("time", "y", "x"),
            np.array(values)[:, None, None] + random.normal(0, noise, (len(red), 4, 4)),
        )
        for name, values in {"B04": red, "B08": nir}.items()
    }
    return xr.Dataset(
        variables, {"time": times, "y": [35.0, 25, 15, 5], "x": [5.0, 15, 25, 35]}, {"crs": CRS}
    )


def crop(soil, step, peak=5.0):
    """Red and near infrared of a canopy over soil, through a season that ends in harvest."""
    day = np.arange(0, 300, step)
    lai = peak / (1 + np.exp(-(day - 160) / 14)) / (1 + np.exp((day - 245) / 6))
    gap = np.exp(-0.7 * lai)
    return 0.025 + (soil - 0.025) * gap, 0.5 + (1.3 * soil - 0.5) * gap**0.7


def test_baselines_on_either_side_of_the_change(tmp_path):
    bands(tmp_path, 400, 4000, "2022-01-20/{}.tif")
    bands(tmp_path, 1400, 5000, "2022-01-30/{}.tif")
    items = [item(date, "planetary", f"{tmp_path}/{date}/") for date in ("2022-01-20", "2022-01-30")]
    items[0]["properties"]["s2:processing_baseline"] = "03.01"
    cube = open_sentinel2(items)
    assert_red_400(cube)
    assert record(cube, "offset") == [0, -0.1]


def test_a_catalogue_that_states_an_offset_that_is_gone(tmp_path):
    bands(tmp_path, 400, 4000)
    assert_red_400(open_sentinel2(item("2023-06-01", "earth-search", f"{tmp_path}/")))


def test_a_disproved_catalogue_is_not_believed_over_bare_soil(tmp_path):
    SEASON.items(tmp_path, "earth-search")
    SEASON.band_files(tmp_path)
    SEASON.check(open_sentinel2([item(d.name, "earth-search", f"{d}/") for d in tmp_path.iterdir()]))


@pytest.mark.parametrize("in_product", [True, False])
def test_a_reprocessed_old_scene(in_product, tmp_path):
    folder = tmp_path / "S2A_MSIL2A_20200601T102031_N0500_R065_T32TMT_20230401T000000.SAFE"
    bands(folder if in_product else tmp_path, 1400, 5000, "T32TMT_20200601T102031_{}_10m.jp2")
    if in_product:
        (folder / "MTD_MSIL2A.xml").write_text(product_xml("2020-06-01", 1000))
    assert_red_400(open_sentinel2(tmp_path))


def test_metadata_decides_over_bare_soil(tmp_path):
    bands(tmp_path, 2900, 3500)
    (tmp_path / "MTD_MSIL2A.xml").write_text(product_xml("2022-10-01", 1000))
    np.testing.assert_allclose(open_sentinel2(tmp_path).red, 0.19)


def test_shifted_signed_integers_keep_their_negative_values():
    cube = series([400, 400], [4000, 4000]).astype("int16")
    cube["B04"][0, 0, 0] = -35
    np.testing.assert_allclose(open_sentinel2(cube).red[0, 0], [-0.0035, 0.04, 0.04, 0.04], rtol=1e-6)


@pytest.mark.parametrize(("red", "nir"), [(400, 4000), (1900, 2500)])
def test_a_harmonised_export_that_names_its_baseline(red, nir, tmp_path):
    uniform(tmp_path / "20230601_N0509_.tif", red, nir, tags={"PROCESSING_BASELINE": "05.09"})
    np.testing.assert_allclose(open_sentinel2(tmp_path).red, red / 1e4)


def test_an_offset_taken_out_twice_is_put_back():
    red, nir = crop(0.18, 10)
    np.testing.assert_allclose(open_sentinel2(series(red - 0.1, nir - 0.1, 10)).red[:, 0, 0], red, atol=1e-6)


@pytest.mark.parametrize("step", [3, 10, 30])
@pytest.mark.parametrize("peak", [0, 1.2, 2.5, 6])
def test_a_clean_season_is_left_alone(step, peak):
    for soil in (0.06, 0.11, 0.16, 0.22, 0.3, 0.38):
        cube = open_sentinel2(series(*crop(soil, step, peak), step, noise=0.004))
        assert set(record(cube, "offset")) == {0}, soil
        assert any("harmonised" in note for note in cube.attrs["notes"])


@pytest.mark.parametrize("nir", [0.3, 0.4, 0.5])
def test_a_clean_season_with_a_fixed_near_infrared_is_left_alone(nir):
    ndvi = np.array([0.15, 0.2, 0.35, 0.5, 0.58, 0.64, 0.8, 0.9, 0.85, 0.6, 0.3, 0.15])
    assert set(record(open_sentinel2(series(nir * (1 - ndvi) / (1 + ndvi), [nir] * 12, 15)), "offset")) == {0}


def test_soil_that_dries_and_wets_is_left_alone():
    red = np.array([0.08, 0.18, 0.08, 0.19, 0.29, 0.18])
    assert set(record(open_sentinel2(series(red, red + 0.05)), "offset")) == {0}


@pytest.mark.parametrize("soil", [0.08, 0.15, 0.25])
@pytest.mark.parametrize("lifted", [range(60), range(20, 60), [36], [33, 40, 41], [10, 38, 56]])
def test_an_offset_without_metadata_is_found(soil, lifted):
    red, nir = crop(soil, 5)
    added = 0.1 * np.isin(np.arange(60), lifted)
    cube = open_sentinel2(series(red + added, nir + added, noise=0.003))
    np.testing.assert_allclose(record(cube, "offset"), -added)


def test_the_choice_can_be_overruled(tmp_path):
    SEASON.stacks(tmp_path)
    assert record(open_sentinel2(tmp_path, offset=-1000), "offset") == [-0.1] * 4
    assert record(open_sentinel2(tmp_path, offset={"2022-07-28": -0.1}), "offset") == [0, 0, 0, -0.1]
    with pytest.raises(InputError, match="2022-07-29"):
        open_sentinel2(tmp_path, offset={"2022-07-29": 0})


def test_per_cent_is_not_guessed():
    cube = series([4.0], [40.0])
    with pytest.raises(InputError, match="`scale`"):
        open_sentinel2(cube)
    assert_red_400(open_sentinel2(cube, scale=0.01))


def test_a_16_bit_picture_is_not_guessed():
    cube = series([2700], [27000]).astype("uint16")
    with pytest.raises(InputError, match="`scale`"):
        open_sentinel2(cube)
    assert_red_400(open_sentinel2(cube, scale=1 / 65535))


def test_scale_is_found_where_one_corner_alone_has_data(tmp_path):
    red = np.zeros((1100, 1100))
    red[-9:, :9] = 400
    uniform(tmp_path / "2022-05-01.tif", red, red * 10, shape=red.shape, dtype="float32", compress="zstd")
    assert_red_400(open_sentinel2(tmp_path)[{"y": slice(-9, None), "x": slice(9)}])
