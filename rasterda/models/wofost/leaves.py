"""Leaves in daily age classes, which die oldest first.

The classes hold running totals, so a day's death moves a mark along them and rewrites none. An update of LAI
scales every class alike, so it too changes one number, `leaf_scale`.
"""

from rasterda.lanes import (
    Lanes,
    Mask,
    Stack,
    any_of,
    clip,
    equation,
    lanes,
    lookup,
    lowest,
    maximum,
    minimum,
    where,
)
from rasterda.models.state import LEAST_LAI
from rasterda.models.wofost.layout import Day, LeafClass, Parameters, State, Tables

_NEVER = 1e30
_TIE = 1e-9  # physiological days


@equation
def other_green_area(s: State, p: Parameters, t: Tables) -> Lanes:
    return s.stem * lookup(t.SSATB, s.stage) * p.SSATB_scale + s.grain * p.SPA


@equation
def specific_leaf_area(s: State, p: Parameters, t: Tables) -> Lanes:
    return lookup(t.SLATB, s.stage) * p.SLATB_scale


@equation
def start_canopy(
    s: State, classes: Stack[LeafClass], day: int, fresh: Mask, mass: Lanes, area: Lanes, age: Lanes
) -> None:
    """Give the `fresh` lanes one class of leaves in place of all they had."""
    s.leaf = where(fresh, mass, s.leaf)
    s.leaf_area = where(fresh, area, s.leaf_area)
    s.leaf_scale = where(fresh, 1.0, s.leaf_scale)
    s.grown_mass = where(fresh, mass, s.grown_mass)
    s.grown_area = where(fresh, area, s.grown_area)
    s.lost_mass = where(fresh, 0.0, s.lost_mass)
    s.oldest = where(fresh, day, s.oldest)
    s.mass_before = where(fresh, 0.0, s.mass_before)
    s.area_before = where(fresh, 0.0, s.area_before)
    s.mass_after = where(fresh, mass, s.mass_after)
    s.area_after = where(fresh, area, s.area_after)
    s.oldest_born = where(fresh, s.leaf_clock - age, s.oldest_born)
    classes[day].mass = s.grown_mass
    classes[day].area = s.grown_area
    classes[day].born = where(fresh, s.oldest_born, classes[day].born)


@equation
def pass_dead_classes(s: State, classes: Stack[LeafClass], day: int, moving: Mask, expired: Lanes) -> None:
    """Move the mark of the `moving` lanes past classes that are too old or used up, to today's at most."""
    oldest, lost, born, mass, mass_before = s.oldest, s.lost_mass, s.oldest_born, s.mass_after, s.mass_before
    ahead = oldest  # it waits for no lane, so that one class can be fetched while the last is compared
    while any_of(moving):
        ahead = minimum(ahead + 1.0, day + 1)
        leaves = classes[ahead]
        oldest = where(moving, ahead, oldest)
        mass_before = where(moving, mass, mass_before)
        born, mass = where(moving, leaves.born, born), where(moving, leaves.mass, mass)
        moving &= ((born < expired) | (mass <= lost)) & (ahead <= day)
    moved = oldest > s.oldest
    s.area_before = where(moved, classes[maximum(oldest - 1.0, 0.0)].area, s.area_before)
    s.area_after = where(moved, classes[oldest].area, s.area_after)
    s.oldest, s.oldest_born, s.mass_before, s.mass_after = oldest, born, mass_before, mass
    s.lost_mass = maximum(lost, mass_before)


@equation
def ageing(p: Parameters, w: Day) -> Lanes:
    """Physiological days: 1 at 35 °C."""
    return maximum(w.temperature - p.TBASE, 0.0) / (35.0 - p.TBASE)


@equation
def summed_age(s: State, p: Parameters, weather: Stack[Day], day: int, wanted: Mask) -> Lanes:
    """The oldest class's age, added up day by day."""
    start = where(wanted, maximum(s.oldest, day + 1 - s.days_emerged), _NEVER)
    age = lanes(0.0)
    for past in range(int(lowest(start)), day):
        age = age + where(start <= past, ageing(p, weather[past]), 0.0)
    return age


@equation
def new_leaf_area(s: State, p: Parameters, t: Tables, w: Day, growth: Lanes, growing: Mask) -> Lanes:
    """While the crop is young, temperature limits the area that new mass can take."""
    young = growing & (s.exponential_lai < 6)
    by_temperature = where(young, s.exponential_lai * p.RGRLAI * maximum(w.temperature - p.TBASE, 0.0), 0.0)
    s.exponential_lai += by_temperature
    by_mass = growth * specific_leaf_area(s, p, t)
    return where(young, minimum(by_temperature, by_mass), by_mass)


@equation
def stress_death_rate(s: State, p: Parameters, kdif: Lanes, water_factor: Lanes) -> Lanes:
    """Per day, from drought or from shade above the critical LAI of 3.2 / KDIF."""
    return maximum((1.0 - water_factor) * p.PERDL, clip(0.03 * (s.lai * kdif * (1 / 3.2) - 1.0), 0.0, 0.03))


@equation
def close_class(s: State, classes: Stack[LeafClass], day: int) -> None:
    born_today = classes[day + 1]
    born_today.mass, born_today.area, born_today.born = s.grown_mass, s.grown_area, s.leaf_clock


@equation
def turn_over(
    s: State,
    p: Parameters,
    weather: Stack[Day],
    classes: Stack[LeafClass],
    day: int,
    growing: Mask,
    rates: tuple[Lanes, ...],
) -> None:
    """A day's death is the larger of that from stress and that from age. Survivors age; a new class enters."""
    growth, new_area, death_rate = rates
    lost_before, expired = s.lost_mass, s.leaf_clock - p.SPAN
    s.lost_mass += where(growing, death_rate * (s.grown_mass - lost_before), 0.0)
    s.leaf_clock += where(growing, ageing(p, weather[day]), 0.0)
    unscale = 1.0 / s.leaf_scale
    s.grown_mass += growth * unscale
    s.grown_area += new_area * unscale
    close_class(s, classes, day)

    leafy = growing & (s.grown_mass > s.mass_before)
    moving = leafy & ((s.oldest_born < expired - _TIE) | (s.mass_after <= s.lost_mass))
    if any_of(moving):
        pass_dead_classes(s, classes, day, moving, expired - _TIE)
    # With temperatures in tenths of a degree, an age often equals SPAN. The rounding of its sum then
    # decides, as in the original.
    tied = leafy & (abs(s.oldest_born - expired) < _TIE)
    if any_of(tied):
        too_old = tied & (summed_age(s, p, weather, day, tied) > p.SPAN)
        if any_of(too_old):
            pass_dead_classes(s, classes, day, too_old, expired + _TIE)
    share_lost = (s.lost_mass - s.mass_before) / maximum(s.mass_after - s.mass_before, 1e-20)
    lost_area = s.area_before + (s.area_after - s.area_before) * share_lost
    s.dead_leaf += (s.lost_mass - lost_before) * s.leaf_scale
    s.leaf = where(growing, (s.grown_mass - s.lost_mass) * s.leaf_scale, s.leaf)
    s.leaf_area = where(growing, maximum(s.grown_area - lost_area, 0.0) * s.leaf_scale, s.leaf_area)


@equation
def set_lai(s: State, p: Parameters, t: Tables, classes: Stack[LeafClass], day: int, lai: Lanes) -> None:
    """Scale the mass and area of every class. Where next to nothing is left to scale, start a class."""
    wanted = (lai == lai) & (s.stage >= 0) & (s.stage < p.DVSEND)  # NaN sets nothing
    others = other_green_area(s, p, t)
    area = maximum(lai - others, minimum(s.leaf_area, LEAST_LAI))
    # Beyond a thousandth of all that ever grew, float32 totals no longer resolve the live leaves.
    bare = s.leaf_area <= 1e-3 * s.grown_area * s.leaf_scale
    fresh = wanted & bare & (area > s.leaf_area)
    factor = where(wanted & ~fresh & (s.leaf_area > 0), area / s.leaf_area, 1.0)
    s.leaf_scale *= factor
    s.leaf *= factor
    s.leaf_area *= factor
    age = p.SPAN * minimum(0.5 * s.stage, 0.9)  # late leaves must not outlive the crop
    start_canopy(s, classes, day, fresh, area / maximum(specific_leaf_area(s, p, t), 1e-5), area, age)
    s.lai = where(wanted, s.leaf_area + others, s.lai)
