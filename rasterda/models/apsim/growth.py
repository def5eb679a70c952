"""Dry matter: what the day's growth and the stem's reserve give to each organ, in g/m²."""

from rasterda.lanes import Lanes, Mask, Stack, any_of, clip, equation, lanes, lookup, maximum, minimum, where
from rasterda.models.apsim.layout import KG_HA, TINY, Day, Node, Parameters, State, Tables
from rasterda.models.apsim.leaves import expand
from rasterda.models.apsim.phenology import EMERGENCE, FILLING, FILLING_END, FLOWERING

Organs = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]  # leaf, stem, spike, grain, root

ROOT_N = 0.02  # g/g, critical
TALLEST = 1500.0  # mm
_FIRST_LEAF, _FIRST_STEM, _FIRST_ROOT = 0.003, 0.0016, 0.01  # g of a seedling
_HEIGHT_PER_STEM = 250.0  # mm for each g of a plant's stem
_LEAST_N_RATE = 1.5e-5  # g a grain and day, below which the grain's growth slows too
_FULL_FILLING = 26.0  # °C


@equation
def emerge(s: State, p: Parameters, t: Tables, emerging: Mask) -> None:
    plants = where(emerging, p.plants, 0.0)
    leaf_n = _FIRST_LEAF * plants * lookup(t.leaf_n_critical, lanes(EMERGENCE))
    stem_n = _FIRST_STEM * plants * lookup(t.stem_n_critical, lanes(EMERGENCE))
    root_n = _FIRST_ROOT * plants * ROOT_N
    s.leaf += _FIRST_LEAF * plants
    s.stem += _FIRST_STEM * plants
    s.root += _FIRST_ROOT * plants
    s.leaf_n += leaf_n
    s.stem_n += stem_n
    s.root_n += root_n
    s.nitrogen_added += (leaf_n + stem_n + root_n) * KG_HA


@equation
def grain_demand(s: State, p: Parameters, w: Day, growing: Mask, by_nitrogen: Lanes) -> Lanes:
    rate = where(s.phase < FILLING, p.grain_growth_rate, p.grain_filling_rate)
    rate = rate * clip(w.temperature / _FULL_FILLING, 0.0, 1.0)
    rate = rate * minimum(by_nitrogen * p.grain_n_rate / _LEAST_N_RATE, 1.0)
    filling = growing & (s.phase >= FLOWERING) & (s.phase < FILLING_END)
    return where(filling, clip(s.grains * p.grain_size - s.grain, 0.0, s.grains * rate), 0.0)


@equation
def allocate(
    s: State,
    p: Parameters,
    t: Tables,
    w: Day,
    nodes: Stack[Node],
    growth: Lanes,
    for_grain: Lanes,
    expansion: tuple[Lanes, Lanes],
) -> tuple[Organs, Lanes]:
    """Ears come first, then leaves, then the stem; roots grow on top. Gives the gains, and the reserve drawn."""
    for_spike = lookup(t.spike_share, s.phase) * where(for_grain > 0, for_grain, growth)
    for_ears = for_grain + for_spike
    spare = maximum(growth - for_ears, 0.0)
    drawn = clip(for_ears - growth, 0.0, s.reserve)
    met = minimum((growth + drawn) / maximum(for_ears, TINY), 1.0)

    offered = spare * lookup(t.leaf_share, s.phase)
    leaf = lanes(0.0)
    if any_of(offered > 0):
        leaf = expand(s, p, t, w, nodes, offered, expansion)
    return (
        leaf,
        spare - leaf,
        for_spike * met,
        for_grain * met,
        growth * lookup(t.root_ratio, s.phase),
    ), drawn


@equation
def add_mass(s: State, p: Parameters, t: Tables, gains: Organs, drawn: Lanes) -> None:
    leaf, stem, spike, grain, root = gains
    s.leaf += leaf
    s.stem += stem - drawn
    s.reserve += stem * (1.0 - lookup(t.structural_share, s.phase)) - drawn
    s.spike += spike
    s.grain += grain
    s.root += root
    s.height = minimum(s.height + _HEIGHT_PER_STEM * stem / p.plants, TALLEST)
