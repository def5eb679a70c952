"""SAFY's day, and the loop over blocks of runs."""

from rasterda.lanes import any_of, decay, kernel, lanes, maximum, one, stack, where
from rasterda.models.safy.growth import emerge, grow
from rasterda.models.safy.layout import Day, Parameters, State
from rasterda.models.safy.phenology import (
    phase_lengths,
    sprout,
    stage_reached,
    thermal_step,
    thermal_sum_at,
)
from rasterda.models.safy.water import balance, grow_roots
from rasterda.models.soil.roots import RootedLayer
from rasterda.models.state import SOWN, record_day, record_rest
from rasterda.site import Array


@kernel
def advance(
    states: Array,
    parameters: Array,
    layers: Array,
    drivers: Array,
    drivers_of_block: Array,
    days: tuple[int, int, int],
    limited: bool,
    prescribed: bool,
) -> None:
    """The day of emergence counts towards the thermal sum, but has no growth."""
    first, last, sowing = days
    for block in range(len(states)):
        s, p = one(State, states, block), one(Parameters, parameters, block)
        soil, weather = stack(RootedLayer, layers, block), stack(Day, drivers, drivers_of_block[block])
        leafing, filling = phase_lengths(p)
        for day in range(first, last):
            w, running, waiting = weather[day], s.stage < 2, s.stage < 0
            if not any_of(running):
                record_rest(s)
                break
            growing = running & ~waiting
            cover = where(growing, 1.0 - decay(p.Pgro_Kex * s.lai), 0.0)
            demand, on_soil = p.Kc * w.et0 * cover, where(running, p.Kc * w.et0 * (1.0 - cover), 0.0)
            transpiration, evaporation = demand, on_soil
            if limited:
                transpiration, evaporation = balance(s, p, w, soil, demand, on_soil, running)
            transpiration = transpiration + p.unrecorded_water * (demand - transpiration)
            record_day(s, running, day - sowing, demand, transpiration, evaporation)

            warmth, stage = maximum(w.temperature - p.Ptfn_Tmin, 0.0), s.stage
            if prescribed:
                stage = maximum(w.next_stage, stage)
                step = maximum(thermal_sum_at(stage, leafing, filling) - s.thermal_sum, 0.0)
            else:
                if any_of(waiting):
                    stage = where(waiting, sprout(s, p, w, warmth, day - sowing), stage)
                step = thermal_step(s, p, warmth, leafing)
            above_ground = running & (stage >= 0)
            s.thermal_sum += where(above_ground, step, 0.0)
            s.days_emerged += where(growing, 1.0, 0.0)

            new_leaves = lanes(0.0)
            if any_of(growing):
                stress = where(transpiration < demand, transpiration / demand, 1.0)
                new_leaves = grow(s, p, w, cover * stress, step, growing)
            if any_of(waiting & above_ground):
                emerge(s, p, waiting & above_ground)
                new_leaves = where(waiting & above_ground, s.shoot, new_leaves)
            grow_roots(s, p, soil, where(running & (stage > SOWN), warmth, 0.0), new_leaves)
            if not prescribed:
                stage = where(above_ground, maximum(stage_reached(s, p, leafing, filling), stage), stage)
            s.stage = stage
