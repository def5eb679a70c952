"""The sun's daily course, after Goudriaan and van Laar (1994), as WOFOST has it."""

from typing import NamedTuple

import numpy as np

from rasterda.site import Array

TWILIGHT = np.sin(np.radians(-4.0))  # plants sense the day until the sun is 4° below the horizon

_DAY = np.arange(367.0)  # so that the day of the year is the index
_SIN_DECLINATION = -np.sin(np.radians(23.45)) * np.cos(2 * np.pi * (_DAY + 10) / 365)
_COS_DECLINATION = np.sqrt(1 - _SIN_DECLINATION**2)
_SOLAR_CONSTANT = 1370 * (1 + 0.033 * np.cos(2 * np.pi * _DAY / 365))


class Sun(NamedTuple):
    """See `site.Weather`."""

    daylength: Array
    photoperiod: Array
    sinld: Array
    cosld: Array
    solar_constant: Array
    extraterrestrial: Array


def sun_course(dates: Array, latitude: float | Array) -> Sun:
    """The sun on each date. A column of latitudes gives (place, day)."""
    day = (dates.astype("datetime64[D]") - dates.astype("datetime64[Y]")).astype(int) + 1
    sinld = np.sin(np.radians(latitude)) * _SIN_DECLINATION[day]
    cosld = np.cos(np.radians(latitude)) * _COS_DECLINATION[day]
    sunset = _sunset_angle(sinld, cosld, 0.0)
    solar_constant = _SOLAR_CONSTANT[day]
    sine_seconds = 86400 / np.pi * (sunset * sinld + np.sin(sunset) * cosld)  # ∫ sin(elevation) dt
    return Sun(
        daylength=24 / np.pi * sunset,
        photoperiod=24 / np.pi * _sunset_angle(sinld, cosld, TWILIGHT),
        sinld=sinld,
        cosld=cosld,
        solar_constant=solar_constant,
        extraterrestrial=np.maximum(solar_constant * sine_seconds * 1e-6, 0.0),
    )


def _sunset_angle(sinld: Array, cosld: Array, sin_elevation: float) -> Array:
    """The hour angle at which the sun sinks to that elevation: 0 in polar night, π in polar day."""
    return np.arccos(np.minimum(np.maximum((sin_elevation - sinld) / cosld, -1.0), 1.0))
