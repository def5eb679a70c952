"""Synthetic weather, sites and cubes for tests."""

import numpy as np
import odc.geo.xr  # noqa: F401
import xarray as xr

from rasterda.forcing.drivers import complete_weather
from rasterda.forcing.soil import DEFAULT_LOAM
from rasterda.site import Site

SOWING = {
    "winter_wheat": "2021-10-15",
    "spring_wheat": "2022-03-20",
    "barley": "2022-03-20",
    "maize": "2022-04-28",
}


def synthetic_weather(first="2021-09-01", last="2022-11-30", seed=0, rain=1.0):
    """A temperate lowland climate at 47° N."""
    dates = np.arange(np.datetime64(first), np.datetime64(last) + 1)
    random = np.random.default_rng(seed).random((4, len(dates)))
    phase = 2 * np.pi * (dates - dates.astype("datetime64[Y]")).astype(int) / 365
    mean = 10.5 - 9.5 * np.cos(phase - 0.3) + 6 * (random[0] - 0.5)
    columns = {
        "tmin": mean - 4.5,
        "tmax": mean + 4.5,
        "radiation": (12 - 9 * np.cos(phase + 0.17)) * (0.6 + 0.8 * random[1]),
        "rain": rain * np.where(random[2] < 0.35, 14 * random[3], 0.0),
    }
    coords = {"time": dates.astype("datetime64[ns]"), "latitude": 47.4, "longitude": 8.6, "elevation": 400.0}
    return xr.Dataset({name: ("time", values) for name, values in columns.items()}, coords)


def synthetic_site(sowing="2021-10-15", days=340, lead=0, series=1, rain=1.0, **changes):
    first = np.datetime64(sowing) - lead
    years = [synthetic_weather(first, first + days - 1, seed, rain) for seed in range(series)]
    base = {name: np.stack([year[name].values for year in years]) for name in years[0].data_vars}
    weather = complete_weather(years[0].time.values, 47.4, 400.0, base)
    given = {"soil": DEFAULT_LOAM, "irrigation": np.zeros(days), **changes}
    return Site(weather, latitude=47.4, elevation=400.0, sowing=lead, **given)


def synthetic_lai(height=6, width=7, step=10.0, cloud=0.2, seed=0):
    """A winter wheat season whose vigour rises from west to east, with gaps."""
    dates = np.arange(np.datetime64("2022-03-10"), np.datetime64("2022-07-10"), 12)
    curve = np.interp(np.arange(len(dates)), [0, 2, 5, 7, 10], [0.4, 1.0, 4.5, 4.0, 0.5])
    random = np.random.default_rng(seed)
    lai = (
        curve[:, None, None]
        * np.linspace(0.5, 1.2, width)
        * random.normal(1, 0.03, (len(dates), height, width))
    )
    lai[random.random(lai.shape) < cloud] = np.nan
    coords = {
        "time": dates.astype("datetime64[ns]"),
        "y": 5_250_000 - step * (np.arange(height) + 0.5),
        "x": 470_000 + step * (np.arange(width) + 0.5),
    }
    return xr.Dataset({"lai": (("time", "y", "x"), lai.astype("float32"))}, coords).odc.assign_crs(
        "EPSG:32632"
    )
