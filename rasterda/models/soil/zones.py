"""WOFOST's water balance: a freely draining soil with a root zone and a zone below it. All in cm."""

from typing import Any, TypeAlias

from rasterda.lanes import Lanes, Mask, Record, clip, equation, maximum, minimum, sqrt, where
from rasterda.models.state import CropState

FIRST_ZONE_DEPTH = 10.0  # cm, whatever the crop
Parameters: TypeAlias = Any  # a model's, with those of `zone_batch.WATER`


class ZonedState(CropState):
    root_depth: Lanes  # cm
    zone_depth: Lanes  # cm, of the root zone in the water balance
    water: Lanes  # cm, in the root zone
    lower_water: Lanes  # cm, below it
    surface_water: Lanes  # cm
    infiltration: Lanes  # cm, of the last day
    dry_days: Lanes  # since the surface was wetted
    waterlogged_days: Lanes
    drained: Lanes  # cm of the season, by runoff and to the subsoil


class ZonedDay(Record):
    rain: Lanes  # cm
    irrigation: Lanes  # cm
    e0: Lanes  # cm
    es0: Lanes  # cm
    et0: Lanes  # cm


@equation
def soil_limits(p: Parameters) -> tuple[Lanes, Lanes]:
    """Field capacity and saturation. Scaling the available water leaves the air space as it is."""
    extra = (p.available_water_scale - 1.0) * (p.SMFCF - p.SMW)
    return p.SMFCF + extra, p.SM0 + extra


@equation
def fill_soil(s: ZonedState, p: Parameters, limited: bool) -> None:
    capacity, saturation = soil_limits(p)
    depth = maximum(p.RDMSOL, FIRST_ZONE_DEPTH)
    available = where(p.WAV >= 0, p.WAV, p.initial_water * (capacity - p.SMW) * depth)
    wettest = where(p.SMLIM >= 0, clip(p.SMLIM, p.SMW, saturation), capacity)
    content = where(limited, clip(p.SMW + available / FIRST_ZONE_DEPTH, p.SMW, wettest), capacity)
    s.zone_depth = FIRST_ZONE_DEPTH
    s.water = content * FIRST_ZONE_DEPTH
    s.lower_water = clip(available + depth * p.SMW - s.water, 0.0, saturation * (depth - FIRST_ZONE_DEPTH))
    s.surface_water = p.SSI
    s.dry_days = where(content >= 0.5 * (p.SMW + capacity), 1.0, 5.0)


@equation
def easy_share(group: Lanes, demand: Lanes) -> Lanes:
    """The share of available water that a crop of this DEPNR takes without stress, at a demand in cm/d."""
    share = 1.0 / (0.76 + 1.5 * demand) - 0.1 * (5.0 - group)
    return clip(share + where(group < 3, (demand - 0.6) / (group * (group + 3.0)), 0.0), 0.1, 0.95)


@equation
def soil_evaporation(s: ZonedState, potential: Lanes, drying: Mask) -> Lanes:
    """It falls with the root of the time since a day with 1 cm of infiltration."""
    wetted = s.infiltration >= 1
    slowed = minimum(potential, potential * (sqrt(s.dry_days + 1.0) - sqrt(s.dry_days)) + s.infiltration)
    s.dry_days = where(drying, where(wetted, 1.0, s.dry_days + 1.0), s.dry_days)
    return where(drying, where(wetted, potential, slowed), 0.0)


@equation
def keep_wet(s: ZonedState, w: ZonedDay, running: Mask, uncovered: Lanes) -> Lanes:
    """Potential production: the soil stays at field capacity. Gives the evaporation."""
    evaporation = soil_evaporation(s, w.es0 * uncovered, running)
    s.infiltration = w.rain
    return evaporation


@equation
def balance(
    s: ZonedState, p: Parameters, w: ZonedDay, running: Mask, uncovered: Lanes, transpiration: Lanes
) -> Lanes:
    """One day's flows. Gives the evaporation from soil and ponds."""
    capacity, saturation = soil_limits(p)
    lower_depth = maximum(p.RDMSOL, FIRST_ZONE_DEPTH) - s.zone_depth
    ponded = s.surface_water > 1
    from_ponds = where(ponded, w.e0 * uncovered, 0.0)
    from_soil = soil_evaporation(s, w.es0 * uncovered, running & ~ponded)

    shed = p.NOTINF * where(p.IFUNRN == 0, 1.0, clip(w.rain - 0.5, 0.0, 1.0))
    offered = (1.0 - shed) * w.rain + w.irrigation + s.surface_water
    offered = where(s.surface_water > 0.1, minimum(p.SOPE, offered - from_ponds), offered)

    surplus = clip(s.water - capacity * s.zone_depth - transpiration - from_soil, 0.0, p.SOPE)
    loss = clip(s.lower_water - capacity * lower_depth + surplus, 0.0, p.KSUB)
    percolation = minimum(surplus, saturation * lower_depth - s.lower_water + loss)
    outflow = transpiration + from_soil + percolation
    infiltration = minimum(offered, saturation * s.zone_depth - s.water + outflow)

    water = s.water + infiltration - outflow
    on_surface = w.rain + w.irrigation - from_ponds - infiltration
    stored = minimum(on_surface, p.SSMAX - s.surface_water)
    s.infiltration = infiltration
    s.water = where(running, maximum(water, 0.0), s.water)
    s.lower_water += where(running, percolation - loss, 0.0)
    s.surface_water += where(running, stored, 0.0)
    s.drained += where(running, loss + on_surface - stored, 0.0)
    return from_soil + minimum(water, 0.0) + from_ponds  # an empty root zone cuts evaporation short


@equation
def follow_roots(s: ZonedState, p: Parameters, running: Mask) -> None:
    """The root zone takes over the water of the soil that roots have entered."""
    change = where(running, s.root_depth - s.zone_depth, 0.0)
    deeper = change > 0.001
    source, depth = (
        where(deeper, s.lower_water, s.water),
        where(deeper, p.RDMSOL - s.zone_depth, s.zone_depth),
    )
    moved = source * minimum(change / maximum(depth, 1e-6), 1.0)
    s.water += moved
    s.lower_water -= moved
    s.zone_depth = where(running, s.root_depth, s.zone_depth)
    airless = s.water >= (soil_limits(p)[1] - p.CRAIRC) * s.zone_depth
    s.waterlogged_days = where(airless, s.waterlogged_days + 1.0, 0.0)
