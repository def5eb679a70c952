"""Downloads and station tables that would give wrong weather without a word."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rasterda.errors import InputError
from rasterda.forcing.weather import WeatherSource
from rasterda.readers.weather import open_weather

DAYS = pd.date_range("2022-03-01", periods=90)
RANDOM = np.random.default_rng(3)
RAIN = np.round(RANDOM.uniform(1, 20, 90) * (RANDOM.random(90) < 0.4), 1)
HOURS = pd.date_range(DAYS[0], periods=20 * 24, freq="h")
HOURLY_RAIN = np.round(RANDOM.uniform(0.1, 2, len(HOURS)) * (RANDOM.random(len(HOURS)) < 0.2), 1)


def table(**columns):
    return pd.DataFrame({"date": DAYS, "tmin_c": 4.0, "tmax_c": 15.0, "rain_mm": RAIN} | columns)


def opened(folder, frame, **settings):
    frame.to_csv(folder / "weather.csv", index=False)
    return open_weather(folder / "weather.csv", **settings)


def grid(name, values, unit, times=DAYS, step=0.1, **attrs):
    cube = np.broadcast_to(np.reshape(values, (-1, 1, 1)), (len(times), 2, 2))
    coords = {"valid_time": times, "latitude": [47.5 + step, 47.5], "longitude": [8.5, 8.5 + step]}
    return xr.Dataset({name: (tuple(coords), cube, {"units": unit} | attrs)}, coords)


@pytest.mark.parametrize("running", [False, True])
def test_era5_in_a_table_is_stamped_at_the_end_of_each_hour(tmp_path, running):
    by_day = pd.Series(HOURLY_RAIN / 1000).groupby((HOURS - pd.Timedelta("1h")).floor("D"))
    metres = by_day.cumsum() if running else HOURLY_RAIN / 1000
    weather = opened(tmp_path, pd.DataFrame({"valid_time": HOURS, "t2m": 285.0, "tp": metres}))
    assert weather.rain.values[:-1] == pytest.approx(by_day.sum().values[1:-1] * 1000)


@pytest.mark.parametrize("restart", [0, 1, 9])
def test_a_gauge_that_is_emptied_once_a_day(tmp_path, restart):
    since = pd.Series(HOURLY_RAIN).groupby((HOURS - pd.Timedelta(hours=restart)).floor("D")).cumsum()
    sun = 600.0 * np.isin(HOURS.hour, range(9, 16))
    frame = pd.DataFrame({"date": HOURS, "temperature_c": 12.0, "radiation_w_m2": sun, "rain_mm": since})
    rain = opened(tmp_path, frame).rain.sel(time=DAYS[1:20])
    assert rain.values == pytest.approx(HOURLY_RAIN.reshape(-1, 24).sum(axis=1)[1:])


def test_rain_spread_over_the_same_hours_of_each_day_is_no_running_total(tmp_path):
    rain = np.repeat(RAIN[:20], 24) * np.isin(HOURS.hour, (5, 6, 7, 8)) / 4
    weather = opened(tmp_path, pd.DataFrame({"date": HOURS, "temperature_c": 12.0, "rain_mm": rain}))
    assert weather.rain.values == pytest.approx(RAIN[:20])


def test_one_hour_a_day_is_the_day_before_in_era5_land_and_refused_in_era5():
    def download(step):
        totals = grid("tp", RAIN / 1000, "m", DAYS + pd.Timedelta("1D"), step)
        return totals.assign_coords(expver=("valid_time", ["0001"] * len(DAYS)))

    assert open_weather(download(0.1)).rain.sel(time=DAYS).values[:, 0, 0] == pytest.approx(RAIN)
    with pytest.raises(InputError, match="one hour of each day"):
        open_weather(download(0.25))


@pytest.mark.parametrize("hour", [6, 12])
def test_daily_files_stamped_at_different_hours_and_told_apart_by_standard_name(tmp_path, hour):
    grid("air_temperature", 277.15, "K", standard_name="tmmn").to_netcdf(tmp_path / "a.nc")
    grid("air_temperature", 288.15, "K", standard_name="tmmx").to_netcdf(tmp_path / "b.nc")
    grid("pr", RAIN, "mm", DAYS + pd.Timedelta(hours=hour)).to_netcdf(tmp_path / "c.nc")
    weather = open_weather(tmp_path).isel(latitude=0, longitude=0)
    assert weather.rain.values == pytest.approx(RAIN)
    assert (weather.tmin.values[0], weather.tmax.values[0]) == pytest.approx((4, 15))


def test_daymet_radiation_is_a_mean_over_the_daylight(tmp_path):
    weather = opened(tmp_path, table(**{"srad (W/m^2)": 300.0, "dayl (s)": 40_000}))
    assert weather.radiation.values == pytest.approx(12)


def test_more_radiation_than_the_sun_gives_is_noted(tmp_path):
    weather = opened(tmp_path, table(radiation_mj_m2=20.0))
    for latitude, doubted in ((47, False), (-47, True)):
        notes = WeatherSource(weather, (8, latitude, 8.1, latitude + 0.1)).notes
        assert ("top of the atmosphere" in " ".join(notes)) == doubted


def test_day_and_month_swapped_by_a_spreadsheet(tmp_path):
    swapped = [day.replace(month=day.day, day=day.month) if day.day <= 12 else day for day in DAYS]
    with pytest.raises(InputError, match="2022-01-03 stands where 2022-03-01 belongs"):
        opened(tmp_path, table(date=swapped))
    cells = [cell if day.day <= 12 else f"{day:%d/%m/%Y}" for cell, day in zip(swapped, DAYS)]
    table(date=cells).to_excel(tmp_path / "weather.xlsx", index=False)
    with pytest.raises(InputError, match="'13/03/2022' is text among"):
        open_weather(tmp_path / "weather.xlsx")


def test_an_empty_cell_between_spaces_does_not_shift_the_row(tmp_path):
    frame = table(rain_mm=np.where(RAIN > 0, RAIN, np.nan), radiation_mj_m2=12.0)
    (tmp_path / "weather.txt").write_text(frame.to_string(index=False, na_rep=""))
    with pytest.raises(InputError, match="4 cells between spaces"):
        open_weather(tmp_path / "weather.txt")


@pytest.mark.parametrize(
    "frame",
    [
        table(rain_mm=np.where(RAIN > 0, RAIN, np.nan)),
        table(date=DAYS.strftime("%Y-%m-%d 24:00")),
        table(year=DAYS.year, month=DAYS.strftime("%b"), day=DAYS.day).drop(columns="date"),
        table(tmin_c=4.0 * (DAYS.day // 3 != 5), tmax_c=15.0 * (DAYS.day // 3 != 5)),
        table().sample(frac=1, random_state=0),
    ],
    ids=["dry days left empty", "24:00", "month names", "zeros for missing", "any order"],
)
def test_habits_of_observers_give_the_clean_table(tmp_path, frame):
    weather = opened(tmp_path, frame)
    assert (weather.time.values == DAYS).all()
    assert weather.rain.values == pytest.approx(RAIN)
    assert weather.tmax.values == pytest.approx(15)


def test_a_mapped_column_keeps_the_unit_in_its_name(tmp_path):
    frame = table(Regen_inch=RAIN / 25.4, FF_kmh=7.2).drop(columns="rain_mm")
    weather = opened(tmp_path, frame, columns={"rain": "Regen_inch", "wind": "FF_kmh"})
    assert weather.rain.values == pytest.approx(RAIN)
    assert weather.wind.values == pytest.approx(2)
    assert weather.rain.attrs["source"] == "'Regen_inch' in inch"


def test_rain_beside_fahrenheit_needs_a_unit(tmp_path):
    frame = pd.DataFrame({"DATE": DAYS, "TMIN": 41, "TMAX": 68, "PRCP": RAIN / 25.4})
    with pytest.raises(InputError, match="'PRCP' states no unit"):
        opened(tmp_path, frame, units={"temperature": "F"})
    weather = opened(tmp_path, frame, units={"temperature": "F", "rain": "inch"})
    assert weather.rain.values == pytest.approx(RAIN)


def test_a_long_gap_at_one_station_is_noted(tmp_path):
    near = table(station="Near", latitude=47.4, longitude=8.5).drop(index=range(31, 61))
    weather = opened(tmp_path, pd.concat([near, table(station="Far", latitude=48.9, longitude=8.5)]))
    assert weather.attrs["notes"] == [
        "Other stations stand in for Near, which lacks 2022-04-01 to 2022-04-30."
    ]


def test_a_station_height_in_feet(tmp_path):
    assert opened(tmp_path, table(**{"Elevation (ft)": 1000})).elevation.item() == pytest.approx(304.8)


def test_metres_a_second_where_the_format_has_kilometres_a_day(tmp_path):
    rows = "".join(f"{day:%Y%j}   5.0  15.0   1.0   3.0\n" for day in DAYS)
    (tmp_path / "NASA.WTH").write_text(f"$WEATHER\n@  DATE  TMIN  TMAX  RAIN  WIND\n{rows}")
    with pytest.raises(InputError, match="looks like m/s"):
        open_weather(tmp_path / "NASA.WTH")
    assert open_weather(tmp_path / "NASA.WTH", units={"wind": "m/s"}).wind.values == pytest.approx(3)


@pytest.mark.parametrize("zone", ["Europe/Zurich", "Europe/London", "Asia/Kolkata", "America/Chicago", "UTC"])
def test_days_that_are_stamped_with_their_start_in_utc(tmp_path, zone):
    weather = opened(tmp_path, table(date=DAYS.tz_localize(zone).tz_convert("UTC")))
    assert weather.rain.sel(time=DAYS).values == pytest.approx(RAIN)
    assert any("next local day" in note for note in weather.attrs["notes"]) == zone.startswith(("Eu", "As"))
