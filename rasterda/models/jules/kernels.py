"""JULES-crop's day, and the loops over blocks of runs."""

from rasterda.lanes import (
    Lanes,
    Mask,
    Stack,
    any_of,
    clip,
    equation,
    kernel,
    lanes,
    maximum,
    minimum,
    one,
    stack,
    where,
)
from rasterda.models.jules.canopy import (
    CARBON_PER_MOL,
    gas_exchange,
    net_production,
    night_respiration,
    slices,
)
from rasterda.models.jules.carbon import (
    LEAST_ROOT,
    ends_early,
    floors,
    grow,
    share_out,
    shoot_mass,
    specific_leaf_area,
)
from rasterda.models.jules.layout import Day, Optics, Parameters, State, Step
from rasterda.models.jules.phenology import HALF_HOURS, next_stage
from rasterda.models.jules.water import start_soil, use_water
from rasterda.models.soil.supply import nitrogen_shortage
from rasterda.models.state import SOWN, record_rest, sowing_due
from rasterda.site import Array

THICKEST = 40.0  # LAI; more would absorb nothing, and overflow


@equation
def start_growth(s: State, p: Parameters, stage: Lanes, growing: Mask) -> Lanes:
    """Give seedlings their carbon. Gives the share of the day that is left for growth."""
    starting = growing & (s.seeded == 0)
    if not any_of(starting):
        return lanes(1.0)
    share_out(s, p, p.initial_c_dvi, where(starting, p.initial_carbon, 0.0), lanes(0.0), lanes(0.0))
    s.seeded = where(starting, 1.0, s.seeded)
    s.lai = where(starting, s.leaf * specific_leaf_area(p, s.stage), s.lai)
    return where(starting, clip((stage - p.initial_c_dvi) / maximum(stage - s.stage, 1e-9), 0.0, 1.0), 1.0)


@equation
def daily_exchange(
    lai: Lanes, p: Parameters, o: Optics, w: Day, steps: Stack[Step], first: int, count: int
) -> tuple[Lanes, Lanes]:
    """The leaves' gross uptake and dark respiration in mol/m²."""
    canopy = slices(lai, p, o)
    gross, dark = lanes(0.0), w.shut_seconds * night_respiration(canopy, p)
    for index in range(first, first + count):
        step = steps[index]
        if any_of(step.seconds > 0):
            uptake, respiration = gas_exchange(canopy, p, o, step)
            gross, dark = gross + step.seconds * uptake, dark + step.seconds * respiration
    return gross, dark


@kernel
def advance(
    states: Array,
    parameters: Array,
    optics: Array,
    hours: Array,
    drivers: Array,
    drivers_of_block: Array,
    days: tuple[int, int, int],
    limited: bool,
    prescribed: bool,
) -> None:
    """The pools change once a day, at midnight, as in JULES."""
    first, last, sowing = days
    o = stack(Optics, optics, 0)[0]
    for block in range(len(states)):
        s, p = one(State, states, block), one(Parameters, parameters, block)
        weather, steps = (
            stack(Day, drivers, drivers_of_block[block]),
            stack(Step, hours, drivers_of_block[block]),
        )
        count, least = len(steps) // len(weather), floors(p)
        for day in range(first, last):
            w = weather[day]
            running = s.stage < 2
            s.gpp = 0.0
            if not any_of(running):
                record_rest(s)
                break
            beta = use_water(s, p, w, running, day - sowing, limited)
            if prescribed:
                stage = where(running, w.next_stage, s.stage)
            else:
                sown = running & (sowing_due(p.sowing_shift, day - sowing) | (s.stage > SOWN))
                stage = where(sown, minimum(next_stage(s.stage, p, w, HALF_HOURS), 2.0), s.stage)

            growing = running & (stage >= p.initial_c_dvi)
            if not any_of(growing):
                s.stage = stage
                continue
            shortage = nitrogen_shortage(p.nitrogen_supply, p.critical_nitrogen, shoot_mass(s, p), stage)
            vigour = p.growth_limit * (1.0 - p.nitrogen_on_assimilation * shortage)
            factor = start_growth(s, p, stage, growing) * beta * vigour * CARBON_PER_MOL
            # Specific leaf area follows the stage through the day: take it at noon.
            thinning = p.delta * (stage - s.stage) / (maximum(stage + s.stage, 0.0) + 0.12)
            lai = clip(s.lai * (1.0 + maximum(thinning, -0.5)), 1e-6, THICKEST)
            gross, dark = daily_exchange(lai, p, o, w, steps, day * count, count)
            s.gpp = where(growing, gross * factor, 0.0)
            s.stage = stage
            grow(s, p, net_production(s, p, lai, gross, dark) * factor, growing, least, shortage)
            s.lai = where(growing, s.leaf * specific_leaf_area(p, stage), s.lai)
            if not prescribed:
                ending = growing & ends_early(s, p, w.soil_temperature)
                s.stage = where(ending, 2.0, stage)


@kernel
def sow(states: Array, parameters: Array, limited: bool) -> None:
    for block in range(len(states)):
        s, p = one(State, states, block), one(Parameters, parameters, block)
        s.stage, s.root = SOWN, LEAST_ROOT
        s.stem, s.leaf = floors(p)
        s.lai = s.leaf * specific_leaf_area(p, s.stage)
        start_soil(s, p, limited)
