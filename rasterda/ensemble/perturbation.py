"""Weather of its own for each member, after Turner et al. (2008) as in Zhang et al. (2022), eqs. 10-14.

A value gets an error of the day and a bias of the member. Both depend only on the seed, the member and the
date, so that all pixels get the same, wherever a season starts or ends.
"""

import functools
import zlib

import numpy as np

from rasterda.ensemble.sampling import noise
from rasterda.site import Array, Weather

# The sd of the daily error and of the bias (their table 3).
TEMPERATURE = (1.4, 0.6)  # °C
RAIN = (0.25, 0.25)  # shares of the day's rain
RADIATION = (0.864, 0.864)  # MJ/m², or 10 W/m²: as the share that the table implies it would swamp the signal
_DIM = 4 * RADIATION[0]  # MJ/m²: below this the errors shrink with the value, as those of rain do
_BLOCK = 128  # days whose deviates are drawn together


@functools.lru_cache(maxsize=32)
def _daily_deviates(members: int, seed: int, name: str, block: int) -> Array:
    """(member, day), with mean 0 and sample variance 1 on each day."""
    random = np.random.default_rng([seed, zlib.crc32(f"weather {name} {block}".encode())])
    deviates = random.standard_normal((members, _BLOCK), np.float32)
    return (deviates - deviates.mean(axis=0)) / deviates.std(axis=0, ddof=1)


def _errors(dates: Array, members: int, seed: int, name: str, sd: tuple[float, float]) -> Array:
    first, last = dates[[0, -1]].astype(int).tolist()
    blocks = range(first // _BLOCK, last // _BLOCK + 1)
    daily = np.hstack([_daily_deviates(members, seed, name, block) for block in blocks])
    bias = noise(members, seed, f"weather bias {name}")[:, np.newaxis]
    return sd[0] * daily[:, first % _BLOCK :][:, : len(dates)] + sd[1] * bias


def perturbed(weather: Weather, series: Array, seed: int, strength: float = 1.0) -> dict[str, Array]:
    """The measured variables as (member, day), for members that start from these `series` of the weather.

    `strength` multiplies every error. Wind and vapour pressure stay as they are.
    """

    def errors(name: str, sd: tuple[float, float]) -> Array:
        return strength * _errors(weather.dates, len(series), seed, name, sd)

    tmin = weather.tmin[series] + errors("tmin", TEMPERATURE)
    tmax = weather.tmax[series] + errors("tmax", TEMPERATURE)
    measured = weather.radiation[series]
    radiation = measured + np.minimum(measured / _DIM, 1) * errors("radiation", RADIATION)
    radiation = radiation.clip(0, np.maximum(weather.extraterrestrial, measured))
    result = {
        "tmin": np.minimum(tmin, tmax),
        "tmax": np.maximum(tmin, tmax),
        "radiation": radiation,
        "rain": weather.rain[series] * np.maximum(1 + errors("rain", RAIN), 0),
        "wind": weather.wind[series],
        "vapour_pressure": weather.vapour_pressure[series],
        **{name: values[series] for name, values in weather.hourly.items()},
    }
    if "hourly_temperature" in result:
        warming = (tmin + tmax) / 2 - weather.tmean[series]
        result["hourly_temperature"] = result["hourly_temperature"] + warming[..., np.newaxis]
    if "hourly_radiation" in result:
        brightening = np.divide(radiation, measured, out=np.ones_like(radiation), where=measured > 0)
        result["hourly_radiation"] = result["hourly_radiation"] * brightening[..., np.newaxis]
    return result
