"""The model's day, and the loops over blocks of runs."""

from rasterda.lanes import (
    Lanes,
    Mask,
    Stack,
    any_of,
    clip,
    decay,
    equation,
    kernel,
    lanes,
    maximum,
    minimum,
    one,
    stack,
    tables_in,
    where,
)
from rasterda.models.apsim.growth import add_mass, allocate, emerge, grain_demand
from rasterda.models.apsim.layout import KG_HA, TINY, Day, Horizon, Layer, Node, Parameters, State, Tables
from rasterda.models.apsim.leaves import senesce, set_lai, unfold
from rasterda.models.apsim.phenology import EMERGENCE, FLOWERING, MATURITY, common_stage, next_phase
from rasterda.models.apsim.plant_nitrogen import (
    Limits,
    concentration_limits,
    nitrogen_demands,
    nitrogen_factors,
    share_out,
    shed_leaves,
    shed_surplus,
    take_nitrate,
)
from rasterda.models.apsim.soil_nitrogen import decay_residue, fertilise, shed_roots, turn_over
from rasterda.models.apsim.soil_water import evaporative_demand, move_water, start_drying
from rasterda.models.apsim.transpiration import deepen_roots, take_water, water_demand
from rasterda.models.state import NewValue, record_day, record_rest, sowing_due
from rasterda.site import Array

Ground = tuple[Stack[Layer], Stack[Horizon]]


@equation
def grow(
    s: State,
    p: Parameters,
    t: Tables,
    w: Day,
    nodes: Stack[Node],
    ground: Ground,
    growing: Mask,
    covers: tuple[Lanes, Lanes],
    limits: Limits,
    limited: bool,
) -> tuple[Lanes, Lanes]:
    """A day of the crop. Gives its demand for water, and what it got."""
    soil, horizons = ground
    green, cover = covers
    by_nitrogen, leaves_by_nitrogen = nitrogen_factors(s, limits) if limited else (lanes(1.0), lanes(1.0))
    vigour = where(growing, minimum(w.warmth, by_nitrogen), 0.0)
    demand = water_demand(s, p, w, cover, vigour)
    supply = take_water(s, p, soil, horizons, demand) if limited else 2.0 * demand
    outside = p.unrecorded_water * maximum(demand - supply, 0.0)
    s.water_added += outside
    supply = supply + outside
    plenty = where(demand > TINY, supply / maximum(demand, TINY), 2.0)
    by_water, leaves_by_water = minimum(plenty, 1.0), clip(plenty - 0.1, 0.0, 1.0)

    growth = p.rue * w.radiation * green * vigour * by_water
    for_grain = grain_demand(s, p, w, growing, by_nitrogen)
    gains, drawn = allocate(s, p, t, w, nodes, growth, for_grain, (leaves_by_water, leaves_by_nitrogen))
    demands = nitrogen_demands(s, p, w, growing, gains, limits, by_nitrogen)
    add_mass(s, p, t, gains, drawn)

    wanted = demands[0] + demands[1] + demands[2] + demands[3] + demands[4]
    freed = shed_leaves(s, senesce(s, p, w, nodes, growing, by_water), wanted)
    if limited:
        taken = take_nitrate(s, p, soil, horizons, wanted - freed)
    else:
        taken = wanted - freed
        s.nitrogen_added += taken * KG_HA
    share_out(s, demands, minimum((freed + taken) / maximum(wanted, TINY), 1.0), limits)
    shed_roots(s, soil, horizons, growing)
    shed_surplus(s, growing)
    return demand, minimum(demand, supply)


@equation
def develop(s: State, p: Parameters, t: Tables, nodes: Stack[Node], phase: Lanes) -> None:
    """Move on to `phase`, with what happens at emergence and at flowering."""
    emerging = (s.phase < EMERGENCE) & (phase >= EMERGENCE)
    if any_of(emerging):
        emerge(s, p, t, emerging)
        unfold(s, p, nodes, emerging)
    s.grains = where((s.phase < FLOWERING) & (phase >= FLOWERING), p.grains_per_stem * s.stem, s.grains)
    s.phase = phase


@kernel
def advance(
    states: Array,
    parameters: Array,
    leaves: Array,
    layers: Array,
    profile: Array,
    tables: Array,
    drivers: Array,
    drivers_of_block: Array,
    days: tuple[int, int, int],
    limited: bool,
    prescribed: bool,
) -> None:
    """Soil water, soil nitrogen, development and growth follow each other within a day."""
    first, last, sowing = days
    t, horizons = tables_in(Tables, tables), stack(Horizon, profile, 0)
    for block in range(len(states)):
        s, p = one(State, states, block), one(Parameters, parameters, block)
        nodes, soil = stack(Node, leaves, block), stack(Layer, layers, block)
        weather, top = stack(Day, drivers, drivers_of_block[block]), soil[0]
        for day in range(first, last):
            w, before, lai = weather[day], s.phase, s.lai
            running = before < MATURITY
            if not any_of(running):
                record_rest(s)
                break
            if day == 0:
                start_drying(s, p, top)
            green = 1.0 - decay(p.extinction * lai)
            cover = 1.0 - (1.0 - green) * decay(p.dead_extinction * s.dead_lai)

            if prescribed:
                phase = maximum(w.next_phase, before)
            else:
                moist = (top.water + w.rain + w.irrigation > top.lower_limit) | (not limited)
                phase = next_phase(s, p, w, sowing_due(p.sowing_shift, day - sowing), moist)

            drying = evaporative_demand(s, p, w, green, cover)
            if limited:
                fertilise(s, p, w, top, running, phase)
                evaporation = move_water(s, p, w, soil, horizons, running, cover, drying)
                turn_over(s, p, w, soil, horizons, running)
                decay_residue(s, p, w, top, running, drying)
            else:
                evaporation = drying

            develop(s, p, t, nodes, phase)
            growing = (before >= EMERGENCE) & (phase < MATURITY)
            demand = transpiration = lanes(0.0)
            if any_of(growing):
                limits = concentration_limits(t, before)
                demand, transpiration = grow(
                    s, p, t, w, nodes, (soil, horizons), growing, (green, cover), limits, limited
                )
            deepen_roots(s, p, w, soil, running, limited)
            record_day(s, running, day - sowing, demand, transpiration, evaporation)
            s.peak_lai = maximum(s.peak_lai, lai)  # an update may have raised it
            s.stage = common_stage(phase)


@kernel
def update_lai(states: Array, leaves: Array, lai: Array) -> None:
    for block in range(len(states)):
        set_lai(one(State, states, block), stack(Node, leaves, block), one(NewValue, lai, block).value)
