"""Potential evaporation in mm a day. Inputs are in the units of `variables.WEATHER`, elevation in m."""

import numpy as np

from rasterda.site import Array

LATENT_HEAT = 2.45  # MJ/kg
ANGSTROM = (0.25, 0.50)  # the share of radiation that passes an overcast sky, and what a clear one adds
ALBEDO_WATER, ALBEDO_SOIL, ALBEDO_GRASS = 0.05, 0.15, 0.23


def saturation_vapour_pressure(temperature: Array) -> Array:
    """kPa; FAO-56 eq. 11."""
    return 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3))


def penman(
    tmin: Array,
    tmax: Array,
    radiation: Array,
    wind: Array,
    vapour_pressure: Array,
    transmission: Array,
    elevation: float,
    angstrom: tuple[float, float] = ANGSTROM,
) -> tuple[Array, Array]:
    """Open water and wet bare soil, after Penman (1948) with WOFOST's constants. Pressures in hPa."""
    tmean = (tmin + tmax) / 2
    kelvin = tmean + 273
    psychrometric = 0.67 * np.exp(-0.034 * elevation / kelvin)
    saturated = 6.10588 * np.exp(17.32491 * tmean / (tmean + 238.102))
    slope = 238.102 * 17.32491 * saturated / (tmean + 238.102) ** 2
    actual = np.minimum(10 * vapour_pressure, saturated)

    sunny = _share((transmission - angstrom[0]) / angstrom[1])
    black_body = 5.670373e-14 * 86400 * _fourth(kelvin)
    longwave = black_body * (0.56 - 0.079 * np.sqrt(actual)) * (0.1 + 0.9 * sunny)
    wind_factor = 0.54 + 0.35 * _share((tmax - tmin - 12) / 4)  # more advection under a wide daily range
    drying = 0.26 * (saturated - actual) * (0.5 + wind_factor * wind)

    def evaporation(albedo: float) -> Array:
        net = (radiation * (1 - albedo) - longwave) / LATENT_HEAT
        return np.maximum((slope * net + psychrometric * drying) / (slope + psychrometric), 0.0)

    return evaporation(ALBEDO_WATER), evaporation(ALBEDO_SOIL)


def penman_monteith(
    tmin: Array,
    tmax: Array,
    radiation: Array,
    wind: Array,
    vapour_pressure: Array,
    transmission: Array,
    elevation: float,
) -> Array:
    """The grass reference of FAO-56 (Allen et al. 1998), eq. 6, with no soil heat flux."""
    tmean = (tmin + tmax) / 2
    psychrometric = 0.665e-3 * 101.3 * (1 - 0.0065 * elevation / 293) ** 5.26  # eqs. 7, 8
    slope = 4098 * saturation_vapour_pressure(tmean) / (tmean + 237.3) ** 2  # eq. 13
    saturated = (saturation_vapour_pressure(tmin) + saturation_vapour_pressure(tmax)) / 2  # eq. 12
    actual = np.minimum(vapour_pressure, saturated)

    clearness = transmission / (0.75 + 2e-5 * elevation)  # eq. 37; not capped at 1, as in WOFOST
    black_body = 4.903e-9 * (_fourth(tmin + 273.16) + _fourth(tmax + 273.16)) / 2
    longwave = black_body * (0.34 - 0.14 * np.sqrt(actual)) * (1.35 * clearness - 0.35)  # eq. 39
    net = ((1 - ALBEDO_GRASS) * radiation - longwave) / LATENT_HEAT
    drying = 900 / (tmean + 273) * wind * (saturated - actual)
    resistances = 1 + 70 / 208 * wind  # 1 + surface / aerodynamic
    return np.maximum((slope * net + psychrometric * drying) / (slope + psychrometric * resistances), 0.0)


def _share(value: Array) -> Array:
    return np.minimum(np.maximum(value, 0.0), 1.0)  # np.clip costs more than the sum itself


def _fourth(value: Array) -> Array:
    return np.square(np.square(value))
