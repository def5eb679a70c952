"""Five layers of soil water, and the roots in them. The paper gives parameters but no equations. In mm."""

from rasterda.lanes import (
    Lanes,
    Mask,
    Stack,
    any_of,
    clip,
    equation,
    exp,
    lanes,
    log,
    maximum,
    minimum,
    where,
)
from rasterda.models.safy.layout import Day, Parameters, State
from rasterda.models.soil.cascade import drain, evaporate
from rasterda.models.soil.roots import spread_roots, take_up
from rasterda.models.state import MM_PER_CM

BOTTOMS = (10.0, 25.0, 50.0, 100.0, 150.0)  # cm
SEED_DEPTH = 50.0
_M2_PER_CM2 = 1e-4


@equation
def root_supply(p: Parameters, soil: Stack) -> Lanes:
    """What roots could take from each layer, and in all: radial flow to a root, as in CERES."""
    total = lanes(0.0)
    for k in range(len(soil)):
        layer = soil[k]
        per_mm = layer.per_cm * (1 / MM_PER_CM)
        available = maximum(layer.water - layer.wilting, 0.0)
        steepness = maximum(120.0 - 250.0 * layer.wilting * per_mm, 45.0)
        conductance = 1.32e-3 * exp(minimum(steepness * available * per_mm, 40.0))
        rate = minimum(conductance / (7.01 - log(clip(layer.density, 1e-6, 100.0))), p.MxRWU)
        layer.supply = minimum(layer.thickness * layer.density * rate, available)
        total = total + layer.supply
    return total


@equation
def balance(
    s: State, p: Parameters, w: Day, soil: Stack, demand: Lanes, on_soil: Lanes, running: Mask
) -> tuple[Lanes, Lanes]:
    """One day's flows, from potential transpiration and evaporation. Gives the actual ones."""
    inflow = (1.0 - p.Rnff) * w.rain + w.irrigation
    runoff, drainage = drain(soil, inflow, lanes(1.0), p.DrnCoeff * MM_PER_CM, running)
    s.runoff += where(running, p.Rnff * w.rain + runoff, 0.0)
    s.drained += drainage
    top = soil[0]
    wetness = clip((top.water - top.air_dry) / (top.capacity - top.air_dry), 0.0, 1.0)
    transpiration = take_up(soil, root_supply(p, soil), demand) if any_of(demand > 0) else lanes(0.0)
    return transpiration, evaporate(top, on_soil * wetness)


@equation
def grow_roots(s: State, p: Parameters, soil: Stack, warmth: Lanes, new_leaves: Lanes) -> None:
    """Roots deepen with thermal time, and lengthen in step with the leaves."""
    room = minimum(p.MxRDP, p.soil_depth) * MM_PER_CM - s.root_depth
    s.root_depth += clip(p.RtGrtRate * MM_PER_CM * warmth, 0.0, room)
    if any_of(new_leaves > 0):
        spread_roots(soil, s.root_depth, new_leaves * p.root_to_leaf * p.RootRatio * _M2_PER_CM2, lanes(1.0))
