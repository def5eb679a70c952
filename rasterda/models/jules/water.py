"""JULES's soil moisture factor, on WOFOST's water balance in place of JULES's land surface."""

from rasterda.lanes import Lanes, Mask, clip, decay, equation, lanes, maximum, minimum, where
from rasterda.models.jules.layout import Day, Parameters, State
from rasterda.models.soil.zones import balance, fill_soil, follow_roots, keep_wet, soil_limits
from rasterda.models.state import MM_PER_CM, record_day

EXTINCTION = 0.45  # of global radiation, as in WOFOST


@equation
def start_soil(s: State, p: Parameters, limited: bool) -> None:
    s.root_depth = p.RDI
    fill_soil(s, p, limited)


@equation
def moisture_factor(s: State, p: Parameters) -> Lanes:
    """Beta, from the mean water content of the root zone. Field capacity is the critical point."""
    stressed_range = (1.0 - p.fsmc_p0) * (soil_limits(p)[0] - p.SMW)
    return clip((s.water / s.zone_depth - p.SMW) / stressed_range, 0.0, 1.0)


@equation
def use_water(s: State, p: Parameters, w: Day, running: Mask, since_sowing: int, limited: bool) -> Lanes:
    """One day's flows, from the states at its start. Gives beta."""
    growing = running & (s.stage >= 0)
    uncovered = where(growing, decay(EXTINCTION * s.lai), 1.0)
    demand = p.CFET * w.et0 * (1.0 - uncovered)
    deepest = maximum(minimum(p.RDMCR, p.RDMSOL), s.root_depth)
    s.root_depth = where(growing & (s.stage < 1.2), minimum(s.root_depth + p.RRI, deepest), s.root_depth)
    if limited:
        beta = moisture_factor(s, p)
        evaporation = balance(s, p, w, running, uncovered, demand * beta)
        follow_roots(s, p, running)
        beta = beta + p.unrecorded_water * (1.0 - beta)
    else:
        beta = lanes(1.0)
        evaporation = keep_wet(s, w, running, uncovered)
    demand = demand * MM_PER_CM
    record_day(s, running, since_sowing, demand, demand * beta, evaporation * MM_PER_CM)
    return beta
