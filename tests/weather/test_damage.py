"""Cut, garbled and oversized files give a result or our own error."""

import contextlib
import io
import re
import zipfile

import dask.array
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from rasterda.errors import InputError
from rasterda.forcing.weather import WeatherSource
from rasterda.readers.meteo import files
from rasterda.readers.weather import open_weather
from tests.weather import seasons
from tests.writers.bucket import loopback_bucket

DAYS = seasons.season("2020-02-25", "2020-03-02")
JUNK = [
    b"",
    b"\n",
    b",",
    b";",
    b" ",
    b'"',
    b"-",
    b"(",
    b"=",
    b"@",
    b"\0",
    b"\xff",
    b"nan",
    b"1e999",
    b"-999",
    b"0",
]
JUNK += [b"9" * 30, b"1e300", b"time", b"2199", b"24:00", "²".encode(), "٣".encode()]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 3, 20, 10**6]), st.sampled_from(JUNK)), max_size=4
)


def garbled(data, edits):
    for where, length, junk in edits:
        at = int(where**2 * len(data))  # more often in the heading
        data = data[:at] + junk + data[at + length :]
    return data


@pytest.mark.parametrize("write", [*seasons.TEXT_FORMATS, seasons.pcse_workbook])
def test_a_garbled_file_never_gives_a_traceback(write, tmp_path):
    write(DAYS, tmp_path)
    (path,) = tmp_path.iterdir()
    data = path.read_bytes()
    assert open_weather(path).sizes["time"] == len(DAYS)

    @settings(max_examples=40)
    @given(EDITS)
    def check(edits):
        path.write_bytes(garbled(data, edits))
        with contextlib.suppress(InputError):
            weather = open_weather(path)
            assert not (weather.tmin > weather.tmax).any()
            assert not (weather.rain < 0).any()
            WeatherSource(weather)

    check()


@pytest.mark.parametrize("write", [seasons.era5_old, seasons.era5_zip_named_nc, seasons.cf_projected])
@pytest.mark.parametrize("share", [0.02, 0.5, 0.9])
def test_an_unfinished_download_is_refused(write, share, tmp_path):
    path = write(DAYS, tmp_path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=f"(?i){re.escape(path.name)}.*download it again"):
        open_weather(path)


def zipped(name, data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return packed.getvalue()


def test_archives_nest_twice_at_most(tmp_path):
    twice = zipped("inner.zip", zipped("weather.csv", seasons.own_table(DAYS, tmp_path).read_bytes()))
    (tmp_path / "a.zip").write_bytes(twice)
    assert open_weather(tmp_path / "a.zip").sizes["time"] == len(DAYS)
    (tmp_path / "a.zip").write_bytes(zipped("outer.zip", twice))
    with pytest.raises(InputError, match="archive within 2 others"):
        open_weather(tmp_path / "a.zip")


def test_an_archive_is_judged_by_its_stated_size(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_ARCHIVE_BYTES", 1000)
    (tmp_path / "a.zip").write_bytes(zipped("weather.csv", b"0" * 2000))
    with pytest.raises(InputError, match="a.zip unpacks to more than"):
        open_weather(tmp_path / "a.zip")


def test_a_huge_grid_is_refused_unread_and_opens_with_bounds():
    axes = {
        "time": np.arange("2000", "2002", dtype="datetime64[D]"),
        "lat": np.linspace(-90, 90, 721),
        "lon": np.arange(1440) / 4,
    }
    world = xr.DataArray(dask.array.ones((731, 721, 1440), chunks=(-1, 40, 40)), axes).to_dataset(name="rain")
    with pytest.raises(InputError, match="too much weather.*`bounds`"):
        open_weather(world)
    assert open_weather(world, bounds=(8, 47, 8.1, 47.1)).rain.mean() == 1


@pytest.mark.parametrize(
    ("content", "message"), [(None, "does not exist"), (b"", "is empty"), (b"GRIB\0\0", "as NetCDF")]
)
def test_what_is_no_weather_file_is_named(content, message, tmp_path):
    if content is not None:
        (tmp_path / "weather").write_bytes(content)
    with pytest.raises(InputError, match=f"weather .*{message}"):
        open_weather(tmp_path / "weather")


def test_weather_is_read_from_an_object_store(tmp_path):
    with loopback_bucket("weather-test") as store:
        for write in (seasons.cabo, seasons.era5_zip_named_nc, seasons.cf_zarr):
            folder = tmp_path / write.__name__
            folder.mkdir()
            name = write(DAYS, folder).relative_to(tmp_path)
            store.put(str(folder), f"weather-test/{folder.name}", recursive=True)
            xr.testing.assert_equal(open_weather(f"s3://weather-test/{name}"), open_weather(tmp_path / name))
        with pytest.raises(InputError, match="s3://weather-test/none.csv does not exist"):
            open_weather("s3://weather-test/none.csv")
