"""One cell's weather, completed with all that depends only on the day and the place."""

from collections.abc import Mapping

import numpy as np

from rasterda.forcing.estimates import with_estimates
from rasterda.forcing.evaporation import ANGSTROM, penman, penman_monteith
from rasterda.forcing.sun import sun_course
from rasterda.site import Array, Weather

_DAILY = ("tmin", "tmax", "radiation", "rain", "wind", "vapour_pressure", "sunshine")


def complete_weather(
    dates: Array,
    latitude: float,
    elevation: float,
    base: Mapping[str, Array],
    angstrom: tuple[float, float] = ANGSTROM,
) -> Weather:
    """Add the sun and potential evaporation to `base`, whose arrays are (series, day) or (day,)."""
    dates = np.asarray(dates, dtype="datetime64[D]")
    given = {name: np.atleast_2d(np.asarray(base[name], dtype=float)) for name in _DAILY if name in base}
    if len({values.shape for values in given.values()}) > 1:
        given = dict(zip(given, map(np.array, np.broadcast_arrays(*given.values()))))
    daily = with_estimates(dates, latitude, given, angstrom)
    sun = sun_course(dates, latitude)
    sunlit = sun.daylength > 0
    transmission = daily["radiation"] * (sunlit / np.maximum(sun.extraterrestrial, 1e-9))
    air = (daily["tmin"], daily["tmax"], daily["radiation"], daily["wind"], daily["vapour_pressure"])
    e0, es0 = penman(*air, transmission, elevation, angstrom)
    return Weather(
        dates=dates,
        e0=e0,
        es0=es0,
        et0=penman_monteith(*air, transmission, elevation) * sunlit,
        hourly={
            name: np.reshape(values, (-1, len(dates), 24))
            for name, values in base.items()
            if name.startswith("hourly_")
        },
        **daily,
        **sun._asdict(),
    )
