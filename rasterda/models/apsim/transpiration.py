"""The canopy's demand for water, and what roots can take from each layer. Water is in mm."""

from rasterda.lanes import Lanes, Mask, Stack, clip, equation, lanes, log, maximum, minimum, where
from rasterda.models.apsim.layout import TINY, Day, Horizon, Layer, Parameters, State
from rasterda.models.apsim.phenology import EMERGENCE, FILLING, GERMINATION
from rasterda.models.soil.cascade import rooted_share

_HALF_OPEN = 200.0  # W/m² at which stomata are half open
_SOIL_HEAT = 0.4  # share of the light on the ground that warms it
_KARMAN, _WIND_HEIGHT = 0.41, 2.0  # m above the canopy
_FIRST_DEPTH = 100.0  # mm, of roots at germination
_SEEDLING_PACE = 1 / 6  # of `root_rate`, until emergence
_MOIST = 0.25  # share of available water below which roots slow down


@equation
def water_demand(s: State, p: Parameters, w: Day, cover: Lanes, vigour: Lanes) -> Lanes:
    """Penman-Monteith for one canopy by day. Stomata close as far as cold, heat or nitrogen limit growth."""
    depth = maximum(p.extinction * s.lai + p.dead_extinction * s.dead_lai, TINY)
    opening = log((w.light + _HALF_OPEN) / (w.light * (1.0 - cover) + _HALF_OPEN))
    canopy = p.stomatal_conductance * vigour * s.lai / depth * opening  # m/s

    height = maximum(s.height * 1e-3, 1e-5)
    roughness = log((_WIND_HEIGHT + height / 3.0) / (0.123 * height))
    air = _KARMAN**2 * w.wind / (roughness * (roughness + 2.302585))  # vapour has a tenth of the length

    energy = cover * maximum(w.shortwave * (1.0 - _SOIL_HEAT * (1.0 - cover)) - w.longwave, 0.0)
    return canopy * (w.slope * energy + w.dryness * air) / (canopy * (w.slope + 1.0) + air)


@equation
def available_share(layer: Layer) -> Lanes:
    return clip((layer.water - layer.lower_limit) / (layer.capacity - layer.lower_limit), 0.0, 1.0)


@equation
def _layer_supply(s: State, p: Parameters, layer: Layer, horizon: Horizon) -> Lanes:
    rooted = clip((s.root_depth - layer.top) * horizon.per_mm, 0.0, 1.0)
    return minimum(horizon.kl * p.kl_scale, 1.0) * rooted * maximum(layer.water - layer.lower_limit, 0.0)


@equation
def take_water(s: State, p: Parameters, soil: Stack[Layer], horizons: Stack[Horizon], demand: Lanes) -> Lanes:
    """Take the demand, or all the supply, from the layers by their supply. Gives the supply."""
    supply = lanes(0.0)
    for k in range(len(soil)):
        supply = supply + _layer_supply(s, p, soil[k], horizons[k])
    used = minimum(demand / maximum(supply, TINY), 1.0)
    for k in range(len(soil)):
        layer = soil[k]
        layer.water -= used * _layer_supply(s, p, layer, horizons[k])
    return supply


@equation
def _wetness_at_tips(s: State, soil: Stack[Layer]) -> Lanes:
    """Between the available water of the layer that the root tips are in, and that of the next."""
    wetness = available_share(soil[0])
    for k in range(len(soil) - 1):
        wetness = wetness + rooted_share(soil[k], s.root_depth) * (available_share(soil[k + 1]) - wetness)
    return wetness


@equation
def deepen_roots(s: State, p: Parameters, w: Day, soil: Stack[Layer], running: Mask, limited: bool) -> None:
    by_temperature = maximum(minimum(w.temperature / 25.0, (35.0 - w.temperature) / 10.0), 0.0)
    rate = p.root_rate * by_temperature * where(s.phase < EMERGENCE, _SEEDLING_PACE, 1.0)
    if limited:
        rate = rate * minimum(_wetness_at_tips(s, soil) / _MOIST, 1.0)
    last = soil[len(soil) - 1]
    depth = minimum(
        maximum(s.root_depth, _FIRST_DEPTH) + rate, minimum(p.max_root_depth, last.top + last.thickness)
    )
    descending = running & (s.phase >= GERMINATION) & (s.phase < FILLING)
    s.root_depth = where(descending, maximum(depth, s.root_depth), s.root_depth)
