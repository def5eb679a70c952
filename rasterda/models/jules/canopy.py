"""Light and photosynthesis in ten layers of sunlit and shaded leaves (JULES's canopy option 6).

In the two-stream solution the light absorbed at a depth is a sum of three exponentials, so each layer follows
from the one above by three products.
"""

import math
from collections.abc import Mapping

import numpy as np

from rasterda.lanes import Lanes, decay, equation, lanes, maximum, sqrt, where
from rasterda.models.jules.layout import Optics, Parameters, State, Step
from rasterda.site import Array

LAYERS = 10
PAR_PER_WATT = 0.5 / 2.19e5  # mol per J of global radiation
CARBON_PER_MOL = 0.012  # kg
INHIBITING_LIGHT = 10e-6  # mol/m²/s, above which dark respiration is 30 % lower
LOW_SUN = 0.01  # cosine of the zenith angle


def _streams(v: Mapping[str, float]) -> tuple[float, float, float]:
    """Loss b from a diffuse stream, gain c from the other, and their extinction h, for spherical leaves."""
    c = (v["omega"] + (2 * v["alpar"] - v["omega"]) / 3) / 2
    b = 1 - v["omega"] + c
    return b, c, math.sqrt(b * b - c * c)


def optics(v: Mapping[str, float]) -> dict[str, float]:
    b, c, h = _streams(v)
    return {"h": h, "r": (b - h) / c, "omega": v["omega"], "albedo": v["albsoil"]}


def light_columns(radiation: Array, diffuse: Array, cosz: Array, v: Mapping[str, float]) -> dict[str, Array]:
    """From global radiation in W/m², its diffuse share, and the cosine of the zenith angle."""
    b, c, h = _streams(v)
    m = np.maximum(cosz, LOW_SUN)
    k = 0.5 / m
    single_scatter = v["omega"] / 2 * np.where(cosz > LOW_SUN, 1 - m * np.log1p(1 / m), 1)
    upward = single_scatter * (1 + k)
    downward = v["omega"] * k - upward
    g = k * k - h * h
    g = np.copysign(np.maximum(abs(g), 1e-4), g)
    sky = radiation * diffuse * PAR_PER_WATT
    beam = radiation * PAR_PER_WATT - sky
    return {
        "sky": sky,
        "beam": beam,
        "k": k,
        "up": -(upward * (b - k) + c * downward) / g * beam,
        "down": -(downward * (b + k) + c * upward) / g * beam,
    }


def activity(temperature: Array, v: Mapping[str, float]) -> Array:
    heat, cold = np.exp(0.3 * (temperature - v["tupp"])), np.exp(0.3 * (v["tlow"] - temperature))
    return np.exp((temperature - 25) * (math.log(v["q10_leaf"]) / 10)) / ((1 + heat) * (1 + cold))


def leaf_columns(
    temperature: Array, deficit: Array, pressure: Array | float, v: Mapping[str, float]
) -> dict[str, Array | float]:
    """The three limits on photosynthesis, from leaf °C, the humidity deficit in kg/kg and pressure in Pa."""
    ca = v["co2"] * 1e-6 * pressure
    opening = v["f0"] * np.clip(1 - deficit / v["dqcrit"], 0, 1)
    if not v["c3"]:
        return {"rubisco": 1.0, "light_use": 1.0, "export": 2e4 * opening * ca / pressure}
    z, oxygen = (temperature - 25) / 10, 0.23 * pressure / 1.106
    compensation = oxygen / (5200 * np.exp(z * math.log(0.57)))
    kc, ko = 30 * np.exp(z * math.log(2.1)), 3e4 * np.exp(z * math.log(1.2))
    surplus = opening * np.maximum(ca - compensation, 0)  # ci less the compensation point
    return {
        "rubisco": surplus / (surplus + compensation + kc * (1 + oxygen / ko)),
        "light_use": surplus / (surplus + 3 * compensation),
        "export": 0.5,
    }


@equation
def mean_decay(x: Lanes, end: Lanes) -> Lanes:
    """The mean of e^-t from 0 to x, given `end` = e^-x. The series keeps thin layers exact in float32."""
    return where(x < 0.05, 1.0 + x * (-0.5 + x * (1 / 6 - x * (1 / 24))), (1.0 - end) / maximum(x, 0.05))


@equation
def smaller_root(curvature: float, a: Lanes, b: Lanes) -> Lanes:
    """Of curvature y² - (a + b) y + a b: a smooth minimum."""
    half = (a + b) * (0.5 / curvature)
    return half - sqrt(half * half - a * (1.0 / curvature) * b)


@equation
def leaves(vmax: Lanes, light: Lanes, area: Lanes, p: Parameters, w: Step) -> tuple[Lanes, Lanes]:
    """Gross uptake and dark respiration in mol/m²/s, of leaves of that area which absorb that light."""
    dark = vmax * where(light * area > INHIBITING_LIGHT, 0.7 * p.fd, p.fd)
    gross = smaller_root(0.83, vmax * w.rubisco, light * (p.alpha * w.light_use))
    gross = smaller_root(0.93, gross, vmax * w.export)
    return where(gross > dark, gross, 0.0) * area, dark * area  # without a net gain the stomata shut


@equation
def slices(lai: Lanes, p: Parameters, o: Optics) -> tuple[Lanes, ...]:
    """What all of a day's steps share."""
    area = lai * (1 / LAYERS)
    depth = area * p.can_struct_a
    through_one, through_all = decay(o.h * depth), decay(o.h * depth * LAYERS)
    absorbing = (1.0 - o.r) * o.h * mean_decay(o.h * depth, through_one) * p.can_struct_a
    # The 2 x 2 system of the two boundaries: what enters at the top, and what the soil reflects.
    top_b, soil_a, soil_b = o.r * through_all, (o.r - o.albedo) * through_all, 1.0 - o.albedo * o.r
    solve = absorbing / (soil_b - top_b * soil_a)
    boundaries = solve * soil_b, solve * top_b, solve * soil_a * through_all, solve * through_all
    return (area, through_one, 1.0 / through_one, decay(p.knl * area), *boundaries)


@equation
def gas_exchange(canopy: tuple[Lanes, ...], p: Parameters, o: Optics, w: Step) -> tuple[Lanes, Lanes]:
    """The canopy's gross uptake and dark respiration in mol/m²/s, without water stress."""
    area, through, back, nitrogen_step, a_top, a_soil, b_top, b_soil = canopy
    beam_depth = w.k * area * p.can_struct_a
    unshaded = decay(beam_depth)
    top = w.sky - w.down
    soil = (o.albedo * (w.down + w.beam) - w.up) * decay(beam_depth * LAYERS)

    # The top layer's absorption by shaded leaves: from above, from below, and scattered out of the beam.
    sunlit = area * mean_decay(beam_depth, unshaded)
    falling, rising = a_top * top - a_soil * soil, (b_soil * soil - b_top * top) * back
    scattered = (w.down - w.up + o.omega * w.beam) * w.k * p.can_struct_a / area
    direct = (1.0 - o.omega) * w.beam * w.k * p.can_struct_a

    vmax, gross, dark = p.neff * p.nl0 * w.activity, lanes(0.0), lanes(0.0)
    for _ in range(LAYERS):
        shade = maximum(falling + rising + scattered * sunlit, 0.0)
        gross_sun, dark_sun = leaves(vmax, shade + direct, sunlit, p, w)
        gross_shade, dark_shade = leaves(vmax, shade, area - sunlit, p, w)
        gross, dark = gross + (gross_sun + gross_shade), dark + (dark_sun + dark_shade)
        falling, rising, vmax = falling * through, rising * back, vmax * nitrogen_step
        sunlit = maximum(sunlit * unshaded, 1e-12)  # slow subnormal numbers would follow at a low sun
    return gross, dark


@equation
def night_respiration(canopy: tuple[Lanes, ...], p: Parameters) -> Lanes:
    """mol/m²/s at an `activity` of 1."""
    area, nitrogen_step, total = canopy[0], canopy[3], lanes(0.0)
    for _ in range(LAYERS):
        total = total * nitrogen_step + area
    return p.fd * p.neff * p.nl0 * total


@equation
def net_production(s: State, p: Parameters, lai: Lanes, gross: Lanes, dark: Lanes) -> Lanes:
    """Roots and stems respire like leaves, in proportion to their nitrogen."""
    leaf_nitrogen = s.leaf * mean_decay(p.knl * lai, decay(p.knl * lai))
    maintenance = dark * (1.0 + (p.nr_nl * s.root + p.ns_nl * s.stem) / leaf_nitrogen)
    return (1.0 - p.r_grow) * (gross - maintenance)
