"""Gross CO2 assimilation of the canopy: three depths at three hours, by Gaussian integration."""

import math

import numpy as np

from rasterda.lanes import Lanes, Mask, decay, equation, lookup, maximum, minimum, where
from rasterda.models.wofost.layout import Day, Parameters, State, Tables
from rasterda.site import Array, Weather

OUTER_POINT, OUTER_WEIGHT, MIDDLE_WEIGHT = 0.1127017, 0.2777778, 0.4444444
ABSORBED = 0.8  # of the light that meets a leaf; the rest is scattered
ROOT_ABSORBED = math.sqrt(ABSORBED)
CH2O_PER_CO2 = 30 / 44


def sunlight(weather: Weather) -> dict[str, Array]:
    """The light columns of `Day`, after Spitters et al. (1986)."""
    sinld, cosld, daylength = weather.sinld, weather.cosld, weather.daylength
    # The day's integral of sinb (1 + 0.4 sinb), in seconds.
    effective_height = 3600 * (
        daylength * (sinld + 0.4 * (sinld**2 + 0.5 * cosld**2))
        + 12 * (2 + 1.2 * sinld) * np.sqrt(np.maximum(cosld**2 - sinld**2, 0)) / np.pi
    )
    clearness = weather.radiation / np.maximum(weather.extraterrestrial, 1e-9)
    diffuse_share = np.where(
        clearness > 0.35,
        np.where(clearness > 0.75, 0.23, 1.33 - 1.46 * clearness),
        1 - 2.3 * np.maximum(clearness - 0.07, 0) ** 2,
    )
    sky = diffuse_share * clearness * 0.5 * weather.solar_constant
    par_per_height = 0.5e6 * weather.radiation / np.maximum(effective_height, 1e-9)
    columns = {}
    for hour, point in enumerate((OUTER_POINT, 0.5, 1 - OUTER_POINT)):
        sinb = np.maximum(sinld + cosld * np.cos(np.pi * daylength * point / 24), 1e-6)
        par = par_per_height * sinb * (1 + 0.4 * sinb)
        diffuse = np.minimum(par, sinb * sky)
        columns[f"path_{hour}"] = 1 / sinb
        columns[f"direct_{hour}"] = par - diffuse
        columns[f"diffuse_{hour}"] = diffuse
        columns[f"kept_{hour}"] = 1 - (1 - ROOT_ABSORBED) / (1 + ROOT_ABSORBED) * 2 / (1 + 1.6 * sinb)
    return columns


@equation
def at_three_depths(optical_depth: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The light left at the Gaussian depths. They are evenly spaced, so two exponentials serve."""
    optical_depth = minimum(optical_depth, 60.0)
    top = decay(optical_depth * OUTER_POINT)
    step = decay(optical_depth * (0.5 - OUTER_POINT))
    return top, top * step, top * step * step


@equation
def shortfall(
    canopy: tuple[Lanes, ...], sky: tuple[Lanes, ...], path: Lanes, direct: Lanes, diffuse: Lanes, kept: Lanes
) -> Lanes:
    """By what share the mean leaf stays below AMAX at one hour."""
    lai, kdif, response, amax_share = canopy
    k_black = kdif * path * (0.5 / (ABSORBED * ROOT_ABSORBED))  # extinction of the unscattered beam
    k_beam = k_black * ROOT_ABSORBED
    sunlit, beam = at_three_depths(k_black * lai), at_three_depths(k_beam * lai)

    # A shaded leaf falls short by exp(-response x light): sky light, plus the beam less its direct part.
    from_sky = response * kept * diffuse * kdif
    from_beam = response * kept * direct * k_beam
    from_direct = response * ABSORBED * direct * k_black
    # A sunlit leaf falls short by less: the mean of exp(-x) over all angles to the beam.
    x = response * ABSORBED * direct * path
    over_angles = where(x < 0.01, 1.0 - x * (0.5 - x * (1 / 6)), (1.0 - decay(x)) / x)
    in_sun = where(direct > 0, amax_share * over_angles - 1.0, 0.0)

    top = decay(from_sky * sky[0] + from_beam * beam[0] - from_direct * sunlit[0]) * (
        1.0 + in_sun * sunlit[0]
    )
    mid = decay(from_sky * sky[1] + from_beam * beam[1] - from_direct * sunlit[1]) * (
        1.0 + in_sun * sunlit[1]
    )
    low = decay(from_sky * sky[2] + from_beam * beam[2] - from_direct * sunlit[2]) * (
        1.0 + in_sun * sunlit[2]
    )
    return OUTER_WEIGHT * (top + low) + MIDDLE_WEIGHT * mid


@equation
def cold_night_factor(s: State, p: Parameters, t: Tables, w: Day, growing: Mask) -> Lanes:
    """By the mean minimum of the last week, or of the days since emergence if they are fewer."""
    s.days_emerged += where(growing, 1.0, 0.0)
    s.tmin_sum += where(growing, w.tmin, 0.0)
    tmin = where(s.days_emerged < 7, s.tmin_sum / maximum(s.days_emerged, 1.0), w.week_tmin)
    return lookup(t.TMNFTB, tmin + p.cold_tolerance)


@equation
def gross_assimilation(s: State, p: Parameters, t: Tables, w: Day, kdif: Lanes, lai: Lanes) -> Lanes:
    """kg CH2O/ha for the day, without stress."""
    amax = lookup(t.AMAXTB, s.stage) * p.AMAXTB_scale * w.amax_factor * p.TMPFTB_scale
    per_amax = 1.0 / maximum(amax, 2.0)
    canopy = (lai, kdif, w.efficiency * p.EFFTB_scale * per_amax, amax * per_amax)
    sky = at_three_depths(kdif * lai)
    short = MIDDLE_WEIGHT * shortfall(canopy, sky, w.path_1, w.direct_1, w.diffuse_1, w.kept_1)
    short += OUTER_WEIGHT * shortfall(canopy, sky, w.path_0, w.direct_0, w.diffuse_0, w.kept_0)
    short += OUTER_WEIGHT * shortfall(canopy, sky, w.path_2, w.direct_2, w.diffuse_2, w.kept_2)
    return amax * maximum(1.0 - short, 0.0) * lai * w.daylength * CH2O_PER_CO2
