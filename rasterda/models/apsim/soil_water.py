"""Runoff, evaporation and flow between layers, in mm, and the nitrate that goes with the water."""

from rasterda.lanes import (
    Lanes,
    Mask,
    Stack,
    any_of,
    clip,
    decay,
    equation,
    exp,
    lanes,
    maximum,
    minimum,
    sqrt,
    where,
)
from rasterda.models.apsim.layout import TINY, Day, Horizon, Layer, Parameters, State
from rasterda.models.soil.cascade import drain, evaporate

RESIDUE_COVER = 0.0005  # ha/kg
_CANOPY_ALBEDO = 0.23
_CANOPY_SHADE, _RESIDUE_SHADE = 1.7, 0.44  # extinction of the soil's evaporation
_COVER_RELIEF, _FULL_COVER = 20.0, 0.8  # fall of the curve number, and the cover that gives all of it
_GRAVITY = 2e-5  # per mm: the gradient of water content that balances gravity


@equation
def evaporative_demand(s: State, p: Parameters, w: Day, green: Lanes, cover: Lanes) -> Lanes:
    """On the soil: Priestley-Taylor as in CERES (Jones and Kiniry 1986), less the shade of crop and straw."""
    albedo = p.soil_albedo + (_CANOPY_ALBEDO - p.soil_albedo) * green
    shade = _CANOPY_SHADE * cover + _RESIDUE_SHADE * RESIDUE_COVER * s.straw
    return w.equilibrium * (1.0 - 0.897 * albedo) * decay(shade)


@equation
def runoff(
    s: State, p: Parameters, w: Day, soil: Stack[Layer], horizons: Stack[Horizon], cover: Lanes
) -> Lanes:
    """By curve number, between those of dry and wet soil. A tall canopy drips as hard as rain."""
    if not any_of(w.rain > 0):
        return lanes(0.0)
    canopy = cover * clip((1800.0 - s.height) / 1200.0, 0.0, 1.0)
    shelter = 1.0 - (1.0 - canopy) * decay(RESIDUE_COVER * s.straw)
    average = p.curve_number - _COVER_RELIEF * minimum(shelter / _FULL_COVER, 1.0)
    dry, wet = average / (2.334 - 0.01334 * average), average / (0.4036 + 0.005964 * average)
    wetness = lanes(0.0)
    for k in range(len(soil)):
        layer = soil[k]
        wetness = wetness + horizons[k].runoff_weight * (layer.water - layer.wilting) / (
            layer.capacity - layer.wilting
        )
    retention = 254.0 * (100.0 / (dry + (wet - dry) * clip(wetness, 0.0, 1.0)) - 1.0)
    excess = maximum(w.rain - 0.2 * retention, 0.0)
    return excess * excess / (w.rain + 0.8 * retention)


@equation
def start_drying(s: State, p: Parameters, top: Layer) -> None:
    """How far evaporation has gone, judged by the top layer's water."""
    wetness = clip((top.water - top.wilting) / (top.capacity - top.wilting), 0.0, 1.0)
    s.first_sum = where(wetness < 0.9, p.first_stage, minimum(100.0 * (1.0 - wetness), p.first_stage))
    s.second_sum = 25.0 * maximum(1.0 - wetness / 0.9, 0.0)


@equation
def two_stage_evaporation(s: State, p: Parameters, top: Layer, infiltration: Lanes, demand: Lanes) -> Lanes:
    """At the demand's pace up to `first_stage`, then `cona` times the square root of time."""
    second_sum = maximum(s.second_sum - maximum(infiltration - s.first_sum, 0.0), 0.0)
    first_sum = maximum(s.first_sum - infiltration, 0.0)
    first = clip(p.first_stage - first_sum, 0.0, demand)
    by_time = sqrt(second_sum * second_sum + p.cona * p.cona) - second_sum
    second = where(second_sum > 0, minimum(demand - first, by_time), 0.6 * (demand - first))
    taken = evaporate(top, first + second)
    s.first_sum = first_sum + first
    s.second_sum = second_sum + maximum(taken - first, 0.0)
    return taken


@equation
def leach(soil: Stack[Layer]) -> Lanes:
    """Nitrate mixes with each layer's water as that drains. Gives what leaves the profile."""
    carried = lanes(0.0)
    for k in range(len(soil)):
        layer = soil[k]
        nitrate, outflow = layer.nitrate + carried, maximum(layer.outflow, 0.0)
        carried = nitrate * outflow / maximum(layer.water + outflow, TINY)
        layer.nitrate = nitrate - carried
    return carried


@equation
def diffuse(p: Parameters, soil: Stack[Layer], horizons: Stack[Horizon], running: Mask) -> None:
    """Unsaturated flow with its nitrate: upward if positive, and never past an even water content."""
    for k in range(len(soil) - 1):
        upper, lower, per_upper, per_lower = soil[k], soil[k + 1], horizons[k].per_mm, horizons[k + 1].per_mm
        above_wilting = maximum(upper.water - upper.wilting, 0.0) * per_upper
        above_wilting = above_wilting + maximum(lower.water - lower.wilting, 0.0) * per_lower
        diffusivity = minimum(p.diffusivity * exp(0.5 * p.diffusivity_slope * above_wilting), 1e4)
        distance = 0.5 * (upper.thickness + lower.thickness)
        gap = lower.water * per_lower - upper.water * per_upper - _GRAVITY * distance
        flow = gap * minimum(diffusivity / distance, 1.0 / (per_upper + per_lower))
        most_up = maximum(minimum(upper.capacity - upper.water, lower.water - lower.air_dry), 0.0)
        most_down = maximum(minimum(lower.capacity - lower.water, upper.water - upper.air_dry), 0.0)
        flow = where(running, clip(flow, -most_down, most_up), 0.0)
        nitrate = flow * where(flow > 0, lower.nitrate, upper.nitrate)
        nitrate = nitrate / maximum(where(flow > 0, lower.water, upper.water), TINY)
        upper.water += flow
        lower.water -= flow
        upper.nitrate += nitrate
        lower.nitrate -= nitrate


@equation
def move_water(
    s: State,
    p: Parameters,
    w: Day,
    soil: Stack[Layer],
    horizons: Stack[Horizon],
    running: Mask,
    cover: Lanes,
    demand: Lanes,
) -> Lanes:
    """The soil's day before roots draw on it. Irrigation does not run off. Gives the evaporation."""
    lost = runoff(s, p, w, soil, horizons, cover)
    infiltration = w.rain + w.irrigation - lost
    backed_up, drained = drain(soil, infiltration, p.swcon, p.conductivity, running, False)
    s.nitrogen_lost += leach(soil)
    evaporation = two_stage_evaporation(s, p, soil[0], infiltration, where(running, demand, 0.0))
    diffuse(p, soil, horizons, running)
    s.water_lost += where(running, lost + backed_up + drained, 0.0)
    s.evaporated += evaporation
    return evaporation
