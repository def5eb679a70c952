"""The reference runs of JULES at Mead, as sites and arrays."""

import dataclasses

import numpy as np
import pandas as pd

from rasterda.forcing.drivers import complete_weather
from rasterda.forcing.soil import DEFAULT_LOAM
from rasterda.models.daily import saturated
from rasterda.models.jules.course import Course, specific_humidity, step_columns
from rasterda.models.jules.model import Jules
from rasterda.models.jules.phenology import thermal_rates
from rasterda.site import Site

LATITUDE, ELEVATION, KELVIN = 41.1651, 361.0, 273.15
SOWING, END = 119, 327  # days from 1 January: sown on day of year 120, and frozen on 24 November
SOLAR_LAG = 96.4766 / 15 - 6  # hours by which the sun is behind the records' clock
POOLS = {
    "root": "croprootc",
    "stem": "cropstemc",
    "leaf": "cropleafc",
    "reserve": "cropreservec",
    "harvest": "cropharvc",
}


def half_hours(reference):
    return pd.read_csv(reference / "jules/mead2003_run/truth_halfhourly.csv", parse_dates=["time_end_utc"])


def site_2003(reference, hourly=True):
    drive = np.loadtxt(reference / "jules/mead2003_run/data/mead_2003_drive.dat")[: 365 * 24]
    radiation, _, rain, kelvin, wind, pressure, q, _ = drive.T
    vapour = q * pressure / (622 + 378 * q)
    hours = np.arange(len(drive))
    measured = {
        f"hourly_{name}": np.interp(hours + SOLAR_LAG, hours, values).reshape(365, 24)
        for name, values in {
            "temperature": kelvin - KELVIN,
            "radiation": radiation,
            "vapour_pressure": vapour,
        }.items()
    }
    base = {
        "tmin": kelvin.reshape(365, 24).min(axis=1) - KELVIN,
        "tmax": kelvin.reshape(365, 24).max(axis=1) - KELVIN,
        "radiation": radiation.reshape(365, 24).sum(axis=1) * 3600e-6,
        "rain": rain.reshape(365, 24).sum(axis=1) * 3600,
        "wind": wind.reshape(365, 24).mean(axis=1),
        "vapour_pressure": vapour.reshape(365, 24).mean(axis=1),
    }
    dates = np.datetime64("2003-01-01") + np.arange(365)
    weather = complete_weather(dates, LATITUDE, ELEVATION, base | (measured if hourly else {}))
    return Site(weather, DEFAULT_LOAM, LATITUDE, ELEVATION, SOWING, np.zeros(365))


def mead(**parameters):
    return Jules("mead_maize", production="potential", parameters=parameters)


def recorded_course(rows):
    """JULES's own sun and surface temperature, as (step,). Leaves have the temperature of the step before."""
    leaf = rows.tstar.shift(1).bfill().to_numpy() - KELVIN
    pressure = rows.pstar.to_numpy()
    deficit = specific_humidity(saturated(leaf), pressure) - rows.qw1.to_numpy()
    light = (rows[name].to_numpy() for name in ("sw_down", "diff_frac", "cosz"))
    return Course(np.full(len(rows), 1800.0), leaf, deficit, pressure, *light)


class OnRecordedSurface(Jules):
    """The model on the temperatures that JULES's land surface gave it."""

    def __init__(self, rows):
        super().__init__("mead_maize", production="potential")
        self.rows = rows

    def _by_day(self, values):
        first = (self.rows.time_end_utc[0] - pd.Timestamp("2003-01-01 06:30")) // pd.Timedelta("30min")
        year = np.pad(np.asarray(values), (first, 365 * 48 - first - len(values)), mode="edge")
        return year.reshape(1, 365, 48).transpose(2, 0, 1)

    def drivers(self, site):
        daily, _ = super().drivers(site)
        steps, shut = step_columns(Course(*map(self._by_day, recorded_course(self.rows)[:-1])), self.values)
        warmth, thermal_time = thermal_rates(self._by_day(self.rows.t1p5m) - KELVIN, self.values)
        recorded = {"warmth": warmth.mean(axis=0), "thermal_time": thermal_time.mean(axis=0)}
        return daily | recorded | {"shut_seconds": shut}, steps


def season(model, site, names, runs=1, **varied):
    """Each name as (day, run), at the end of every day."""
    batch = model.start(site, model.centre(site) | varied, np.zeros(runs, int))
    days = []
    for day in range(1, site.days + 1):
        batch.advance(day)
        days.append([batch.read(name) for name in names])
    return dict(zip(names, np.swapaxes(days, 0, 1).astype(float)))


def with_weather(site, **changes):
    return dataclasses.replace(site, weather=dataclasses.replace(site.weather, **changes))
