"""What the kernels read and write, by name. The crop is in g/m², soil carbon and nitrogen in kg/ha."""

from typing import TYPE_CHECKING, Any, TypeAlias

from rasterda.lanes import Lanes, Record, record, table_set
from rasterda.models.apsim.parameters import PARAMETERS
from rasterda.models.soil import cascade
from rasterda.models.state import CropState

if TYPE_CHECKING:
    Parameters: TypeAlias = Any
    Tables: TypeAlias = Any
else:
    Parameters = record("Parameters", (p.name for p in PARAMETERS if not p.table))
    Tables = table_set("Tables", (p.name for p in PARAMETERS if p.table))

KG_HA = 10.0  # in one g/m²
TINY = 1e-9  # guards a divisor


class State(CropState):
    phase: Lanes  # the model's own stage: see phenology.py
    vernal_days: Lanes

    # Live dry mass, and its nitrogen:
    leaf: Lanes
    stem: Lanes
    spike: Lanes
    grain: Lanes
    root: Lanes
    leaf_n: Lanes
    stem_n: Lanes
    spike_n: Lanes
    grain_n: Lanes
    root_n: Lanes
    reserve: Lanes  # the part of the stem that can move to the grain
    dead_leaf: Lanes
    dead_n: Lanes
    grains: Lanes  # per m²
    height: Lanes  # mm
    root_depth: Lanes  # mm

    # For one plant:
    nodes: Lanes
    leaves: Lanes
    leaves_at_node: Lanes
    aged_leaves: Lanes  # of those in the stack of nodes
    # m²/m²:
    shed_lai: Lanes  # what has died of the area in the stack of nodes
    dead_lai: Lanes

    first_sum: Lanes  # mm evaporated since the soil was wetted, at the demand's pace
    second_sum: Lanes  # and at the soil's
    straw: Lanes  # kg/ha
    straw_drying: Lanes  # mm of evaporative demand since it was wetted

    # The season's totals, which close the balances:
    water_lost: Lanes  # mm, by runoff and drainage
    evaporated: Lanes  # mm
    water_added: Lanes  # mm, from outside the balance
    fertilised: Lanes  # kg/ha of nitrogen
    nitrogen_added: Lanes  # kg/ha, by seed and air, and all of it in potential production
    nitrogen_lost: Lanes  # kg/ha, by leaching and denitrification


class Node(Record):
    """The leaves that came with one node of the main stem."""

    leaves: Lanes  # of one plant
    area: Lanes  # m²/m²


class Layer(cascade.Layer):
    lower_limit: Lanes  # mm of water that roots leave
    temperature: Lanes  # °C
    nitrate: Lanes
    ammonium: Lanes
    # Carbon in the three fractions of fresh matter, in microbes and in the humus that can decay:
    sugars: Lanes
    cellulose: Lanes
    lignin: Lanes
    microbes: Lanes
    humus: Lanes
    fresh_n: Lanes


class Horizon(Record):
    """What all runs share of a layer."""

    per_mm: Lanes  # 1 / thickness
    ppm: Lanes  # mg/kg in one kg/ha
    kl: Lanes
    inert: Lanes  # kg/ha of carbon
    runoff_weight: Lanes  # of its wetness
    root_weight: Lanes  # its share of dead roots, if they reach the bottom
    warming: Lanes  # share of the gap to the surface's temperature that closes in a day


class Day(Record):
    """What depends only on the day and the place."""

    thermal_time: Lanes  # °C d, at the crown
    vernalisation: Lanes  # d
    devernalisation: Lanes  # d
    short_day: Lanes  # h², (20 - day length)²
    next_phase: Lanes  # if prescribed
    temperature: Lanes  # °C, mean
    frost: Lanes  # °C by which the night is too cold for leaves
    surface_temperature: Lanes  # °C
    warmth: Lanes  # factor on growth
    radiation: Lanes  # MJ/m²
    rain: Lanes  # mm
    irrigation: Lanes  # mm
    fertiliser: Lanes  # kg/ha of nitrogen
    unrecorded: Lanes  # 1 on days of which no record of fertiliser can tell
    equilibrium: Lanes  # mm of potential evaporation from a black surface
    # For Penman-Monteith over the hours of daylight:
    light: Lanes  # W/m², absorbed
    shortwave: Lanes  # mm, absorbed
    longwave: Lanes  # mm, lost
    slope: Lanes  # of saturation vapour pressure, over the psychrometric constant
    dryness: Lanes  # mm per m/s of conductance
    wind: Lanes  # m/s
