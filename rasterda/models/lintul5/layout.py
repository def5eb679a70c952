"""What LINTUL5's kernels read and write, by name."""

from typing import TYPE_CHECKING, Any, TypeAlias

from rasterda.lanes import Lanes, Record, record, table_set
from rasterda.models.lintul5.parameters import PARAMETERS
from rasterda.models.organs import OrganState

if TYPE_CHECKING:
    Parameters: TypeAlias = Any
    Tables: TypeAlias = Any
else:
    Parameters = record("Parameters", (p.name for p in PARAMETERS if not p.table))
    Tables = table_set("Tables", ("SLATB", "KDIFTB", "RUETB", "FRTB", "FLTB", "FOTB", "RDRRTB", "RDRSTB"))


class State(OrganState):
    vernalisation: Lanes  # d

    shoot_at_anthesis: Lanes  # kg/ha
    cover: Lanes  # share of the ground, of the last day

    root_depth: Lanes  # mm
    dry_days: Lanes  # since the surface was wetted
    drained: Lanes  # mm of the season
    runoff: Lanes

    soil_temperature: Lanes  # °C, at the root tips; layers only

    # Two zones only; mm.
    soil_depth: Lanes  # to the bottom of the lower zone
    deepening: Lanes  # of roots on the next day
    water: Lanes  # in the root zone
    lower_water: Lanes
    irrigation_due: Lanes  # automatic, on the next day
    irrigated: Lanes  # automatic, of the season
    waterlogged_days: Lanes


class Day(Record):
    """What depends only on the day and the place."""

    temperature: Lanes  # °C, mean
    thermal_time: Lanes  # DTSMTB
    day_length_factor: Lanes  # PHOTTB
    vernalisation: Lanes  # VERNRTB
    next_stage: Lanes  # if prescribed
    useful_light: Lanes  # MJ/m² of PAR, times the factors for temperature and CO2
    ageing: Lanes  # RDRLTB
    rain: Lanes  # mm
    irrigation: Lanes  # mm
    es0: Lanes  # mm, of wet bare soil
    etc: Lanes  # mm, of a closed crop
