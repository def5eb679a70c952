"""Water that moves down through layers, and leaves them at the surface. All in mm."""

from rasterda.lanes import Lanes, Mask, Record, Stack, any_of, clip, equation, lanes, maximum, minimum, where


class Layer(Record):
    """The first rows of every model's layer. Water is an amount: content times thickness."""

    top: Lanes  # depth of the upper edge
    thickness: Lanes
    air_dry: Lanes
    wilting: Lanes
    capacity: Lanes
    saturation: Lanes
    water: Lanes
    outflow: Lanes  # through the lower edge on the last day, for what travels with the water


@equation
def drain(
    soil: Stack, inflow: Lanes, share: Lanes, fastest: Lanes, running: Mask, both: bool = True
) -> tuple[Lanes, Lanes]:
    """One day's cascade. Gives what is forced back over the surface, and what leaves the profile.

    A layer passes on `share` of its water between field capacity and saturation and all above that, but at
    most `fastest` a day. What then exceeds saturation backs up. A run that is not `running` keeps its water.
    Unless `both`, a layer passes on only the larger of the two amounts.
    """
    flow, limit = where(running, inflow, 0.0), where(running, fastest, 0.0)
    worst = lanes(0.0)
    for k in range(len(soil)):
        layer = soil[k]
        water = layer.water + flow
        if both:
            flow = maximum(share * (water - layer.capacity), _overflow(layer, water, share))
        else:
            flow = maximum(
                share * (minimum(water, layer.saturation) - layer.capacity), water - layer.saturation
            )
        flow = clip(flow, 0.0, limit)
        layer.water, layer.outflow = water - flow, flow
        worst = maximum(layer.water - layer.saturation, worst)
    excess = lanes(0.0)
    if any_of(worst > 0):
        for k in range(len(soil) - 1, -1, -1):
            layer = soil[k]
            water = layer.water + excess
            layer.outflow -= excess
            excess = where(running, maximum(water - layer.saturation, 0.0), 0.0)
            layer.water = water - excess
    return excess, flow


@equation
def _overflow(layer: Layer, water: Lanes, share: Lanes) -> Lanes:
    """The flow out of a layer that is more than full."""
    return water - layer.saturation + share * (layer.saturation - layer.capacity)


@equation
def evaporate(layer: Layer, demand: Lanes) -> Lanes:
    """Take `demand` from a layer, down to air-dry. Gives what was taken."""
    taken = clip(layer.water - layer.air_dry, 0.0, demand)
    layer.water -= taken
    return taken


@equation
def rooted_share(layer: Layer, root_depth: Lanes) -> Lanes:
    return clip((root_depth - layer.top) / layer.thickness, 0.0, 1.0)
