"""LINTUL5's day, and the loops over blocks of runs."""

from rasterda.lanes import (
    Lanes,
    Mask,
    Stack,
    any_of,
    equation,
    kernel,
    lanes,
    maximum,
    one,
    stack,
    tables_in,
    where,
)
from rasterda.models.lintul5.growth import emerge, grow_organs, relocate
from rasterda.models.lintul5.layout import Day, Parameters, State, Tables
from rasterda.models.lintul5.phenology import next_stage, starts_emerged
from rasterda.models.lintul5.slim import grow_roots, lateral_length, layer_balance, warm_soil
from rasterda.models.lintul5.surface import LEAST_DEMAND, potential_transpiration, soil_evaporation
from rasterda.models.lintul5.zones import deepen_zone, fill_zones, zone_balance
from rasterda.models.soil.roots import RootedLayer, spread_roots
from rasterda.models.state import MM_PER_CM, SOWN, record_day, record_rest
from rasterda.site import Array


@equation
def enter_stage(s: State, p: Parameters, t: Tables, soil: Stack, stage: Lanes) -> None:
    emerging = (s.stage < 0) & (stage >= 0)
    s.stage = stage
    if any_of(emerging):
        emerge(s, p, t, emerging)
        spread_roots(soil, s.root_depth, where(emerging, lateral_length(p, s.root), 0.0), lanes(1.0))


@equation
def water_flows(
    s: State, p: Parameters, w: Day, soil: Stack, demand: Lanes, running: Mask, limited: bool
) -> tuple[Lanes, Lanes]:
    """Transpiration and evaporation in mm. With no layers, the soil has two zones."""
    if not limited:
        return demand, soil_evaporation(s, p, w, w.rain + w.irrigation, w.es0, running)
    if len(soil):
        return layer_balance(s, p, w, soil, demand, running)
    return zone_balance(s, p, w, demand, running)


@kernel
def advance(
    states: Array,
    parameters: Array,
    layers: Array,
    tables: Array,
    drivers: Array,
    drivers_of_block: Array,
    days: tuple[int, int, int],
    limited: bool,
    prescribed: bool,
) -> None:
    """Water comes first, under yesterday's cover; the crop then grows from its state at the start of the day."""
    t = tables_in(Tables, tables)
    first, last, sowing = days
    for block in range(len(states)):
        weather, soil = stack(Day, drivers, drivers_of_block[block]), stack(RootedLayer, layers, block)
        s, p = one(State, states, block), one(Parameters, parameters, block)
        for day in range(first, last):
            w, running = weather[day], s.stage < 2
            if not any_of(running):
                record_rest(s)
                break
            growing = running & (s.stage >= 0)
            demand = potential_transpiration(s, p, w, growing)
            transpiration, evaporation = water_flows(s, p, w, soil, demand, running, limited)
            transpiration = transpiration + p.unrecorded_water * (demand - transpiration)
            record_day(s, running, day - sowing, demand, transpiration, evaporation)
            stage = maximum(w.next_stage, s.stage) if prescribed else next_stage(s, p, w, day - sowing)
            warm_soil(s, w, day)
            if any_of(growing):
                stress = transpiration / maximum(demand, LEAST_DEMAND)
                root_growth, root_death = grow_organs(s, p, t, w, stress, growing)
                relocate(s, p, stage, growing)
                if len(soil):
                    grow_roots(s, p, soil, root_growth, root_death, growing)
                else:
                    deepen_zone(s, p, stress, growing)
            enter_stage(s, p, t, soil, stage)


@kernel
def sow(states: Array, parameters: Array, layers: Array, tables: Array, sowing: int, limited: bool) -> None:
    t = tables_in(Tables, tables)
    for block in range(len(states)):
        s, p = one(State, states, block), one(Parameters, parameters, block)
        s.stage, s.root_depth, s.dry_days = SOWN, p.RDI * MM_PER_CM, 3.0
        fill_zones(s, p, limited)
        stage = where(starts_emerged(s, p, -sowing), p.DVSI, SOWN)
        enter_stage(s, p, t, stack(RootedLayer, layers, block), stage)
