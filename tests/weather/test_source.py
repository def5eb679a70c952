import pickle

import numpy as np
import pytest
import xarray as xr

from rasterda.errors import InputError
from rasterda.forcing.weather import WeatherSource

DATES = np.arange("2022-05-01", "2022-05-21", dtype="datetime64[D]")
FARM = (8.5, 47.4, 8.6, 47.5)


def weather_of(tmin, dims=(), **coords):
    tmin = np.zeros((len(DATES), *np.shape(tmin))) + tmin
    variables = {"tmin": tmin, "tmax": tmin + 10, "rain": tmin * 0 + 2, "radiation": tmin * 0 + 15}
    return xr.Dataset({k: (("time", *dims), v) for k, v in variables.items()}, {"time": DATES, **coords})


def stations(tmin, longitude, latitude, elevation=np.nan):
    places = dict(
        zip(("longitude", "latitude", "elevation"), np.broadcast_arrays(longitude, latitude, elevation))
    )
    return weather_of(tmin, ["station"], **{key: ("station", value) for key, value in places.items()})


def grid(longitude, latitude):
    tmin = (latitude[:, None] - 47) * 2 + ((longitude + 180) % 360 - 180) / 20
    return weather_of(tmin, ["lat", "lon"], lat=latitude, lon=longitude)


def at(weather, longitude, latitude, elevation=np.nan, bounds=None):
    source = pickle.loads(pickle.dumps(WeatherSource(weather, bounds)))
    return source.at(np.array(longitude), np.array(latitude), np.array(elevation), DATES[0], DATES[-1])


def test_stations_count_by_the_inverse_square_of_distance():
    cells = at(stations([0.0, 10.0], 8.5, [47.0, 47.3]), 8.5, [47.0, 47.1, 47.15])
    np.testing.assert_allclose(cells["tmin"][:, 0], [0, 2, 5], atol=1e-9)


def test_a_day_that_one_station_lacks_comes_from_the_others():
    weather = stations([0.0, 10.0], 8.5, [47.0, 47.3])
    weather.tmin[3, 0] = np.nan
    assert at(weather, 8.5, 47.1)["tmin"][0, 2:5] == pytest.approx([2, 10, 2])


def test_temperature_falls_with_height_only_where_the_height_is_known():
    cells = at(stations([10.0, 3.5], 8.5, [47.0, 47.2], [400, 1400]), 8.5, [47.1, 47.1], [600, np.nan])
    assert cells["tmin"][:, 0] == pytest.approx([8.7, 6.75])
    assert cells["elevation"] == pytest.approx([600, 900])
    assert cells["rain"] == pytest.approx(2)


@pytest.mark.parametrize("longitude", [np.arange(0, 360.0), np.arange(-180, 180.0)])
@pytest.mark.parametrize("order", [1, -1])
def test_a_plane_is_recovered_from_a_grid_in_any_convention(longitude, order):
    weather = grid(longitude, np.arange(45.0, 50)[::order])
    cells = at(weather, [-0.3, 0.4], [47.25, 47.6], bounds=(-0.3, 47.2, 0.4, 47.6))
    assert cells["tmin"][:, 0] == pytest.approx([0.485, 1.22])


def test_a_grid_may_cross_the_date_line():
    weather = weather_of([[1.0, 3.0]] * 2, ["lat", "lon"], lat=[-17.0, -16.0], lon=[179.5, -179.5])
    for bounds in (None, (179.9, -16.6, -179.9, -16.4)):
        assert at(weather, [179.9, -179.9], -16.5, bounds=bounds)["tmin"][:, 0] == pytest.approx([1.8, 2.2])


def test_a_coastal_cell_takes_the_land_nearby_and_one_far_at_sea_has_no_weather():
    weather = grid(np.arange(80, 110) / 10, np.arange(470, 475) / 10) * 0 + 5
    cells = at(weather.where(weather.lon < 8.35), [8.55, 10.5], 47.2)
    assert cells["tmin"][0] == pytest.approx(5)
    assert all(np.isnan(cells[key][1]).all() for key in cells if key != "elevation")


@pytest.mark.parametrize("kind", ["stations", "grid"])
def test_a_cell_does_not_depend_on_other_cells_the_area_or_later_days(kind):
    rng = np.random.default_rng(0)
    if kind == "grid":
        weather = grid(np.arange(5, 12, 0.25), np.arange(45, 50, 0.25))
    else:
        weather = stations(rng.normal(size=60), *rng.uniform((4, 44, 0), (13, 51, 900), (60, 3)).T)
    weather = weather.drop_vars("radiation")
    weather.tmin.values[10:][rng.random(weather.tmin[10:].shape) < 0.2] = np.nan
    longitude, latitude, elevation = rng.uniform((8.5, 47.4, 300), (8.6, 47.5, 900), (33, 3)).T
    together = at(weather, longitude, latitude, elevation)
    for cell in (0, 17, 32):
        source = WeatherSource(weather.isel(time=slice(10)), (longitude[cell], latitude[cell]) * 2)
        alone = source.at(longitude[[cell]], latitude[[cell]], elevation[[cell]], DATES[0], DATES[9])
        for key in alone.keys() - {"elevation"}:
            np.testing.assert_array_equal(alone[key][0], together[key][cell, :10])


def test_what_was_not_measured_is_estimated_and_stated():
    weather = weather_of(15.0)
    weather.radiation[:2] = np.nan
    weather["sunshine"] = ("time", np.r_[0, np.full(19, np.nan)])
    cells = at(weather, np.nan, 48.0)
    # FAO-56: 35.4 MJ/m² reach the top of the atmosphere, and air at 15 °C holds 1.705 kPa.
    assert cells["radiation"][0, :3] == pytest.approx([0.25 * 35.4, 0.16 * 10**0.5 * 35.6, 15], rel=0.02)
    assert cells["vapour_pressure"] == pytest.approx(1.705, abs=1e-3)
    assert cells["wind"] == pytest.approx(2)
    notes = " ".join(WeatherSource(weather).notes)
    assert all(word in notes for word in ("sunshine", "range (Hargreaves) on 1 of 20 days", "2 m/s", "dew"))


def test_gaps_bound_the_unbroken_span():
    source = WeatherSource(weather_of(5.0).drop_isel(time=[8, 9, 10]))
    assert source.unbroken("2022-05-03") == (DATES[0], DATES[7])
    assert source.unbroken(DATES[-1]) == (DATES[11], DATES[-1])
    with pytest.raises(InputError, match="gap from 2022-05-09 to 2022-05-11"):
        source.unbroken(DATES[9])
    with pytest.raises(InputError, match="to 2022-05-20 and has no weather for 2022-06-01"):
        source.unbroken("2022-06-01")


@pytest.mark.parametrize(
    ("weather", "message"),
    [
        (weather_of(5.0, latitude=52.0, longitude=5.7), "too far.* 5\\d\\d km"),
        (weather_of(5.0, latitude=47.4, longitude=-8.5), "longitude's sign"),
        (weather_of(5.0, latitude=8.5, longitude=47.4), "swapped"),
        (weather_of(5.0, latitude=42.0), "too far"),
        (grid(np.arange(12, 14, 0.25), np.arange(46, 48, 0.25)), "too far"),
        (weather_of(285.0), "Kelvin"),
        (weather_of(5.0).drop_vars("rain"), "lacks rain"),
        (weather_of([5.0, 6.0], ["station"]), "latitude and longitude"),
        (weather_of(5.0).isel(time=[0, 0, 1]), "one time step a day"),
        (weather_of(5.0).drop_vars("time"), "no dates"),
    ],
)
def test_unusable_weather_is_refused(weather, message):
    with pytest.raises(InputError, match=message):
        WeatherSource(weather, FARM)
