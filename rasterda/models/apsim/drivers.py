"""What depends only on the day and the place, computed once for all runs."""

from typing import Any

import numpy as np

from rasterda.models.apsim.phenology import PHASES, STAGES
from rasterda.models.daily import next_stages, saturated
from rasterda.site import Array, Site, Weather

_TWILIGHT, _HIGH_SUN = -6.0, 15.0  # degrees: where the day begins for development, and for transpiration
_ALBEDO, _EMISSIVITY = 0.15, 0.96  # of the canopy
_HARD_FROST = -5.0  # °C
_LATENT_HEAT = 2.45  # MJ/kg
_STEFAN_BOLTZMANN = 5.67e-8  # W/m²/K⁴


def _hours_above(weather: Weather, angle: float) -> Array:
    cosine = (np.sin(np.radians(angle)) - weather.sinld) / np.maximum(weather.cosld, 1e-9)
    return 24 / np.pi * np.arccos(np.clip(cosine, -1, 1))


def development(weather: Weather) -> dict[str, Array]:
    tmin, tmax = weather.tmin, weather.tmax
    crown = (np.where(tmin < 0, 2 + 0.805 * tmin, tmin) + np.where(tmax < 0, 2 + 0.805 * tmax, tmax)) / 2
    cold = np.minimum(1.4 - 0.0778 * crown, 0.5 + 13.44 * crown / (np.maximum(tmax - tmin, 0) + 3) ** 2)
    return {
        "thermal_time": np.interp(crown, [0, 26, 34], [0, 26, 0]),
        "vernalisation": np.where((tmin < 15) & (tmax > 0), np.maximum(cold, 0), 0),
        "devernalisation": 0.5 * np.maximum(tmax - 30, 0),
        "short_day": np.maximum(20 - _hours_above(weather, _TWILIGHT), 0) ** 2,
    }


def _equilibrium(weather: Weather) -> Array:
    """Priestley-Taylor in the form of CERES, with more on hot days and little on cold ones."""
    tmax = weather.tmax
    factor = np.where(tmax < 5, 0.01 * np.exp(0.18 * (tmax + 20)), 1.1 + 0.05 * np.maximum(tmax - 35, 0))
    return np.maximum(4.872e-3 * weather.radiation * (0.6 * tmax + 0.4 * weather.tmin + 29) * factor, 0)


def _daytime(site: Site) -> dict[str, Array]:
    weather = site.weather
    # Where the sun stays low, half the day stands in for its high hours.
    seconds = 3600 * np.maximum(_hours_above(weather, _HIGH_SUN), np.maximum(weather.daylength / 2, 0.1))
    temperature = 0.75 * weather.tmax + 0.25 * weather.tmin
    kelvin2 = (temperature + 273.15) ** 2
    pressure = 101.3 * (1 - 2.218e-5 * site.elevation) ** 5.26  # kPa
    at_noon, at_dawn = (
        np.maximum(saturated(t) - weather.vapour_pressure, 0) for t in (weather.tmax, weather.tmin)
    )
    clear = np.minimum(weather.radiation / np.maximum(0.75 * weather.extraterrestrial, 1e-9), 1)
    longwave = (0.1 + 0.9 * clear) * (_EMISSIVITY - 9.37e-6 * kelvin2) * _STEFAN_BOLTZMANN * kelvin2**2
    absorbed = (1 - _ALBEDO) * weather.radiation
    return {
        "light": absorbed * 1e6 / seconds,
        "shortwave": absorbed / _LATENT_HEAT,
        "longwave": longwave * seconds * 1e-6 / _LATENT_HEAT,
        "slope": 4098 * saturated(temperature) / (temperature + 237.3) ** 2 / (6.65e-4 * pressure),
        "dryness": 2.167 * (0.66 * at_noon + 0.34 * at_dawn) / np.sqrt(kelvin2) * seconds,
        "wind": np.maximum(weather.wind, 0.5),
    }


def surface_temperature(weather: Weather) -> Array:
    """Sunlit soil is warmer than the air."""
    return weather.tmean + (weather.tmax - weather.tmean) * np.sqrt(0.03 * weather.radiation)


def _prescribed_phase(site: Site) -> Array | float:
    if site.stage is None:
        return 0.0
    ahead = next_stages(site)
    return np.where(
        (np.arange(site.days) >= site.sowing) | (ahead >= 0), np.interp(ahead, STAGES, PHASES), 0.0
    )


def _unrecorded(site: Site) -> Array:
    """Every day if there is no record; else the future of a forecast, where the years that finish it differ."""
    humidity = site.weather.vapour_pressure  # which a perturbation of the weather leaves alone
    return np.logical_or.accumulate((humidity != humidity[0]).any(axis=0)) | (site.nitrogen is None)


def daily_drivers(site: Site, growth_by_temperature: Array) -> dict[str, Any]:
    weather = site.weather
    return {
        **development(weather),
        **_daytime(site),
        "next_phase": _prescribed_phase(site),
        "temperature": weather.tmean,
        "frost": np.maximum(_HARD_FROST - weather.tmin, 0),
        "surface_temperature": surface_temperature(weather),
        "warmth": np.interp(weather.tmean, *growth_by_temperature.T),
        "radiation": weather.radiation,
        "rain": weather.rain,
        "irrigation": site.irrigation,
        "fertiliser": 0.0 if site.nitrogen is None else site.nitrogen,
        "unrecorded": _unrecorded(site),
        "equilibrium": _equilibrium(weather),
    }
