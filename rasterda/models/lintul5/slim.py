"""SLIM-like soil water and roots: layers with mobile and retained water, seminal and lateral roots. In mm."""

from rasterda.lanes import Lanes, Mask, Stack, any_of, clip, equation, lanes, maximum, minimum, where
from rasterda.models.lintul5.layout import Day, Parameters, State
from rasterda.models.lintul5.surface import deepest_roots, soil_evaporation
from rasterda.models.soil.cascade import drain, evaporate
from rasterda.models.soil.roots import spread_roots, take_up
from rasterda.models.state import MM_PER_CM

BOTTOMS = (10.0, 20.0, 30.0, 45.0, 60.0, 80.0, 100.0, 125.0, 160.0, 200.0)  # cm
HEAT_DELAY = 0.026  # d/mm, of the yearly wave in a soil whose damping depth is 2.2 m
DRY_FOR_ROOTS = 0.25  # roots slow down where less than this share of the available water is left
# kg/ha of root that is 1 cm long in each cm² of ground, and weighs 1 g/m
_KG_HA_PER_LENGTH = 1000.0
_M2_PER_CM2 = 1e-4


@equation
def layer_balance(
    s: State, p: Parameters, w: Day, soil: Stack, demand: Lanes, running: Mask
) -> tuple[Lanes, Lanes]:
    """One day's flows. Gives transpiration and evaporation."""
    transpiration = lanes(0.0)
    if any_of(demand > 0):
        supply = lanes(0.0)
        for k in range(len(soil)):
            layer = soil[k]
            reached = minimum(p.root_reach * layer.density, 1.0)
            layer.supply = p.extractable * maximum(layer.water - layer.wilting, 0.0) * reached
            supply = supply + layer.supply
        transpiration = take_up(soil, supply, demand)
    inflow = (1.0 - p.RUNFR) * w.rain + w.irrigation
    runoff, drainage = drain(soil, inflow, p.ALFA, p.KSUB * MM_PER_CM, running)
    s.runoff += where(running, p.RUNFR * w.rain + runoff, 0.0)
    s.drained += drainage
    return transpiration, evaporate(soil[0], soil_evaporation(s, p, w, inflow, w.es0, running))


@equation
def warm_soil(s: State, w: Day, day: int) -> None:
    """The temperature at the root tips follows the air's, and the more slowly the deeper they are."""
    if day == 0:
        s.soil_temperature = w.temperature
    s.soil_temperature += (w.temperature - s.soil_temperature) / (1.0 + HEAT_DELAY * s.root_depth)


@equation
def moisture_at_tips(s: State, soil: Stack) -> Lanes:
    """The share of plant-available water that is there."""
    held, room = lanes(0.0), lanes(1.0)
    for k in range(len(soil)):
        layer = soil[k]
        entered = s.root_depth >= layer.top
        held = where(entered, layer.water - layer.wilting, held)
        room = where(entered, layer.capacity - layer.wilting, room)
    return held / room


@equation
def lateral_length(p: Parameters, mass: Lanes) -> Lanes:
    """cm/cm² from kg/ha."""
    return mass / (p.lateral_mass * _KG_HA_PER_LENGTH)


@equation
def grow_roots(s: State, p: Parameters, soil: Stack, growth: Lanes, death: Lanes, growing: Mask) -> None:
    """Seminal roots have first call on root mass, and set the depth. Laterals get the rest."""
    seminal_length = p.seminal_roots * _M2_PER_CM2 / MM_PER_CM  # cm/cm² for each mm of depth
    seminal_cost = seminal_length * p.seminal_mass * _KG_HA_PER_LENGTH
    deepest = minimum(minimum(deepest_roots(p), BOTTOMS[-1] * MM_PER_CM), s.root / seminal_cost)
    room, gain = where(growing, deepest - s.root_depth, 0.0), lanes(0.0)
    if any_of(room > 0):
        speed = clip(p.RTFAC * s.soil_temperature, 0.0, p.RTMAX) * MM_PER_CM
        gain = clip(speed * minimum(moisture_at_tips(s, soil) / DRY_FOR_ROOTS, 1.0), 0.0, room)
        s.root_depth += gain
    length = gain * seminal_length + lateral_length(p, maximum(growth - gain * seminal_cost, 0.0))
    if any_of((length > 0) | (death > 0)):
        spread_roots(soil, s.root_depth, length, 1.0 - death)
