"""Nitrogen in the crop, in g/m²: stress, demand, uptake of nitrate, and what moves to the grain."""

from rasterda.lanes import Lanes, Mask, Stack, any_of, clip, equation, lanes, lookup, maximum, minimum, where
from rasterda.models.apsim.growth import ROOT_N, Organs
from rasterda.models.apsim.layout import KG_HA, TINY, Day, Horizon, Layer, Parameters, State, Tables
from rasterda.models.apsim.transpiration import available_share

Limits = tuple[Lanes, Lanes, Lanes, Lanes]  # g/g: minimum and critical of leaves, then of stems and spikes

GRAIN_N = 0.03  # g/g, at most
MOST_N = 0.07  # g/g, of any other live tissue
DEAD_N = 0.005  # g/g that dying leaves and roots keep
_TOLERANCE = 1.5  # growth bears a deficit that already slows the leaves
_FULL_FILLING = 25.0  # °C
_KINETICS_FROM = 4.3  # the stage until which a seedling reaches all the nitrate near its roots


@equation
def concentration_limits(t: Tables, phase: Lanes) -> Limits:
    return (
        lookup(t.leaf_n_minimum, phase),
        lookup(t.leaf_n_critical, phase),
        lookup(t.stem_n_minimum, phase),
        lookup(t.stem_n_critical, phase),
    )


@equation
def nitrogen_factors(s: State, limits: Limits) -> tuple[Lanes, Lanes]:
    """On growth and on leaf expansion: where the concentration lies between minimum and critical."""
    leaf_min, leaf_critical, stem_min, stem_critical = limits
    in_leaf, leaf_span = s.leaf_n - s.leaf * leaf_min, s.leaf * (leaf_critical - leaf_min)
    in_stem, stem_span = s.stem_n - s.stem * stem_min, s.stem * (stem_critical - stem_min)
    growth = _TOLERANCE * (in_leaf + in_stem) / maximum(leaf_span + stem_span, TINY)
    return clip(growth, 0.0, 1.0), clip(in_leaf / maximum(leaf_span, TINY), 0.0, 1.0)


@equation
def _organ_demand(p: Parameters, mass: Lanes, nitrogen: Lanes, gain: Lanes, critical: Lanes) -> Lanes:
    """New tissue asks for the critical level. A surplus counts in full, a deficit only in part."""
    deficit = mass * critical - nitrogen
    return maximum(gain * critical + minimum(deficit, deficit * p.n_catch_up), 0.0)


@equation
def nitrogen_demands(
    s: State, p: Parameters, w: Day, growing: Mask, gains: Organs, limits: Limits, by_nitrogen: Lanes
) -> Organs:
    leaf, stem, spike, grain, root = gains
    _, leaf_critical, _, stem_critical = limits
    filling = s.grains * p.grain_n_rate * by_nitrogen * clip(w.temperature / _FULL_FILLING, 0.0, 1.0)
    return (
        where(growing, _organ_demand(p, s.leaf, s.leaf_n, leaf, leaf_critical), 0.0),
        where(growing, _organ_demand(p, s.stem, s.stem_n, stem, stem_critical), 0.0),
        where(growing, _organ_demand(p, s.spike, s.spike_n, spike, stem_critical), 0.0),
        minimum(filling, GRAIN_N * grain),
        where(growing, _organ_demand(p, s.root, s.root_n, root, lanes(ROOT_N)), 0.0),
    )


@equation
def _layer_supply(s: State, p: Parameters, layer: Layer, horizon: Horizon) -> Lanes:
    """kg/ha. It rises with the square of the nitrate."""
    share = minimum(p.nitrate_uptake * layer.nitrate * horizon.ppm * available_share(layer), 1.0)
    return where(s.root_depth > layer.top, layer.nitrate * where(s.phase < _KINETICS_FROM, 1.0, share), 0.0)


@equation
def take_nitrate(
    s: State, p: Parameters, soil: Stack[Layer], horizons: Stack[Horizon], demand: Lanes
) -> Lanes:
    if not any_of(demand > 0):
        return lanes(0.0)
    supply = lanes(0.0)
    for k in range(len(soil)):
        supply = supply + _layer_supply(s, p, soil[k], horizons[k])
    used = minimum(minimum(demand, p.max_n_uptake) * KG_HA / maximum(supply, TINY), 1.0)
    for k in range(len(soil)):
        layer = soil[k]
        layer.nitrate -= used * _layer_supply(s, p, layer, horizons[k])
    return used * supply / KG_HA


@equation
def shed_leaves(s: State, share: Lanes, demand: Lanes) -> Lanes:
    """Move a share of the leaves to the dead. Gives the nitrogen that they free, up to the `demand`."""
    mass, nitrogen = s.leaf * share, s.leaf_n * share
    kept = minimum(mass * DEAD_N, nitrogen)
    freed = minimum(nitrogen - kept, demand)
    s.leaf -= mass
    s.dead_leaf += mass
    s.leaf_n -= kept + freed
    s.dead_n += kept
    return freed


@equation
def share_out(s: State, demands: Organs, met: Lanes, limits: Limits) -> None:
    """Each organ gets the same share of its demand. The grain takes the rest of its own from the shoot."""
    leaf, stem, spike, grain, root = demands
    leaf_min, _, stem_min, _ = limits
    from_leaf = maximum(s.leaf_n - s.leaf * leaf_min, 0.0)
    from_stem = maximum(s.stem_n - s.stem * stem_min, 0.0)
    from_spike = maximum(s.spike_n - s.spike * stem_min, 0.0)
    movable = from_leaf + from_stem + from_spike
    moved = minimum(grain * (1.0 - met) / maximum(movable, TINY), 1.0)
    s.leaf_n += leaf * met - from_leaf * moved
    s.stem_n += stem * met - from_stem * moved
    s.spike_n += spike * met - from_spike * moved
    s.grain_n += grain * met + movable * moved
    s.root_n += root * met


@equation
def shed_surplus(s: State, growing: Mask) -> None:
    """An organ that has shrunk loses the nitrogen that it cannot hold."""
    leaf = where(growing, maximum(s.leaf_n - MOST_N * s.leaf, 0.0), 0.0)
    stem = where(growing, maximum(s.stem_n - MOST_N * s.stem, 0.0), 0.0)
    root = where(growing, maximum(s.root_n - MOST_N * s.root, 0.0), 0.0)
    s.leaf_n -= leaf
    s.stem_n -= stem
    s.root_n -= root
    s.dead_n += leaf + stem + root
