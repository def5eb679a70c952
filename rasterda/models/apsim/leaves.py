"""Leaf area: nodes appear, their leaves expand, and they die oldest first."""

from rasterda.lanes import (
    Lanes,
    Mask,
    Stack,
    any_of,
    clip,
    equation,
    floor,
    lanes,
    lookup,
    lowest,
    maximum,
    minimum,
    where,
)
from rasterda.models.apsim.layout import TINY, Day, Node, Parameters, State, Tables
from rasterda.models.state import LEAST_LAI

NODES = 24  # later nodes share the last record
_M2 = 1e-6  # in one mm²
_FIRST_LEAVES, _FIRST_LEAF_SIZE = 2, 100.0 * _M2
_LEAST_AREA = 5.0 * _M2  # of a plant
_HIDDEN_NODES = 2.0  # whose leaves grow inside the sheath
_AGEING_FROM = 4.4  # stage
_HARDY_LAI = 0.1  # that frost leaves, for the crown survives
_SHADE_DEATH = 0.002  # per day and unit of LAI above the limit


@equation
def unfold(s: State, p: Parameters, nodes: Stack[Node], emerging: Mask) -> None:
    for k in range(_FIRST_LEAVES):
        node = nodes[k]
        node.leaves = where(emerging, 1.0, node.leaves)
        node.area = where(emerging, _FIRST_LEAF_SIZE * p.plants, node.area)
    s.nodes = where(emerging, _FIRST_LEAVES, s.nodes)
    s.leaves = where(emerging, _FIRST_LEAVES, s.leaves)
    s.leaves_at_node = where(emerging, 1.0, s.leaves_at_node)
    s.lai = where(emerging, _FIRST_LEAVES * _FIRST_LEAF_SIZE * p.plants, s.lai)


@equation
def expand(
    s: State,
    p: Parameters,
    t: Tables,
    w: Day,
    nodes: Stack[Node],
    offered: Lanes,
    stress: tuple[Lanes, Lanes],
) -> Lanes:
    """Add the area that nodes, stress and the `offered` mass allow. Gives the mass that leaves take."""
    by_water, by_nitrogen = stress
    new_nodes = where(offered > 0, w.thermal_time / p.phyllochron, 0.0)
    usual = lookup(t.leaves_per_node, s.nodes)
    tillering = (lookup(t.leaves_per_node, s.nodes + new_nodes) - usual) * minimum(
        by_nitrogen * by_nitrogen, by_water
    )
    s.leaves_at_node = where(offered > 0, minimum(s.leaves_at_node, usual) + tillering, s.leaves_at_node)
    new_leaves = s.leaves_at_node * new_nodes
    size = lookup(t.leaf_size, s.nodes + _HIDDEN_NODES) * _M2
    possible = new_leaves * size * p.plants * minimum(by_water, by_nitrogen)

    mass = minimum(offered, possible / (p.sla_min * p.sla_scale))
    area = minimum(possible, mass * lookup(t.sla_max, s.lai) * p.sla_scale)
    # Leaves that would get under a tenth of their area are fewer instead.
    new_leaves = new_leaves * minimum(10.0 * area / maximum(possible, TINY), 1.0)

    youngest = where(area > 0, minimum(floor(s.nodes), NODES - 1), NODES)
    for k in range(int(lowest(youngest)), NODES):
        node = nodes[k]
        node.leaves += where(youngest == k, new_leaves, 0.0)
        node.area += where(youngest == k, area, 0.0)
        if not any_of((youngest > k) & (area > 0)):
            break
    s.nodes += minimum(new_nodes, new_leaves)
    s.leaves += new_leaves
    s.lai += area
    return mass


@equation
def _area_of_oldest(nodes: Stack[Node], leaves: Lanes) -> Lanes:
    area = lanes(0.0)
    for k in range(NODES):
        if not any_of(leaves > 0):
            break
        node = nodes[k]
        area = area + node.area * clip(leaves / maximum(node.leaves, TINY), 0.0, 1.0)
        leaves = leaves - node.leaves
    return area


@equation
def senesce(s: State, p: Parameters, w: Day, nodes: Stack[Node], growing: Mask, by_water: Lanes) -> Lanes:
    """Take the largest of the losses to age, shade, drought and frost. Gives its share of the green area."""
    ageing = growing & (s.phase >= _AGEING_FROM)
    s.aged_leaves += where(ageing, w.thermal_time * p.leaf_death * s.leaves, 0.0)
    age = _area_of_oldest(nodes, s.aged_leaves) - s.shed_lai
    shade = _SHADE_DEATH * (s.lai - p.shading_lai) * s.lai
    drought = p.drought_death * (1.0 - by_water) * s.lai
    frost = minimum(p.frost_death * w.frost * s.lai, s.lai - _HARDY_LAI)
    lost = clip(maximum(maximum(age, shade), maximum(drought, frost)), 0.0, s.lai - _LEAST_AREA * p.plants)
    lost = where(growing, lost, 0.0)
    share = lost / maximum(s.lai, TINY)
    s.lai -= lost
    s.shed_lai += lost
    s.dead_lai += lost
    return share


@equation
def set_lai(s: State, nodes: Stack[Node], wanted: Lanes) -> None:
    """Scale the green leaves of every age, with their mass and nitrogen."""
    changed = (s.stage >= 0) & (s.stage < 2) & (wanted == wanted)
    lai = where(changed, maximum(wanted, minimum(s.lai, LEAST_LAI)), s.lai)
    factor = where(changed, lai / maximum(s.lai, TINY), 1.0)
    # The dead area leaves the stack first, or repeated updates would inflate it without end.
    shed = where(changed, s.shed_lai, 0.0)
    s.shed_lai -= shed
    for k in range(NODES):
        node = nodes[k]
        dead = clip(shed / maximum(node.area, TINY), 0.0, 1.0)
        shed = shed - node.area
        s.aged_leaves -= dead * node.leaves
        node.leaves *= 1.0 - dead
        node.area *= (1.0 - dead) * factor
    s.lai = lai
    s.leaf *= factor
    s.leaf_n *= factor
