"""The course of a day's weather, as the steps at which the canopy is solved. It is the same for all runs."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rasterda.models.daily import saturated
from rasterda.models.jules.canopy import activity, leaf_columns, light_columns
from rasterda.models.jules.phenology import thermal_rates
from rasterda.site import Array, Site, Weather

DAY = 86400.0  # s
WARMEST = 2.5 * np.pi / 12  # the hour angle of the day's highest temperature
CLOCK = 24  # from this many steps on, they follow the clock
_SWING = np.cos((np.arange(6) + 0.5) * np.pi / 6)[:, None, None]  # six equally long parts of a daily wave
_ERBS = (12.336, -16.638, 4.388, -0.1604, 0.9511)


class Course(NamedTuple):
    """Each broadcasts to (step, series, day)."""

    seconds: Array
    temperature: Array  # °C, of the leaves
    deficit: Array  # kg/kg, of specific humidity
    pressure: Any  # Pa
    radiation: Array  # W/m²
    diffuse: Array  # its diffuse share
    cosz: Array
    swing: Array | None = None  # °C either side of `temperature`, if a step stands for two hours


def specific_humidity(vapour: Array, pressure: Any) -> Array:
    """From vapour pressure in kPa."""
    return 622 * vapour / (pressure - 378 * vapour)


def diffuse_share(radiation: Array, cosz: Array, solar_constant: Array) -> Array:
    """Erbs's relation to the clearness of the sky."""
    clearness = np.minimum(radiation / (solar_constant * np.maximum(cosz, 1e-6)), 0.8)
    return np.where(
        cosz < 0.05, 1, np.where(clearness > 0.22, np.polyval(_ERBS, clearness), 1 - 0.09 * clearness)
    )


def _temperature(weather: Weather, swing: Array) -> Array:
    return weather.tmean + (weather.tmax - weather.tmin) / 2 * swing


def _measured(weather: Weather, name: str, steps: int, otherwise: Array) -> Array:
    """Hourly values, held for the steps of their hour, wherever there are any."""
    if name not in weather.hourly:
        return otherwise
    values = np.moveaxis(weather.hourly[name], -1, 0).repeat(steps // CLOCK, axis=0)
    return np.where(np.isnan(values), otherwise, values)


def _course(
    site: Site, seconds: Array, cosz: Array, shape: Array, temperature: Array, vapour: Array
) -> Course:
    """Radiation has the given `shape`, and the day's total."""
    weather = site.weather
    pressure = 101300 * (1 - 0.0065 * site.elevation / 293) ** 5.26  # Allen et al. (1998), eq. 7
    radiation = shape * (1e6 * weather.radiation / np.maximum((shape * seconds).sum(axis=0), 1.0))
    deficit = specific_humidity(saturated(temperature), pressure) - specific_humidity(vapour, pressure)
    diffuse = diffuse_share(radiation, cosz, weather.solar_constant)
    return Course(seconds, temperature, deficit, pressure, radiation, diffuse, cosz)


def _sun(weather: Weather, hour_cosine: Array) -> tuple[Array, Array]:
    """The cosine of the zenith angle, and the shape of radiation after Spitters et al. (1986) in about W/m²."""
    cosz = np.maximum(weather.sinld + weather.cosld * hour_cosine, 0)
    return cosz, 500 * cosz * (1 + 0.4 * cosz)


def by_the_clock(site: Site, steps: int) -> Course:
    weather = site.weather
    angle = ((np.arange(steps) + 0.5) * 2 * np.pi / steps - np.pi)[:, None, None]
    cosz, shape = _sun(weather, np.cos(angle))
    return _course(
        site,
        np.full((steps, 1, 1), DAY / steps),
        cosz,
        np.maximum(_measured(weather, "hourly_radiation", steps, shape), 0),
        _measured(weather, "hourly_temperature", steps, _temperature(weather, np.cos(angle - WARMEST))),
        _measured(weather, "hourly_vapour_pressure", steps, weather.vapour_pressure),
    )


@functools.cache
def _gauss(steps: int) -> tuple[Array, Array]:
    points, weights = np.polynomial.legendre.leggauss(steps)
    return (points[:, None, None] + 1) / 2, weights[:, None, None] / 2


def by_the_sun(site: Site, steps: int) -> Course:
    """Gaussian points from noon to sunset. Each also stands for the morning's hour with the same sun."""
    weather, (points, weights) = site.weather, _gauss(steps)
    hour_cosine = np.cos(points * (weather.daylength * np.pi / 24))
    temperature = _temperature(weather, hour_cosine * np.cos(WARMEST))
    swing = (weather.tmax - weather.tmin) / 2 * np.sqrt(1 - hour_cosine**2) * np.sin(WARMEST)
    seconds = weights * (weather.daylength * 3600)
    course = _course(site, seconds, *_sun(weather, hour_cosine), temperature, weather.vapour_pressure)
    return course._replace(swing=swing)


def _night(weather: Weather, v: Mapping[str, float]) -> Array:
    """Seconds of night, weighted by `activity` at the night's mean temperature."""
    share = 1 - weather.daylength / 24
    return DAY * share * activity(_temperature(weather, -np.sinc(share) * np.cos(WARMEST)), v)


def step_columns(course: Course, v: Mapping[str, float]) -> tuple[dict[str, Any], Array]:
    """The columns of `Step`, and the steps' part of `Day.shut_seconds`."""
    if course.swing is None:
        active = activity(course.temperature, v)
    else:  # uptake saturates with activity, so the plain mean of two hours would be too high
        morning, afternoon = (activity(course.temperature + sign * course.swing, v) for sign in (-1, 1))
        active = np.sqrt(morning * afternoon)
    open_seconds = course.seconds * ((course.radiation > 0) & (course.deficit < v["dqcrit"]))
    columns = {
        "seconds": open_seconds,
        "activity": active,
        **light_columns(course.radiation, course.diffuse, course.cosz, v),
        **leaf_columns(course.temperature, course.deficit, course.pressure, v),
    }
    return columns, ((course.seconds - open_seconds) * active).sum(axis=0)


def canopy_drivers(site: Site, v: Mapping[str, float]) -> tuple[dict[str, Any], Array]:
    """The columns of `Step`, and `Day.shut_seconds`. Measured hours are all used, however few the `steps`."""
    steps = int(v["steps"])
    if steps >= CLOCK or site.weather.hourly:
        return step_columns(by_the_clock(site, max(steps, CLOCK)), v)
    columns, shut = step_columns(by_the_sun(site, steps), v)
    return columns, shut + _night(site.weather, v)


def thermal_sums(weather: Weather, v: Mapping[str, float]) -> tuple[Array, Array]:
    """`Day.warmth` and `Day.thermal_time`."""
    warmth, thermal_time = (rate.mean(axis=0) for rate in thermal_rates(_temperature(weather, _SWING), v))
    if "hourly_temperature" not in weather.hourly:
        return warmth, thermal_time
    hot, timed = (rate.mean(axis=-1) for rate in thermal_rates(weather.hourly["hourly_temperature"], v))
    return np.where(np.isnan(hot), warmth, hot), np.where(np.isnan(timed), thermal_time, timed)
