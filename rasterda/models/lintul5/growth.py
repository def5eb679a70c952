"""Growth from intercepted light, its partitioning, and death. Masses in kg/ha."""

from rasterda.lanes import (
    Lanes,
    Mask,
    any_of,
    clip,
    decay,
    equation,
    exp,
    lanes,
    lookup,
    maximum,
    minimum,
    where,
)
from rasterda.models.lintul5.layout import Day, Parameters, State, Tables
from rasterda.models.organs import TONNES, shoot_mass
from rasterda.models.soil.supply import nitrogen_shortage

KG_HA_PER_G_M2 = 10.0
JUVENILE_STAGE, JUVENILE_LAI = 0.2, 0.75  # below both, LAI follows temperature and not leaf mass


@equation
def specific_leaf_area(p: Parameters, t: Tables, stage: Lanes) -> Lanes:
    return lookup(t.SLATB, stage) * p.SLATB_scale


@equation
def emerge(s: State, p: Parameters, t: Tables, now: Mask) -> None:
    """Share TDWI among the seedling's organs."""
    root = p.TDWI * lookup(t.FRTB, s.stage)
    leaf, grain = (p.TDWI - root) * lookup(t.FLTB, s.stage), (p.TDWI - root) * lookup(t.FOTB, s.stage)
    s.root = where(now, root, s.root)
    s.leaf = where(now, leaf, s.leaf)
    s.grain = where(now, grain, s.grain)
    s.stem = where(now, p.TDWI - root - leaf - grain, s.stem)
    s.lai = where(now, leaf * specific_leaf_area(p, t, s.stage), s.lai)


@equation
def assimilate(s: State, p: Parameters, t: Tables, w: Day, stress: Lanes, growing: Mask) -> Lanes:
    """The day's growth, roots included. It also notes the cover, for tomorrow's water."""
    thickness = lookup(t.KDIFTB, s.stage) * p.KDIFTB_scale * s.lai
    s.cover = where(growing, 1.0 - decay(0.75 * thickness), s.cover)
    efficiency = lookup(t.RUETB, s.stage) * p.RUETB_scale * p.growth_limit * KG_HA_PER_G_M2
    return where(growing, efficiency * w.useful_light * (1.0 - decay(thickness)) * stress, 0.0)


@equation
def root_share(s: State, t: Tables, stress: Lanes) -> Lanes:
    """Drought favours roots."""
    share = lookup(t.FRTB, s.stage)
    return where(stress < 1, minimum(share / minimum(stress + 0.5, 1.0), 0.6), share)


@equation
def grow_leaves(
    s: State, p: Parameters, t: Tables, w: Day, new: Lanes, limits: tuple[Lanes, Lanes], growing: Mask
) -> None:
    stress, shortage = limits
    ageing = where(s.stage >= p.DVSDLT, w.ageing * p.RDRLTB_scale, 0.0)
    shade = p.RDRSHM * (s.lai - p.LAICR) / p.LAICR
    dying = maximum(maximum(ageing, shade), (1.0 - stress) * p.RDRL)
    dying = where(growing, minimum(dying, 0.9), 0.0)
    area = new * specific_leaf_area(p, t, s.stage) * decay(p.NSLA * shortage)
    juvenile = growing & (s.stage < JUVENILE_STAGE) & (s.lai < JUVENILE_LAI)
    if any_of(juvenile):
        relative = exp(p.RGRLAI * maximum(w.temperature - p.TBASE, 0.0)) - 1.0
        area = where(juvenile, s.lai * relative * stress, area)
    s.dead_leaf += dying * s.leaf
    s.leaf += new - dying * s.leaf
    s.lai += area - dying * s.lai


@equation
def grow_organs(
    s: State, p: Parameters, t: Tables, w: Day, stress: Lanes, growing: Mask
) -> tuple[Lanes, Lanes]:
    """The scarcer of water and nitrogen limits. Gives the growth of roots, and the share of them that died."""
    shortage = nitrogen_shortage(p.nitrogen_supply, p.critical_nitrogen, TONNES * shoot_mass(s), s.stage)
    growth = assimilate(s, p, t, w, clip(1.0 - p.NLUE * shortage * shortage, 0.0, stress), growing)
    to_root = growth * root_share(s, t, stress)
    shoot = growth - to_root
    to_leaf = shoot * lookup(t.FLTB, s.stage) * decay(p.NPART * shortage)
    to_grain = shoot * lookup(t.FOTB, s.stage)
    grow_leaves(s, p, t, w, to_leaf, (stress, shortage), growing)

    old, root_death, stem_death = growing & (s.stage >= p.DVSDR), lanes(0.0), lanes(0.0)
    if any_of(old):
        root_death = where(old, lookup(t.RDRRTB, s.stage), 0.0)
        stem_death = where(old, lookup(t.RDRSTB, s.stage), 0.0)
    s.dead_root += root_death * s.root
    s.dead_stem += stem_death * s.stem
    s.root += to_root - root_death * s.root
    s.stem += shoot - to_leaf - to_grain - stem_death * s.stem
    s.grain += to_grain
    return to_root, root_death


@equation
def relocate(s: State, p: Parameters, stage: Lanes, growing: Mask) -> None:
    """Stems give FRTDM of the shoot at anthesis to the grain, in step with ripening and while they last."""
    s.shoot_at_anthesis = where(s.stage < 1, shoot_mass(s), s.shoot_at_anthesis)
    ripening = where(growing, stage - maximum(s.stage, 1.0), 0.0)
    moved = clip(p.FRTDM * s.shoot_at_anthesis * ripening, 0.0, s.stem)
    s.stem -= moved
    s.grain += moved
