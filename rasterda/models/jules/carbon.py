"""The five carbon pools in kg C/m², and the leaf area and height that follow (Williams et al. 2017, A1)."""

from rasterda.lanes import Lanes, Mask, any_of, equation, exp, lanes, maximum, minimum, power, where
from rasterda.models.jules.layout import Parameters, State

TONNES = 10.0  # t/ha in 1 kg/m²
LEAST_ROOT = 1e-4
LEAST_SIZE = 1e-3  # of LAI, and of height in m
EXHAUSTED = 8e-4


@equation
def specific_leaf_area(p: Parameters, stage: Lanes) -> Lanes:
    """m² per kg of carbon."""
    return p.gamma / p.cfrac * power(maximum(stage, 0.0) + 0.06, p.delta)


@equation
def shoot_mass(s: State, p: Parameters) -> Lanes:
    """t/ha of dry matter."""
    return TONNES * (s.leaf + s.stem + s.reserve + s.harvest) / p.cfrac


@equation
def height(p: Parameters, stem: Lanes) -> Lanes:
    return p.allo1 * power(stem / p.cfrac, p.allo2)


@equation
def stem_of_height(p: Parameters, metres: Lanes) -> Lanes:
    return p.cfrac * power(metres / p.allo1, 1.0 / p.allo2)


@equation
def floors(p: Parameters) -> tuple[Lanes, Lanes]:
    """The least carbon in stems and in leaves."""
    return stem_of_height(p, lanes(LEAST_SIZE)), LEAST_SIZE / specific_leaf_area(p, lanes(2.0))


@equation
def share_out(
    s: State, p: Parameters, stage: Lanes, carbon: Lanes, reserved: Lanes, shortage: Lanes
) -> Lanes:
    """Add carbon, which may be negative, to the pools. Gives the stems' share."""
    to_root = exp(p.alpha1 + p.beta1 * stage)
    to_stem = exp(p.alpha2 + p.beta2 * stage)
    to_leaf = exp(p.alpha3 + p.beta3 * stage) * maximum(1.0 - p.nitrogen_on_leaves * shortage, 0.0)
    to_harvest = 1.0 / (to_root + to_stem + to_leaf + 1.0)
    unit = carbon * to_harvest
    s.root += unit * to_root
    s.stem += unit * to_stem * (1.0 - reserved)
    s.reserve += unit * to_stem * reserved
    s.leaf += unit * to_leaf
    s.harvest += unit
    return to_stem * to_harvest


@equation
def grow(
    s: State, p: Parameters, npp: Lanes, growing: Mask, least: tuple[Lanes, Lanes], shortage: Lanes
) -> None:
    """One day's growth, remobilisation and senescence, at the stage of its end."""
    stem_share = share_out(s, p, s.stage, where(growing, npp, 0.0), p.remob, shortage)
    remobilised = where(growing & (stem_share < 0.01), 0.1 * s.reserve, 0.0)
    dying = growing & (s.stage > p.sen_dvi)
    dead = lanes(0.0)
    if any_of(dying):
        dead = where(dying, minimum(p.mu * power(s.stage - p.sen_dvi, p.nu), 1.0) * s.leaf, 0.0)
    s.harvest = maximum(s.harvest + remobilised + dead, 0.0)
    s.reserve = maximum(s.reserve - remobilised, 0.0)
    s.root = where(growing, maximum(s.root, LEAST_ROOT), s.root)
    s.stem = where(growing, maximum(s.stem, least[0]), s.stem)
    s.leaf = where(growing, maximum(s.leaf - dead, least[1]), s.leaf)


@equation
def ends_early(s: State, p: Parameters, soil_temperature: Lanes) -> Mask:
    exhausted = (s.root + s.stem + s.leaf + s.reserve < EXHAUSTED) & (s.harvest > 0)
    return (s.lai >= p.harvest_lai) | ((s.stage > 1) & ((soil_temperature < p.t_mort) | exhausted))
