"""Carbon and nitrogen in the soil and in straw on it, in kg/ha (Probert et al. 1998)."""

from rasterda.lanes import (
    Lanes,
    Mask,
    Stack,
    any_of,
    clip,
    decay,
    equation,
    exp,
    lanes,
    maximum,
    minimum,
    where,
)
from rasterda.models.apsim.layout import KG_HA, TINY, Day, Horizon, Layer, Parameters, State
from rasterda.models.apsim.plant_nitrogen import DEAD_N

CARBON = 0.4  # of dry matter
MICROBIAL_CN = 8.0
SUGARS, CELLULOSE, LIGNIN = 0.2, 0.7, 0.1  # shares of dead roots
_SUGARS_DECAY, _CELLULOSE_DECAY, _LIGNIN_DECAY, _MICROBES_DECAY, _RESIDUE_DECAY = (
    0.2,
    0.05,
    0.0095,
    0.0081,
    0.1,
)
_RETAINED = 0.4  # of decaying carbon; the rest is respired
_FRESH_TO_MICROBES, _MICROBES_TO_MICROBES = 0.9, 0.6  # of what is retained; the rest becomes humus
_BEST_CN, _BEST_TEMPERATURE = 25.0, 32.0
_NITRIFICATION, _HALF_NITRIFICATION = 40.0, 90.0  # ppm a day at most; ppm at half that
_DENITRIFICATION = 0.0006  # per day and ppm of active carbon
_ROOT_DEATH = 0.005  # per day
_DRY_RESIDUE = 20.0  # mm of evaporative demand that stop its decay
_THIN_RESIDUE = 2000.0  # kg/ha that touch the soil
_LEAST = 1e-12  # pools stop decaying here, short of slow subnormal numbers

# The default fertilisation: shares of `fertiliser`, and the stages at which they are given.
DRESSINGS = ((1.0, 0.15), (4.5, 0.3), (4.9, 0.35), (5.4, 0.2))


@equation
def fertilise(s: State, p: Parameters, w: Day, top: Layer, running: Mask, phase: Lanes) -> None:
    """As nitrate. Where no record can tell, the usual dressings go on until `fertiliser` has been given."""
    share = lanes(0.0)
    for stage, part in DRESSINGS:
        share = share + where((s.phase < stage) & (phase >= stage), part, 0.0)
    usual = clip(p.fertiliser - s.fertilised, 0.0, w.unrecorded * share * p.fertiliser)
    given = where(running, w.fertiliser + usual, 0.0)
    deposited = where(running, p.deposition * (1 / 365), 0.0)
    top.nitrate += given + deposited
    s.nitrogen_added += deposited
    s.fertilised += given


@equation
def _mineralise(layer: Layer, released: Lanes) -> None:
    """Release ammonium; if negative, microbes take ammonium first and then nitrate."""
    ammonium = layer.ammonium + released
    layer.ammonium = maximum(ammonium, 0.0)
    layer.nitrate = maximum(layer.nitrate + minimum(ammonium, 0.0), 0.0)


@equation
def _digest(layer: Layer, per_humus: Lanes, carbon: Lanes, nitrogen: Lanes) -> Lanes:
    """Turn fresh matter into microbes and humus, as far as mineral nitrogen allows. Gives that share."""
    microbes, humus = (
        carbon * (_RETAINED * _FRESH_TO_MICROBES),
        carbon * (_RETAINED * (1 - _FRESH_TO_MICROBES)),
    )
    lacking = microbes * (1 / MICROBIAL_CN) + humus * per_humus - nitrogen
    mineral = layer.nitrate + layer.ammonium
    share = where(lacking > mineral, mineral / maximum(lacking, _LEAST), 1.0)
    layer.microbes += microbes * share
    layer.humus += humus * share
    _mineralise(layer, -lacking * share)
    return share


@equation
def _decay_old_matter(p: Parameters, layer: Layer, per_humus: Lanes, pace: Lanes) -> None:
    microbes, humus = layer.microbes * _MICROBES_DECAY * pace, layer.humus * p.humus_decay * pace
    new_microbes = _RETAINED * (humus + _MICROBES_TO_MICROBES * microbes) - microbes
    new_humus = _RETAINED * (1 - _MICROBES_TO_MICROBES) * microbes - humus
    layer.microbes += new_microbes
    layer.humus += new_humus
    _mineralise(layer, -new_microbes * (1 / MICROBIAL_CN) - new_humus * per_humus)


@equation
def _decay_fresh_matter(layer: Layer, per_humus: Lanes, pace: Lanes) -> None:
    carbon = layer.sugars + layer.cellulose + layer.lignin
    ratio = carbon / maximum(layer.fresh_n + layer.nitrate + layer.ammonium, TINY)
    pace = pace * decay(0.693 / _BEST_CN * maximum(ratio - _BEST_CN, 0.0))
    sugars = where(layer.sugars > _LEAST, layer.sugars * _SUGARS_DECAY * pace, 0.0)
    cellulose, lignin = layer.cellulose * _CELLULOSE_DECAY * pace, layer.lignin * _LIGNIN_DECAY * pace
    decaying = sugars + cellulose + lignin
    nitrogen = layer.fresh_n * decaying / maximum(carbon, TINY)
    share = _digest(layer, per_humus, decaying, nitrogen)
    layer.sugars -= sugars * share
    layer.cellulose -= cellulose * share
    layer.lignin -= lignin * share
    layer.fresh_n -= nitrogen * share


@equation
def _nitrify(layer: Layer, horizon: Horizon, pace: Lanes) -> None:
    share = _NITRIFICATION * pace / (layer.ammonium * horizon.ppm + _HALF_NITRIFICATION)
    nitrified = where(layer.ammonium > _LEAST, layer.ammonium * share, 0.0)
    layer.ammonium -= nitrified
    layer.nitrate += nitrified


@equation
def _denitrify(layer: Layer, horizon: Horizon, waterlogged: Lanes) -> Lanes:
    carbon = layer.humus + horizon.inert + layer.sugars + layer.cellulose + layer.lignin
    active = 24.5 + 0.0031 * carbon * horizon.ppm
    warmth = minimum(0.1 * exp(0.046 * layer.temperature), 1.0)
    lost = layer.nitrate * minimum(_DENITRIFICATION * active * waterlogged * warmth, 1.0)
    layer.nitrate -= lost
    return lost


@equation
def turn_over(
    s: State, p: Parameters, w: Day, soil: Stack[Layer], horizons: Stack[Horizon], running: Mask
) -> None:
    """A day of decay, nitrification and denitrification in every layer."""
    per_humus = 1.0 / p.soil_cn
    for k in range(len(soil)):
        layer, horizon = soil[k], horizons[k]
        layer.temperature += horizon.warming * (w.surface_temperature - layer.temperature)
        warmth = where(running, clip(layer.temperature * (1 / _BEST_TEMPERATURE), 0.0, 1.0), 0.0)
        warmth = warmth * warmth
        moist = maximum(layer.water - layer.wilting, 0.0) / (layer.capacity - layer.wilting)
        waterlogged = lanes(0.0)
        if any_of(layer.water > layer.capacity):
            wet = (layer.water - layer.capacity) / maximum(layer.saturation - layer.capacity, TINY)
            waterlogged = where(running, clip(wet, 0.0, 1.0), 0.0)
            s.nitrogen_lost += _denitrify(layer, horizon, waterlogged)

        pace = warmth * minimum(2.0 * moist, 1.0 - 0.5 * waterlogged)
        _decay_old_matter(p, layer, per_humus, pace)
        _decay_fresh_matter(layer, per_humus, pace)
        _nitrify(layer, horizon, minimum(warmth, minimum(4.0 * moist, 1.0 - waterlogged)))


@equation
def decay_residue(s: State, p: Parameters, w: Day, top: Layer, running: Mask, drying: Lanes) -> None:
    """Straw decays while it is wet, with nitrogen from the top layer."""
    wetting = w.rain + w.irrigation
    s.straw_drying = maximum(where(wetting > 4.0, 0.0, s.straw_drying) + drying - wetting, 0.0)
    warmth = clip(w.temperature / 20.0, 0.0, 1.0)
    pace = warmth * warmth * maximum(1.0 - s.straw_drying / _DRY_RESIDUE, 0.0)
    pace = pace * decay(0.277 / _BEST_CN * maximum(p.residue_cn - _BEST_CN, 0.0))
    mass = where(running, _RESIDUE_DECAY * pace * minimum(s.straw, _THIN_RESIDUE), 0.0)
    s.straw -= mass * _digest(top, 1.0 / p.soil_cn, mass * CARBON, mass * CARBON / p.residue_cn)


@equation
def shed_roots(s: State, soil: Stack[Layer], horizons: Stack[Horizon], growing: Mask) -> None:
    """Dead roots become fresh matter in the layers that roots have reached."""
    mass = where(growing, s.root * _ROOT_DEATH, 0.0)
    nitrogen = minimum(mass * DEAD_N, s.root_n)
    s.root -= mass
    s.root_n -= nitrogen
    total = lanes(0.0)
    for k in range(len(soil)):
        total = total + where(s.root_depth >= soil[k].top, horizons[k].root_weight, 0.0)
    per_weight = KG_HA / total
    for k in range(len(soil)):
        layer = soil[k]
        share = where(s.root_depth >= layer.top, horizons[k].root_weight * per_weight, 0.0)
        carbon = mass * share * CARBON
        layer.sugars += carbon * SUGARS
        layer.cellulose += carbon * CELLULOSE
        layer.lignin += carbon * LIGNIN
        layer.fresh_n += nitrogen * share
