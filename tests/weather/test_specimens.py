"""Real files, against numbers read from them by pandas, netCDF4 or PCSE."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rasterda.errors import InputError
from rasterda.forcing.drivers import complete_weather
from rasterda.forcing.weather import WeatherSource
from rasterda.readers.weather import open_weather


@pytest.fixture
def specimens(reference):
    return reference / "specimens" / "weather"


def raw(path, *names):
    with netCDF4.Dataset(path) as file:
        return [np.ma.filled(file[name][:].astype(float), np.nan) for name in names]


def test_every_trial_has_its_weather(reference):
    paths = sorted(reference.glob("trials/*/weather*.csv"))
    assert len(paths) > 17
    for path in paths:
        table, weather = pd.read_csv(path), open_weather(path)
        assert_allclose(weather.tmax, table.tmax_c)
        assert_allclose(weather.rain, table.rain_mm)
        assert WeatherSource(weather).unbroken(table.date[0])[1] == np.datetime64(table.date.iloc[-1])


def test_meteoswiss_by_mapping_and_by_its_own_codes(reference):
    folder = reference / "swiss_wheat_2022" / "weather"
    columns = {"date": "reference_timestamp", "tmin": "tre200dn", "tmax": "tre200dx", "rain": "rka150d0"}
    columns |= {"radiation": "gre000d0", "wind": "fkl010d0", "vapour_pressure": "pva200d0"}
    units = {"radiation": "W/m2", "vapour_pressure": "hPa"}
    table = open_weather(folder / "weather.csv").sel(time=slice("2021-09-01", None))
    for settings in ({}, {"columns": columns, "units": units, "wind_height": 10}):
        weather = open_weather(folder / "ogd-smn_reh_d_historical.csv", **settings).sel(time=table.time)
        for name in table:
            assert_allclose(weather[name], table[name], atol=0.006)


def test_evapotranspiration_is_near_meteoswisss_own(reference):
    folder = reference / "swiss_wheat_2022" / "weather"
    source = WeatherSource(open_weather(folder / "weather.csv"))
    dates = np.arange("2022-03-01", "2022-09-01", dtype="datetime64[D]")
    et0 = complete_weather(dates, 47.43, 444, source.at([8.52], [47.43], [444], dates[0], dates[-1])).et0[0]
    table = pd.read_csv(folder / "ogd-smn_reh_d_historical.csv", sep=";", index_col=1)
    theirs = table.erefaod0["01.03.2022 00:00":"31.08.2022 00:00"]
    assert et0.sum() == pytest.approx(theirs.sum(), rel=0.1)
    assert np.corrcoef(et0, theirs)[0, 1] > 0.97


def test_estimates_are_near_what_was_measured(reference):
    path = reference / "swiss_wheat_2022" / "weather" / "ogd-smn_reh_d_historical.csv"
    measured = open_weather(path, start="2001-01-01", end="2020-12-31")
    for name, hidden, limit in (
        ("radiation", ["radiation"], 2.0),
        ("radiation", ["radiation", "sunshine"], 4.0),
        ("vapour_pressure", ["vapour_pressure"], 0.2),
    ):
        source = WeatherSource(measured.drop_vars(hidden))
        error = source.at([8.52], [47.43], [444], source.first, source.last)[name][0] - measured[name].values
        print(f"{name} without {hidden}: bias {error.mean():+.2f}, RMSE {np.sqrt(np.mean(error**2)):.2f}")
        assert 0 < np.sqrt(np.mean(error**2)) < limit


def test_old_era5(specimens):
    path = specimens / "era5_old_cds" / "ERA5_example_data.nc"
    t2m, ssrd, u, v = (values[:, 0, 1] for values in raw(path, "t2m", "ssrd", "u10", "v10"))
    weather = open_weather(path)
    node = weather.sel(latitude=52.6, longitude=13.35)
    assert_allclose(node.tmin, t2m.reshape(365, 24).min(axis=1) - 273.15, atol=1e-4)
    assert_allclose(node.radiation[:-1], ssrd[1:-23].reshape(364, 24).sum(axis=1) / 1e6, atol=1e-4)
    assert_allclose(node.wind, 0.748 * np.hypot(u, v).reshape(365, 24).mean(axis=1), rtol=1e-3)
    with pytest.raises(InputError, match="lacks rain"):
        WeatherSource(weather)


def test_agera5(specimens):
    weather = open_weather(specimens / "agera5", bounds=(-60, -5, -59, -4))
    (rain,) = raw(next((specimens / "agera5").iterdir()), "Precipitation_Flux")
    assert weather.rain.sel(latitude=-4.5, longitude=-59.5).item() == pytest.approx(rain[0, 945, 1205])
    assert weather.time.values == np.datetime64("2018-12-25")
    with pytest.raises(InputError, match="lacks tmin and tmax"):
        WeatherSource(weather)


def test_eobs(specimens):
    node = open_weather(specimens / "eobs").sel(latitude=52.125, longitude=5.125)
    tn, tx, qq, hu = (
        raw(next(specimens.glob(f"eobs/{name}_*")), name)[0][..., 107, 182].ravel()
        for name in ("tn", "tx", "qq", "hu")
    )
    assert_allclose([node.tmin, node.tmax, node.radiation], [tn, tx, qq * 0.0864], rtol=1e-5)
    saturated = 0.3054 * (np.exp(17.27 * tn / (tn + 237.3)) + np.exp(17.27 * tx / (tx + 237.3)))
    assert_allclose(node.vapour_pressure, saturated * hu / 100, rtol=1e-5)


@pytest.mark.parametrize(
    ("folder", "message"),
    [("era5_new_cds", "every month, so it lacks daily"), ("nasa_power", "lacks tmin and tmax")],
)
def test_what_cannot_drive_a_crop_says_what_it_lacks(specimens, folder, message):
    with pytest.raises(InputError, match=message):
        open_weather(specimens / folder)


def test_nasa_power_saved_by_a_spreadsheet(specimens):
    path = next((specimens / "nasa_power").iterdir())
    weather = open_weather(path, columns={"tmin": "T2M", "tmax": "T2M"})
    table = pd.read_csv(path, skiprows=13)[:1000]
    assert_allclose(weather.radiation[:1000], table.ALLSKY_SFC_SW_DWN)
    assert (weather.latitude, weather.longitude, weather.elevation) == (-2.9196, -79.0017, 2496.1)


def test_open_meteo_in_american_units(specimens):
    path = next((specimens / "open_meteo").iterdir())
    weather, table = open_weather(path), pd.read_csv(path, skiprows=3)[:-1]
    assert_allclose(weather.tmax, (table["temperature_2m_max (°F)"] - 32) / 1.8, atol=1e-9)
    assert_allclose(weather.rain, table["precipitation_sum (inch)"] * 25.4)
    assert_allclose(weather.radiation, table["shortwave_radiation_sum (MJ/m²)"])
    assert "wind" not in weather  # the file has only each day's strongest


def test_dssat_years_join_up(specimens, reference):
    weather = open_weather(specimens / "dssat" / "KSAS*.WTH")
    table = pd.read_csv(reference / "trials" / "ashland_wheat_1981" / "weather.csv", parse_dates=["date"])
    np.testing.assert_array_equal(weather.time, table.date)
    assert_allclose([weather.tmin, weather.radiation, weather.rain], table.iloc[:, [1, 3, 4]].T)


def test_dssat_with_the_wrong_sign_of_longitude(specimens):
    path, gainesville = specimens / "dssat" / "UFGA2201.WTH", (-82.4, 29.6, -82.3, 29.7)
    with pytest.raises(InputError, match="longitude's sign"):
        WeatherSource(open_weather(path), gainesville)
    weather = open_weather(path, longitude=-82.411)
    assert WeatherSource(weather, gainesville).last == np.datetime64("2022-12-31")
    assert weather.vapour_pressure[0] == pytest.approx(2.197, abs=1e-3)  # FAO-56 table 2.3, at 19 °C


def test_apsim_with_a_dummy_longitude(specimens):
    path = specimens / "apsim" / "Ames.met"
    weather, table = open_weather(path), np.loadtxt(path, skiprows=8)
    assert_allclose([weather.time.dt.dayofyear, weather.tmax, weather.rain], table[:, [1, 3, 5]].T)
    assert WeatherSource(weather, (-93.8, 42, -93.7, 42.1)).first == np.datetime64("2000-01-01")


def test_cabo(specimens):
    weather = open_weather(specimens / "pcse" / "NL1.99?")
    table = np.vstack(
        [np.loadtxt(specimens / "pcse" / f"NL1.99{year}", skiprows=28, comments="*") for year in (8, 9)]
    )
    names = ("radiation", "tmin", "tmax", "vapour_pressure", "wind", "rain")
    assert_allclose([weather[name] for name in names], (table[:, 3:] / [1000, 1, 1, 1, 1, 1]).T)
    assert (weather.latitude, weather.longitude) == (51.97, 5.67)


@pytest.mark.parametrize("name", ["nl1.csv", "nl1.xlsx"])
def test_pcse(specimens, name):
    table = pd.read_csv(specimens / "pcse" / "nl1.csv", skiprows=8, parse_dates=["DAY"]).iloc[:, :7].dropna()
    weather = open_weather(specimens / "pcse" / name).sel(time=table.DAY.values)
    assert_allclose(
        [weather.radiation * 1000, weather.tmin, weather.vapour_pressure], table.iloc[:, [1, 2, 4]].T
    )
