"""What limits a real field but not WOFOST 7.2. With their default parameters, none of these has any effect."""

from rasterda.lanes import Lanes, Mask, any_of, equation, maximum, minimum, where
from rasterda.models.organs import TONNES, shoot_mass
from rasterda.models.soil.supply import AMPLE, nitrogen_shortage
from rasterda.models.wofost.layout import Parameters, State

FADING = 0.65  # stages in which a yellowing canopy loses all its green


@equation
def short_of_nitrogen(s: State, p: Parameters) -> Lanes:
    """From 0 to 1. All of the supply is to hand by anthesis."""
    supply = where(p.nitrogen_demand > 0, p.nitrogen_supply / maximum(p.nitrogen_demand, 1e-6), AMPLE)
    return nitrogen_shortage(supply, p.critical_nitrogen, TONNES * shoot_mass(s), minimum(s.stage, 1.0))


@equation
def relieved(p: Parameters, water_factor: Lanes) -> Lanes:
    """The water factor that the crop feels, with water that the soil's balance does not know of."""
    return water_factor + p.unrecorded_water * (1.0 - water_factor)


@equation
def green_area(s: State, p: Parameters) -> Lanes:
    """Sheaths and ears assimilate too, which matters where leaves are few. They fade with the leaves."""
    return s.lai + minimum(p.sheath_area * s.stem, s.lai)


@equation
def yellowing_rate(s: State, p: Parameters, stage: Lanes) -> Lanes:
    """The share of leaves that dies on the way to `stage`, if the canopy is to fade evenly."""
    left = maximum(p.yellowing_stage + FADING - s.stage, 1e-3)
    return where(s.stage > p.yellowing_stage, minimum((stage - s.stage) / left, 0.5), 0.0)


@equation
def fill_from_reserves(s: State, p: Parameters, stage: Lanes, growing: Mask) -> None:
    """Stems hand over reserves after anthesis, and keep what the grain has no room for."""
    filling = growing & (s.stage >= 1) & ((p.stem_reserves > 0) | (p.highest_harvest_index < 1))
    if any_of(filling):
        offered = minimum(p.stem_reserves * (s.stem + s.dead_stem) * (stage - s.stage), s.stem)
        room = p.highest_harvest_index * shoot_mass(s) - s.grain
        moved = where(filling, minimum(offered, room), 0.0)
        s.stem -= moved
        s.grain += moved
