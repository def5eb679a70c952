"""The faults that users of other tools have met."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rasterda.errors import InputError
from rasterda.forcing.weather import WeatherSource
from rasterda.readers.weather import open_weather
from tests.weather import seasons
from tests.weather.seasons import gridded, own_table, season, written

YEAR = season("2023-10-15", "2024-07-31")
YEAR["radiation"] *= 2.5
YEAR["tmax"] += 8


def at_site(weather):
    return weather.sel(latitude=seasons.LATITUDE, longitude=seasons.LONGITUDE)


def notes(weather):
    return " ".join(weather.attrs["notes"])


@pytest.mark.parametrize("steps", [72, 73])
@pytest.mark.parametrize(("running", "noise"), [(False, 0), (True, 0), (False, 1e-8), (True, 1e-8)])
def test_a_millimetre_an_hour_is_24_a_day(running, noise, steps):
    stamps = pd.date_range("2022-05-01", periods=steps, freq="h")
    metres = 1e-3 * ((stamps.hour.values - 1) % 24 + 1 if running else np.ones(steps))
    metres = metres + np.random.default_rng(0).normal(0, noise, steps)
    weather = at_site(open_weather(gridded({"tp": (pd.Series(metres, stamps), "m")})))
    assert weather.time[0] == stamps[0]
    assert weather.rain.values == pytest.approx([24, 24, 24], abs=1e-3)
    assert ("running total" in notes(weather)) == running


def test_noise_in_a_running_total_makes_no_negative_rain():
    days = season("2022-05-01", "2022-05-20")
    era5 = seasons.era5_dataset(days, running=True)
    era5["tp"].values += np.random.default_rng(0).normal(0, 1e-8, era5.tp.shape)
    rain = at_site(open_weather(era5)).rain
    assert rain.min() >= 0
    np.testing.assert_allclose(rain, days.rain, atol=1e-4)


@pytest.mark.parametrize("running", [False, True])
def test_every_third_hour_still_gives_the_whole_days_rain(running):
    stamps = pd.date_range("2022-05-01", periods=25, freq="3h")
    metres = 1e-3 * ((stamps.hour.values - 1) % 24 + 1 if running else np.ones(25))
    weather = open_weather(gridded({"tp": (pd.Series(metres, stamps), "m")}))
    assert at_site(weather).rain.values == pytest.approx([24, 24, 24])


def test_rain_that_happens_to_grow_all_day_is_no_running_total():
    era5 = seasons.era5_dataset(season("2022-05-01", "2022-05-03"))
    era5["tp"].values[:] = (1e-5 * ((era5.time.dt.hour.values - 1) % 24))[:, None, None]
    assert at_site(open_weather(era5)).rain.values == pytest.approx([2.76] * 3)


def test_latitude_may_run_either_way():
    era5 = seasons.era5_dataset(YEAR[:4])
    southward = open_weather(era5)
    xr.testing.assert_identical(southward, open_weather(era5.sortby("latitude")))
    assert (southward.tmax.diff("latitude") > 0).all()


@pytest.mark.parametrize(
    ("name", "values", "likely"),
    [
        ("tmax", YEAR.tmax + 273.15, "Kelvin"),
        ("tmax", YEAR.tmax * 1.8 + 32, "Fahrenheit"),
        ("radiation", YEAR.radiation * 1e3, "kJ/m2"),
        ("radiation", YEAR.radiation * 1e6, "J/m2"),
        ("radiation", YEAR.radiation / 0.0864, "W/m2"),
        ("radiation", YEAR.radiation / 3.6, "kWh/m2"),
        ("rain", YEAR.rain / 1000, "m"),
        ("vapour_pressure", YEAR.vapour_pressure * 10, "hPa"),
        ("wind", YEAR.wind * 86.4, "km/day"),
    ],
)
def test_a_wrong_unit_is_named_and_can_be_set(name, values, likely, tmp_path):
    path = own_table(YEAR.assign(**{name: values}), tmp_path)
    with pytest.raises(InputError, match=f"weather.csv, '{name}.*looks like .*{likely}.*`units`"):
        open_weather(path)
    np.testing.assert_allclose(open_weather(path, units={name: likely})[name], YEAR[name], atol=1e-9)


def test_a_column_without_a_unit_is_noted(tmp_path):
    weather = open_weather(written(tmp_path / "w.csv", "date,tmin,tmax,rain\n2022-05-01,3,14,0\n"))
    assert "'tmax' states no unit and was read as degC" in notes(weather)
    with pytest.raises(InputError, match="looks like Kelvin"):
        open_weather(written(tmp_path / "w.csv", "date,tmin,tmax,rain\n2022-05-01,283,295,0\n"))


@pytest.mark.parametrize("missing", ["-999", "-999.0", "-99.00"])
def test_powers_stand_ins_are_missing_values(missing, tmp_path):
    def power(days):
        path = seasons.nasa_power(days, tmp_path)
        return written(path, path.read_text().replace("123456.0", missing))

    days = YEAR.copy()
    days.loc[days.index[5], ["tmin", "rain", "radiation"]] = 123456.0
    weather = open_weather(power(days))
    assert weather.tmin[5] == pytest.approx(YEAR.tmin.iloc[[4, 6]].mean())
    assert weather.rain[5] == 0
    assert "radiation" not in open_weather(power(YEAR.assign(radiation=123456.0)))
    with pytest.raises(InputError, match="lacks rain"):
        open_weather(power(YEAR.assign(rain=123456.0)))


def test_one_missing_day_is_filled_and_twenty_are_not(tmp_path):
    weather = open_weather(own_table(YEAR.drop(YEAR.index[[10, *range(170, 190)]]), tmp_path))
    assert weather.tmax[10] == pytest.approx(YEAR.tmax.iloc[[9, 11]].mean())
    assert "rain filled as dry: 2023-10-25" in notes(weather)
    assert "are left: 2024-04-02 to 2024-04-21" in notes(weather)
    assert WeatherSource(weather).unbroken("2023-10-15")[1] == np.datetime64("2024-04-01")
    assert open_weather(tmp_path, max_gap=20).tmin.notnull().all()


def test_a_real_extreme_stays_and_a_stray_value_goes(tmp_path):
    days = YEAR.copy()
    days.loc["2023-10-20", ["rain", "tmax"]] = 411, 49.5
    days.loc["2023-11-20", ["rain", "tmax"]] = 999.9, 155
    days.loc["2023-12-20", ["tmin", "tmax"]] = 9, 1
    weather = open_weather(own_table(days, tmp_path)).to_dataframe()[["tmin", "tmax", "rain"]]
    assert list(weather.loc["2023-10-20"])[1:] == [49.5, 411]
    assert list(weather.loc["2023-11-20"])[1:] == pytest.approx([YEAR.tmax.iloc[[35, 37]].mean(), 0])
    assert list(weather.loc["2023-12-20"])[:2] == [1, 9]


def test_day_366_exists_only_in_leap_years(tmp_path):
    path = seasons.apsim(season("2020-12-30", "2021-01-02"), tmp_path)
    assert list(open_weather(path).time.dt.day) == [30, 31, 1, 2]
    with pytest.raises(InputError, match="line 7: day 366 of 2019 is not a date"):
        open_weather(written(path, path.read_text().replace("2020 ", "2019 ")))


@pytest.mark.parametrize("write", [own_table, seasons.own_hourly_table, seasons.era5_land_by_month])
def test_nothing_after_the_end_leaves_a_trace(write, tmp_path):
    days = YEAR[:30].copy()
    days.iloc[18:22, :] = np.nan
    other = days.copy()
    other.iloc[20:] *= 1.5
    results = []
    for name, future in (("a", days), ("b", other), ("c", days[:18])):
        (tmp_path / name).mkdir()
        results.append(open_weather(write(future, tmp_path / name), end=days.index[19]))
    xr.testing.assert_equal(results[0], results[1])
    xr.testing.assert_equal(results[0], results[2])
    assert results[0].time[-1] == days.index[19]
    np.testing.assert_array_equal(results[0].tmax[-1], results[0].tmax[-3])
