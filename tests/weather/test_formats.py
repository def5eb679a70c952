import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rasterda.errors import InputError
from rasterda.forcing.weather import WeatherSource
from rasterda.readers.weather import open_weather
from tests.weather import seasons
from tests.weather.seasons import LATITUDE, LONGITUDE, csv, hours, season, written

DAYS = season()
NAMES = ("tmin", "tmax", "radiation", "rain", "wind", "vapour_pressure")
SITE = (LONGITUDE, LATITUDE) * 2


def assert_is_the_season(weather, days=DAYS, names=NAMES):
    source = WeatherSource(weather, SITE)
    assert (source.first, source.last) == (days.index[0], days.index[-1])
    cell = source.at([LONGITUDE], [LATITUDE], [np.nan], source.first, source.last)
    for name in names:
        np.testing.assert_allclose(cell[name][0], days[name], atol=2e-3, err_msg=name)


@pytest.mark.parametrize("write", [*seasons.TEXT_FORMATS, seasons.pcse_workbook, *seasons.GRID_FORMATS])
def test_each_format_gives_the_same_season(write, tmp_path):
    path = write(DAYS, tmp_path)
    weather = open_weather(path)
    assert_is_the_season(weather)
    assert not any("states no unit" in note or "filled" in note for note in weather.attrs["notes"])
    if write in seasons.GRID_FORMATS:
        assert_is_the_season(
            open_weather(path, bounds=SITE, start="2020-01-01", end="2020-02-29"), DAYS[22:-10]
        )
    elif not write.__name__.startswith("own"):
        assert (weather.latitude, weather.longitude) == (LATITUDE, LONGITUDE)


def test_its_own_result_can_be_saved_and_read_again(tmp_path):
    weather = open_weather(seasons.nasa_power(DAYS, tmp_path))
    weather.to_netcdf(tmp_path / "saved.nc")
    xr.testing.assert_allclose(open_weather(tmp_path / "saved.nc"), weather)
    xr.testing.assert_allclose(open_weather(weather), weather)


def test_a_table_of_ones_own_is_read_by_its_mapping(tmp_path):
    table = pd.DataFrame(
        {
            "Tag": DAYS.index.strftime("%d/%m/%Y"),
            "TNK": (DAYS.tmin * 10).round(),
            "TXK": DAYS.tmax + 273.15,
            "Q": DAYS.radiation * 100,
            "RSK": DAYS.rain,
            "FM": DAYS.wind * seasons.TEN_METRES * 3.6,
            "VPM (hPa)": DAYS.vapour_pressure * 10,
        }
    )
    path = written(tmp_path / "station.txt", csv(table, index=False, sep=";", decimal=","))
    columns = {"date": "tag", "tmin": "TNK", "TXK": "tmax", "radiation": "Q", "rain_mm": "RSK", "wind": "FM"}
    columns["vapour_pressure"] = "VPM"
    units = {"tmin": "0.1 °C", "TXK": "K", "radiation": "J/cm²", "wind": "km/h"}
    assert_is_the_season(open_weather(path, columns=columns, units=units, wind_height=10))
    with pytest.raises(InputError, match="no weather column.*`columns`"):
        open_weather(path)
    with pytest.raises(InputError, match="'TNKK', which it lacks. Did you mean 'TNK'"):
        open_weather(path, columns=columns | {"tmin": "TNKK"})
    with pytest.raises(InputError, match="`units` has the unknown name 'radation'. Did you mean 'radiation'"):
        open_weather(path, columns=columns, units={"radation": "W/m2"})


def test_stations_keep_their_places_in_any_order_of_rows(tmp_path):
    one = pd.read_csv(seasons.own_table(DAYS, tmp_path))
    near = one.assign(station="Near", latitude=LATITUDE, longitude=LONGITUDE, elevation_m=120)
    far = near.assign(station="Far", latitude=47.7, tmin_c=one.tmin_c - 2).drop(index=[7])
    both = pd.concat([near, far]).sample(frac=1, random_state=0)
    weather = open_weather(written(tmp_path / "both.csv", csv(both, index=False)))
    assert_is_the_season(weather)
    assert weather.sel(station="Far").latitude == 47.7
    assert weather.sel(station="Far").rain[7] == DAYS.rain.iloc[7] > 0
    with pytest.raises(InputError, match="2 stations, but not the latitude"):
        open_weather(written(tmp_path / "both.csv", csv(both.drop(columns="longitude"), index=False)))
    with pytest.raises(InputError, match=r"lines \d+ and \d+ give different weather for 20"):
        open_weather(written(tmp_path / "both.csv", csv(both[one.columns], index=False)))


def test_years_may_be_zipped_gzipped_and_lie_among_other_files(tmp_path):
    text = seasons.own_table(DAYS, tmp_path).read_text().splitlines(keepends=True)
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("../../2019.csv", "".join(text[:30]))
        archive.writestr("2020.csv.gz", gzip.compress("".join(text[:1] + text[23:]).encode()))
        archive.writestr("__MACOSX/._2019.csv", b"\0\5\26\7")
        archive.writestr("about.txt", "Downloaded in March.")
    weather = open_weather(tmp_path / "all.zip")
    assert_is_the_season(weather)
    assert "about.txt" in weather.attrs["notes"][-1]
    assert not list(tmp_path.parents[1].glob("2019.csv"))


def test_files_that_disagree_are_refused(tmp_path):
    seasons.own_table(DAYS, tmp_path).rename(tmp_path / "other.csv")
    seasons.own_table(DAYS.assign(tmax=DAYS.tmax + 3), tmp_path)
    with pytest.raises(InputError, match="two different values .* 2019-12-10"):
        open_weather(tmp_path)


def test_cabo_sunshine_uses_the_files_own_coefficients(tmp_path):
    path = written(
        tmp_path / "X1.001", "* sunshine\n4.35 50.8 100. 0.2 0.56\n1 2001 187 9.25 12.3 21.5 1.4 2.1 0\n"
    )
    cell = WeatherSource(open_weather(path)).at([4.35], [50.8], [np.nan], "2001-07-06", "2001-07-06")
    assert cell["radiation"] == pytest.approx(
        (0.2 + 0.56 * 9.25 / 16.1) * 41.09, rel=0.005
    )  # FAO-56, example 18


def test_dssat_cells_may_be_blank_flagged_or_touching(tmp_path):
    rows = "99365  18.9N 23.3  10.0   1.0\n00001        22.2 -10.5   2.0\n00002  12.9  16.7-99.00   3.0\n"
    path = written(
        tmp_path / "A.WTH", f"@DATE  SRAD  TMAX  TMIN  RAIN\n{rows}00003  10.0  15.0  -2.5   4.0\n"
    )
    weather = open_weather(path)
    assert weather.time[0] == np.datetime64("1999-12-31")
    np.testing.assert_allclose(weather.radiation, [18.9, 15.9, 12.9, 10])
    np.testing.assert_allclose(weather.tmin, [10, -10.5, -6.5, -2.5])


def test_apsim_takes_a_date_column_and_a_constant(tmp_path):
    heading = (
        "latitude = -27\nwind = 3 (m/s)\ndate maxt mint radn rain\n(dd/mm/yyyy) (oC) (oC) (MJ/m2) (mm)\n"
    )
    weather = open_weather(
        written(tmp_path / "a.met", heading + "01/02/2020 30 18 25 0\n02/02/2020 31 19 24 2\n")
    )
    assert list(weather.time.dt.dayofyear) == [32, 33]
    assert list(weather.wind) == [3, 3]


def test_a_calendar_without_leap_days_gets_one(tmp_path):
    variables = {"tasmin": (DAYS.tmin, "degC"), "tasmax": (DAYS.tmax, "degC"), "pr": (DAYS.rain, "mm/day")}
    seasons.gridded(variables).convert_calendar("noleap").to_netcdf(tmp_path / "model.nc")
    leap = open_weather(tmp_path / "model.nc").sel(time="2020-02-29", latitude=LATITUDE, longitude=LONGITUDE)
    assert leap.tmin == pytest.approx(DAYS.tmin[["2020-02-28", "2020-03-01"]].mean())


def test_a_grid_of_ones_own_is_read_by_its_mapping():
    grid = seasons.gridded(
        {"low": (DAYS.tmin, "degC"), "high": (DAYS.tmax, "degC"), "wet": (DAYS.rain / 10, "")}
    )
    columns = {"tmin": "low", "tmax": "high", "rain": "wet"}
    assert_is_the_season(open_weather(grid, columns=columns, units={"rain": "cm"}), names=columns)
    with pytest.raises(InputError, match="no variable for `columns` wind = 'gale'"):
        open_weather(grid, columns=columns | {"wind": "gale"})


def test_open_meteo_may_hold_several_places_hour_by_hour(tmp_path):
    table = seasons.hours_ending(DAYS)
    columns = {
        "temperature_2m (°C)": table.temperature,
        "dewpoint_2m (°C)": table.dew,
        "precipitation (mm)": table.rain,
        "shortwave_radiation (W/m²)": table.radiation / 0.0036,
        "windspeed_10m (km/h)": table.wind * 3.6 * seasons.TEN_METRES,
    }
    one = pd.DataFrame(columns).rename_axis("time")
    both = csv(pd.concat([one * 0.9, one], keys=[0, 1], names=["location_id"]), date_format="%Y-%m-%dT%H:%M")
    sites = "location_id,latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    sites += f"0,47.9,0.1,80.0,0,GMT,GMT\n1,{LATITUDE},{LONGITUDE},120.0,0,GMT,GMT\n\n"
    assert_is_the_season(open_weather(written(tmp_path / "two.csv", sites + both)))


def test_nasa_power_hour_by_hour(tmp_path):
    table = hours(DAYS)
    at = table.index
    columns = {"YEAR": at.year, "MO": at.month, "DY": at.day, "HR": at.hour, "T2M": table.temperature}
    columns |= {"PRECTOTCORR": table.rain, "ALLSKY_SFC_SW_DWN": table.radiation / 0.0036}
    heading = (
        "-BEGIN HEADER-\nT2M a (C)\nPRECTOTCORR b (mm/hour)\nALLSKY_SFC_SW_DWN c (Wh/m^2)\n-END HEADER-\n"
    )
    weather = open_weather(written(tmp_path / "power.csv", heading + csv(pd.DataFrame(columns), index=False)))
    assert_is_the_season(weather, names=NAMES[:4])


def test_era5s_daily_statistics_are_told_apart_by_file_name(tmp_path):
    for name, variables in {
        "2m_temperature_0_daily-min": {"t2m": (DAYS.tmin + 273.15, "K")},
        "2m_temperature_0_daily-max": {"t2m": (DAYS.tmax + 273.15, "K")},
        "total_precipitation_0_daily-mean": {"tp": (DAYS.rain / 24000, "m")},
        "surface_solar_radiation_downwards_0_daily-sum": {"ssrd": (DAYS.radiation * 1e6, "J m**-2")},
    }.items():
        seasons.gridded(variables).to_netcdf(tmp_path / f"{name}.nc")
    assert_is_the_season(open_weather(tmp_path), names=NAMES[:4])


@pytest.mark.parametrize("layout", ["one point", "one node", "stations", "curvilinear", "rotated pole"])
def test_places_under_other_conventions(layout):
    grid = seasons.era5_dataset(DAYS).assign_coords(longitude=seasons.LONGITUDES)
    if layout == "one point":
        grid = grid.isel(latitude=1, longitude=1)
    elif layout == "one node":
        grid = grid.isel(latitude=[1], longitude=[1])
    elif layout == "stations":
        grid = grid.stack(site=("latitude", "longitude"), create_index=False)
    else:
        north, east = np.meshgrid(grid.latitude, grid.longitude, indexing="ij")
        grid = grid.rename(latitude="rlat", longitude="rlon")
        grid = grid.assign_coords(rlat=grid.rlat - LATITUDE, rlon=grid.rlon - LONGITUDE)
        pole = {"grid_north_pole_latitude": 90 - LATITUDE, "grid_north_pole_longitude": LONGITUDE + 180}
        if layout == "curvilinear":
            grid = grid.assign_coords(lat=(("rlat", "rlon"), north), lon=(("rlat", "rlon"), east))
        else:
            grid["pole"] = ((), 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole})
    assert_is_the_season(open_weather(grid, bounds=SITE))


def test_a_grid_takes_its_elevation_from_another_file(tmp_path):
    seasons.agera5(DAYS, tmp_path)
    height = seasons.gridded({"z": (DAYS.tmin[:1] * 0 + 9806.65, "m**2 s**-2")})
    height.z.attrs["standard_name"] = "geopotential"
    height.to_netcdf(tmp_path / "orography.nc")
    cell = WeatherSource(open_weather(tmp_path)).at([LONGITUDE], [LATITUDE], [0], *DAYS.index[[0, -1]])
    np.testing.assert_allclose(cell["tmax"][0], DAYS.tmax + 6.5)


def test_only_the_window_of_a_wide_grid_is_kept():
    axes = {"time": DAYS.index.values[:3], "lat": np.arange(90, -91, -1.0), "lon": np.arange(360.0)}
    tmin = xr.DataArray(np.zeros((3, 181, 360)), axes) + xr.DataArray(np.arange(360) / 36, dims="lon")
    weather = open_weather(xr.Dataset({"tmin": tmin}), bounds=(-0.5, 47.2, 0.5, 47.4))
    assert dict(weather.sizes) == {"time": 3, "latitude": 12, "longitude": 13}
    assert weather.tmin.sel(longitude=-1).values == pytest.approx(359 / 36)


@pytest.mark.parametrize("stamps", ["start", "end", "summer time", "half-hourly", "two columns"])
def test_sub_daily_tables_keep_their_hours(stamps, tmp_path):
    days = season("2020-03-27", "2020-03-31")
    table = pd.read_csv(seasons.own_hourly_table(days, tmp_path), parse_dates=["date"])
    if stamps == "end":
        table["date"] += pd.Timedelta("1h")
    elif stamps == "summer time":
        table["date"] = (table.date - pd.Timedelta("1h")).dt.tz_localize("UTC").dt.tz_convert("Europe/Paris")
    elif stamps == "half-hourly":
        table["rain_mm"] /= 2
        table = pd.concat([table, table.assign(date=table.date + pd.Timedelta("30min"))])
    elif stamps == "two columns":
        table = table.assign(time=table.date.dt.strftime("%H:%M"), date=table.date.dt.date)
    weather = open_weather(written(tmp_path / "hours.csv", csv(table, index=False)))
    assert_is_the_season(weather, days)
    np.testing.assert_allclose(
        weather.hourly_radiation.values.ravel() * 0.0036, hours(days).radiation, atol=1e-9
    )
    np.testing.assert_allclose(weather.hourly_temperature.values.ravel(), hours(days).temperature, atol=1e-9)


def test_hours_are_moved_to_solar_time(tmp_path):
    path = seasons.own_hourly_table(DAYS, tmp_path)
    weather = open_weather(path, longitude=-97.5, utc_offset=-6)  # the sun is half an hour behind the clock
    clock = hours(DAYS).radiation.values.reshape(-1, 24) / 0.0036
    cell = WeatherSource(weather).at([-97.5], [41.0], [np.nan], DAYS.index[0], DAYS.index[-1])
    np.testing.assert_allclose(
        cell["hourly_radiation"][0, :, :-1], (clock[:, :-1] + clock[:, 1:]) / 2, atol=1e-9
    )
