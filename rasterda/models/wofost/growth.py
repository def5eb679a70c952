"""From assimilates to organs: respiration, partitioning, and the growth and death of roots and stems."""

from rasterda.lanes import Lanes, Mask, equation, exp, lookup, maximum, minimum, where
from rasterda.models.wofost.layout import Day, Parameters, State, Tables


@equation
def maintenance(s: State, p: Parameters, t: Tables, w: Day, log_q10: Lanes) -> Lanes:
    """kg CH2O/ha for the day."""
    at_25_degrees = p.RMR * s.root + p.RML * s.leaf + p.RMS * s.stem + p.RMO * s.grain
    ageing = lookup(t.RFSETB, s.stage) * p.RFSETB_scale
    return at_25_degrees * ageing * exp(log_q10 * (w.temperature - 25.0) * 0.1)


@equation
def partitioning(p: Parameters, t: Tables, stage: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The roots' share of all growth, then the shares of the rest. Stems take what is left of it."""
    to_root = minimum(lookup(t.FRTB, stage) * p.FRTB_scale, 1.0)
    to_grain = lookup(t.FOTB, stage)
    to_leaf = minimum(lookup(t.FLTB, stage) * p.FLTB_scale, 1.0 - to_grain)
    return to_root, to_leaf, 1.0 - to_grain - to_leaf, to_grain


@equation
def grow_organs(
    s: State, p: Parameters, t: Tables, assimilates: Lanes, leafiness: Lanes, growing: Mask
) -> Lanes:
    """Grow roots, stems and grain, and give the growth of leaves in kg/ha."""
    to_root, to_leaf, to_stem, to_grain = partitioning(p, t, s.stage)
    to_leaf, to_stem = to_leaf * leafiness, to_stem + to_leaf * (1.0 - leafiness)
    cost = (to_leaf / p.CVL + to_stem / p.CVS + to_grain / p.CVO) * (1.0 - to_root) + to_root / p.CVR
    growth = where(growing, assimilates / cost, 0.0)
    shoot = growth * (1.0 - to_root)

    root_death = where(growing, s.root * lookup(t.RDRRTB, s.stage) * p.RDRRTB_scale, 0.0)
    stem_death = where(growing, s.stem * lookup(t.RDRSTB, s.stage) * p.RDRSTB_scale, 0.0)
    s.root += growth * to_root - root_death
    s.dead_root += root_death
    s.stem += shoot * to_stem - stem_death
    s.dead_stem += stem_death
    s.grain += shoot * to_grain

    deepest = maximum(p.RDI, minimum(p.RDMCR, p.RDMSOL))
    deeper = maximum(minimum(s.root_depth + p.RRI, deepest), s.root_depth)
    s.root_depth = where(growing & (to_root > 0), deeper, s.root_depth)
    return shoot * to_leaf
