"""When a cultivar that suits the place flowers and ripens, from the weather and the sowing date alone.

Each model turns these days into its own thermal sums, so all five agree on the length of the season.
"""

from dataclasses import dataclass

import numpy as np

from rasterda.site import Array, Site

LONGEST_SEASON = 400  # days from sowing
_SHORTEST_PHASE = 200.0  # °C d

# Small grains count degree days above 0 °C. Breeders match flowering to the gap between frost and heat, which
# takes more long days the further a place is from the tropics: each row is for these latitudes.
_LATITUDES = (10.0, 20.0, 30.0, 50.0)
_TO_EMERGENCE = 120.0
_TO_ANTHESIS = (620.0, 560.0, 520.0, 860.0)  # each day weighed by its length, from 0 at 8 h to 1 at 16.3 h
_AUTUMN_WEIGHT = (1.0, 1.0, 0.8, 0.1)  # where winters are cold, cultivars wait for them
_TO_MATURITY = (690.0, 690.0, 690.0, 840.0)
_EARLINESS = {"winter_wheat": 1.0, "spring_wheat": 1.0, "barley": 0.87}

# Maize counts degree days above 8 °C. A hybrid is chosen to fill the warm season, up to a full-season one.
_MAIZE_BASE = 8.0
_MAIZE_EMERGENCE = 70.0
_MAIZE_SUMS = (1000.0, 1750.0)  # from sowing to maturity, of the earliest and of a full-season hybrid
_MAIZE_SILKING = 0.55  # share of that sum
_MAIZE_DAYS, _MAIZE_MARGIN = 170, 0.95  # it ripens on this share of the warmth of so many days
_MAIZE_LONGEST_FILLING = 70.0  # days
_JUDGED_DAYS = 100  # the climate is judged by these alone, so that more or less weather later changes nothing


@dataclass(frozen=True)
class Season:
    """Days of the site, with fractions. They may lie past the end of its weather."""

    emergence: float
    anthesis: float
    maturity: float


def _running_total(rate: Array) -> Array:
    """The sum of a daily rate at the start of each day, carried on at its last month's mean."""
    daily = rate.mean(axis=0) if rate.ndim == 2 else rate
    onward = np.full(LONGEST_SEASON, max(daily[-30:].mean(), 1e-3))
    return np.concatenate([[0.0], daily, onward]).cumsum()


def summed(rate: Array, start: float, end: float) -> float:
    """The sum of a (series, day) or (day,) rate between two days, as the mean over series."""
    total = _running_total(rate)
    before, after = np.interp([start, end], np.arange(len(total)), total)
    return float(after - before)


def phase_sum(rate: Array, start: float, end: float) -> float:
    """The thermal sum of a cultivar whose phase runs between two days."""
    return max(summed(rate, start, end), _SHORTEST_PHASE)


def day_reached(rate: Array, start: float, amount: float) -> float:
    """The day on which the sum of a rate since `start` reaches `amount`."""
    total = _running_total(rate)
    days = np.arange(len(total))
    return max(start, float(np.interp(np.interp(start, days, total) + amount, total, days)))


def _long_days(site: Site) -> Array:
    """What each day's warmth counts towards the anthesis of a small grain."""
    hours = site.weather.photoperiod
    autumn_weight = np.interp(abs(site.latitude), _LATITUDES, _AUTUMN_WEIGHT)
    long_days = ((hours - 8.0) / 8.3).clip(0.0, 1.0)
    shortening = np.append(hours[1:] < hours[:-1], False)
    shortening[: site.sowing] = True
    long_days[np.logical_and.accumulate(shortening)] *= autumn_weight  # from sowing to the first midwinter
    return long_days


def _small_grain_season(earliness: float, site: Site) -> Season:
    to_anthesis, to_maturity = (
        float(np.interp(abs(site.latitude), _LATITUDES, row)) for row in (_TO_ANTHESIS, _TO_MATURITY)
    )
    warmth = site.weather.tmean.clip(0.0, 30.0).mean(axis=0)
    emergence = day_reached(warmth, site.sowing, _TO_EMERGENCE)
    anthesis = day_reached(warmth * _long_days(site), emergence, earliness * to_anthesis)
    return Season(emergence, anthesis, day_reached(warmth, anthesis, earliness * to_maturity))


def _maize_season(site: Site) -> Season:
    temperature = site.weather.tmean
    warmth = (temperature.clip(_MAIZE_BASE, 32.0) - _MAIZE_BASE).mean(axis=0)
    judged = temperature[:, site.sowing : site.sowing + _JUDGED_DAYS].mean(axis=0)
    # The rest follows the usual course of a year: 0.2 °C of amplitude a degree of latitude, warmest on 22 July.
    sown = site.weather.dates[site.sowing]
    days = (sown - sown.astype("datetime64[Y]")).astype(int) + np.arange(_MAIZE_DAYS)
    course = 0.2 * site.latitude * np.cos((days - 202) * (2 * np.pi / 365.25))
    later = course[len(judged) :] + (judged - course[: len(judged)]).mean()
    available = (np.concatenate([judged, later]).clip(_MAIZE_BASE, 32.0) - _MAIZE_BASE).sum()
    total = min(max(_MAIZE_MARGIN * available, _MAIZE_SUMS[0]), _MAIZE_SUMS[1])
    sums = _MAIZE_EMERGENCE, _MAIZE_SILKING * total, total
    emergence, silking, maturity = (day_reached(warmth, site.sowing, amount) for amount in sums)
    # In a cool autumn, kernels stop filling before the last degree days have come.
    return Season(emergence, silking, min(maturity, silking + _MAIZE_LONGEST_FILLING))


def expected_season(kind: str, site: Site) -> Season:
    if site.stage is not None:
        return Season(*(float(np.searchsorted(site.stage, stage)) for stage in (0.0, 1.0, 2.0)))
    return _maize_season(site) if kind == "maize" else _small_grain_season(_EARLINESS[kind], site)


def prescribed_stages(
    kind: str | None, site: Site, days: Array, stages: Array, by_day_length: bool = True
) -> Array:
    """The stage at the start of each day: through the given ones, at the crop's usual pace, and as expected beyond."""
    season = expected_season(kind or "spring_wheat", site)
    pace = np.maximum(site.weather.tmean - (_MAIZE_BASE if kind == "maize" else 0.0), 0.1)
    # By warmth alone, winter wheat would be a third of the way to anthesis before spring.
    if by_day_length and kind not in ("maize", None):
        pace = pace * np.maximum(_long_days(site), 0.02)
    warmth = _running_total(pace)

    def thermal(at: Array | list[float]) -> Array:
        return np.interp(at, np.arange(len(warmth)), warmth)

    sown, emerged, flowered, ripe = thermal([site.sowing, season.emergence, season.anthesis, season.maturity])
    knots = [(sown, -0.1), *((heat, stage) for heat, stage in zip(thermal(days), stages) if heat > sown)]
    if len(knots) == 1 or knots[1][1] > 0:
        knots.insert(1, (emerged if len(knots) == 1 else min(emerged, (sown + knots[1][0]) / 2), 0.0))
    for target, phase in ((1.0, flowered - emerged), (2.0, ripe - flowered)):
        heat, stage = knots[-1]
        if stage < target:
            knots.append((heat + (target - stage) * phase, target))
    heats, reached = np.array(knots).T
    return np.interp(warmth[: site.days], heats, np.maximum.accumulate(np.minimum(reached, 2.0)))
