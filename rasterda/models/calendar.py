"""When a cultivar that suits the place flowers and ripens, from the weather and the sowing date alone.

Each model turns these days into its own thermal sums, so all five agree on the length of the season.
"""

from dataclasses import dataclass

import numpy as np

from rasterda.site import Array, Site

LONGEST_SEASON = 400  # days from sowing
# Base temperature in °C, then degree days to emergence, to anthesis and to maturity.
_THERMAL = {
    "winter_wheat": (0.0, 120.0, 900.0, 850.0),
    "spring_wheat": (0.0, 100.0, 1150.0, 850.0),
    "barley": (0.0, 110.0, 850.0, 750.0),
    "maize": (6.0, 80.0, 950.0, 900.0),
}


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


def day_reached(rate: Array, start: float, amount: float) -> float:
    """The day on which the sum of a rate since `start` reaches `amount`."""
    total = _running_total(rate)
    days = np.arange(len(total))
    return max(start, float(np.interp(np.interp(start, days, total) + amount, total, days)))


def expected_season(kind: str, site: Site) -> Season:
    if site.stage is not None:
        return Season(*(float(np.searchsorted(site.stage, stage)) for stage in (0.0, 1.0, 2.0)))
    base, to_emergence, to_anthesis, to_maturity = _THERMAL[kind]
    warmth = np.clip(site.weather.tmean, base, 30.0) - base
    emergence = day_reached(warmth, site.sowing, to_emergence)
    if kind == "winter_wheat":
        long_days = np.clip((site.weather.photoperiod - 8.0) / 8.3, 0, 1)
        vernalised = day_reached(
            np.interp(site.weather.tmean, [-4, 3, 10, 17], [0, 1, 1, 0]), emergence, 26.0
        )
        anthesis = day_reached(warmth * long_days, min(vernalised, emergence + 60), to_anthesis)
    else:
        anthesis = day_reached(warmth, emergence, to_anthesis)
    return Season(emergence, anthesis, day_reached(warmth, anthesis, to_maturity))


def prescribed_stages(kind: str | None, site: Site, days: Array, stages: Array) -> Array:
    """The stage at the start of each day: through the given ones, in thermal time, and as expected beyond them."""
    season = expected_season(kind or "spring_wheat", site)
    warmth = _running_total(np.maximum(site.weather.tmean - (8.0 if kind == "maize" else 0.0), 0.1))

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
