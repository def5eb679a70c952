"""SAFY's crop: shoot mass from intercepted light, leaf area from a share of it, and grain. In g/m²."""

from rasterda.lanes import Lanes, Mask, any_of, clip, equation, exp, maximum, minimum, power, where
from rasterda.models.safy.layout import Day, Parameters, State
from rasterda.models.soil.supply import nitrogen_shortage


@equation
def temperature_factor(p: Parameters, w: Day) -> Lanes:
    limit = where(w.temperature < p.Ptfn_Topt, p.Ptfn_Tmin, p.Ptfn_Tmax)
    distance = clip((w.temperature - p.Ptfn_Topt) / (limit - p.Ptfn_Topt), 0.0, 1.0)
    shortfall = distance * distance
    if any_of(p.Ptfn_TpSn != 2):
        shortfall = where(p.Ptfn_TpSn != 2, minimum(power(distance, p.Ptfn_TpSn), 1.0), shortfall)
    return 1.0 - shortfall


@equation
def emerge(s: State, p: Parameters, now: Mask) -> None:
    s.shoot = where(now, p.Pgro_Ms0, s.shoot)
    s.lai = where(now, p.Pgro_Ms0 * p.Pgro_Sla, s.lai)
    s.last_lai = where(now, s.lai, s.last_lai)
    s.leaf_share = where(now, 1.0, s.leaf_share)


@equation
def grow(s: State, p: Parameters, w: Day, light: Lanes, step: Lanes, growing: Mask) -> Lanes:
    """One day, after the thermal sum has risen by `step`. Gives the mass of new leaves.

    `light` is the intercepted share of radiation times the factor for water.
    """
    shortage = nitrogen_shortage(p.nitrogen_supply, p.critical_nitrogen, 0.01 * s.shoot, s.stage)
    efficiency = (
        p.Pgro_Lue * p.growth_limit * temperature_factor(p, w) * (1.0 - p.nitrogen_on_growth * shortage)
    )
    growth = where(growing, efficiency * p.Pgro_R2P * w.radiation * light, 0.0)
    leaf_share = maximum(1.0 - p.Pfen_PrtA * exp(p.Pfen_PrtB * s.thermal_sum), 0.0)
    days = where(growing, where(p.standard_day > 0, step / p.standard_day, 1.0), 0.0)
    senescence = clip(days * (s.thermal_sum - p.Pfen_SenA) / p.Pfen_SenB, 0.0, 1.0)
    leaves = growth * leaf_share * maximum(1.0 - p.nitrogen_on_leaves * shortage, 0.0)
    s.shoot += growth
    s.lai += leaves * p.Pgro_Sla - s.lai * senescence
    filling = (leaf_share == 0) & (s.leaf_share == 0)
    s.grain = minimum(s.grain + where(filling, days * p.Pgro_P2G * s.shoot, 0.0), s.shoot)
    s.leaf_share = where(growing, leaf_share, s.leaf_share)
    return leaves
