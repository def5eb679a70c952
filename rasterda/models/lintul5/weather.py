"""LINTUL5's own Penman evaporation, whose constants differ a little from WOFOST's. Pressures in hPa."""

import numpy as np

from rasterda.site import Array, Weather

CLEAREST = 0.8  # the highest share of the sun's radiation that passes the air
LATENT_HEAT = 2.45  # MJ/kg


def capped_radiation(weather: Weather) -> Array:
    return np.minimum(weather.radiation, CLEAREST * weather.extraterrestrial)


def penman(weather: Weather, elevation: float) -> tuple[Array, Array]:
    """mm a day from wet bare soil, and from a closed crop."""
    temperature, radiation = weather.tmean, capped_radiation(weather)
    saturated = 6.11 * np.exp(17.4 * temperature / (temperature + 239))
    vapour = np.minimum(10 * weather.vapour_pressure, saturated)
    slope = 239 * 17.4 * saturated / (temperature + 239) ** 2
    gamma = 0.000662 * 1013 * np.exp(-0.034 * elevation / (temperature + 273))
    sunny = np.clip((radiation / np.maximum(weather.extraterrestrial, 1e-9) - 0.2) / 0.56, 0, 1)
    emitted = 4.9e-9 * np.square(np.square(temperature + 273)) * (0.56 - 0.079 * np.sqrt(vapour))
    longwave = emitted * (0.1 + 0.9 * sunny)
    wind = weather.wind * (0.54 + 0.35 * np.clip((weather.tmax - weather.tmin - 12) / 4, 0, 1))

    def surface(albedo: float, roughness: float) -> Array:
        energy = slope * (radiation * (1 - albedo) - longwave) / LATENT_HEAT
        drying = 0.26 * gamma * (saturated - vapour) * (roughness + wind)
        return np.maximum((energy + drying) / (slope + gamma), 0)

    return surface(0.15, 0.5), surface(0.25, 1.0)
