"""WOFOST's day, and the loops over blocks of runs."""

from rasterda.lanes import (
    Lanes,
    Mask,
    any_of,
    decay,
    equation,
    kernel,
    lanes,
    log,
    lookup,
    maximum,
    one,
    stack,
    tables_in,
    where,
)
from rasterda.models.soil.zones import balance, fill_soil, follow_roots, keep_wet
from rasterda.models.state import MM_PER_CM, SOWN, NewValue, record_day, record_rest, sowing_due
from rasterda.models.wofost.assimilation import cold_night_factor, gross_assimilation
from rasterda.models.wofost.growth import grow_organs, maintenance, partitioning
from rasterda.models.wofost.layout import Day, LeafClass, Parameters, State, Tables
from rasterda.models.wofost.leaves import (
    close_class,
    new_leaf_area,
    other_green_area,
    set_lai,
    specific_leaf_area,
    start_canopy,
    stress_death_rate,
    turn_over,
)
from rasterda.models.wofost.limits import (
    fill_from_reserves,
    green_area,
    relieved,
    short_of_nitrogen,
    yellowing_rate,
)
from rasterda.models.wofost.phenology import next_stage
from rasterda.models.wofost.water import water_factor
from rasterda.site import Array


@equation
def net_assimilates(
    s: State, p: Parameters, t: Tables, w: Day, growing: Mask, kdif: Lanes, stress: Lanes, log_q10: Lanes
) -> Lanes:
    """kg CH2O/ha left for growth."""
    factor = cold_night_factor(s, p, t, w, growing) * stress * p.growth_limit
    if not any_of(growing & (factor * s.lai > 0)):
        return lanes(0.0)
    gross = gross_assimilation(s, p, t, w, kdif, green_area(s, p))
    return maximum(gross * factor - maintenance(s, p, t, w, log_q10), 0.0)


@kernel
def advance(
    states: Array,
    parameters: Array,
    leaves: Array,
    tables: Array,
    drivers: Array,
    drivers_of_block: Array,
    days: tuple[int, int, int],
    limited: bool,
    prescribed: bool,
) -> None:
    """Every rate follows from the states at the start of the day."""
    first, last, sowing = days
    t = tables_in(Tables, tables)
    for block in range(len(states)):
        s, p = one(State, states, block), one(Parameters, parameters, block)
        classes, weather = stack(LeafClass, leaves, block), stack(Day, drivers, drivers_of_block[block])
        log_q10 = log(p.Q10)
        for day in range(first, last):
            w = weather[day]
            running = (s.stage < p.DVSEND) | (p.grow_after_maturity > 0)
            if not any_of(running):
                record_rest(s)
                break
            germinating = (s.stage > SOWN) & (p.start_at_emergence == 0)  # a later update cannot undo sowing
            sown = running & (sowing_due(p.sowing_shift, day - sowing) | germinating)
            growing = sown & (s.stage >= 0)

            kdif = lookup(t.KDIFTB, s.stage) * p.KDIFTB_scale
            uncovered = where(growing, decay(0.75 * kdif * s.lai), 1.0)
            et0 = p.CFET * w.et0
            demand = et0 * (1.0 - uncovered)
            if limited:
                stress = water_factor(s, p, et0)
                evaporation = balance(s, p, w, running, uncovered, demand * stress)
                stress = relieved(p, stress)
            else:
                stress = lanes(1.0)
                evaporation = keep_wet(s, w, running, uncovered)
            demand = demand * MM_PER_CM
            record_day(s, running, day - sowing, demand, demand * stress, evaporation * MM_PER_CM)

            stage = where(running, w.next_stage, s.stage) if prescribed else next_stage(s, p, w, sown)
            if any_of(growing):
                shortage = short_of_nitrogen(s, p)
                vigour = stress * (1.0 - p.nitrogen_on_assimilation * shortage)
                assimilates = net_assimilates(s, p, t, w, growing, kdif, vigour, log_q10)
                leafiness = maximum(1.0 - p.nitrogen_on_leaves * shortage, 0.0)
                growth = grow_organs(s, p, t, assimilates, leafiness, growing)
                fill_from_reserves(s, p, stage, growing)
                area = new_leaf_area(s, p, t, w, growth, growing)
                death_rate = maximum(stress_death_rate(s, p, kdif, stress), yellowing_rate(s, p, stage))
                turn_over(s, p, weather, classes, day, growing, (growth, area, death_rate))
            else:
                close_class(s, classes, day)
            s.stage = stage
            s.lai = where(growing, s.leaf_area + other_green_area(s, p, t), s.lai)
            if limited:
                follow_roots(s, p, running)


@kernel
def sow(states: Array, parameters: Array, leaves: Array, tables: Array, limited: bool) -> None:
    t = tables_in(Tables, tables)
    for block in range(len(states)):
        s, p = one(State, states, block), one(Parameters, parameters, block)
        s.stage = where(p.start_at_emergence > 0, p.DVSI, SOWN)
        s.vernalisation = p.vernalisation_credit
        to_root, to_leaf, to_stem, to_grain = partitioning(p, t, s.stage)
        shoot = p.TDWI * (1.0 - to_root)
        s.root, s.stem, s.grain, s.root_depth = p.TDWI * to_root, shoot * to_stem, shoot * to_grain, p.RDI
        s.exponential_lai = shoot * to_leaf * specific_leaf_area(s, p, t)
        everywhere = s.stage < p.DVSEND
        start_canopy(
            s, stack(LeafClass, leaves, block), 0, everywhere, shoot * to_leaf, s.exponential_lai, lanes(0.0)
        )
        s.lai = s.leaf_area + other_green_area(s, p, t)
        fill_soil(s, p, limited)


@kernel
def update_lai(states: Array, parameters: Array, leaves: Array, tables: Array, day: int, lai: Array) -> None:
    t = tables_in(Tables, tables)
    for block in range(len(states)):
        s, p = one(State, states, block), one(Parameters, parameters, block)
        set_lai(s, p, t, stack(LeafClass, leaves, block), day, one(NewValue, lai, block).value)
