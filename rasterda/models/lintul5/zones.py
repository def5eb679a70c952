"""LINTUL5's own soil water: the root zone, and the zone below it that roots may yet reach. All in mm."""

from rasterda.lanes import Lanes, Mask, clip, equation, maximum, minimum, where
from rasterda.models.lintul5.layout import Day, Parameters, State
from rasterda.models.lintul5.surface import deepest_roots, soil_evaporation
from rasterda.models.soil.zones import easy_share
from rasterda.models.state import MM_PER_CM

EVAPORATING_DEPTH = 100.0


@equation
def scaled_limits(p: Parameters) -> tuple[Lanes, Lanes]:
    """Field capacity and saturation, with the air space between them unchanged."""
    capacity = p.SMW + p.available_water_scale * (p.SMFC - p.SMW)
    return capacity, capacity + (p.SM0 - p.SMFC)


@equation
def fill_zones(s: State, p: Parameters, limited: bool) -> None:
    capacity, saturation = scaled_limits(p)
    content = where(limited, minimum(p.SMW + p.initial_water * (capacity - p.SMW), saturation), capacity)
    s.soil_depth = deepest_roots(p)
    s.water = content * s.root_depth
    s.lower_water = content * (s.soil_depth - s.root_depth)


@equation
def critical_content(p: Parameters, w: Day, capacity: Lanes) -> Lanes:
    """Below it, stomata close."""
    return p.SMW + (1.0 - easy_share(p.DEPNR, w.etc / MM_PER_CM)) * (capacity - p.SMW)


@equation
def aeration(s: State, p: Parameters, air: Lanes, running: Mask) -> Lanes:
    """The factor on transpiration from waterlogging, which takes four days to tell in full."""
    days = where(air <= p.CRAIRC, minimum(s.waterlogged_days + 1.0, 4.0), 0.0)
    s.waterlogged_days = where(running, days, s.waterlogged_days)
    return where(p.IAIRDU > 0, 1.0, 1.0 - 0.25 * days * (1.0 - clip(air / p.CRAIRC, 0.0, 1.0)))


@equation
def percolate(s: State, p: Parameters, offered: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The flows into the root zone, into the lower zone and out of it."""
    capacity, saturation = scaled_limits(p)
    lower_depth, fastest = s.soil_depth - s.root_depth, p.KSUB * MM_PER_CM
    entering = minimum(offered, fastest + saturation * s.root_depth - s.water)
    surplus = entering + s.water - capacity * s.root_depth
    passing = clip(surplus, 0.0, fastest + saturation * lower_depth - s.lower_water)
    return entering, passing, clip(passing + s.lower_water - capacity * lower_depth, 0.0, fastest)


@equation
def zone_balance(s: State, p: Parameters, w: Day, demand: Lanes, running: Mask) -> tuple[Lanes, Lanes]:
    """One day's flows. Gives transpiration and evaporation."""
    capacity, saturation = scaled_limits(p)
    content, available = s.water / s.root_depth, s.water - p.SMW * s.root_depth
    critical = critical_content(p, w, capacity)
    factor = clip((content - p.SMW) / (critical - p.SMW), 0.0, 1.0)
    transpiration = clip(factor * aeration(s, p, saturation - content, running) * demand, 0.0, available)

    inflow = (1.0 - p.RUNFR) * w.rain + w.irrigation + s.irrigation_due
    evaporation = soil_evaporation(s, p, w, inflow, (content - p.SMDRY) * EVAPORATING_DEPTH, running)
    offered = inflow - evaporation - transpiration
    entering, passing, leaving = percolate(s, p, offered)
    s.water += where(running, entering - passing, 0.0)
    s.drained += where(running, leaving, 0.0)
    s.runoff += where(running, p.RUNFR * w.rain + offered - entering, 0.0)

    reached = s.lower_water * minimum(s.deepening / maximum(s.soil_depth - s.root_depth, 1e-6), 1.0)
    s.water += where(running, reached, 0.0)
    s.lower_water += where(running, passing - leaving - reached, 0.0)

    thirsty = (p.IRRI > 0) & (content <= critical + 0.02) & (w.rain < 10)
    s.irrigated += where(running, s.irrigation_due, 0.0)
    s.irrigation_due = where(thirsty, clip(0.7 * (capacity - content) * s.root_depth, 0.0, 30.0), 0.0)
    return transpiration, evaporation


@equation
def deepen_zone(s: State, p: Parameters, stress: Lanes, growing: Mask) -> None:
    """Roots go down a day after the water that allowed it."""
    s.root_depth += where(growing, s.deepening, 0.0)
    room = clip(s.soil_depth - s.root_depth, 0.0, p.RRI * MM_PER_CM)
    s.deepening = where(growing & (stress >= 0.01), room, 0.0)
