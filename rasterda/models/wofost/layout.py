"""What WOFOST's kernels read and write, by name."""

from typing import TYPE_CHECKING, Any, TypeAlias

from rasterda.lanes import Lanes, Record, record, table_set
from rasterda.models.organs import OrganState
from rasterda.models.soil.zones import ZonedDay, ZonedState
from rasterda.models.wofost.parameters import PARAMETERS

if TYPE_CHECKING:
    Parameters: TypeAlias = Any
    Tables: TypeAlias = Any
else:
    Parameters = record("Parameters", (p.name for p in PARAMETERS if not p.table))
    Tables = table_set(
        "Tables",
        (
            "SLATB",
            "SSATB",
            "KDIFTB",
            "AMAXTB",
            "TMNFTB",
            "RFSETB",
            "FRTB",
            "FLTB",
            "FOTB",
            "RDRRTB",
            "RDRSTB",
        ),
    )


class State(OrganState, ZonedState):
    vernalisation: Lanes  # d
    days_emerged: Lanes
    tmin_sum: Lanes  # °C, since emergence

    leaf_area: Lanes  # m²/m², without stems and pods
    exponential_lai: Lanes  # what temperature alone would allow

    # Running totals over the age classes, before `leaf_scale`: see leaves.py.
    leaf_scale: Lanes
    leaf_clock: Lanes  # physiological days since emergence
    grown_mass: Lanes
    grown_area: Lanes
    lost_mass: Lanes
    oldest: Lanes  # the oldest class that lives, and its totals before and after
    mass_before: Lanes
    area_before: Lanes
    mass_after: Lanes
    area_after: Lanes
    oldest_born: Lanes


class LeafClass(Record):
    """The leaves of one day. Mass and area are running totals, up to and with this class."""

    mass: Lanes  # kg/ha
    area: Lanes  # m²/m²
    born: Lanes  # on the leaf clock


class Day(ZonedDay):
    """What depends only on the day and the place."""

    temperature: Lanes  # °C, mean
    tmin: Lanes
    week_tmin: Lanes  # °C, mean of the last seven days
    thermal_time: Lanes  # DTSMTB
    vernalisation: Lanes  # VERNRTB
    amax_factor: Lanes  # TMPFTB
    efficiency: Lanes  # EFFTB
    daylength: Lanes  # h
    photoperiod: Lanes  # h
    next_stage: Lanes  # if prescribed
    # At three hours of the afternoon: 1 / sine of the sun's height, direct and diffuse PAR in W/m²,
    # and the share of light that the canopy does not reflect.
    path_0: Lanes
    direct_0: Lanes
    diffuse_0: Lanes
    kept_0: Lanes
    path_1: Lanes
    direct_1: Lanes
    diffuse_1: Lanes
    kept_1: Lanes
    path_2: Lanes
    direct_2: Lanes
    diffuse_2: Lanes
    kept_2: Lanes
