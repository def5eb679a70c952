"""SAFY's calendar. Stage 1 is the end of leaf growth, when grain starts to fill."""

from collections.abc import Mapping

import numpy as np

from rasterda.lanes import Lanes, Mask, equation, log, maximum, minimum, where
from rasterda.models.daily import trailing_sum
from rasterda.models.safy.layout import Day, Parameters, State
from rasterda.models.state import SOWN, sowing_due
from rasterda.site import Array, Site

SHORTEST_FILLING = 50.0  # °C d, whatever a draw of parameters says


def plantable(site: Site, values: Mapping[str, float]) -> Array:
    """(series, day): whether the last RunWin days were warm enough, and the earliest date has come."""
    weather, window, day = site.weather, round(values["RunWin"]), np.arange(site.days)

    def running_mean(daily: Array) -> Array:
        return trailing_sum(daily, window) / np.minimum(day + 1, window)

    earliest = site.sowing + values["ErlPlant_doy"] - weather.day_of_year[site.sowing]
    warm = (running_mean(weather.tmean) >= values["RunAvg"]) & (
        running_mean(weather.tmin) >= values["RunMin"]
    )
    return warm & (day >= earliest)


@equation
def phase_lengths(p: Parameters) -> tuple[Lanes, Lanes]:
    """Thermal sums of leaf growth, and from then to maturity."""
    leafing = -log(p.Pfen_PrtA) / p.Pfen_PrtB
    return leafing, maximum(p.MxGDD - leafing, SHORTEST_FILLING)


@equation
def sprout(s: State, p: Parameters, w: Day, warmth: Lanes, since_sowing: int) -> Lanes:
    """Tomorrow's stage for a crop that has not emerged; 0 if it does today."""
    s.sown = where(sowing_due(p.sowing_shift, since_sowing) & (w.plantable > 0), 1.0, s.sown)
    risen = where(p.EmGDD > 0, s.stage - SOWN * warmth / p.EmGDD, 0.0)
    return where(s.sown > 0, minimum(risen, 0.0), s.stage)


@equation
def thermal_step(s: State, p: Parameters, warmth: Lanes, leafing: Lanes) -> Lanes:
    return warmth / where(s.thermal_sum < leafing, p.vegetative_scale, p.filling_scale)


@equation
def thermal_sum_at(stage: Lanes, leafing: Lanes, filling: Lanes) -> Lanes:
    return where(stage < 1, stage * leafing, leafing + (stage - 1.0) * filling)


@equation
def stage_reached(s: State, p: Parameters, leafing: Lanes, filling: Lanes) -> Lanes:
    """The crop is ripe after MxGDD or MxDay, or once its leaves are gone."""
    young = s.thermal_sum < leafing
    stage = where(young, s.thermal_sum, s.thermal_sum - leafing + filling) / where(young, leafing, filling)
    ripe: Mask = (s.days_emerged >= p.MxDay) | (s.lai < s.last_lai)
    return where(ripe, 2.0, minimum(stage, 2.0))
